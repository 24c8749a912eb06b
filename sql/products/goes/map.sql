-- needs: places/any_places macros/time_windows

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
    period := 'hour', moment := null, $shared_defaults, min_pixels := 1, places := null, radius_km := 25, box_pixels := null, min_days := 1
) as table
    with _near as not materialized (
        select *
        from _selected_at(
                places, radius_km, box_pixels, $shared_but_dates,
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

    _chosen as (
        select pixel.*
        from _near as pixel
        where
            moment is null
            or (period = 'hour' and observed_at >= date_trunc('hour', moment::timestamp) and observed_at < date_trunc('hour', moment::timestamp) + _window(60))
            or (period = 'overpass' and observed_at between moment::timestamp - _window(15) and moment::timestamp + _window(15))
    ),

    _of_the_scan as (
        select pixel.* from _chosen as pixel
        semi join _nearest as scan on scan.product = pixel.product and scan.platform = pixel.platform and scan.observed_at = pixel.observed_at
    ),

    _any as (select * from _either('_of_the_scan', '_chosen', period = 'overpass' and moment is not null)),

    -- Places that overlap give a pixel once for each.
    _each_once as (select distinct on (pixel.product, satellite_lon, observed_at, lat, lon) * from _any as pixel),

    _sums as (
        select
            pixel.product, satellite_lon, lat, lon,
            case when period = 'overpass' then observed_at else _period_key(period, _day_or_hour(period, pixel.date, observed_at, false), months := months) end
                as period_key,
            min(row_index) as row_index, min(col_index) as col_index,
            count(*) as n_pixels, count(distinct case when period not in ('overpass', 'hour', 'day') then pixel.date end) as n_days,
            sum(aod) as total, sum(aod * aod) as squares
        from _either('_any', '_each_once', places is null) as pixel
        group by all
    )

    select
        t.product, satellite_lon,
        case when period = 'overpass' then strftime(period_key, '%Y-%m-%d %H:%M:%S') else _period_label(period, period_key) end as period,
        case when period = 'overpass' then period_key::date else _key_as_date(period, period_key) end as date,
        row_index, col_index, lat, lon, n_pixels, greatest(n_days, 1) as n_days,
        _steady(total / n_pixels) as aod_mean, _sample_std(n_pixels, total, squares) as aod_std
    from _checked(_one_of('period', period, $periods || ['overpass']) * _within('min_pixels', min_pixels, 0, 1000000000000))
    cross join _checked(_check_days(min_days) * _check_moment(moment, period))
    cross join _sums as t
    where n_pixels >= min_pixels::bigint and greatest(t.n_days, 1) >= min_days::bigint
    order by t.product, satellite_lon, period_key, row_index, col_index;

comment on macro table goes_map is 'Statistics of GOES''s AOD by native pixel, for each scan (period overpass), hour or longer period.';
