-- MAIAC's pixels are the squares of a sinusoidal map, 120 to a degree. This numbers them across all tiles.
create macro _maiac_cell(lat, lon) as
floor((90 - lat) * 120)::bigint * 100000 + floor((lon * cos(radians(lat)) + 180) * 120)::bigint;
