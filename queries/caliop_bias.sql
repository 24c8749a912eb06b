-- How does each MODIS algorithm differ from the CALIOP lidar as the sun gets lower, at each confidence score?
-- Modelled on Smith et al. 2025 (all surfaces, land and ocean as in their Figures S1 and S2). Their
-- settings are not available: these defaults are ours, and this is no reproduction.
-- The difference is in percent of the two instruments' mean. Lidar columns that share a pixel are averaged first, so
-- each pixel counts once. Neighbouring pixels are not independent either, so standard_error is still a lower bound.
--
-- $product mod04_10km|mod04_3km = mod04_10km: which resolution
-- $bin_degrees positive = 5: width of the solar zenith bins
-- $radius_km positive = 10: greatest distance from lidar column to pixel
-- $window_minutes positive = 30: greatest difference in time
-- $algorithm each|combined|dark_target|deep_blue = each: whose retrievals; combined is aod_550, which at 10 km the producer has filtered
-- $shared except quality, product, surface
-- $losses caliop_losses
with matched_pixels as (
    select
        algorithm, pixel_lat, pixel_lon, pixel_time, surface, qac, solar_zenith,
        count(*) as n_matches, 100 * avg(relative_difference) as percent
    from caliop_algorithm_matches(algorithm := $algorithm, radius_km := $radius_km, window_minutes := $window_minutes, product := $product, $shared)
    where relative_difference is not null and solar_zenith is not null
    group by all
),

subsets as (
    select *, unnest(['all', case surface when 'water' then 'ocean' when 'land' then 'land' end]) as subset
    from matched_pixels
),

fits as (
    select
        algorithm, subset, qac,
        nullif(regr_slope(percent, solar_zenith), 'nan') as slope_percent_per_degree,
        nullif(regr_intercept(percent, solar_zenith), 'nan') as intercept_percent
    from subsets
    group by all
),

bins as (
    select
        algorithm, subset, qac,
        floor(solar_zenith / $bin_degrees) * $bin_degrees as solar_zenith_from,
        sum(n_matches)::bigint as n_matches,
        count(*) as n_pixels,
        avg(solar_zenith) as solar_zenith_mean,
        avg(percent) as difference_percent,
        stddev_samp(percent) / sqrt(count(*)) as standard_error
    from subsets
    group by all
)

select
    subset as surface, qac, solar_zenith_from, n_matches, solar_zenith_mean, difference_percent, standard_error,
    slope_percent_per_degree, 90 * slope_percent_per_degree as change_0_to_90_percent, intercept_percent,
    algorithm, n_pixels
from bins
inner join fits using (algorithm, subset, qac)
order by algorithm, surface, qac, solar_zenith_from;
