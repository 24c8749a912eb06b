-- How has the AOD changed at a point, at stored places, or over a region?
-- Give lat and lon, or places, or neither for the region. The column aod is the mean that statistic names.
-- The columns from slope_per_decade to n_years are those of trends(), which works from months whatever the period.
--
-- $lat latitude = null: latitude of a point
-- $lon longitude = null: longitude of that point
-- $radius_km positive = null: radius around a point; by default 3 by 3 pixels of a grid, or 25 km of a swath
-- $places text = null: name of stored places
-- $name text = null: only the place with this name
-- $period day|month|season|year = month: what each mean covers
-- $min_pixels integer = 1: fewest pixels in a mean
-- $min_years integer = 4: fewest years for a trend
-- $statistic aod_daily_mean|aod_area_mean|aod_mean = aod_daily_mean: which mean to follow
-- $min_days integer = null: fewest days in a month of the trend; by default as in trends()
-- $shared
with point as (
    select 'point' as name, $lat::double as lat, $lon::double as lon
    -- One row. As the argument of range(), the check runs even where there are no pixels.
    from
        range(case
            when ($lat::double is null) != ($lon::double is null) then error('give both lat and lon')
            when $lat::double is not null and $places::varchar is not null then error('give a point or places, not both')
            else 1
        end)
),

checked as (select count(*) from point),

means as (
    select *
    from series($period, case when $lat::double is null then $places::varchar else 'point' end, $radius_km, min_pixels := $min_pixels, $shared)
),

slopes as (
    select *
    from trends(
            case when $lat::double is null then $places::varchar else 'point' end, case when $period = 'day' then 'month' else $period end,
            $radius_km, statistic := $statistic, min_years := $min_years, min_pixels := $min_pixels, min_days := $min_days, $shared
        )
)

select
    case when $lat::double is null then m.name end as name, m.lat, m.lon, m.product, m.period, m.date, m.n_pixels, m.n_days, m.aod_mean,
    t.slope_per_decade, t.slope_low, t.slope_high, t.p_value, t.n_years, t.statistic,
    case t.statistic when 'aod_daily_mean' then m.aod_daily_mean when 'aod_area_mean' then m.aod_area_mean else m.aod_mean end as aod, m.n_rejected
from means as m
inner join slopes as t on (t.name, t.lat, t.lon, t.product) is not distinct from (m.name, m.lat, m.lon, m.product)
cross join checked
where $lat::double is not null or $name::varchar is null or m.name::varchar = $name
order by m.name, m.lat, m.lon, m.product, m.date;
