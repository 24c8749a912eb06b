-- Do the imagers and the CALIOP lidar see the same seasonal cycle, at the same places and times?
-- All years are pooled. The lidar measures at 532 nm, and no correction to 550 nm is made.
--
-- $product maiac|mod04_10km|mod04_3km|synaer = null: one product; null for each
-- $quality best|recommended|all = all: which pixels count
-- $radius_km positive = 10: greatest distance from lidar column to pixel
-- $window_minutes positive = 30: greatest difference in time
-- $start_date date = null: first day
-- $end_date date = null: last day
-- $west longitude = null: western edge
-- $south latitude = null: southern edge
-- $east longitude = null: eastern edge
-- $north latitude = null: northern edge
select
    product, month(observed_at) as month,
    count(*) as n_matches,
    avg(satellite_aod) as satellite_aod,
    avg(caliop_aod) as caliop_aod,
    avg(difference) as mean_difference,
    avg(solar_zenith) as solar_zenith_mean,
    avg((not is_best)::integer) as share_not_best
from caliop_matches(
        radius_km := $radius_km, window_minutes := $window_minutes, quality := $quality, product := $product,
        start_date := $start_date, end_date := $end_date,
        west := $west, south := $south, east := $east, north := $north
    )
group by all
order by all;
