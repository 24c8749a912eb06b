-- Its cells are tenths of a degree.
create macro _imager_cell(lat, lon) as floor((90 - lat) * 10)::bigint * 100000 + floor((lon + 180) * 10)::bigint;

create macro _imager_centre(cell) as { 'lat': 90 - (cell // 100000 + 0.5::double) / 10, 'lon': (cell % 100000 + 0.5::double) / 10 - 180 };
