-- MAIAC's pixels are the squares of a sinusoidal map, 120 to a degree. These count them across all tiles.
create macro _maiac_position(lat, lon) as { 'y': (90 - lat) * 120, 'x': (lon * cos(radians(lat)) + 180) * 120 };

-- In degrees from the origin. The granules' own tiles are a hair short of 10 degrees.
create macro _maiac_arc(cells) as cells * degrees(1111950.5196666667e0 / 1200 / 6371007.181e0);

-- Rounded as the loader rounds it.
create macro _maiac_centre(grid_row, grid_col) as
{
    'lat': _maiac_arc(10799.5e0 - grid_row),
    'lon': round(1048576 * _maiac_arc(grid_col - 21599.5e0) / cos(radians(_maiac_arc(10799.5e0 - grid_row)))) / 1048576
};

-- printf would take half as long again.
create macro _maiac_tile(grid_row, grid_col) as
'h' || grid_col // 12000 || grid_col // 1200 % 10 || 'v' || grid_row // 12000 || grid_row // 1200 % 10;
