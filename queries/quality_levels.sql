-- How does the seasonal cycle move under best, recommended and all?
-- Plain pixel means by calendar month, with all years pooled. The column years lists them, since months may have different ones.
--
-- $algorithm each|combined|dark_target|deep_blue = each: whose retrievals; combined is aod_550, which at 10 km the producer has filtered
-- $shared except quality
-- $averages region
select
    product, month,
    avg(aod) filter (where is_best) as aod_best,
    avg(aod) filter (where is_recommended) as aod_recommended,
    avg(aod) as aod_all,
    count(*) filter (where is_best) as n_best,
    count(*) filter (where is_recommended) as n_recommended,
    count(*) as n_all,
    algorithm,
    array_to_string(list_sort(list(distinct year)), ' ') as years
from retrievals(algorithm := $algorithm, quality := 'all', $shared)
group by all
order by product, algorithm, month;
