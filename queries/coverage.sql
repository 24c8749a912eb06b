-- How much of each month does each product cover, and at what quality?
--
-- $product maiac|mod04_10km|mod04_3km|synaer = null: one product; null for each
-- $start_date date = null: first day
-- $end_date date = null: last day
-- $west longitude = null: western edge
-- $south latitude = null: southern edge
-- $east longitude = null: eastern edge
-- $north latitude = null: northern edge
select
    product, year, month,
    count(distinct date) as n_days,
    count(distinct date) / day(last_day(min(date))) as share_of_days,
    count(distinct floor(lat) * 1000 + floor(lon)) as n_1deg_cells,
    count(*) as n_pixels,
    avg(is_recommended::integer) as share_recommended,
    avg(is_best::integer) as share_best
from pixels(
        quality := 'all', product := $product,
        start_date := $start_date, end_date := $end_date,
        west := $west, south := $south, east := $east, north := $north
    )
group by product, year, month
order by all;
