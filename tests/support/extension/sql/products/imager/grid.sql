-- Its cells are tenths of a degree.
create macro _imager_position(lat, lon) as { 'y': (90 - lat) * 10::double, 'x': (lon + 180) * 10::double };

create macro _imager_centre(grid_row, grid_col) as { 'lat': 90 - (grid_row + 0.5::double) / 10, 'lon': (grid_col + 0.5::double) / 10 - 180 };
