-- needs: macros/arithmetic macros/calendar macros/checks macros/pixels

-- The one definition of the statistics. They start from a count and two sums for each day and
-- 1-degree cell. `place`, if the pixels have one, is whatever else they are grouped by, besides product and period.
-- The pixels are of every quality, and those that the rule rejects are only counted.
create macro _cell_days(pixels, period, quality) as table
    with _dated as not materialized (
        select * replace (_day_or_hour(period, pixel.date, observed_at, is_time_doubtful) as date), pixel.date as day_of_hour from query_table(pixels) as pixel
    ),

    _day_totals as (
        select
            columns(lambda key: key in ('product', 'place', 'date', 'cell_1deg') or (key = 'day_of_hour' and period is not distinct from 'hour')),
            _totals(case when _has_quality(quality, is_best, is_recommended) then aod end) as totals, count(*) as n_all
        from _dated
        group by all
    )

    select * exclude (totals, n_all), unnest(totals), n_all - totals.n as n_rejected from _day_totals;

-- argument min_pixels: leave out rows with fewer pixels. 0 also keeps those whose pixels were all rejected
-- argument min_days: leave out rows with fewer days. In trends, it leaves out months
-- argument period: hour, day, month, season, year, all; calendar_month or calendar_season, which pool years; overpass in a series or a native map
create macro _check_counts(min_pixels, min_days) as _within('min_pixels', min_pixels, 0, 1000000000000) * _within('min_days', min_days, 0, 1000000);

create macro _check_grouping(period, min_pixels, min_days) as _one_of('period', period, $periods) * _check_counts(min_pixels, min_days);

-- The length of a span that lies between two limits, of which NULL is open.
create macro _overlap(low, high, first_limit, last_limit) as greatest(least(high, last_limit::double) - greatest(low, first_limit::double), 0);

-- The share of a 1-degree cell that lies in a region, and in the cell `place` of a grid.
create macro _share_of_cell(cell_1deg, place, height, width, west, south, east, north) as
_overlap(
    greatest(cell_1deg // 360 - 90, _cell_edge(place // 1000000, -90, height)), least(cell_1deg // 360 - 89, _cell_edge(place // 1000000 + 1, -90, height)),
    south, north
) * list_sum(list_transform(
    case when west::double > east::double then [[west::double, 180], [-180, east::double]] else [[west::double, east::double]] end,
    lambda span: _overlap(
        greatest(cell_1deg % 360 - 180, _cell_edge(place % 1000000, -180, width)), least(cell_1deg % 360 - 179, _cell_edge(place % 1000000 + 1, -180, width)),
        span[1], span[2]
    )
));

-- result name: the place's ID, as text and exactly as you typed it
-- result lat, lon: the place, or the centre of a cell or band. Cells count from 90 S and 180 W, and hold their southern and western edges
-- result product: the product, such as maiac
-- result period: the period's label, such as 2020-JJA. An hour's, such as 2020-06-01 05:00, is its start in UTC
-- result date: the period's first day, or NULL where years are pooled. Days are local solar days
-- result n_pixels: the number of pixels in the row
-- result n_rejected: the number of pixels that have an AOD, and that the quality rule left out. Thick smoke often shows here
-- result n_days: the number of days with any pixel
-- result n_cells: the number of 1-degree cells with any pixel
-- result aod_mean: the mean of the pixels
-- result aod_std: the sample standard deviation of the pixels
-- result aod_daily_mean: the mean of each day's pixels, and then of the days
-- result aod_area_mean: the mean of each 1-degree cell's days, weighted by its area in the region; NULL at places, or if cut cells are over half that area
-- result first_date, last_date: the first and the last day with a pixel; in trends, the first days of the first and last periods
-- `moment` stands for the period. `is_within_cells` says that no place spans two 1-degree cells, which spares a fine grid a sort.
-- `height` and `width` are those of _selected_cell_days.
create macro _statistics(
    cell_days, period, months, west := null, south := null, east := null, north := null, height := null, width := null, is_within_cells := false
) as table
    with _shares as (
        select
            *, date::date as day_of_hour, case when n > 0 then day_of_hour end as day,  -- a column is found before an alias
            total / nullif(n, 0) as day_mean,
            case when is_within_cells then sign(n) else n / nullif(sum(n) over (partition by product, place, date), 0) end as share_of_day
        from query_table(cell_days)
        where date is not null
    ),

    _cell_periods as (
        select
            product, place, _period_key(period, date, months := months) as moment, cell_1deg,
            sum(n) as n, sum(total) as total, sum(squares) as squares, sum(n_rejected) as n_rejected, avg(day_mean) as cell_mean,
            sum(share_of_day) as n_days, sum(share_of_day * day_mean) as total_of_days,
            bit_or(1 << month(day)::integer) as month_bits, min(day) as first_date, max(day) as last_date
        from _shares
        group by all
    ),

    _weighed as (
        select
            *, case when is_within_cells then 1 else greatest(_share_of_cell(cell_1deg, place, height, width, west, south, east, north), 1e-9) end as share,
            case when cell_mean is not null then share * cos(radians(cell_1deg // 360 - 89.5)) end as area
        from _cell_periods
    ),

    _place_periods as (
        select
            product, place, moment, sum(n)::bigint as n_pixels, sum(total) as total, sum(squares) as squares,
            coalesce(round(sum(n_days)), 0)::bigint as n_days, sum(total_of_days) as total_of_days, sum(n_rejected)::bigint as n_rejected,
            count(cell_mean) as n_cells, weighted_avg(cell_mean, area) as area_mean,
            sum(area * (share < least(height::double, 1) - 1e-6)::integer) / sum(area) as share_cut,
            bit_or(month_bits) as month_bits, min(first_date) as first_date, max(last_date) as last_date
        from _weighed
        group by all
    )

    select
        product, place, moment, _period_label(period, moment) as label,
        case when period = 'hour' then first_date else _key_as_date(period, moment) end as period_start,
        month_bits, n_pixels, n_days, n_rejected, n_cells, first_date, last_date,
        _steady(total / n_pixels) as aod_mean, _sample_std(n_pixels, total, squares) as aod_std,
        _number(case when n_cells = 1 or share_cut <= 0.5 then area_mean end) as aod_area_mean, _steady(total_of_days / n_days) as aod_daily_mean
    from _place_periods;
