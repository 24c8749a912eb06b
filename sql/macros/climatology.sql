-- needs: places/series

-- A result says which place a row is of only if it was asked for places.
create macro _with_any_places(result, places) as table
    select columns(lambda each: places is not null or each not in ('name', 'lat', 'lon')) from query_table(result);

-- Every year weighs the same, however many pixels it has.
create macro _normals(means, period) as table
    select
        name, lat, lon, product, _period_label('calendar_' || period, date) as label, month(date) as first_month,
        count(*) as n_years, min(date) as first_date, sum(n_pixels)::bigint as n_pixels, sum(n_days)::bigint as n_days,
        avg(aod_mean) as aod_mean, stddev_samp(aod_mean) as aod_interannual_std,
        avg(aod_area_mean) as aod_area_mean, avg(aod_daily_mean) as aod_daily_mean
    from query_table(means)
    group by all;

-- result anomaly, daily_anomaly, area_anomaly: each of the three means, less its mean over the baseline's years for that month or season
-- result n_years: the number of years compared; in trends, the most that any one month or season has
-- result climatology_mean, aod_interannual_std: the mean and the standard deviation of aod_mean over those years
-- result reason: why the anomalies are NULL, if they are
-- argument baseline_start: first day of the years to compare with; without a baseline, they are those of your dates
-- argument baseline_end: last day of the years to compare with
create macro anomalies(
    period := 'month', $shared_defaults, min_pixels := 1, baseline_start := null, baseline_end := null,
    places := null, radius_km := 25, box_pixels := null, min_years := 1
) as table
    with _own as materialized (select * from series(period, places, radius_km, box_pixels, min_pixels := min_pixels, $shared)),

    _baseline as (
        select *
        from series(period, places, radius_km, box_pixels, min_pixels := min_pixels, start_date := baseline_start, end_date := baseline_end, $shared_but_dates)
    ),

    _judged as (
        select
            s as own, normal,
            case
                when normal.n_years is null then 'the baseline has no data for this ' || period
                when normal.n_years = 1 and normal.first_date = s.date then 'the baseline has only this very ' || period
                when normal.n_years < min_years::bigint then 'the baseline has ' || normal.n_years || ' of the ' || min_years || ' years asked for'
            end as reason
        from _checked(
                _one_of('period', period, ['month', 'season']) * _within('min_years', min_years, 1, 1000)
                * _plain_date('baseline_start', baseline_start) * _plain_date('baseline_end', baseline_end)
            )
        cross join _own as s
        left join _normals(case when baseline_start is null and baseline_end is null then '_own' else '_baseline' end, period) as normal
            on (normal.name, normal.lat, normal.lon) is not distinct from (s.name, s.lat, s.lon)
            and normal.product = s.product and normal.first_month = month(s.date)
    ),

    _compared as (
        select
            own.product,
            _period_label('calendar_' || period, own.date) as period,
            case when period = 'season' then _season_year(year(own.date), month(own.date)) else year(own.date) end::integer as year,
            own.date,
            own.n_pixels, own.n_days, own.aod_mean,
            coalesce(normal.n_years, 0) as n_years,
            _steady(normal.aod_mean) as climatology_mean,
            case when reason is null then _steady(own.aod_mean - normal.aod_mean) end as anomaly,
            own.aod_area_mean,
            case when reason is null then _steady(own.aod_area_mean - normal.aod_area_mean) end as area_anomaly,
            own.aod_daily_mean,
            case when reason is null then _steady(own.aod_daily_mean - normal.aod_daily_mean) end as daily_anomaly,
            reason, own.name, own.lat, own.lon
        from _judged
        order by own.name, own.lat, own.lon, own.product, own.date
    )

    select * from _with_any_places('_compared', places);

create macro climatology(
    period := 'month', $shared_defaults, min_pixels := 1, places := null, radius_km := 25, box_pixels := null
) as table
    with _own as (select * from series(period, places, radius_km, box_pixels, min_pixels := min_pixels, $shared)),

    _means as (
        select
            n.product, n.label as period, n.n_years, n.n_pixels, n.n_days,
            _steady(n.aod_mean) as aod_mean, _steady(n.aod_interannual_std) as aod_interannual_std,
            _steady(n.aod_area_mean) as aod_area_mean, _steady(n.aod_daily_mean) as aod_daily_mean,
            n.name, n.lat, n.lon
        from _checked(_one_of('period', period, ['month', 'season']))
        cross join _normals('_own', period) as n
        order by n.name, n.lat, n.lon, n.product, list_position(['DJF', 'MAM', 'JJA', 'SON'], n.label), n.label
    )

    select * from _with_any_places('_means', places);

comment on macro table anomalies is 'Each month or season against the mean of that month or season over all years, or over a baseline.';
comment on macro table climatology is 'The mean of each calendar month or season over all years, each year weighing the same.';
