-- needs: ./flags storage/files

create view aeronet as
select
    site, observed_at, date, year, month, season, season_year, lat, lon, elevation_m, level, averaging,
    aod_550, aod_550_method_code, _aeronet_aod_550_method(aod_550_method_code) as aod_550_method,
    aod_340, aod_380, aod_400, aod_412, aod_440, aod_443, aod_490, aod_500, aod_510, aod_531, aod_532, aod_551,
    aod_555, aod_560, aod_620, aod_667, aod_675, aod_681, aod_709, aod_779, aod_865, aod_870, aod_1020, aod_1640,
    angstrom_440_870, water_vapour_cm, solar_zenith, processed_on, granule_id,
    case when averaging = 'all_points' then _local_date(date, observed_at, lon) else date end as local_date
from _files('aeronet', null, null);

comment on view aeronet is 'AERONET Version 3 direct sun: one row per observation or daily mean.';

insert into column_docs
select 'aeronet', 'aod_' || nm, '1', 'AOD_' || nm || 'nm', 'Aerosol optical depth at ' || nm || ' nm'
from (
    select unnest([
        340, 380, 400, 412, 440, 443, 490, 500, 510, 531, 532, 551,
        555, 560, 620, 667, 675, 681, 709, 779, 865, 870, 1020, 1640
    ]) as nm
) as channels;

insert into column_docs
select 'aeronet', *
from (
    values
        ('site', null, 'AERONET_Site_Name', 'Name of the site'),
        ('observed_at', 'UTC', 'Date and Time', 'Time of observation. A daily mean says 12:00, which is no measurement time'),
        ('date', null, 'Date', 'The UTC day of observed_at'),
        ('lat', 'degrees_north', 'Site_Latitude', 'Latitude of the site'),
        ('lon', 'degrees_east', 'Site_Longitude', 'Longitude of the site'),
        ('elevation_m', 'm', 'Site_Elevation', 'Height of the site'),
        ('level', null, 'Data_Quality_Level', '1.0 unscreened, 1.5 cloud-screened, 2.0 quality-assured'),
        ('averaging', null, null, 'all_points or daily. Filter on it, or a day may count twice'),
        ('aod_550', '1', null, 'Aerosol optical depth at 550 nm, fitted from the channels'),
        ('aod_550_method', null, null, 'How aod_550 was obtained'),
        ('angstrom_440_870', '1', '440-870_Angstrom_Exponent', 'Angstrom exponent, 440 to 870 nm'),
        ('water_vapour_cm', 'cm', 'Precipitable_Water', 'Column water vapour'),
        ('solar_zenith', 'degree', 'Solar_Zenith_Angle', 'Solar zenith angle; NULL for daily means'),
        ('processed_on', null, 'Last_Date_Processed', 'When AERONET last processed it'),
        ('granule_id', null, null, 'Name of the file that this row came from')
);
