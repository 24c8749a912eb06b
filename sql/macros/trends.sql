-- needs: places/any_places

-- The chance that a standard normal value lies further from 0 than z, by a Chebyshev fit that is good to 7 digits.
create macro _tail_fit(z, t) as
t * exp(
    -z * z / 2 - 1.26551223 + t * (1.00002368 + t * (0.37409196 + t * (0.09678418 + t * (-0.18628806 + t * (
        0.27886807 + t * (-1.13520398 + t * (1.48851587 + t * (-0.82215223 + t * 0.17087277)))
    )))))
);

create macro _two_tails(z) as case when z = 0 then 1 else _tail_fit(z, 1 / (1 + abs(z) / sqrt(8))) end;

-- The seasonal Theil-Sen slope and Mann-Kendall test. Only values from the same time of year are compared.
-- argument means: name of a table, view or CTE with name, lat, lon, product, date and aod, and one row for each place and month, season or year
create macro trend_of(means, min_years := 4) as table
    with _values as materialized (
        select { 'name': name, 'lat': lat, 'lon': lon, 'product': product } as subject, date, aod
        from query_table(means)
        where aod is not null
        -- Pairs within one year would have no slope.
        qualify
            _require(
                count(*) over (partition by subject, year(date), month(date)) = 1,
                'trend_of takes at most one mean for each place and month; average the days first'
            ) = 1
    ),

    _pairs as (
        select
            earlier.subject, sum(sign(later.aod - earlier.aod))::bigint as score,
            list_sort(list(10 * (later.aod - earlier.aod) / (year(later.date) - year(earlier.date)))) as slopes
        from _values as earlier
        inner join _values as later
            on earlier.subject = later.subject and month(earlier.date) = month(later.date) and earlier.date < later.date
        group by earlier.subject
    ),

    _ties as (
        select subject, month(date) as first_month, count(*) as n
        from _values
        group by subject, first_month, aod
    ),

    _seasons as (
        select subject, sum(n) as n_years, (n_years * (n_years - 1) * (2 * n_years + 5) - sum(n * (n - 1) * (2 * n + 5))) / 18 as variance
        from _ties
        group by subject, first_month
    ),

    _records as (
        select subject, max(n_years)::bigint as n_years, sqrt(sum(variance)) as spread
        from _seasons
        group by subject
    ),

    _spans as (
        select subject, count(*) as n_periods, min(date) as first_date, max(date) as last_date
        from _values
        group by subject
    ),

    _tests as (
        select
            _records.*, slopes, len(slopes) as n_pairs, 1.959963984540054 * spread as reach,
            case when score = 0 then 1 else _two_tails((abs(score) - 1) / spread) end as p_value
        from _records
        left join _pairs on _records.subject = _pairs.subject and n_years >= min_years::bigint
    )

    select
        unnest(subject),
        _steady((slopes[(n_pairs + 1) // 2] + slopes[n_pairs // 2 + 1]) / 2) as slope_per_decade,
        -- The ranks are Sen's. With too few pairs they fall off the ends, and then there is no interval.
        case when round((n_pairs - reach) / 2) >= 1 then _steady(slopes[round((n_pairs - reach) / 2)::bigint]) end as slope_low,
        _steady(slopes[round((n_pairs + reach) / 2)::bigint + 1]) as slope_high,
        case when slopes is not null then p_value end as p_value,
        case when slopes is not null then p_value < 0.05 end as is_significant,
        n_years, n_periods, first_date, last_date
    from _checked(_within('min_years', min_years, 2, 1000))
    cross join _tests
    inner join _spans using (subject)
    order by subject;

-- result slope_per_decade: the seasonal Theil-Sen slope, which is the median change between all such pairs, in AOD per ten years
-- result slope_low, slope_high: the slope's 95% interval, or NULL where there are too few pairs for one
-- result p_value, is_significant: the two-sided seasonal Mann-Kendall test, and whether it is below 0.05
-- result n_periods: the number of means that the trend rests on
-- argument statistic: which mean to follow: aod_mean, aod_daily_mean or aod_area_mean
-- argument min_years: the result is NULL unless some month or season has data in so many years
create macro trends(
    places := null, period := 'month', radius_km := 25, box_pixels := null, statistic := 'aod_mean', min_years := 4,
    $shared_defaults, min_pixels := 1
) as table
    with _followed as (
        select *, case statistic when 'aod_daily_mean' then aod_daily_mean when 'aod_area_mean' then aod_area_mean else aod_mean end as aod
        from series(period := period, places := places, radius_km := radius_km, box_pixels := box_pixels, min_pixels := min_pixels, $shared)
    )

    select t.*
    from _checked(_one_of('period', period, ['month', 'season', 'year']) * _one_of('statistic', statistic, ['aod_mean', 'aod_daily_mean', 'aod_area_mean']))
    cross join trend_of('_followed', min_years := min_years) as t;

comment on macro table trends is 'The change of AOD per decade, with its 95% interval and significance, for the region or for each place.';
comment on macro table trend_of is 'As trends, for a series of your own.';
