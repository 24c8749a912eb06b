-- MAIAC's pixels are the squares of a sinusoidal map, 120 to a degree. This numbers them across all tiles.
create macro _maiac_cell(lat, lon) as
floor((90 - lat) * 120)::bigint * 100000 + floor((lon * cos(radians(lat)) + 180) * 120)::bigint;

create macro _maiac_row_lat(cell) as 90 - (cell // 100000 + 0.5::double) / 120;

create macro _maiac_centre(cell) as
{ 'lat': _maiac_row_lat(cell), 'lon': ((cell % 100000 + 0.5::double) / 120 - 180) / cos(radians(_maiac_row_lat(cell))) };

create macro _maiac_tile(cell) as printf('h%02dv%02d', cell % 100000 // 1200, cell // 100000 // 1200);
