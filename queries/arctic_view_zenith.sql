-- What share of Arctic retrievals falls in each viewing zenith bin, month by month?
-- Modelled on Figure S3 of Smith et al. 2025, which shows 2010. The bins are ours.
--
-- $bin_degrees positive = 10: width of the viewing zenith bins
-- $algorithm each|combined|dark_target|deep_blue = each: whose retrievals; combined is aod_550, which at 10 km the producer has filtered
-- $shared except quality, product; south = 60, north = 90
-- $reads mod04_10km
with binned as (
    select algorithm, year, month, floor(view_zenith / $bin_degrees) * $bin_degrees as view_zenith_from
    from retrievals(algorithm := $algorithm, quality := 'all', product := 'mod04_10km', $shared)
    where view_zenith is not null
)

select
    year, month, view_zenith_from, view_zenith_from + $bin_degrees as view_zenith_to,
    count(*) as n_pixels,
    count(*) / sum(count(*)) over (partition by algorithm, year, month) as share,
    algorithm
from binned
group by algorithm, year, month, view_zenith_from
order by algorithm, year, month, view_zenith_from;
