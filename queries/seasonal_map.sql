-- Where is the aerosol in each season?
-- All years are pooled, unless you choose another period, for which the column season is called period.
--
-- $resolution positive = 1: cell size in degrees
-- $min_pixels integer = 1: fewest pixels in a cell
-- $min_days integer = 1: fewest days in a cell
-- $period day|month|season|year|calendar_month|calendar_season|all|hour = calendar_season: what each map covers
-- $true_size boolean = true: with false, a pixel counts only where its centre is, even in cells that are smaller than it
-- $shared
-- The pixels of a source have no outlines. Whatever the variable, grid() finds it under its default name.
with centres as (select * exclude (aod, local_date) replace (aod as aod_550), date as local_date from pixels(quality := 'all', $shared_but_quality)),

cells as (
    select * from grid(resolution := $resolution, period := $period, min_pixels := $min_pixels, min_days := $min_days, $shared)
    where $true_size
    union all
    select *
    from grid(
            resolution := $resolution,
            period := $period,
            min_pixels := $min_pixels,
            min_days := $min_days,
            quality := $quality,
            months := $months,
            source := 'centres'
        )
    where not $true_size
),

labelled as (select product, period as season, period, lat, lon, resolution, n_pixels, n_days, aod_mean, n_rejected, date, first_date, last_date from cells)

select columns(lambda own: own != if(contains($period, 'season'), 'period', 'season'))
from labelled
order by product, date, labelled.period, lat, lon;
