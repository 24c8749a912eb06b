-- How does the AOD change through the day, by local solar hour?
-- Each hour sees other places and days, so aod_paired follows only the change from one hour to the next where both were seen.
-- Over land, part of GOES's daily cycle is a bias of its retrieval.
--
-- $lat latitude = null: latitude of a point
-- $lon longitude = null: longitude of that point
-- $radius_km positive = null: radius around a point; by default 3 by 3 pixels of a grid, or 25 km of a swath
-- $places text = null: name of stored places, which are pooled
-- $resolution positive = null: size in degrees of the cells in which hours are paired; by default each pixel of MAIAC or GOES, and 0.1 for a swath
-- $shared except local_day
-- $averages region
with point as (select 'point' as name, $lat::double as lat, $lon::double as lon),

-- No two pixels lie within a millionth of a degree, and the number of a cell of that size fits an integer.
scaled as (
    select *, greatest(coalesce($resolution::double, case when product = 'maiac' or product like 'goes%' then 1 / 2400 else 0.1 end), 1e-6) as size
    from pixels(places := case when $lat::double is null then $places::varchar else 'point' end, radius_km := $radius_km, local_day := true, $shared)
    cross join
        range(case
            when ($lat::double is null) != ($lon::double is null) then error('give both lat and lon')
            when $lat::double is not null and $places::varchar is not null then error('give a point or places, not both')
            else 1
        end) as checked
    where observed_at is not null and not coalesce(is_time_doubtful, false)
),

cell_hours as (
    select
        product, date, floor(lat / size)::integer as cell_row, floor(lon / size)::integer as cell_column,
        floor(local_solar_time(observed_at, lon))::tinyint as hour, count(*)::integer as n, avg(aod) as aod
    from scaled
    group by all
),

changes as (
    select product, date, hour, n, aod, lag(hour) over of_the_cell as last_seen, aod - lag(aod) over of_the_cell as change
    from cell_hours
    window of_the_cell as (partition by product, date, cell_row, cell_column order by hour)
),

day_hours as (
    select product, date, hour::integer as hour, last_seen, sum(n) as n, sum(n * aod) as total, count(*) as n_cells, sum(change) as change
    from changes
    group by all
),

hours as (
    select
        product, hour, sum(n)::bigint as n_pixels, count(distinct date) as n_days, sum(total) / sum(n) as aod_mean,
        lag(hour) over (partition by product order by hour) as hour_before
    from day_hours
    group by product, hour
),

steps as (
    select product, hour, sum(n_cells)::bigint as n_pairs, sum(change) / sum(n_cells) as change
    from day_hours
    inner join hours using (product, hour)
    where last_seen = hour_before
    group by all
),

-- An hour without pairs starts a new chain.
chains as (
    select
        *, count(*) filter (where change is null) over in_order as chain, coalesce(sum(change) over in_order, 0) as rise
    from hours
    left join steps using (product, hour)
    window in_order as (partition by product order by hour)
)

select
    product, hour, n_pixels, n_days, aod_mean, coalesce(n_pairs, 0) as n_pairs,
    case when count(*) over whole > 1 then rise + sum((aod_mean - rise) * n_pixels) over whole / sum(n_pixels) over whole end as aod_paired
from chains
window whole as (partition by product, chain)
order by product, hour;
