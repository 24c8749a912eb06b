-- How do two products or platforms differ, where and when both saw the same place?
-- bias and spread are the mean and the standard deviation of the product less the reference. Without names, every pair is compared.
--
-- $reference_product text = null: the product to compare with
-- $reference_platform text = null: the platform to compare with
-- $by season_and_surface|season|surface|year|all = season_and_surface: what to group by, besides the pair
-- $resolution positive = 0.25: size in degrees of the cells that are compared
-- $window_minutes positive = 30: greatest difference in time
-- $min_pixels integer = 1: fewest pixels of each side in a cell
-- $shared
with pairs as (
    select
        * exclude (season, surface),
        case when $by like 'season%' then season when $by = 'year' then year(date)::varchar else 'all' end as period,
        case when $by like '%surface' then surface else 'all' end as surface
    from collocations(
            reference_product := $reference_product, reference_platform := $reference_platform,
            resolution := $resolution, window_minutes := $window_minutes, min_pixels := $min_pixels, $shared
        )
),

compared as (
    select
        product, platform, reference_product, reference_platform, period, surface,
        validation_stats(aod, reference_aod, null) as fit, stddev_samp(aod - reference_aod) as spread,
        count(distinct date) as n_days, avg(reference_aod) as reference_aod, avg(minutes_later) as minutes_later
    from pairs
    group by product, platform, reference_product, reference_platform, period, surface
)

select
    product, platform, reference_product, reference_platform, period, surface,
    fit.n, n_days, fit.bias, spread, fit.slope, fit.intercept, fit.r, reference_aod, minutes_later
from compared
order by product, platform, reference_product, reference_platform, list_position(['DJF', 'MAM', 'JJA', 'SON'], period), period, surface;
