-- needs: storage/polygon_sets places/regions storage/summaries

-- The macros whose argument `places` may name points or polygons, or be NULL for the whole region.

create macro _are_polygons(places) as coalesce(list_contains(_polygon_sets(), lower(places)), false);

create macro _no_points() as table
    select '' as name, 0 as lat, 0 as lon
    where false;

-- As _selected, with each pixel once for every place that it belongs to. Without places, `place` is NULL.
create macro _selected_at(places, radius_km, box_pixels, $shared_defaults) as table
    with _nowhere as (select * from _no_points()),

    _chosen as not materialized (select * from _selected($shared)),

    _anywhere as (select *, null::struct(name varchar) as place from _chosen),

    _points as (select * from _stations(case when places is null or _are_polygons(places) then '_nowhere' else places end)),

    _at_points as (
        select pixel.* exclude (km_away)
        from _checked(_within('radius_km', radius_km, 0, 20016) * _check_box(box_pixels, product))
        cross join _near_points('_chosen', '_points', radius_km, box_pixels, source) as pixel
    ),

    _at_polygons as (
        select pixel.* replace ({ 'name': polygon.name, 'lat': polygon.lat, 'lon': polygon.lon } as place)
        from _in_polygons('_chosen', case when _are_polygons(places) then places end) as pixel
        inner join _polygons(case when _are_polygons(places) then places end) as polygon on polygon.file_row_number = pixel.place
    )

    select * from query_table(case when places is null then '_anywhere' when _are_polygons(places) then '_at_polygons' else '_at_points' end);

-- result aod: the AOD that the argument variable chooses
create macro pixels($shared_defaults, places := null, radius_km := 25, box_pixels := null) as table
    with _named as (select *, local_solar_time(observed_at, lon) as local_solar_time, place.name from _selected_at(places, radius_km, box_pixels, $shared))

    select columns(lambda each: not regexp_full_match(each, _further_columns() || '|place' || case when places is null then '|name' else '' end))
    from _named;

create macro series(period := 'month', places := null, radius_km := 25, box_pixels := null, $shared_defaults, min_pixels := 1) as table
    -- One of these three is read. DuckDB 1.4 binds them all, so the others are given nothing to look for.
    with _nowhere as (select * from _no_points()),

    _region_days as (select * from _selected_cell_days(null, null, period, $shared)),

    _of_region as (
        select
            null::varchar as name, null::double as lat, null::double as lon, s.product, s.label as period, s.period_start as date,
            s.n_pixels, s.n_days, s.aod_mean, s.aod_std, s.aod_area_mean, s.aod_daily_mean
        from _statistics('_region_days', period, min_pixels, months) as s
    ),

    _of_points as (
        select *
        from station_series(
                case when places is null or _are_polygons(places) then '_nowhere' else places end,
                radius_km := radius_km, box_pixels := box_pixels, period := period, min_pixels := min_pixels, $shared
            )
    ),

    _of_polygons as (
        select * from region_series(case when _are_polygons(places) then places end, period := period, min_pixels := min_pixels, $shared)
    )

    select s.*
    from query_table(case when places is null then '_of_region' when _are_polygons(places) then '_of_polygons' else '_of_points' end) as s
    order by s.name, s.lat, s.lon, s.product, s.date, s.period;

comment on macro table pixels is 'The rows of aod that the shared arguments select, for aggregates of your own. Its column aod is the chosen variable. With places, a pixel comes once for each place that it belongs to, with its name.';
comment on macro table series is 'Statistics of AOD by product and any period, for the whole region or for each of a set of places.';
