-- Does MAIAC's AOD rise beside clouds?
-- excess_over_clear compares with the pixels far from cloud in the same layer, surface and box of 10 by 10, and is the
-- mean of n_boxes such comparisons. aod_mean is of all pixels, so its rows are of different places.
--
-- $shared except quality, product
-- $reads maiac
with boxes as (
    select
        granule_id, layer_index, row_index // 10 as box_row, col_index // 10 as box_column, surface, adjacency,
        count(*) as n, sum(aod_550) as total, sum(aod_550 * aod_550) as squares
    from maiac as pixel
    where
        aod_550 is not null and cloud_mask = 'clear'
        and $shared_conditions
    group by all
),

paired as (
    select
        *,
        total / n - max(total / n) filter (where adjacency = 'clear')
            over (partition by granule_id, layer_index, box_row, box_column, surface) as excess
    from boxes
)

select
    surface, adjacency,
    sum(n)::bigint as n_pixels,
    sum(total) / sum(n) as aod_mean,
    case when sum(n) > 1 then sqrt(greatest(round((sum(squares) - sum(total) * aod_mean) / (sum(n) - 1), 14), 0)) end as aod_std,
    avg(excess) as excess_over_clear,
    count(excess) as n_boxes
from paired
group by surface, adjacency
order by surface, list_position(['clear', 'adjacent_to_single_cloud', 'adjacent_to_cloud', 'surrounded_by_cloud'], adjacency);
