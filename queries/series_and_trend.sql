-- How has the AOD changed at a point, at stored places, or over a region?
-- Give lat and lon, or places, or neither for the region. The columns from slope_per_decade on are those of
-- trends() for the row's place and product. For days, the trend is that of their months.
--
-- $lat latitude = null: latitude of a point
-- $lon longitude = null: longitude of that point
-- $radius_km positive = 25: radius around a point
-- $places text = null: name of stored places
-- $name text = null: only the place with this name
-- $period day|month|season|year = month: what each mean covers
-- $min_pixels integer = 1: fewest pixels in a mean
-- $min_years integer = 4: fewest years for a trend
-- $shared
with means as materialized (
    select s.name, s.lat, s.lon, s.product, s.period, s.date, s.n_pixels, s.n_days, s.aod_mean
    from series(period := $period, places := $places, radius_km := $radius_km, min_pixels := $min_pixels, $shared) as s
    where $lat::double is null and ($name::varchar is null or s.name::varchar = $name)
    union all
    select null as name, $lat::double as lat, $lon::double as lon, p.product, p.period, p.date, p.n_pixels, p.n_days, p.aod_mean
    from point_series(coalesce($lat, 0), coalesce($lon, 0), radius_km := $radius_km, period := $period, min_pixels := $min_pixels, $shared) as p
    -- One row. As the argument of range(), the check runs even where there are no pixels.
    cross join
        range(case
            when ($lat::double is null) != ($lon::double is null) then error('give both lat and lon')
            when $lat::double is not null and $places::varchar is not null then error('give a point or places, not both')
            else 1
        end) as checked
    where $lat::double is not null
),

followed as (
    select
        name, lat, lon, product, case when $period = 'day' then date_trunc('month', date)::date else date end as date,
        round(weighted_avg(aod_mean, n_pixels), 12) as aod
    from means
    group by all
)

select m.*, t.slope_per_decade, t.slope_low, t.slope_high, t.p_value, t.n_years
from means as m
inner join trend_of('followed', min_years := $min_years) as t
    on (t.name, t.lat, t.lon, t.product) is not distinct from (m.name, m.lat, m.lon, m.product)
order by m.name, m.lat, m.lon, m.product, m.date;
