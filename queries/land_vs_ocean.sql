-- How do land and water differ, season by season?
--
-- $quality best|recommended|all = recommended: which pixels count
-- $product maiac|mod04_10km|mod04_3km|synaer = null: one product; null for each
-- $start_date date = null: first day
-- $end_date date = null: last day
-- $west longitude = null: western edge
-- $south latitude = null: southern edge
-- $east longitude = null: eastern edge
-- $north latitude = null: northern edge
select
    product, season_year, season,
    avg(aod_550) filter (where surface = 'land') as aod_land,
    avg(aod_550) filter (where surface = 'water') as aod_water,
    count(*) filter (where surface = 'land') as n_land,
    count(*) filter (where surface = 'water') as n_water
from pixels(
        quality := $quality, product := $product,
        start_date := $start_date, end_date := $end_date,
        west := $west, south := $south, east := $east, north := $north
    )
group by all
order by product, min(date);
