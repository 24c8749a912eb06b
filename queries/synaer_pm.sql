-- How does SYNAER's particulate matter depend on the category and on the vertical correction?
--
-- $start_date date = null: first day
-- $end_date date = null: last day
-- $west longitude = null: western edge
-- $south latitude = null: southern edge
-- $east longitude = null: eastern edge
-- $north latitude = null: northern edge
select
    pm_assumption, category_code, category,
    count(*) as n_pixels,
    avg(aod_550) as aod_mean,
    avg(pm10) as pm10_mean,
    avg(pm2_5) as pm2_5_mean,
    avg(pm0_5) as pm0_5_mean
from synaer
where between_dates(date, $start_date, $end_date) and in_box(lat, lon, $west, $south, $east, $north)
group by all
order by all;
