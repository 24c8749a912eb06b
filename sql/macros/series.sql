-- needs: places/series

-- Each of these takes the same steps. pixels.sql says which pixels the shared arguments select. statistics.sql
-- totals them for each day and 1-degree cell, and makes the means from those totals. calendar.sql defines the periods.
-- _selected_cell_days gives the very same totals, from the summaries where it can.

-- result is_complete: the season has pixels in all three months, and in its first and last 16 days, and your dates do not cut it
create macro seasonal($shared_defaults, min_pixels := 1) as table
    with _days as (select * from _selected_cell_days(null, null, 'season', $shared)),

    _seasons as (
        select *, (period_start + interval 3 month)::date - 1 as period_end
        from _checked(_check_counts(min_pixels, 1))
        cross join _statistics('_days', 'season', months, west, south, east, north)
        where n_pixels >= min_pixels::bigint
    )

    select
        s.product,
        _season_year(year(s.period_start), month(s.period_start)) as season_year,
        _season(month(s.period_start)) as season,
        s.n_pixels, s.n_days, s.aod_mean, s.aod_std, s.aod_area_mean, s.aod_daily_mean,
        -- Cloud can hide a place for days, so each end may lack up to one 16-day MODIS repeat cycle.
        bit_count(s.month_bits) = 3 and s.first_date < s.period_start + 16 and s.last_date > s.period_end - 16
        and _between_dates(s.period_start, start_date, end_date) and _between_dates(s.period_end, start_date, end_date)
            as is_complete,
        s.n_rejected, s.n_cells, s.first_date, s.last_date
    from _seasons as s
    order by s.product, s.period_start;

create macro monthly($shared_defaults, min_pixels := 1) as table
    select s.product, year(s.date)::integer as year, month(s.date)::integer as month, s.* exclude (name, lat, lon, product, period)
    from series('month', $shared, min_pixels := min_pixels) as s;

create macro daily($shared_defaults, min_pixels := 1) as table
    select * exclude (name, lat, lon, period, n_days, first_date, last_date) from series('day', $shared, min_pixels := min_pixels);

comment on macro table seasonal is 'Statistics of AOD by product and season.';
comment on macro table monthly is 'Statistics of AOD by product and month.';
comment on macro table daily is 'Statistics of AOD by product and day.';
