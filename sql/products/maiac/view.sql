-- needs: ./flags storage/files macros/geometry

-- The rules test the QA word, which reads one column instead of four. The fill word 0 also has quality 0.
create macro _maiac_is_best(word) as word & 3840 = 0 and word != 0;

-- Bits 8-11 are the quality, of which 7 is climatology. Bits 0-2 and 5-7 must be cloud mask 1, and adjacency
-- 0 or 3. In real granules that includes every best pixel; the first test makes it so for every word.
-- As a number it is computed for all rows at once, which is quicker than sorting them out test by test.
create macro _maiac_is_recommended(word) as
(_maiac_is_best(word) or (word & 231 in (1, 97) and word & 3840 != 1792))::tinyint = 1;

create macro _maiac_pixels(first_day, last_day) as table
    select
        * replace ('maiac' as product, solar_zenith::double as solar_zenith, view_zenith::double as view_zenith),
        is_time_suspect and observed_at = layer_stamp as is_time_doubtful,
        _footprint(lat, 0.9267, 0.9267, 90, radians(lon) * sin(radians(lat))) as footprint,
        null::tinyint as qac, false as is_deep_blue,
        _maiac_surface(surface_code) as surface, surface_code as nth_surface,
        _maiac_is_best(qa_word) as is_best,
        _maiac_is_recommended(qa_word) as is_recommended
    from _files('maiac', first_day, last_day);

-- Angles are stored as float32, for speed. This gives back the producer's decimals.
create macro _widen(angle) as round(angle::double * 10000) / 10000;

create view maiac as
with _every_column as (
    select
        product, platform, collection, granule_id, observed_at, date, year, month, season, season_year,
        lat, lon, solar_zenith, view_zenith, surface, aod_550, is_best, is_recommended,
        tile, layer_index, row_index, col_index, is_time_suspect,
        aod_470, aod_uncertainty, angstrom_exponent, fine_mode_fraction, water_vapour_cm, injection_height_m,
        aod_model,
        _widen(relative_azimuth) as relative_azimuth, _widen(scattering_angle) as scattering_angle,
        _widen(glint_angle) as glint_angle,
        qa_word, surface_code,
        cloud_mask_code, _maiac_cloud_mask(cloud_mask_code) as cloud_mask,
        adjacency_code, _maiac_adjacency(adjacency_code) as adjacency,
        aod_quality_code, _maiac_aod_quality(aod_quality_code) as aod_quality,
        glint_code, _maiac_glint(glint_code) as glint,
        aerosol_model_code, _maiac_aerosol_model(aerosol_model_code) as aerosol_model,
        layer_stamp, is_time_doubtful, local_solar_time(observed_at, lon) as local_solar_time, block, cell_in_block, local_date
    from _maiac_pixels(null, null)
)

select * $unkept_of_maiac from _every_column;

comment on view maiac is 'MAIAC MCD19A2: one row per 1 km pixel and orbit layer.';

insert into column_docs
select 'maiac', *
from (
    values
        ('observed_at', 'UTC', 'Orbit_time_stamp and cosSZA', 'The layer''s stamp; or, for a pixel of another pass, when the sun had its zenith'),
        ('layer_stamp', 'UTC', 'Orbit_time_stamp', 'The time that the producer gives for the whole layer'),
        ('is_time_doubtful', null, null, 'The pixel is from another pass, whose time could not be found, so observed_at is only the stamp'),
        ('platform', null, 'Orbit_time_stamp', 'The layer''s satellite: terra or aqua'),
        ('lat', 'degrees_north', 'StructMetadata.0', 'Latitude of the pixel centre'),
        ('lon', 'degrees_east', 'StructMetadata.0', 'Longitude of the pixel centre, to 0.1 m'),
        ('solar_zenith', 'degree', 'cosSZA', 'Solar zenith angle of the 5 km cell'),
        ('view_zenith', 'degree', 'cosVZA', 'Viewing zenith angle of the 5 km cell'),
        ('surface', null, 'AOD_QA bits 3-4', 'land, water, snow or ice'),
        ('is_best', null, null, 'The producer gives the AOD its best rating. A pixel without a QA word is never best'),
        (
            'is_recommended', null, null,
            'It is best; or it is clear, has at most one cloudy neighbour and no snow nearby, and its AOD is no climatological default'
        ),
        ('aod_550', '1', 'Optical_Depth_055', 'Aerosol optical depth at 550 nm, derived from the blue band'),
        ('tile', null, null, 'The sinusoidal tile, such as h29v07'),
        ('layer_index', null, null, 'Orbit layer in the granule, from 0'),
        ('row_index', null, null, 'Grid row from the north, from 0'),
        ('col_index', null, null, 'Grid column from the west, from 0'),
        ('is_time_suspect', null, 'cosSZA', 'The stored solar zenith contradicts layer_stamp, so the pixel is from another pass'),
        ('aod_470', '1', 'Optical_Depth_047', 'Aerosol optical depth at 470 nm'),
        ('aod_uncertainty', '1', 'AOD_Uncertainty', 'Uncertainty at 470 nm from surface brightness alone; NULL over water'),
        ('angstrom_exponent', '1', 'AngstromExp_470-780', 'Angstrom exponent over water; collection 6.1 only'),
        ('fine_mode_fraction', '1', 'FineModeFraction', 'As stored. In collection 6.1 it is 1 over land and often above 1, so no true fraction'),
        ('water_vapour_cm', 'cm', 'Column_WV', 'Column water vapour; on a cloudy pixel, above the cloud'),
        ('injection_height_m', 'm', 'Injection_Height', 'Height of a smoke plume above the ground'),
        ('aod_model', null, 'AOD_MODEL', 'Number of the regional aerosol model; collection 6 only'),
        ('relative_azimuth', 'degree', 'RelAZ', 'Relative azimuth of the 5 km cell; 0 is the glint side'),
        ('scattering_angle', 'degree', 'Scattering_Angle', 'Scattering angle of the 5 km cell'),
        ('glint_angle', 'degree', 'Glint_Angle', 'Glint angle of the 5 km cell'),
        ('qa_word', null, 'AOD_QA', 'The whole QA word; 0 is fill. See explain_maiac_qa'),
        ('cloud_mask', null, 'AOD_QA bits 0-2', 'Result of the cloud tests'),
        ('adjacency', null, 'AOD_QA bits 5-7', 'Cloud or snow beside the pixel'),
        ('aod_quality', null, 'AOD_QA bits 8-11', 'Quality of the AOD, or why there is none'),
        ('glint', null, 'AOD_QA bit 12', 'Whether the pixel is in sun glint'),
        ('aerosol_model', null, 'AOD_QA bits 13-14', 'The aerosol model applied')
);
