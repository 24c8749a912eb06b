-- Do the imagers and the CALIOP lidar see the same seasonal cycle, at the same places and times?
-- The years listed are pooled. The lidar measures at 532 nm, and no correction to 550 nm is made.
--
-- $radius_km positive = 10: greatest distance from lidar column to pixel
-- $window_minutes positive = 30: greatest difference in time
-- $algorithm each|combined|dark_target|deep_blue = each: whose retrievals; combined is aod_550, which at 10 km the producer has filtered
-- $shared; quality = all
-- $losses caliop_losses
select
    product, month(observed_at) as month,
    count(*) as n_matches,
    avg(satellite_aod) as satellite_aod,
    avg(caliop_aod) as caliop_aod,
    avg(difference) as mean_difference,
    avg(solar_zenith) as solar_zenith_mean,
    avg((not is_best)::integer) as share_not_best,
    algorithm,
    count(distinct row(pixel_lat, pixel_lon, pixel_time)) as n_pixels,
    array_to_string(list_sort(list(distinct year(observed_at))), ' ') as years
from caliop_algorithm_matches(algorithm := $algorithm, radius_km := $radius_km, window_minutes := $window_minutes, $shared)
group by all
order by product, algorithm, month;
