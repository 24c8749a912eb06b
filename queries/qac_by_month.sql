-- What share of each MOD04 algorithm's retrievals has each confidence score, month by month?
--
-- $algorithm each|combined|dark_target|deep_blue = each: whose retrievals; combined is aod_550, which at 10 km the producer has filtered
-- $shared except quality, product
-- $reads mod04
select
    product, algorithm, year, month, qac,
    count(*) as n_pixels,
    count(*) / sum(count(*)) over (partition by product, algorithm, year, month) as share
from retrievals(algorithm := $algorithm, quality := 'all', $shared)
where qac is not null and product like 'mod04%'
group by product, algorithm, year, month, qac
order by product, algorithm, year, month, qac;
