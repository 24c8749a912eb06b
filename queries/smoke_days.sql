-- On which days did MAIAC see smoke, and how high did it rise?
-- Pixels of every quality count, since the cloud filter can remove real plumes.
--
-- $min_pixels integer = 10: fewest smoke pixels in a tile
-- $shared except quality, product
-- $averages region
-- $reads maiac
select
    $pixel_day as date, tile,
    count(*) as n_pixels,
    avg(aod_550) as aod_mean,
    max(aod_550) as aod_max,
    count(injection_height_m) as n_heights,
    avg(injection_height_m) as mean_height_m,
    max(injection_height_m) as max_height_m
from maiac as pixel
where
    ((aerosol_model = 'smoke' and aod_550 is not null) or injection_height_m is not null)
    and $shared_conditions
group by all
having count(*) >= $min_pixels
order by all;
