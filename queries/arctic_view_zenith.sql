-- What share of Arctic retrievals falls in each viewing zenith bin, month by month?
-- Modelled on Figure S3 of Smith et al. 2025, which shows 2010. The bins are ours.
--
-- $bin_degrees positive = 10: width of the viewing zenith bins
-- $south latitude = 60: southern edge
-- $north latitude = 90: northern edge
-- $platform terra|aqua|envisat = null: one satellite; null for all
-- $start_date date = null: first day
-- $end_date date = null: last day
with binned as (
    select year, month, floor(view_zenith / $bin_degrees) * $bin_degrees as view_zenith_from
    from pixels(
            quality := 'all', product := 'mod04_10km', platform := $platform,
            start_date := $start_date, end_date := $end_date, south := $south, north := $north
        )
    where view_zenith is not null
)

select
    year, month, view_zenith_from, view_zenith_from + $bin_degrees as view_zenith_to,
    count(*) as n_pixels,
    count(*) / sum(count(*)) over (partition by year, month) as share
from binned
group by year, month, view_zenith_from
order by all;
