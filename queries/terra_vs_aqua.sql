-- How do Terra's morning and Aqua's afternoon differ, month by month?
-- Only what both saw on one day counts, so that sampling is not taken for a difference. That is the same pixel
-- of MAIAC, or for a swath the same surface in a cell of about one pixel.
--
-- $shared except platform
with scaled as (
    select *, case product when 'maiac' then 2400 when 'mod04_3km' then 30 else 10 end as cells_per_degree from pixels($shared)
    where platform in ('terra', 'aqua')
),

cell_days as (
    select
        product, year, month, date, floor(lat * cells_per_degree) as cell_lat, floor(lon * cells_per_degree) as cell_lon, surface,
        avg(aod) filter (where platform = 'terra') as terra,
        avg(aod) filter (where platform = 'aqua') as aqua
    from scaled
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
