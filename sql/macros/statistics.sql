-- needs: macros/arithmetic macros/calendar macros/checks

-- The one definition of the statistics. They start from a count and two sums for each day and
-- 1-degree cell. `place`, if the pixels have one, is whatever else they are grouped by, besides product and period.
create macro _cell_days(pixels, period) as table
    select
        columns('^(product|place)$'), _day_or_hour(period, pixel.date, observed_at, is_time_doubtful) as date, cell_1deg,
        count(*) as n, sum(aod) as total, sum(aod * aod) as squares
    from query_table(pixels) as pixel
    group by all;

-- What each cell-day adds to its period. Days that are summed apart can be added together afterwards.
-- `is_within_cells` says that no place spans two 1-degree cells, which spares a fine grid a sort.
create macro _terms(cell_days, period, months, is_within_cells := false) as table
    with _shares as (
        select *, case when is_within_cells then 1 else n / sum(n) over (partition by product, place, date) end as share_of_day
        from query_table(cell_days)
        where date is not null
    )

    select
        product, place, _period_key(period, date, months := months) as period_key, cell_1deg,
        n, total, squares,
        1::bigint as n_cell_days, total / n as total_of_cell_days,
        share_of_day as n_days, share_of_day * total / n as total_of_days,
        1 << month(date)::integer as month_bits, date::date as first_date, date::date as last_date
    from _shares;

create macro _added_up(terms) as table
    select
        product, place, period_key, cell_1deg,
        sum(n)::bigint as n, sum(total) as total, sum(squares) as squares,
        sum(n_cell_days)::bigint as n_cell_days, sum(total_of_cell_days) as total_of_cell_days,
        sum(n_days) as n_days, sum(total_of_days) as total_of_days,
        bit_or(month_bits) as month_bits, min(first_date) as first_date, max(last_date) as last_date
    from query_table(terms)
    group by all;

-- argument min_pixels: leave out rows with fewer pixels
-- argument min_days: leave out rows with fewer days. In trends, it leaves out months
-- argument period: hour, day, month, season, year, all, or calendar_month and calendar_season, which pool years. anomalies and climatology: month or season
create macro _check_grouping(period, min_pixels) as
_one_of('period', period, $periods)
* _within('min_pixels', min_pixels, 0, 1000000000000);

create macro _check_days(min_days) as _within('min_days', min_days, 0, 1000000);

-- result name: the place's ID, as text and exactly as you typed it
-- result lat, lon: the place, or the centre of a cell or band. Cells count from 90 S and 180 W, and hold their southern and western edges
-- result product: the product. Never average across products
-- result period: the period's label, such as 2020-JJA. An hour's, such as 2020-06-01 05:00, is its start in UTC
-- result date: the period's first day, or NULL where years are pooled. Days are UTC days unless you set local_day
-- result n_pixels: the number of pixels in the row
-- result n_days: the number of days with any pixel
-- result n_cells: the number of 1-degree cells with any pixel
-- result aod_mean: the mean of the pixels
-- result aod_std: the sample standard deviation of the pixels
-- result aod_daily_mean: the mean of each day's pixels, and then of the days
-- result aod_area_mean: the mean of each day in each 1-degree cell, then of each cell's days, then of the cells, weighted by their area
-- result first_date, last_date: the first and the last day with a pixel; in trends, the first days of the first and last periods
create macro _statistics_of_terms(terms, period, min_pixels) as table
    with _periods as (
        select
            product, place, period_key,
            sum(n)::bigint as n_pixels, sum(total) as total, sum(squares) as squares,
            round(sum(n_days))::bigint as n_days, sum(total_of_days) as total_of_days,
            count(*) as n_cells,
            weighted_avg(total_of_cell_days / n_cell_days, cos(radians(cell_1deg // 360 - 89.5))) as area_mean,
            bit_or(month_bits) as month_bits, min(first_date) as first_date, max(last_date) as last_date
        from _added_up(terms)
        group by all
    )

    select
        product, place, _period_label(period, period_key) as label, _key_as_date(period, period_key) as period_start,
        bit_count(month_bits) as n_months, n_pixels, n_days,
        _steady(total / n_pixels) as aod_mean,
        _sample_std(n_pixels, total, squares) as aod_std,
        _steady(area_mean) as aod_area_mean,
        n_cells, first_date, last_date,
        _steady(total_of_days / n_days) as aod_daily_mean
    from _periods
    cross join _checked(_check_grouping(period, min_pixels))
    where n_pixels >= min_pixels::bigint;

create macro _statistics(cell_days, period, min_pixels, months) as table
    with _day_terms as (select * from _terms(cell_days, period, months))

    select * from _statistics_of_terms('_day_terms', period, min_pixels);
