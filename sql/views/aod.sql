-- Every pixel that has an AOD, with a few extra columns for the macros. Each product is a constant
-- or comes from the file's name, so that a query on one product opens no other product's data.
create macro _all_pixels(first_day, last_day) as table
    with _products as (
        select
            product, platform, collection, granule_id, observed_at, date, year, month, season, season_year,
            lat, lon, solar_zenith, view_zenith, surface, aod_550, is_best, is_recommended,
            filename, month_start, season_start, cell_1deg,
            is_time_suspect, null::tinyint as qac, false as is_deep_blue
        from _maiac_pixels(first_day, last_day)
        union all
        select
            product, platform, collection, granule_id, observed_at, date, year, month, season, season_year,
            lat, lon, solar_zenith, view_zenith, surface, aod_550, is_best, is_recommended,
            filename, month_start, season_start, cell_1deg,
            false as is_time_suspect, qac_code as qac, coalesce(combined_algorithm_code = 1, false) as is_deep_blue
        from _mod04_pixels(first_day, last_day)
        union all
        select
            product, platform, collection, granule_id, observed_at, date, year, month, season, season_year,
            lat, lon, solar_zenith, view_zenith, surface, aod_550, is_best, is_recommended,
            filename, month_start, season_start, cell_1deg,
            is_date_uncertain as is_time_suspect, null as qac, false as is_deep_blue
        from _synaer_pixels(first_day, last_day)
    )

    select * from _products
    where aod_550 is not null;

create view aod as
select * exclude (filename, month_start, season_start, cell_1deg, is_time_suspect, qac, is_deep_blue)
from _all_pixels(null, null);

comment on view aod is 'Every MAIAC, MOD04 and SYNAER pixel that has an AOD, with the columns they share.';
