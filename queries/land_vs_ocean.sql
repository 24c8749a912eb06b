-- How do land and water differ, season by season?
-- aod_land and aod_water are of different places and days. paired_difference is land less water in the cells, a few
-- pixels wide, where one satellite saw both on one day.
--
-- $shared except surface
-- $averages region
with scaled as (
    select *, case product when 'maiac' then 20 when 'mod04_3km' then 10 when 'synaer' then 1 else 4 end as cells_per_degree from pixels($shared)
    where surface is not null
),

cell_days as (
    select
        product, season_year, season, date, platform, floor(lat * cells_per_degree) as cell_lat, floor(lon * cells_per_degree) as cell_lon,
        sum(aod) filter (where surface = 'land') as land,
        sum(aod) filter (where surface = 'water') as water,
        count(*) filter (where surface = 'land') as n_land,
        count(*) filter (where surface = 'water') as n_water
    from scaled
    group by all
)

select
    product, season_year, season,
    sum(land) / sum(n_land) as aod_land,
    sum(water) / sum(n_water) as aod_water,
    sum(n_land)::bigint as n_land,
    sum(n_water)::bigint as n_water,
    avg(land / cell_days.n_land - water / cell_days.n_water) as paired_difference,
    count(land + water) as n_pairs
from cell_days
group by product, season_year, season
order by product, min(date);
