-- How far apart are Dark Target and Deep Blue where both retrieve the same cell?
--
-- $min_dt_qac integer = 3: lowest Dark Target score
-- $min_db_qac integer = 2: lowest Deep Blue score
-- $start_date date = null: first day
-- $end_date date = null: last day
-- $west longitude = null: western edge
-- $south latitude = null: southern edge
-- $east longitude = null: eastern edge
-- $north latitude = null: northern edge
select
    season_year, season,
    count(*) as n_pixels,
    avg(aod_550_dt) as aod_dark_target,
    avg(aod_550_db) as aod_deep_blue,
    avg(aod_550_dt - aod_550_db) as mean_difference,
    sqrt(avg(pow(aod_550_dt - aod_550_db, 2))) as rms_difference,
    nullif(corr(aod_550_dt, aod_550_db), 'nan') as r
from mod04
where
    dt_qac >= $min_dt_qac and db_qac >= $min_db_qac
    and between_dates(date, $start_date, $end_date) and in_box(lat, lon, $west, $south, $east, $north)
group by all
order by min(date);
