-- How does SYNAER's particulate matter depend on the category and on the vertical correction?
-- Each row is of different places and days, so differences between rows are not effects of the category or the correction alone.
--
-- $shared except quality, product
-- $averages region
-- $reads synaer
select
    pm_assumption, category_code, category,
    count(*) as n_pixels,
    avg(aod_550) as aod_mean,
    avg(pm10) as pm10_mean,
    avg(pm2_5) as pm2_5_mean,
    avg(pm0_5) as pm0_5_mean
from synaer as pixel
where $shared_conditions
group by all
order by all;
