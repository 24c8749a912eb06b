-- needs: ./statistics storage/cell_days

-- The five steps for some places, or the summaries for the whole region. loader/ask/sampler.py takes the same steps.
-- If all the places are known to lie within `near_km` of a point, the files of other tiles stay unopened.
create macro _series(
    period, places, radius_km, box_pixels, min_pixels, min_days, min_coverage, $shared_defaults, near_lat := null, near_lon := null, near_km := null
) as table
    with _asked_places as materialized (select * from _places(places)),

    _asked_looks as materialized (select * from _looks($shared)),

    _asked_cells as materialized (select * from _cells_of('_asked_places', _polygon_file(places), radius_km, box_pixels, '_asked_looks', source, variable)),

    _asked_tiles as materialized (select * from _tiles_of_places('_asked_cells')),

    _not_kept as (select * from _unkept('_asked_places', _polygon_file(places), '_asked_cells', radius_km, box_pixels, '_asked_looks', source)),

    _at_asked_places as not materialized (
        select * from _pixels_at('_asked_places', _polygon_file(places), '_asked_cells', radius_km, box_pixels, $shared, keeps_rejected := true)
        where _file_meets_box(
                filename, _wrap_lon(near_lon - nullif(_lon_reach(near_lat, near_km), 180)), near_lat - _degrees_of_arc(near_km),
                _wrap_lon(near_lon + nullif(_lon_reach(near_lat, near_km), 180)), near_lat + _degrees_of_arc(near_km)
            )
    ),

    _in_region as not materialized (
        select pixel.* replace (null::integer as block), 0::bigint as place
        from _selected($shared, keeps_rejected := true) as pixel
        anti join _unkept_files($shared) as unkept on unkept.file = parse_filename(pixel.filename)
    ),

    _asked_totals as materialized (
        select * from _place_totals(case when places is null then '_in_region' else '_at_asked_places' end, '_not_kept', quality, _is_timed(period))
    ),

    _in_periods as not materialized (select * from _by_period('_asked_totals', period, months)),

    _well_seen as not materialized (select * from _well_covered('_in_periods', '_asked_tiles', min_coverage)),

    _of_places as (
        select *, null::double as aod_area_mean, null::bigint as n_cells
        from _place_statistics('_well_seen', '_asked_tiles', '_asked_looks', period = 'day')
    ),

    _region_days as (select * from _selected_cell_days(null, null, period, $shared)),

    _of_region as (
        select *, null::double as coverage, false as is_partly_loaded, null::varchar as platform, null::timestamp as observed_at
        from _statistics('_region_days', period, months, west, south, east, north)
    ),

    _labelled as (
        select
            own.name, own.lat, own.lon, s.product, _period_label(period, s.moment) as period,
            case when _is_timed(period) then coalesce(s.first_date, s.moment::date) else _key_as_date(period, s.moment) end as date,
            s.n_pixels, s.n_days, s.aod_mean, s.aod_std, s.aod_area_mean, s.aod_daily_mean, s.coverage, s.n_rejected,
            _sampling(s.product, _polygon_file(places), radius_km, box_pixels) as sampling, _status(s.n_pixels > 0, s.is_partly_loaded, true) as status,
            s.n_cells, s.first_date, s.last_date, s.platform, s.observed_at
        from _either('_of_region', '_of_places', places is null and period != 'overpass') as s
        inner join _asked_places as own on own.place = s.place
        where s.n_pixels >= min_pixels::bigint and greatest(s.n_days, 1) >= min_days::bigint
        order by own.name, own.lat, own.lon, s.product, date, _period_label(period, s.moment), s.platform
    )

    select
        columns(lambda each: case
            when each in ('platform', 'observed_at') then period = 'overpass'
            when each in ('coverage', 'sampling', 'status') then places is not null
            when each = 'n_cells' then places is null
            else each != 'is_checked'
        end)
    from _checked(
            $shared_checks * _one_of('period', period, $periods || ['overpass']) * _check_counts(min_pixels, min_days)
            * _within('min_coverage', coalesce(min_coverage::double, 0), 0, 1)
            * _require(min_coverage is null or places is not null, 'min_coverage needs places')
        )
    cross join _labelled;

-- argument places: the name of stored places. All but region_series also take a table or file of points, or NULL for the whole region
-- argument radius_km: take the pixels within this great-circle distance of a point. By default a point takes 3 by 3 pixels of a grid, or 25 km of a swath
-- argument box_pixels: take a square of a gridded product's own pixels in place of a radius. 3 is 3 by 3, and 1 is the point's pixel alone
-- argument min_coverage: leave out each day, hour or overpass that saw less than this share of a place
create macro series(
    period := 'month', places := null, radius_km := null, box_pixels := null, $shared_defaults, min_pixels := 1, min_days := 1, min_coverage := null
) as table
    select * from _series(period, places, radius_km, box_pixels, min_pixels, min_days, min_coverage, $shared);

-- argument stations: name of stored points; or of a table, view, DataFrame or file with name, lat and lon
create macro station_series(
    stations, radius_km := null, period := 'day', $shared_defaults, min_pixels := 1, box_pixels := null, min_days := 1, min_coverage := null
) as table
    select * from series(period, stations, radius_km, box_pixels, $shared, min_pixels := min_pixels, min_days := min_days, min_coverage := min_coverage);

create macro region_series(places, period := 'day', $shared_defaults, min_pixels := 1, min_days := 1, min_coverage := null) as table
    select *
    from series(
            period, coalesce(_polygon_file(places), _places_file(places, 'polygons')), $shared,
            min_pixels := min_pixels, min_days := min_days, min_coverage := min_coverage
        );

create macro point_series(
    lat, lon, radius_km := null, period := 'day', $shared_defaults, min_pixels := 1, box_pixels := null, min_days := 1, min_coverage := null
) as table
    with _the_point (name, lat, lon) as (select '', lat, lon from _checked(_within('lat', lat, -90, 90) * _within('lon', lon, -180, 180)))

    select columns(lambda each: each not in ('name', 'lat', 'lon'))
    from _series(
            period, '_the_point', radius_km, box_pixels, min_pixels, min_days, min_coverage, $shared,
            near_lat := lat::double, near_lon := lon::double, near_km := _reach_km(radius_km, box_pixels)
        );

comment on macro table series is 'Statistics of AOD by product and any period, for the whole region or for each of a set of places.';
comment on macro table point_series is 'series at one point, by day.';
comment on macro table station_series is 'series by day, for each row of a table or file with the columns name, lat and lon.';
comment on macro table region_series is 'series by day, for each stored polygon. A pixel belongs to each polygon that holds its centre.';
