-- How much of each month does each product cover, and at what quality?
--
-- $algorithm each|combined|dark_target|deep_blue = each: whose retrievals; combined is aod_550, which at 10 km the producer has filtered
-- $shared except quality
select
    product, year, month,
    count(distinct date) as n_days,
    count(distinct date) / day(last_day(min(date))) as share_of_days,
    count(distinct floor(lat) * 1000 + floor(lon)) as n_1deg_cells,
    count(*) as n_pixels,
    avg(is_recommended::integer) as share_recommended,
    avg(is_best::integer) as share_best,
    algorithm
from retrievals(algorithm := $algorithm, quality := 'all', $shared)
group by product, algorithm, year, month
order by product, algorithm, year, month;
