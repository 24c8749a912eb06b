-- Why do MOD04 retrievals score below 3?
-- Each algorithm's own retrievals count, whether or not the combined field took them.
--
-- $start_date date = null: first day
-- $end_date date = null: last day
-- $west longitude = null: western edge
-- $south latitude = null: southern edge
-- $east longitude = null: eastern edge
-- $north latitude = null: northern edge
with scores as (
    select
        product, surface,
        unnest(['dark_target', 'deep_blue']) as algorithm,
        unnest([dt_qac, db_qac]) as qac,
        unnest([dt_qac_reason, db_qac_reason]) as reason
    from mod04
    where between_dates(date, $start_date, $end_date) and in_box(lat, lon, $west, $south, $east, $north)
)

select
    product, algorithm, surface, qac, reason,
    count(*) as n_pixels,
    count(*) / sum(count(*)) over (partition by product, algorithm, surface, qac) as share_of_score
from scores
where qac < 3
group by product, algorithm, surface, qac, reason
order by product asc, algorithm asc, surface asc, qac asc, n_pixels desc, reason asc;
