-- Where is the aerosol in each season?
-- All years are pooled, unless you choose another period, whose label the column season then holds.
--
-- $resolution positive = 1: cell size in degrees
-- $min_pixels integer = 1: fewest pixels in a cell
-- $min_days integer = 1: fewest days in a cell
-- $period day|month|season|year|calendar_month|calendar_season|all|hour = calendar_season: what each map covers
-- $true_size boolean = false: count a pixel in every cell that it covers, and not only where its centre is
-- $shared
with painted as (
    -- Whatever the variable, grid() finds it under its default name.
    select * exclude (aod), aod as aod_550 from covered_cells(resolution := $resolution, $shared)
),

cells as (
    select * from grid(resolution := $resolution, period := $period, min_pixels := $min_pixels, min_days := $min_days, $shared)
    where not $true_size
    union all
    select * from grid(resolution := $resolution, period := $period, min_pixels := $min_pixels, min_days := $min_days, months := $months, source := 'painted')
    where $true_size
)

select product, period as season, lat, lon, resolution, n_pixels, n_days, aod_mean, date, first_date, last_date
from cells
order by product, date, season, lat, lon;
