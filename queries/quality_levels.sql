-- How does the seasonal cycle move under best, recommended and all?
-- Plain pixel means by calendar month, with all years pooled.
--
-- $product maiac|mod04_10km|mod04_3km|synaer = null: one product; null for each
-- $platform terra|aqua|envisat = null: one satellite; null for all
-- $start_date date = null: first day
-- $end_date date = null: last day
-- $west longitude = null: western edge
-- $south latitude = null: southern edge
-- $east longitude = null: eastern edge
-- $north latitude = null: northern edge
select
    product, month,
    avg(aod_550) filter (where is_best) as aod_best,
    avg(aod_550) filter (where is_recommended) as aod_recommended,
    avg(aod_550) as aod_all,
    count(*) filter (where is_best) as n_best,
    count(*) filter (where is_recommended) as n_recommended,
    count(*) as n_all
from pixels(
        quality := 'all', product := $product, platform := $platform,
        start_date := $start_date, end_date := $end_date,
        west := $west, south := $south, east := $east, north := $north
    )
group by all
order by all;
