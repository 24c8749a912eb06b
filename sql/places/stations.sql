-- needs: macros/pixels macros/statistics ./near_points

-- The edge of the box around a circle, to the west (-1) or east (1); open where it holds a pole.
create macro _lon_edge(lat, lon, km, side) as _wrap_lon(lon + side * nullif(_lon_reach(lat, km), 180));

create macro _around(source, at_lat, at_lon, km, west, south, east, north) as table
    select *, 0 as place
    from query_table(source)
    -- The box lets files and row groups be skipped; the distance decides.
    where
        _file_meets_box(filename, west, south, east, north)
        and _in_box(lat, lon, west, south, east, north)
        and distance_km(lat, lon, at_lat, at_lon) <= km;

-- argument radius_km: take the pixels within this distance of a point, along the Earth's surface
create macro point_series(lat, lon, radius_km := 25, period := 'day', $shared_defaults, min_pixels := 1) as table
    with _chosen as (
        select * from _selected($shared)
    ),

    _placed as (
        select *
        from _around(
                '_chosen', lat::double, lon::double, radius_km::double,
                _lon_edge(lat::double, lon::double, radius_km::double, -1), lat::double - _degrees_of_arc(radius_km::double),
                _lon_edge(lat::double, lon::double, radius_km::double, 1), lat::double + _degrees_of_arc(radius_km::double)
            )
    ),

    _days as (select * from _cell_days('_placed', period))

    select s.product, s.label as period, s.period_start as date, s.n_pixels, s.n_days, s.aod_mean, s.aod_std, s.aod_area_mean, s.aod_daily_mean
    from _checked(_within('lat', lat, -90, 90) * _within('lon', lon, -180, 180) * _within('radius_km', radius_km, 0, 20016))
    cross join _statistics('_days', period, min_pixels, months) as s
    order by s.product, s.period_start, s.label;

create macro _quoted(text) as chr(39) || replace(text, chr(39), chr(39) || chr(39)) || chr(39);

-- Everything is read as text, or the IDs 6037.10 and 6037.1 would become one. aodlake's own connections
-- put their reader in this macro's place.
create macro _station_file(path) as table
    select name, replace(lat, ',', '.') as lat, replace(lon, ',', '.') as lon
    from read_csv(path, header = true, all_varchar = true);

create macro _stations(stations) as table
    select distinct
        { 'name': given.name, 'lat': given.lat::double, 'lon': given.lon::double } as place,
        given.lat::double * _within('the lat of station ' || coalesce(given.name::varchar, 'NULL'), given.lat, -90, 90) as lat,
        given.lon::double * _within('the lon of station ' || coalesce(given.name::varchar, 'NULL'), given.lon, -180, 180) as lon
    from query(
            case when regexp_full_match(stations, '(?i)[^*]*\.(csv|tsv|txt|xlsx)') then 'from _station_file(' else 'from query_table(' end
            || _quoted(stations) || ')'
        ) as given;

-- argument stations: name of stored points; or of a table, view, DataFrame or file with name, lat and lon
-- argument box_pixels: take a square of a gridded product's own pixels in place of a radius. 3 is 3 by 3, and 1 is the point's pixel alone
create macro station_series(stations, radius_km := 25, period := 'day', $shared_defaults, min_pixels := 1, box_pixels := null) as table
    with _points as (select * from _stations(stations)),

    _chosen as (select * from _selected($shared, is_for_points := true)),

    -- Computing the cell for the few pixels that are near spares the scan a column.
    _placed as (select * replace (_cell_1deg(lat, lon) as cell_1deg) from _near_points('_chosen', '_points', radius_km, box_pixels, source)),

    _days as (select * from _cell_days('_placed', period))

    select
        s.place.name, s.place.lat, s.place.lon, s.product, s.label as period, s.period_start as date,
        s.n_pixels, s.n_days, s.aod_mean, s.aod_std, s.aod_area_mean, s.aod_daily_mean
    from _checked(_within('radius_km', radius_km, 0, 20016) * _check_box(box_pixels, product))
    cross join _statistics('_days', period, min_pixels, months) as s
    order by s.place, s.product, s.period_start, s.label;

comment on macro table point_series is 'Statistics of AOD within a radius of a point, by product and period.';
comment on macro table station_series is 'point_series for each row of a table or file with the columns name, lat and lon.';
