-- Does MAIAC's AOD rise beside clouds?
--
-- $start_date date = null: first day
-- $end_date date = null: last day
-- $west longitude = null: western edge
-- $south latitude = null: southern edge
-- $east longitude = null: eastern edge
-- $north latitude = null: northern edge
select
    surface, adjacency,
    count(*) as n_pixels,
    avg(aod_550) as aod_mean,
    stddev_samp(aod_550) as aod_std,
    avg(aod_550) - max(avg(aod_550)) filter (where adjacency = 'clear') over (partition by surface) as excess_over_clear
from maiac
where
    aod_550 is not null and cloud_mask = 'clear'
    and between_dates(date, $start_date, $end_date) and in_box(lat, lon, $west, $south, $east, $north)
group by surface, adjacency
order by surface, list_position(['clear', 'adjacent_to_single_cloud', 'adjacent_to_cloud', 'surrounded_by_cloud'], adjacency);
