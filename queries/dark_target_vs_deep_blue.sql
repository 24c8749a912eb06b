-- How far apart are Dark Target and Deep Blue where both retrieve the same cell?
--
-- $min_dt_qac integer = 3: lowest Dark Target score
-- $min_db_qac integer = 2: lowest Deep Blue score
-- $shared except quality, product
-- $reads mod04_10km
select
    year($pixel_day + interval 1 month)::integer as season_year, ['DJF', 'MAM', 'JJA', 'SON'][month($pixel_day) % 12 // 3 + 1] as season,
    count(*) as n_pixels,
    avg(aod_550_dt) as aod_dark_target,
    avg(aod_550_db) as aod_deep_blue,
    avg(aod_550_dt - aod_550_db) as mean_difference,
    sqrt(avg(pow(aod_550_dt - aod_550_db, 2))) as rms_difference,
    nullif(corr(aod_550_dt, aod_550_db), 'nan') as r
from mod04 as pixel
where
    dt_qac >= $min_dt_qac and db_qac >= $min_db_qac
    and $shared_conditions
group by all
order by min(date);
