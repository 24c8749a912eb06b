-- needs: macros/checks

-- argument lat, lat1, lat2: latitude in degrees
-- argument lon, lon1, lon2: longitude in degrees
create macro distance_km(lat1, lon1, lat2, lon2) as
2 * 6371.0088 * asin(sqrt(least(
    pow(sin(radians(lat2 - lat1) / 2), 2)
    + cos(radians(lat1)) * cos(radians(lat2)) * pow(sin(radians(lon2 - lon1) / 2), 2),
    1 + 0 * (lat1 + lon1 + lat2 + lon2)  -- least() skips a NULL, which must stay NULL
)));

comment on macro distance_km is 'Great-circle distance on a sphere of 6371.0088 km.';

create macro _degrees_of_arc(km) as degrees(km / 6371.0088) + 1e-9;

-- Half the width of a circle in longitude: all the way round once it holds a pole.
create macro _lon_reach(lat, km) as
case
    when abs(lat) + _degrees_of_arc(km) >= 90 then 180
    else degrees(asin(sin(radians(_degrees_of_arc(km))) / cos(radians(lat))))
end;

create macro _wrap_lon(lon) as case when lon > 180 then lon - 360 when lon < -180 then lon + 360 else lon end;

-- Does the span of latitudes and longitudes meet this box, which may cross the dateline?
-- A NULL edge is open, and then folds away, so that the column is not even read.
create macro _meets_box(lat_low, lat_high, lon_low, lon_high, west, south, east, north) as
(south is null or lat_high >= south::double) and (north is null or lat_low <= north::double)
and case
    when west::double > east::double then lon_high >= west::double or lon_low <= east::double
    else (west is null or lon_high >= west::double) and (east is null or lon_low <= east::double)
end;

create macro _in_box(lat, lon, west, south, east, north) as _meets_box(lat, lat, lon, lon, west, south, east, north);

create macro in_box(lat, lon, west, south, east, north) as
case
    when
        _within('west', coalesce(west::double, 0), -180, 180) * _within('east', coalesce(east::double, 0), -180, 180)
        * _within('south', coalesce(south::double, 0), -90, 90) * _within('north', coalesce(north::double, 0), -90, 90)
        * _require(coalesce(south::double <= north::double, true), 'south must not be greater than north') = 1
        then _in_box(lat, lon, west, south, east, north)
end;

-- A tile's file name ends in @west_south_east_north. Any other file may hold any place.
-- It is one call, since DuckDB 1.4 and 1.5 repeat it for every pixel.
create macro _file_edge(filename, nth) as
try_cast(regexp_extract(filename, '@(-?[0-9]+)_(-?[0-9]+)_(-?[0-9]+)_(-?[0-9]+)[.]parquet$', nth) as integer);

create macro _file_meets_box(filename, west, south, east, north) as
coalesce(
    _meets_box(_file_edge(filename, 2), _file_edge(filename, 4), _file_edge(filename, 1), _file_edge(filename, 3), west, south, east, north),
    true
);

create macro _file_holds(filename, lat, lon) as _file_meets_box(filename, lon, lat, lon, lat);

-- Grid cells count from 90 S and 180 W. Unless they are whole degrees, a nudge keeps 0.3 out of the cell below it.
create macro _cell_edge(index, origin, size) as round(origin + index * size::double, 9);

create macro _cells_before(angle, origin, size) as
case
    when size::double % 1 = 0 then floor((floor(angle) - origin) / size::double)
    else floor(angle * (1 / size::double) + (1e-9 - origin / size::double))
end;

-- The far edge lies in the last cell. `least`, or a `case` at each pixel, would take longer than all the rest.
create macro _cell_index(angle, origin, size) as
_cells_before(angle, origin, size) - (_cells_before(angle, origin, size) >= ceil(-2 * origin / size::double - 1e-9))::double;

-- The row and column of a cell as one number. Without a width it is a band, and without a height the globe.
create macro _grid_place(lat, lon, height, width) as
(
    case when height is null then 0 else _cell_index(lat, -90, height) * 1000000 end
    + case when width is null then 0 else _cell_index(lon, -180, width) * (lon != 180)::double end
)::bigint;

-- The number that the loaders store as cell_1deg.
create macro _cell_1deg(lat, lon) as (least(floor(lat) + 90, 179) * 360 + least(floor(case when lon = 180 then -180 else lon end) + 180, 359))::integer;

create macro _cell_centre(index, origin, size) as
round((_cell_edge(index, origin, size) + least(_cell_edge(index + 1, origin, size), -origin)) / 2, 9);

-- A pixel's outline: the vectors, in degrees, along its two sides. The first is `across_km` long and points to
-- `azimuth`. The second is `along_km` long at right angles to it, and leans along the first by `shear`.
create macro _footprint(lat, across_km, along_km, azimuth, shear) as
{
    'across_lat': _degrees_of_arc(across_km) * cos(radians(azimuth)),
    'across_lon': _degrees_of_arc(across_km) * sin(radians(azimuth)) / cos(radians(lat)),
    'along_lat': _degrees_of_arc(along_km) * (sin(radians(azimuth)) + shear * cos(radians(azimuth))),
    'along_lon': _degrees_of_arc(along_km) * (shear * sin(radians(azimuth)) - cos(radians(azimuth))) / cos(radians(lat))
};

-- Matching is an equality join on bins: a point has one, and a circle lists all that it touches.
-- `count` bins go round the equator, so that they wrap exactly at the dateline.
create macro _bin_count(km) as ceil(360 / least(greatest(_degrees_of_arc(km::double), 0.02), 30))::bigint;

create macro _bin_step(angle, count) as floor(angle * (count / 360))::bigint;

create macro _bin(lat, lon, count) as _bin_step(lat + 90, count) * count + _bin_step(lon + 180, count) % count;

-- Each row of `points` (with lat and lon) once for every bin that its circle touches.
create macro _bins_around(points, km, count) as table
with _spans as (
    select
        *,
        _bin_step(greatest(lat + 90 - _degrees_of_arc(km), 0), count) as first_band,
        _bin_step(lat + 90 + _degrees_of_arc(km), count) as last_band,
        _bin_step(lon + 540 - _lon_reach(lat, km), count) as first_step,
        _bin_step(lon + 540 + _lon_reach(lat, km), count) as last_step
    from query_table(points)
),

_bands as (
    select * exclude (first_band, last_band), unnest(range(first_band, last_band + 1)) as band
    from _spans
)

select
    * exclude (band, first_step, last_step),
    band * count + unnest(range(first_step, least(last_step + 1, first_step + count))) % count as bin
from _bands;

comment on macro in_box is 'Is the point within these edges? Longitudes run from -180 to 180, a NULL edge is open, and west > east crosses the dateline.';
