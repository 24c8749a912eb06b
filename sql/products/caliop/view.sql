-- needs: ./flags storage/files

create macro _caliop_columns(first_day, last_day) as table
    with _screened as (
        select
            *,
            case when igbp_code = 17 then 'water' when igbp_code = 15 then 'snow' when igbp_code between 1 and 18 then 'land' end
                as surface,
            n_cloud_bins > 0 as has_cloud,
            -- A column passes or fails whole, since dropping single bins would bias its sum low.
            case
                when n_unseen_bins is null or n_bad_qc_bins is null then 1
                when n_aerosol_bins > 0 and cad_score_min is null then 1
                when n_unseen_bins > 0 then 2
                when min_laser_energy_j < 0.08 then 3
                when cad_score_min < -100 or cad_score_max > -20 then 4
                when n_bad_qc_bins > 0 then 5
                when max_extinction_uncertainty >= 99.9 then 6
                else 0
            end as screening_code
        from _files('caliop', first_day, last_day)
    )

    select *, case when screening_code = 0 then aod_532 end as aod_532_screened
    from _screened;

create view caliop as
select
    product, platform, collection, granule_id, observed_at, date, year, month, season, season_year,
    lat, lon, solar_zenith, surface, row_index, aod_532, aod_532_screened, has_cloud,
    day_night_code, _caliop_day_night(day_night_code) as day_night,
    aerosol_subtype_code, _caliop_aerosol_subtype(aerosol_subtype_code) as aerosol_subtype,
    igbp_code, _caliop_igbp(igbp_code) as igbp,
    screening_code, _caliop_screening(screening_code) as screening,
    n_aerosol_bins, n_cloud_bins, n_unseen_bins, n_bad_qc_bins, extinction_qc_bits,
    cad_score_min, cad_score_max, max_extinction_uncertainty, min_laser_energy_j, surface_elevation_km,
    producer_aod_532, producer_aod_532_uncertainty, producer_aod_1064,
    producer_stratospheric_aod_532, producer_cloud_od_532, _local_date(date, observed_at, lon) as local_date
from _caliop_columns(null, null);

comment on view caliop is 'CALIOP aerosol profiles: one row per 5 km lidar column.';

insert into column_docs
select 'caliop', *
from (
    values
        ('product', null, null, 'caliop'),
        ('platform', null, null, 'calipso'),
        ('collection', null, null, 'The producer''s version, such as V4-20'),
        ('observed_at', 'UTC', 'Profile_Time', 'Time of the middle shot, leap seconds removed'),
        ('lat', 'degrees_north', 'Latitude', 'Latitude of the middle shot'),
        ('lon', 'degrees_east', 'Longitude', 'Longitude of the middle shot'),
        ('solar_zenith', 'degree', null, 'Solar zenith angle, computed from time and position'),
        ('surface', null, 'IGBP_Surface_Type', 'land, water or snow'),
        ('row_index', null, null, 'Profile in the file, from 0'),
        ('aod_532', '1', 'Extinction_Coefficient_532', 'Extinction summed over the column, unscreened; 0 only if seen to be clear'),
        ('aod_532_screened', '1', null, 'aod_532 where screening is passed, else NULL'),
        ('has_cloud', null, 'Atmospheric_Volume_Description', 'Any bin holds cloud'),
        ('day_night', null, 'Day_Night_Flag', 'day or night'),
        ('aerosol_subtype', null, 'Atmospheric_Volume_Description', 'The tropospheric subtype with the most optical depth'),
        ('igbp', null, 'IGBP_Surface_Type', 'Land cover'),
        ('screening', null, null, 'passed, or the first test that the column fails'),
        ('n_aerosol_bins', null, 'Extinction_Coefficient_532', 'Bins with an extinction'),
        ('n_cloud_bins', null, 'Atmospheric_Volume_Description', 'Bins with cloud'),
        ('n_unseen_bins', null, 'Atmospheric_Volume_Description', 'Bins that are invalid or had no signal'),
        ('n_bad_qc_bins', null, 'Extinction_QC_Flag_532', 'Aerosol bins with no extinction, or a QC other than 0, 1, 16 or 18'),
        ('extinction_qc_bits', null, 'Extinction_QC_Flag_532', 'Every QC bit set in any aerosol bin; see flags'),
        ('cad_score_min', null, 'CAD_Score', 'Lowest cloud-aerosol score of the aerosol bins; -100 is surely aerosol'),
        ('cad_score_max', null, 'CAD_Score', 'Highest cloud-aerosol score of the aerosol bins'),
        ('max_extinction_uncertainty', 'km-1', 'Extinction_Coefficient_Uncertainty_532', 'Largest uncertainty of any bin'),
        ('min_laser_energy_j', 'J', 'Minimum_Laser_Energy_532', 'Energy of the weakest shot'),
        ('surface_elevation_km', 'km', 'Surface_Elevation_Statistics[2]', 'Mean height of the ground'),
        ('producer_aod_532', '1', 'Column_Optical_Depth_Tropospheric_Aerosols_532', 'The producer''s tropospheric AOD'),
        ('producer_aod_532_uncertainty', '1', 'Column_Optical_Depth_Tropospheric_Aerosols_Uncertainty_532', 'Its uncertainty'),
        ('producer_aod_1064', '1', 'Column_Optical_Depth_Tropospheric_Aerosols_1064', 'The same AOD at 1064 nm'),
        ('producer_stratospheric_aod_532', '1', 'Column_Optical_Depth_Stratospheric_Aerosols_532', 'The producer''s stratospheric AOD'),
        ('producer_cloud_od_532', '1', 'Column_Optical_Depth_Cloud_532', 'The producer''s cloud optical depth')
);
