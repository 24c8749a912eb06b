-- needs: places/maps

-- A moment is a UTC time. DuckDB would drop or apply another offset by its version, so that is refused.
create macro _check_moment(moment, period) as
_plain_date('moment', moment)
* _require(
    moment is null or not regexp_matches(moment::varchar, ':\d\d[.\d ]*[+-]0*:?0*[1-9]'),
    'moment must be in UTC, such as 2018-11-15 19:00; got ' || moment::varchar
)
* _require(moment is null or period in ('hour', 'overpass'), 'moment chooses an hour or an overpass; for longer periods give start_date and end_date');

-- argument moment: a UTC time. With it, only the hour that holds it is mapped, or for overpass the nearest scan within 15 minutes
create macro goes_map(
    period := 'hour', moment := null, $shared_defaults, min_pixels := 1, places := null, radius_km := null, box_pixels := null, min_days := 1
) as table
    with _near as not materialized (
        select *
        from _selected_at(
                places, radius_km, box_pixels, $shared_but_dates, tables := ['goes'], keeps_rejected := true, only_whole := false,
                start_date := coalesce(start_date::date, moment::timestamp::date - 1), end_date := coalesce(end_date::date, moment::timestamp::date + 1)
            ) as pixel
        where pixel.product in ('goes_conus', 'goes_full_disk')
    ),

    -- A scan is chosen among all that have pixels, so that no quality rule or region puts another in its place.
    _nearest as (
        select pixel.product, pixel.platform, arg_min(observed_at, (abs(epoch(observed_at - moment::timestamp)), observed_at)) as observed_at
        from _goes_pixels(moment::timestamp::date - 1, moment::timestamp::date + 1) as pixel
        where period = 'overpass' and observed_at between moment::timestamp - _window(15) and moment::timestamp + _window(15)
        group by all
    ),

    _at_the_moment as (
        select pixel.*
        from _near as pixel
        where
            moment is null
            or (period = 'hour' and observed_at >= date_trunc('hour', moment::timestamp) and observed_at < date_trunc('hour', moment::timestamp) + _window(60))
            or (period = 'overpass' and observed_at between moment::timestamp - _window(15) and moment::timestamp + _window(15))
    ),

    _of_the_scan as (
        select pixel.* from _at_the_moment as pixel
        semi join _nearest as scan on scan.product = pixel.product and scan.platform = pixel.platform and scan.observed_at = pixel.observed_at
    ),

    _of_goes as not materialized (select * from _either('_of_the_scan', '_at_the_moment', period = 'overpass' and moment is not null)),

    _of_stretches as (
        select *
        from _stretch_totals('_of_goes', ['product', 'satellite_lon', 'lat', 'lon', case when places is not null then 'place' end], quality, period, months)
    ),

    _grouped as (
        select map.*
        from _native_map('_of_stretches', places is not null, period, months, min_pixels, min_days) as map
        cross join _checked(_check_moment(moment, period))
        order by map.product, satellite_lon, map.moment, row_index, col_index
    ),

    -- A scan has each pixel once, so there is nothing to add up. Sorted before the counts and labels are made, the rows are narrower.
    -- A sort's keys take far more memory once they pass 24 bytes.
    _in_order as (
        select
            pixel.product = 'goes_full_disk' as is_full_disk, round(satellite_lon * 1e6)::integer as microdegrees, observed_at, pixel.date,
            row_index::smallint as row_index, col_index::smallint as col_index, lat::float as lat, lon::float as lon,  -- which hold them exactly
            case when _has_quality(quality, is_best, is_recommended) then aod end as kept
        from _of_goes as pixel
        cross join _checked(_check_counts(min_pixels, min_days) * _check_moment(moment, period))
        where _has_quality(quality, is_best, is_recommended)::bigint >= min_pixels::bigint and min_days::bigint <= 1
        order by is_full_disk, microdegrees, observed_at, row_index, col_index
    ),

    _single_pixels as (
        select
            case when is_full_disk then 'goes_full_disk' else 'goes_conus' end as product, microdegrees / 1e6 as satellite_lon,
            observed_at as moment, date, row_index, col_index, lat::double as lat, lon::double as lon,
            (kept is not null)::bigint as n_pixels, n_pixels as n_days, _steady(kept) as aod_mean, null::double as aod_std, 1 - n_pixels as n_rejected
        from _in_order
    )

    select map.product, satellite_lon, _period_label(period, map.moment) as period, map.* exclude (product, satellite_lon, moment)
    from _either('_single_pixels', '_grouped', period = 'overpass' and places is null and source is null) as map;

comment on macro table goes_map is 'Statistics of GOES''s AOD by native pixel, for each scan (period overpass), hour or longer period.';
