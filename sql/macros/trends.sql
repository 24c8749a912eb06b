-- needs: ./persistence ./instruments

-- The chance that a standard normal value lies further from 0 than z, by a Chebyshev fit that is good to 7 digits.
create macro _tail_fit(z, t) as
t * exp(
    -z * z / 2 - 1.26551223 + t * (1.00002368 + t * (0.37409196 + t * (0.09678418 + t * (-0.18628806 + t * (
        0.27886807 + t * (-1.13520398 + t * (1.48851587 + t * (-0.82215223 + t * 0.17087277)))
    )))))
);

create macro _two_tails(z) as case when z = 0 then 1 else _tail_fit(z, 1 / (1 + abs(z) / sqrt(8))) end;

-- The seasonal Theil-Sen slope and Mann-Kendall test. Only values from the same time of year, and from the same instrument, are compared.
-- `means` has a row for each subject, date and instrument, with its `aod`, its own `weight`, and the `n_days` of all the instruments.
-- `period` and `months` say only how the means are counted in the result.
create macro _trend(means, min_years, min_days, period, months) as table
    with _parts as materialized (
        select * from query_table(means)
        where aod is not null
    ),

    _judged as materialized (
        select *, coalesce(own_days >= coalesce(min_days::bigint, least(5, median(own_days) over (partition by subject) / 2)), true) as is_kept
        from (select distinct subject, date, n_days as own_days from _parts) as months_seen
    ),

    _values as materialized (
        select _parts.* from _parts
        inner join _judged using (subject, date)
        where is_kept
    ),

    -- A difference is as sure as the less seen of its two months.
    _changes as materialized (
        select
            earlier.subject, earlier.date as first_month, later.date as last_month,
            _steady(weighted_avg(later.aod - earlier.aod, 1 / (1 / earlier.weight + 1 / later.weight))) as change
        from _values as earlier
        inner join _values as later
            on earlier.subject = later.subject and earlier.instrument = later.instrument and month(earlier.date) = month(later.date)
        where earlier.date < later.date
        group by all
    ),

    _pairs as materialized (
        select
            subject, sum(sign(change))::bigint as score, list_sort(list(10 * change / (year(last_month) - year(first_month)))) as slopes,
            count(*) as n_pairs, (slopes[(n_pairs + 1) // 2] + slopes[n_pairs // 2 + 1]) / 2 as slope
        from _changes
        group by subject
    ),

    _levelled as (
        select subject, date, weight, instrument, round(aod - slope * (year(date) - 2000) / 10, 9) as level
        from _values
        inner join _pairs using (subject)
    ),

    _departures as (select *, level - median(level) over (partition by subject, instrument, month(date)) as departure from _levelled),

    _detrended as (
        select subject, date, round(weighted_avg(departure, weight), 10) as aod from _departures
        group by subject, date
    ),

    -- If every year is compared with every other, this gives Kendall's variance, with its correction for ties.
    _pulls as (
        select subject, sum(pull) as pull, count(*) as n_compared, count(*) filter (where change = 0) as n_tied
        from (select subject, change, unnest([first_month, last_month]) as date, unnest([-1, 1]) as pull from _changes) as ends
        group by subject, date
    ),

    _variances as (
        select subject, greatest(sum(n_compared / 6 + pull * pull / 3 - n_tied * (2 * n_tied + 7) / 18), 1e-9) as variance from _pulls
        group by subject
    ),

    _seasons as (
        select subject, count(*) as n_years from _judged
        where is_kept
        group by subject, month(date)
    ),

    _records as (
        select subject, max(n_years)::bigint as n_years from _seasons
        group by subject
    ),

    _spans as (
        select
            subject, count(distinct period_key) as n_periods, min(period_key) as first_date, max(period_key) as last_date,
            sum(own_days) filter (where is_kept)::bigint as n_days, count(*) filter (where not is_kept) as n_left_out
        from (select *, case when is_kept then _period_key(period, date::date, months := months)::date end as period_key from _judged) as keyed
        group by subject
    ),

    _tests as (
        select
            subject, slope, slopes, n_pairs, coalesce(persistence.variance_inflation, 1) as inflation,
            sqrt(variance * inflation) as spread, 1.959963984540054 * spread as reach,
            case when score = 0 then 1 else _two_tails((abs(score) - 1) / spread) end as p_value
        from _records
        inner join _pairs using (subject)
        inner join _variances using (subject)
        left join _variance_inflation('_detrended') as persistence using (subject)
        where n_years >= min_years::bigint
    )

    select
        unnest(subject),
        _steady(slope) as slope_per_decade,
        -- The ranks are Sen's. With too few pairs they fall off the ends, and then there is no interval.
        case when round((n_pairs - reach) / 2) >= 1 then _steady(slopes[round((n_pairs - reach) / 2)::bigint]) end as slope_low,
        _steady(slopes[round((n_pairs + reach) / 2)::bigint + 1]) as slope_high,
        p_value, p_value < 0.05 as is_significant,
        coalesce(n_years, 0) as n_years, n_periods, first_date, last_date, n_days, n_left_out, inflation as variance_inflation
    from _checked(_within('min_years', min_years, 2, 1000) * _within('min_days', coalesce(min_days, 0), 0, 366))
    cross join _spans
    left join _records using (subject)
    left join _tests using (subject)
    order by subject;

-- argument means: name of a table, view or CTE with name, lat, lon, product, date, aod and perhaps n_days, and one row for each place and month, season or year
create macro trend_of(means, min_years := 4, min_days := null) as table
    with _given as (
        select
            { 'name': name, 'lat': lat, 'lon': lon, 'product': product } as subject, date, aod, 0 as instrument, 1 as weight,
            null::bigint as n_days, n_days::bigint as own_days  -- a column is found before an alias
        from query_table(means)
        where aod is not null
        -- Pairs within one year would have no slope.
        qualify
            _require(
                count(*) over (partition by subject, year(date), month(date)) = 1,
                'trend_of takes at most one mean for each place and month; average the days first'
            ) = 1
    ),

    _of_one_instrument as (select * exclude (own_days) replace (own_days as n_days) from _given)

    select * from _trend('_of_one_instrument', min_years, min_days, 'day', null);

-- result slope_per_decade: the median change between any two years' means of the same month (the seasonal Theil-Sen slope), in AOD per ten years
-- result slope_low, slope_high: the slope's 95% interval, or NULL where there are too few pairs for one
-- result p_value, is_significant: the two-sided seasonal Mann-Kendall test, corrected for persistence, and whether it is below 0.05
-- result n_periods: the number of months, seasons or years that the trend rests on
-- result n_left_out: the number of months that had too few days to be used
-- result variance_inflation: how many times the test's variance was raised for persistence; 1 is the classical test
-- result statistic: which mean was followed
-- argument statistic: which mean to follow: aod_daily_mean, aod_area_mean or aod_mean
-- argument min_years: a trend is NULL unless some month has data in so many years, and an anomaly unless its baseline has
create macro trends(
    places := null, period := 'month', radius_km := null, box_pixels := null, statistic := 'aod_daily_mean', min_years := 4,
    $shared_defaults, min_pixels := 1, min_days := null
) as table
    -- Always months: the mean of a longer period would follow which of its months happened to be seen.
    with _by_month as materialized (select * from _means_by_instrument('month', places, radius_km, box_pixels, 1, $shared)),

    _followed as (
        select
            subject, date, instrument, n_days as weight, n_days_of_all as n_days,
            case statistic when 'aod_daily_mean' then aod_daily_mean when 'aod_area_mean' then aod_area_mean else aod_mean end as aod
        from _by_month
        where instrument != 0
        qualify sum(n_pixels) over (partition by subject, _period_key(period, date, months := months)) >= min_pixels::bigint
    ),

    _rejected as (
        select subject, sum(n_rejected)::bigint as n_rejected from _by_month
        where instrument = 0
        group by subject
    )

    select t.*, statistic::varchar as statistic, n_rejected
    from _checked(
            _one_of('period', period, ['month', 'season', 'year']) * _check_counts(min_pixels, 1)
            * _one_of('statistic', statistic, ['aod_mean', 'aod_daily_mean', 'aod_area_mean'])
            * _require(places is null or statistic != 'aod_area_mean', 'places have no aod_area_mean; follow aod_daily_mean')
        )
    cross join _trend('_followed', min_years, min_days, period, months) as t
    inner join _rejected on subject = { 'name': t.name, 'lat': t.lat, 'lon': t.lon, 'product': t.product }
    order by subject;

comment on macro table trends is 'The change of AOD per decade, with its 95% interval and significance, for the region or for each place.';
comment on macro table trend_of is 'As trends, for a series of your own.';
