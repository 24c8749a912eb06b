-- How do Terra's morning and Aqua's afternoon differ, month by month?
-- Only days and 1-degree cells that both saw count, so that sampling is not taken for a difference.
--
-- $quality best|recommended|all = recommended: which pixels count
-- $product maiac|mod04_10km|mod04_3km|synaer = null: one product; null for each
-- $start_date date = null: first day
-- $end_date date = null: last day
-- $west longitude = null: western edge
-- $south latitude = null: southern edge
-- $east longitude = null: eastern edge
-- $north latitude = null: northern edge
with cell_days as (
    select
        product, year, month, date, floor(lat) as cell_lat, floor(lon) as cell_lon,
        avg(aod_550) filter (where platform = 'terra') as terra,
        avg(aod_550) filter (where platform = 'aqua') as aqua
    from pixels(
            quality := $quality, product := $product,
            start_date := $start_date, end_date := $end_date,
            west := $west, south := $south, east := $east, north := $north
        )
    group by all
)

select
    product, year, month,
    count(*) as n_cell_days,
    avg(terra) as aod_terra,
    avg(aqua) as aod_aqua,
    avg(terra - aqua) as mean_difference
from cell_days
where terra is not null and aqua is not null
group by all
order by all;
