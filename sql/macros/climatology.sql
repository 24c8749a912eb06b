-- needs: ./statistics storage/summaries

-- Every year weighs the same, however many pixels it has.
create macro _normals(series, period) as table
    select
        product, _period_label('calendar_' || period, period_start) as label, month(period_start) as first_month,
        count(*) as n_years, sum(n_pixels)::bigint as n_pixels, sum(n_days)::bigint as n_days,
        avg(aod_mean) as aod_mean, stddev_samp(aod_mean) as aod_interannual_std,
        avg(aod_area_mean) as aod_area_mean, avg(aod_daily_mean) as aod_daily_mean
    from query_table(series)
    group by all;

-- result anomaly, daily_anomaly, area_anomaly: each of the three means, less its mean over the baseline's years for that month or season
-- result n_years: the number of years compared; in trends, the most that any one month or season has
-- result climatology_mean, aod_interannual_std: the mean and the standard deviation of aod_mean over those years
-- argument baseline_start: first day of the years to compare with; without a baseline, they are those of your dates
-- argument baseline_end: last day of the years to compare with
create macro anomalies(period := 'month', $shared_defaults, min_pixels := 1, baseline_start := null, baseline_end := null) as table
    with _days as (select * from _selected_cell_days(null, null, $shared)),

    _own as materialized (select * from _statistics('_days', period, min_pixels, months)),

    _baseline_days as (select * from _selected_cell_days(null, null, start_date := baseline_start, end_date := baseline_end, $shared_but_dates)),

    _baseline as (select * from _statistics('_baseline_days', period, min_pixels, months))

    select
        s.product,
        _period_label('calendar_' || period, s.period_start) as period,
        case when period = 'season' then _season_year(year(s.period_start), month(s.period_start)) else year(s.period_start) end::integer as year,
        s.period_start as date,
        s.n_pixels, s.n_days, s.aod_mean,
        coalesce(normal.n_years, 0) as n_years,
        _steady(normal.aod_mean) as climatology_mean,
        _steady(s.aod_mean - normal.aod_mean) as anomaly,
        s.aod_area_mean,
        _steady(s.aod_area_mean - normal.aod_area_mean) as area_anomaly,
        s.aod_daily_mean,
        _steady(s.aod_daily_mean - normal.aod_daily_mean) as daily_anomaly
    from _checked(
            _one_of('period', period, ['month', 'season'])
            * _plain_date('baseline_start', baseline_start) * _plain_date('baseline_end', baseline_end)
        )
    cross join _own as s
    left join _normals(case when baseline_start is null and baseline_end is null then '_own' else '_baseline' end, period) as normal
        on normal.product = s.product and normal.first_month = month(s.period_start)
    order by s.product, s.period_start;

create macro climatology(period := 'month', $shared_defaults, min_pixels := 1) as table
    with _days as (select * from _selected_cell_days(null, null, $shared)),

    _own as (select * from _statistics('_days', period, min_pixels, months))

    select
        n.product, n.label as period, n.n_years, n.n_pixels, n.n_days,
        _steady(n.aod_mean) as aod_mean, _steady(n.aod_interannual_std) as aod_interannual_std,
        _steady(n.aod_area_mean) as aod_area_mean, _steady(n.aod_daily_mean) as aod_daily_mean
    from _checked(_one_of('period', period, ['month', 'season']))
    cross join _normals('_own', period) as n
    order by n.product, list_position(['DJF', 'MAM', 'JJA', 'SON'], n.label), n.label;

comment on macro table anomalies is 'Each month or season against the mean of that month or season over all years, or over a baseline.';
comment on macro table climatology is 'The mean of each calendar month or season over all years, each year weighing the same.';
