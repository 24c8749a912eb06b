-- Its cells are tenths of a degree.
create macro _imager_cell(lat, lon) as floor((90 - lat) * 10)::bigint * 100000 + floor((lon + 180) * 10)::bigint;
