-- needs: ./qac_reason storage/files macros/geometry

-- Each algorithm's own rule, which is also the one by which the producer fills the combined field.
create macro _is_top_score(score) as score = 3 and score is not null;

-- The score -1 is ours: the producer's filter passed the AOD, and a subset left its score out.
create macro _is_recommended_dark_target(score, is_water) as
case when score = -1 then true when is_water then coalesce(score between 1 and 3, false) else _is_top_score(score) end;

create macro _is_recommended_deep_blue(score) as coalesce(score between 2 and 3, false);

create macro _mod04_pixels(first_day, last_day) as table
    select
        * replace (
            coalesce(file_product, 'mod04_in_a_renamed_file') as product,
            solar_zenith::double as solar_zenith, view_zenith::double as view_zenith
        ),
        -- A cell grows with its distance from the satellite, 705 km up, and across the track also with the slant.
        radians(coalesce(view_zenith::double, 0)) as slant,
        case when file_product = 'mod04_3km' then 3 else 10 end
        * (sqrt(pow(7076 / 6371, 2) - pow(sin(slant), 2)) - cos(slant)) * 6371 / 705 as along_km,
        _footprint(lat, along_km / cos(slant), along_km, coalesce(view_azimuth::double, 90), 0) as footprint,
        nullif(qac_code, -1) as qac,
        coalesce(combined_algorithm_code = 1, false) as is_deep_blue,
        false as is_time_doubtful,
        _mod04_surface(surface_code) as surface,
        _is_top_score(qac_code) as is_best,
        case
            when has_combined then aod_550 is not null  -- the producer has filtered it
            else _is_recommended_dark_target(qac_code, surface_code = 0)
        end as is_recommended
    from _files('mod04', first_day, last_day);

-- Collection 4's fractions may be stored in percent.
create macro _mod04_fraction(stored, collection) as case when collection = '004' and stored > 1 then stored / 100 else stored end;

create view mod04 as
with scored as (
    select
        *,
        -- A cell with no aod_550 has no qac, so its reason explains the algorithm that did retrieve.
        nullif(coalesce(qac_code, dt_qac_code, db_qac_code), -1) as explained_score,
        case
            when aod_550 is not null and has_combined then _mod04_combined_algorithm(combined_algorithm_code)
            when aod_550_dt is not null then 'dark_target'
            when aod_550_db is not null then 'deep_blue'
        end as qac_algorithm,
        case
            when dt_qac_code is null or dt_qac_code = -1 then null
            when surface_code = 0 then _ocean_reason(dt_qac_code, ocean_condition_code, ocean_no_retrieval_code)
            else _land_reason(
                    dt_qac_code, land_condition_code, land_pixel_count, has_land_pixel_count and surface_code in (1, 2),
                    land_fit_error, surface_code = 2, product = 'mod04_10km'
                )
        end as dt_qac_reason,
        case when db_qac_code is null then null else _deep_blue_reason(db_qac_code, db_pixel_count, db_spread) end as db_qac_reason
    from _mod04_pixels(null, null)
)

select
    product, platform, collection, granule_id, observed_at, date, year, month, season, season_year,
    lat, lon, solar_zenith, view_zenith, surface, aod_550, is_best, is_recommended,
    row_index, col_index, has_combined,
    qac, qac_code, _mod04_qac(qac_code) as qac_name, qac_algorithm,
    case
        when explained_score is null then null
        when explained_score = 3 then 'normal'
        when qac_algorithm in ('dark_target', 'both') and explained_score = dt_qac_code then dt_qac_reason
        when qac_algorithm in ('deep_blue', 'both') and explained_score = db_qac_code then db_qac_reason
        else 'unexplained'
    end as qac_reason,
    aod_550_dt, nullif(dt_qac_code, -1) as dt_qac, dt_qac_code, _mod04_dt_qac(dt_qac_code) as dt_qac_name, dt_qac_reason,
    aod_550_db, db_qac_code as db_qac, db_qac_code, _mod04_db_qac(db_qac_code) as db_qac_name, db_qac_reason,
    surface_code,
    combined_algorithm_code, _mod04_combined_algorithm(combined_algorithm_code) as combined_algorithm,
    db_algorithm_code, _mod04_db_algorithm(db_algorithm_code) as db_algorithm,
    land_condition_code, _mod04_land_condition(land_condition_code) as land_condition,
    land_no_retrieval_code, _mod04_land_no_retrieval(land_no_retrieval_code) as land_no_retrieval,
    ocean_condition_code, _mod04_ocean_condition(ocean_condition_code) as ocean_condition,
    ocean_no_retrieval_code, _mod04_ocean_no_retrieval(ocean_no_retrieval_code) as ocean_no_retrieval,
    bow_tie_code, _mod04_bow_tie(bow_tie_code) as bow_tie,
    land_pixel_count, ocean_pixel_count, db_pixel_count, cloud_distance_pixels,
    -- Stored as decimals to save space.
    db_spread::double as db_spread,
    db_uncertainty::double as db_uncertainty,
    land_fit_error::double as land_fit_error,
    ocean_fit_error::double as ocean_fit_error,
    _mod04_fraction(land_cloud_fraction::double, collection) as land_cloud_fraction,
    _mod04_fraction(ocean_cloud_fraction::double, collection) as ocean_cloud_fraction,
    db_angstrom_exponent::double as db_angstrom_exponent,
    land_angstrom_exponent::double as land_angstrom_exponent,
    ocean_angstrom_550_860::double as ocean_angstrom_550_860,
    ocean_angstrom_860_2130::double as ocean_angstrom_860_2130,
    solar_azimuth::double as solar_azimuth,
    view_azimuth::double as view_azimuth,
    scattering_angle::double as scattering_angle,
    glint_angle::double as glint_angle,
    local_solar_time(observed_at, lon) as local_solar_time, _local_date(date, observed_at, lon) as local_date
from scored;

comment on view mod04 is 'MODIS MOD04 and MYD04: one row per 10 km or 3 km cell.';

insert into column_docs
select 'mod04', *
from (
    values
        ('observed_at', 'UTC', 'Scan_Start_Time', 'Start of the scan, leap seconds removed; NULL where the file''s time is broken'),
        ('lat', 'degrees_north', 'Latitude', 'Latitude of the cell centre'),
        ('lon', 'degrees_east', 'Longitude', 'Longitude of the cell centre'),
        ('solar_zenith', 'degree', 'Solar_Zenith', 'Solar zenith angle'),
        ('view_zenith', 'degree', 'Sensor_Zenith', 'Viewing zenith angle'),
        ('surface', null, 'Land_sea_Flag', 'land, water or coast. Collection 5.1 has only land and water, taken from the QA bytes'),
        ('is_best', null, null, 'The producer''s confidence score, qac, is 3, which is the highest'),
        (
            'is_recommended', null, null,
            'It has a combined AOD, which the producer has filtered. Without that field, it scores 3 over land or 1 to 3 over water'
        ),
        ('aod_550', '1', 'AOD_550_Dark_Target_Deep_Blue_Combined', 'The combined AOD at 550 nm where the granule has that field, else aod_550_dt'),
        ('row_index', null, null, 'Row along the swath, from 0'),
        ('col_index', null, null, 'Column across the swath, from 0'),
        ('has_combined', null, null, 'The granule has the combined field: 10 km, collections 6 and 6.1'),
        ('qac', null, 'AOD_550_Dark_Target_Deep_Blue_Combined_QA_Flag', 'Confidence in aod_550, from 0 (none) to 3'),
        ('qac_name', null, null, 'Name of qac'),
        ('qac_algorithm', null, null, 'The algorithm behind aod_550; where that is NULL, the one that retrieved, Dark Target first'),
        ('qac_reason', null, null, 'Why qac_algorithm gave its score, or unexplained; see qac_criteria'),
        ('aod_550_dt', '1', 'Image_Optical_Depth_Land_And_Ocean', 'Dark Target AOD at 550 nm, of every confidence'),
        ('dt_qac', null, 'Land_Ocean_Quality_Flag, else the QA bytes', 'Confidence in aod_550_dt, 0 to 3'),
        ('dt_qac_name', null, null, 'Name of dt_qac'),
        ('dt_qac_reason', null, null, 'Why Dark Target gave its score, or unexplained'),
        ('aod_550_db', '1', 'Deep_Blue_Aerosol_Optical_Depth_550_Land', 'Deep Blue AOD at 550 nm, of every confidence'),
        ('db_qac', null, 'Deep_Blue_Aerosol_Optical_Depth_550_Land_QA_Flag', 'Confidence in aod_550_db, 1 to 3'),
        ('db_qac_name', null, null, 'Name of db_qac'),
        ('db_qac_reason', null, null, 'Why Deep Blue gave its score, or unexplained'),
        ('combined_algorithm', null, 'AOD_550_Dark_Target_Deep_Blue_Combined_Algorithm_Flag', 'Where the combined AOD came from'),
        ('db_algorithm', null, 'Deep_Blue_Algorithm_Flag_Land', 'How Deep Blue modelled the surface'),
        ('land_condition', null, 'Quality_Assurance_Land byte 1, bits 0-3', 'The last condition that Dark Target recorded over land, not always the cause'),
        ('land_no_retrieval', null, 'Quality_Assurance_Land byte 1, bits 4-7', 'Why Dark Target gave no AOD over land'),
        ('ocean_condition', null, 'Quality_Assurance_Ocean byte 1, bits 4-7', 'The last condition that Dark Target recorded over water'),
        ('ocean_no_retrieval', null, 'Quality_Assurance_Ocean byte 1, bits 0-3', 'Why Dark Target gave no AOD over water'),
        ('bow_tie', null, 'BowTie_Flag', 'Whether scans overlap here; 3 km, collection 6.1 only'),
        ('land_pixel_count', null, 'Number_Pixels_Used_Land[0]', '500 m pixels that Dark Target used over land'),
        ('ocean_pixel_count', null, 'Number_Pixels_Used_Ocean[3]', '500 m pixels that Dark Target used over water'),
        ('db_pixel_count', null, 'Deep_Blue_Number_Pixels_Used_550_Land', '1 km pixels that Deep Blue used, of 100'),
        ('db_spread', '1', 'Deep_Blue_Aerosol_Optical_Depth_550_Land_STD', 'Standard deviation of Deep Blue AOD within the cell'),
        ('db_uncertainty', '1', 'Deep_Blue_Aerosol_Optical_Depth_550_Land_Estimated_Uncertainty', 'One-sigma uncertainty of aod_550_db'),
        ('land_fit_error', '1', 'Fitting_Error_Land', 'Dark Target''s spectral misfit over land'),
        ('ocean_fit_error', '1', 'Least_Squares_Error_Ocean[1]', 'Misfit of the average solution over water'),
        ('land_cloud_fraction', '1', 'Aerosol_Cloud_Fraction_Land', 'Cloudy share of the box over land'),
        ('ocean_cloud_fraction', '1', 'Aerosol_Cloud_Fraction_Ocean', 'Cloudy share of the box over water'),
        ('cloud_distance_pixels', '500 m pixels', 'Average_Cloud_Pixel_Distance_Land_Ocean', 'Mean distance from the pixels used to the nearest cloud'),
        ('db_angstrom_exponent', '1', 'Deep_Blue_Angstrom_Exponent_Land', 'Deep Blue''s Angstrom exponent'),
        ('land_angstrom_exponent', '1', 'Angstrom_Exponent_Land', 'Dark Target''s Angstrom exponent over land; collection 5.1 only'),
        ('ocean_angstrom_550_860', '1', 'Angstrom_Exponent_1_Ocean', 'Angstrom exponent over water, 550 to 860 nm'),
        ('ocean_angstrom_860_2130', '1', 'Angstrom_Exponent_2_Ocean', 'Angstrom exponent over water, 860 to 2130 nm'),
        ('solar_azimuth', 'degree', 'Solar_Azimuth', 'Solar azimuth'),
        ('view_azimuth', 'degree', 'Sensor_Azimuth', 'Viewing azimuth'),
        ('scattering_angle', 'degree', 'Scattering_Angle', 'Scattering angle'),
        ('glint_angle', 'degree', 'Glint_Angle', 'Glint angle')
);
