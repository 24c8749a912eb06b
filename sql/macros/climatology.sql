-- needs: ./instruments storage/selection

-- A result says which place a row is of only if it was asked for places.
create macro _with_any_places(result, places) as table
    select columns(lambda each: places is not null or each not in ('name', 'lat', 'lon')) from query_table(result);

-- As _means_by_instrument, with the days that each period lacks at either end, because of the dates or because the instrument's record ends there.
create macro _means_and_ends(period, places, radius_km, box_pixels, min_pixels, $shared_defaults) as table
    with _records as (
        select
            part.product, unnest([0, _instrument(part.platform, part.collection)]) as instrument, first_date, last_date
        from _selection(quality := 'all', variable := variable, local_day := local_day, source := source) as part
    ),

    _spans as (
        select _records.product as own_product, instrument as own_instrument, min(first_date) as first_held, max(last_date) as last_held from _records
        group by all
    )

    select
        means.*, (date + to_months(case period when 'season' then 3 else 1 end))::date - 1 as last_day,
        greatest(greatest(first_held, start_date::date) - date, 0) as lacks_first, greatest(last_day - least(last_held, end_date::date), 0) as lacks_last
    from _checked(_one_of('period', period, ['month', 'season']))
    cross join _means_by_instrument(period, places, radius_km, box_pixels, min_pixels, $shared) as means
    left join _spans on own_product = means.subject['product'] and own_instrument = instrument // 8 * 8;

-- Each of `means` with whether it `is_whole`. It must have the months that most years have, and lack no tenth of its days at an end where they have data.
create macro _judged_whole(means) as table
    with _compared as (
        select
            *, (last_day - date + 1) / 10 as tenth, max(last_date - first_date) over peers >= 5 * tenth as is_often_seen,
            lacks_first - avg(first_date - date) filter (where lacks_first = 0) over peers as excess_first,
            lacks_last - avg(last_day - last_date) filter (where lacks_last = 0) over peers as excess_last,
            count(distinct date) over (partition by subject, instrument, month_bits, month(date)) * pow(bit_count(month_bits), 2) as support
        from query_table(means)
        window peers as (partition by subject, instrument, month(date))
    )

    select
        *,
        month_bits = arg_max(month_bits, (support, month_bits)) over (partition by subject, instrument, month(date))
        and not coalesce(is_often_seen and greatest(excess_first, excess_last) > tenth, false) as is_whole
    from _compared;

-- Every year weighs the same, however many pixels it has.
create macro _normals(means) as table
    select
        subject, instrument, month(date) as first_month, count(*) as n_years, min(date) as first_date,
        sum(n_pixels)::bigint as n_pixels, sum(n_days)::bigint as n_days, sum(n_rejected)::bigint as n_rejected,
        avg(aod_mean) as aod_mean, stddev_samp(aod_mean) as aod_interannual_std,
        avg(aod_area_mean) as aod_area_mean, avg(aod_daily_mean) as aod_daily_mean
    from query_table(means)
    where is_whole
    group by all;

-- result anomaly, daily_anomaly, area_anomaly: each of the three means, less the baseline's mean for that month or season, instrument by instrument
-- result n_years: the number of years compared; in trends, the most that any one month or season has
-- result climatology_mean, aod_interannual_std: the mean and the standard deviation of aod_mean over those years
-- result reason: why the anomalies are NULL, if they are
-- argument baseline_start: first day of the years to compare with; without a baseline, they are those of your dates
-- argument baseline_end: last day of the years to compare with
create macro anomalies(
    period := 'month', $shared_defaults, min_pixels := 1, baseline_start := null, baseline_end := null,
    places := null, radius_km := null, box_pixels := null, min_years := 1
) as table
    with _own_means as (
        select *, true as is_own, baseline_start is null and baseline_end is null as is_of_baseline
        from _means_and_ends(period, places, radius_km, box_pixels, min_pixels, $shared)
    ),

    _with_a_baseline as (
        select * from _own_means
        union all
        select *, false as is_own, true as is_of_baseline
        from _means_and_ends(period, places, radius_km, box_pixels, min_pixels, start_date := baseline_start, end_date := baseline_end, $shared_but_dates)
    ),

    _all_means as materialized (
        select * from _judged_whole(case when baseline_start is null and baseline_end is null then '_own_means' else '_with_a_baseline' end)
    ),

    _baseline as (
        select * from _all_means
        where is_of_baseline
    ),

    _judged as materialized (
        select
            s.*, normal,
            case
                when not is_whole then 'this ' || period || ' lacks days or months that the others have'
                when normal.n_years is null then 'the baseline has no data for this ' || period
                when normal.n_years = 1 and normal.first_date = s.date then 'the baseline has only this very ' || period
                when normal.n_years < min_years::bigint then 'the baseline has ' || normal.n_years || ' of the ' || min_years || ' years asked for'
            end as reason
        from _checked(_within('min_years', min_years, 1, 1000) * _plain_date('baseline_start', baseline_start) * _plain_date('baseline_end', baseline_end))
        cross join _all_means as s
        left join _normals('_baseline') as normal on normal.subject = s.subject and normal.instrument = s.instrument and normal.first_month = month(s.date)
        where is_own
    ),

    _of_instruments as (
        select
            subject, date, max(normal.n_years) as n_years, weighted_avg(normal.aod_mean, n_pixels) as climatology_mean,
            _number(weighted_avg(aod_mean - normal.aod_mean, n_pixels)) as anomaly,
            _number(weighted_avg(aod_area_mean - normal.aod_area_mean, n_pixels)) as area_anomaly,
            _number(weighted_avg(aod_daily_mean - normal.aod_daily_mean, n_days)) as daily_anomaly
        from _judged
        where instrument != 0 and reason is null
        group by subject, date
    ),

    _compared as (
        select
            own.subject.product,
            _period_label('calendar_' || period, own.date) as period,
            case when period = 'season' then _season_year(year(own.date), month(own.date)) else year(own.date) end::integer as year,
            own.date, own.n_pixels, own.n_days, own.aod_mean,
            coalesce(alike.n_years, own.normal.n_years, 0) as n_years, _steady(coalesce(alike.climatology_mean, own.normal.aod_mean)) as climatology_mean,
            anomaly, own.aod_area_mean, area_anomaly, own.aod_daily_mean, daily_anomaly,
            case when anomaly is null then coalesce(reason, 'the baseline lacks whole years of the same platform, collection and algorithm') end as reason,
            own.n_rejected, own.subject.name, own.subject.lat, own.subject.lon
        from _judged as own
        left join _of_instruments as alike on alike.subject = own.subject and alike.date = own.date
        where own.instrument = 0
        order by own.subject, own.date
    )

    select * from _with_any_places('_compared', places);

create macro climatology(
    period := 'month', $shared_defaults, min_pixels := 1, places := null, radius_km := null, box_pixels := null
) as table
    with _pooled as (
        select * from _means_and_ends(period, places, radius_km, box_pixels, min_pixels, $shared)
        where instrument = 0
    ),

    _years as (select * from _judged_whole('_pooled')),

    _means as (
        select
            subject.product, _period_label('calendar_' || period, first_date) as period, n_years, n_pixels, n_days,
            _steady(aod_mean) as aod_mean, _steady(aod_interannual_std) as aod_interannual_std,
            _steady(aod_area_mean) as aod_area_mean, _steady(aod_daily_mean) as aod_daily_mean, n_rejected,
            subject.name, subject.lat, subject.lon
        from _normals('_years')
        order by subject, case when period = 'season' then first_month % 12 else first_month end
    )

    select * from _with_any_places('_means', places);

comment on macro table anomalies is 'Each whole month or season against the mean of that month or season over all years, or over a baseline.';
comment on macro table climatology is 'The mean of each calendar month or season over all the years that have it whole, each weighing the same.';
