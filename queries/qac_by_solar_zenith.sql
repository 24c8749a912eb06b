-- What share of each MOD04 algorithm's retrievals has each confidence score, as the sun gets lower?
--
-- $algorithm each|combined|dark_target|deep_blue = each: whose retrievals; combined is aod_550, which at 10 km the producer has filtered
-- $bin_degrees positive = 10: width of the solar zenith bins
-- $shared except quality, product
-- $reads mod04
with binned as (
    select product, algorithm, qac, floor(solar_zenith / $bin_degrees) * $bin_degrees as solar_zenith_from
    from retrievals(algorithm := $algorithm, quality := 'all', $shared)
    where qac is not null and solar_zenith is not null and product like 'mod04%'
)

select
    product, solar_zenith_from, solar_zenith_from + $bin_degrees as solar_zenith_to, qac,
    count(*) as n_pixels,
    count(*) / sum(count(*)) over (partition by product, algorithm, solar_zenith_from) as share,
    algorithm
from binned
group by product, algorithm, solar_zenith_from, qac
order by product, algorithm, solar_zenith_from, qac;
