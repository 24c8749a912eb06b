-- How do Terra's morning and Aqua's afternoon differ, month by month?
-- Only what both saw on one day counts, so that sampling is not taken for a difference. That is the same pixel
-- of MAIAC, or for a swath the same surface in a cell of about one pixel.
--
-- $shared except platform
with scaled as (
    select *, case product when 'maiac' then 2400 when 'mod04_3km' then 30 else 10 end as cells_per_degree from pixels($shared)
    where platform in ('terra', 'aqua')
),

-- There may be a row for every pixel, and rows without text spill to disk in half the time.
cell_days as (
    select
        hash(product, surface) as kind, date, floor(lat * cells_per_degree)::integer as cell_lat, floor(lon * cells_per_degree)::integer as cell_lon,
        avg(case when platform = 'terra' then aod end) as terra,
        avg(case when platform = 'aqua' then aod end) as aqua
    from scaled
    group by all
),

kinds as (select distinct product, hash(product, surface) as kind from pixels($shared))

select
    product, year(date)::integer as year, month(date)::integer as month,
    count(*) as n_cell_days,
    avg(terra) as aod_terra,
    avg(aqua) as aod_aqua,
    avg(terra - aqua) as mean_difference
from cell_days
inner join kinds using (kind)
where terra is not null and aqua is not null
group by all
order by all;
