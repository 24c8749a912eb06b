-- needs: ./flags storage/files macros/geometry

-- QA counts up, as MOD04's score does. The second rule is the one behind the file's own best estimate.
create macro _viirs_is_best(score) as coalesce(score = 3, false);

create macro _viirs_is_recommended(score) as coalesce(score >= 2, false);

create macro _viirs_pixels(first_day, last_day) as table
    select
        * replace ('viirs_deep_blue' as product, solar_zenith::double as solar_zenith, view_zenith::double as view_zenith),
        -- A cell grows with its distance from the satellite, 829 km up. VIIRS keeps it roughly square.
        radians(coalesce(view_zenith::double, 0)) as slant,
        6 * (sqrt(pow(7200 / 6371, 2) - pow(sin(slant), 2)) - cos(slant)) * 6371 / 829 as along_km,
        _footprint(lat, 1.2 * along_km, along_km, 80, 0) as footprint,  -- across the northward track, away from the poles
        case surface_code when 1 then land_qa_code when 0 then ocean_qa_code end as qac,
        false as is_time_doubtful,
        _viirs_surface(surface_code) as surface,
        _viirs_is_best(qac) as is_best, _viirs_is_recommended(qac) as is_recommended
    from _files('viirs', first_day, last_day);

create view viirs as
select
    product, platform, collection, granule_id, observed_at, date, year, month, season, season_year,
    lat, lon, solar_zenith, view_zenith, surface, aod_550, is_best, is_recommended,
    row_index, col_index, qac, surface_code,
    aod_550_db, land_qa_code, _viirs_land_qa(land_qa_code) as land_qa,
    aod_550_ocean, ocean_qa_code, _viirs_ocean_qa(ocean_qa_code) as ocean_qa,
    aod_412, aod_488, aod_670, aod_865, aod_uncertainty, aod_spread, angstrom_exponent, fine_mode_fraction,
    land_algorithm_code, _viirs_land_algorithm(land_algorithm_code) as land_algorithm,
    ocean_algorithm_code, _viirs_ocean_algorithm(ocean_algorithm_code) as ocean_algorithm,
    aerosol_type_code, _viirs_aerosol_type(aerosol_type_code) as aerosol_type,
    land_aerosol_type_code, _viirs_land_aerosol_type(land_aerosol_type_code) as land_aerosol_type,
    ocean_aerosol_type_code, _viirs_ocean_aerosol_type(ocean_aerosol_type_code) as ocean_aerosol_type,
    pixel_count, elevation_m, relative_azimuth, scattering_angle, is_time_doubtful,
    local_solar_time(observed_at, lon) as local_solar_time, _local_date(date, observed_at, lon) as local_date
from _viirs_pixels(null, null);

comment on view viirs is 'VIIRS Deep Blue: one row per 6 km cell.';

insert into column_docs
select 'viirs', *
from (
    values
        ('product', null, null, 'Always viirs_deep_blue'),
        ('platform', null, 'the file name', 'The satellite: snpp, noaa20 or noaa21'),
        ('collection', null, 'the file name', 'The version. From oldest to newest: 001 is 1, 011 is 1.1, 002 is 2, and 021 is 2.1'),
        ('observed_at', 'UTC', 'Scan_Start_Time', 'Start of the scan, leap seconds removed'),
        ('lat', 'degrees_north', 'Latitude', 'Latitude of the cell centre'),
        ('lon', 'degrees_east', 'Longitude', 'Longitude of the cell centre'),
        ('solar_zenith', 'degree', 'Solar_Zenith_Angle', 'Solar zenith angle'),
        ('view_zenith', 'degree', 'Viewing_Zenith_Angle', 'Viewing zenith angle'),
        ('surface', null, null, 'land or water, by which of the two retrievals aod_550 is; NULL without an aod_550'),
        ('aod_550', '1', 'AOT_550_Land_Ocean', 'The producer''s merged AOD at 550 nm, of every quality. It is never negative'),
        ('is_best', null, null, 'Its QA is 3, which is the highest'),
        ('is_recommended', null, null, 'Its QA is 2 or 3, as in the producer''s best estimate'),
        ('row_index', null, 'Idx_Atrack', 'Row along the swath, from 0'),
        ('col_index', null, 'Idx_Xtrack', 'Column across the swath, from 0'),
        ('qac', null, 'AOT_QA_Flag_Land or _Ocean', 'The QA of aod_550, from 1 (poor) to 3 (good)'),
        ('aod_550_db', '1', 'AOT_550_Land', 'Deep Blue AOD at 550 nm over land, of every quality. It continues MOD04''s column'),
        ('land_qa', null, 'AOT_QA_Flag_Land', 'Quality of aod_550_db'),
        ('aod_550_ocean', '1', 'AOT_550_Ocean', 'AOD at 550 nm over water, of every quality'),
        ('ocean_qa', null, 'AOT_QA_Flag_Ocean', 'Quality of aod_550_ocean'),
        ('aod_412', '1', 'Spectral_AOT_Land', 'AOD at 412 nm, over land'),
        ('aod_488', '1', 'Spectral_AOT_Land or _Ocean', 'AOD at 488 nm'),
        ('aod_670', '1', 'Spectral_AOT_Land or _Ocean', 'AOD at 670 nm'),
        ('aod_865', '1', 'Spectral_AOT_Ocean', 'AOD at 865 nm, over water'),
        ('aod_uncertainty', '1', 'AOT_550_Expected_Uncertainty_Land or _Ocean', 'One-sigma uncertainty, from version 2. It may be negative over water'),
        ('aod_spread', '1', 'AOT_550_STDV_Land or _Ocean', 'Standard deviation of the AOD within the cell, which is no uncertainty'),
        (
            'angstrom_exponent', '1', 'Angstrom_Exponent_Land or _Ocean',
            'Angstrom exponent. Over arid land it is for 412 to 488 nm, and over other land 488 to 670 nm'
        ),
        ('fine_mode_fraction', '1', 'Fine_Mode_Fraction_550_Ocean', 'The fine mode''s share of the AOD over water'),
        ('land_algorithm', null, 'Algorithm_Flag_Land', 'How the land surface was modelled'),
        ('ocean_algorithm', null, 'Algorithm_Flag_Ocean', 'Which retrieval was used over water'),
        ('aerosol_type', null, 'Aerosol_Type_Land_Ocean', 'The kind of aerosol, over either surface'),
        ('land_aerosol_type', null, 'Aerosol_Type_Land', 'The kind of aerosol over land'),
        ('ocean_aerosol_type', null, 'Aerosol_Type_Ocean', 'The kind of aerosol over water, which has other codes'),
        ('pixel_count', null, 'Number_Of_Pixels_Used_Land or _Ocean', 'Pixels used, of 64'),
        ('elevation_m', 'm', 'Cell_Average_Elevation_Land or _Ocean', 'Mean elevation of the cell'),
        ('relative_azimuth', 'degree', 'Relative_Azimuth_Angle', 'Relative azimuth'),
        ('scattering_angle', 'degree', 'Scattering_Angle', 'Scattering angle')
);
