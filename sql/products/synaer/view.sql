-- needs: ./flags storage/files macros/geometry

create macro _synaer_pixels(first_day, last_day) as table
    select
        * replace ('synaer' as product),
        _footprint(lat, 60, 30, 102, 0) as footprint,  -- across ENVISAT's southward track, away from the poles
        is_date_uncertain as is_time_doubtful, null::tinyint as qac, false as is_deep_blue,
        case
            when surface_type_code = 9 then 'snow'
            when surface_type_code = 12 then 'water'
            when surface_type_code between 1 and 11 then 'land'
        end as surface,
        -- This project's choice: the producer recommends no filter, and the category rates the type.
        coalesce(category_code <= 2, false) as is_best,
        coalesce(category_code <= 4, false) as is_recommended
    from _files('synaer', first_day, last_day);

create view synaer as
select
    product, platform, collection, granule_id, observed_at, date, year, month, season, season_year,
    lat, lon, solar_zenith, view_zenith, surface, aod_550, is_best, is_recommended,
    orbit, row_index, pixel_number, is_date_uncertain,
    corner1_lat, corner1_lon, corner2_lat, corner2_lon, corner3_lat, corner3_lon, corner4_lat, corner4_lon,
    relative_azimuth, aod_error, aerosol_type, cloud_percent, pm10, pm2_5, pm0_5,
    case
        when pixel_type_code = 1 then 'eurad_profile'
        when pixel_type_code in (0, 2) then 'uniform_2km_layer'
    end as pm_assumption,
    land_albedo_670, water_albedo_670, fit_error,
    pixel_type_code, _synaer_pixel_type(pixel_type_code) as pixel_type,
    category_code, _synaer_category(category_code) as category,
    surface_type_code, _synaer_surface_type(surface_type_code) as surface_type,
    is_time_doubtful,
    local_solar_time(observed_at, lon) as local_solar_time, _local_date(date, observed_at, lon) as local_date
from _synaer_pixels(null, null);

comment on view synaer is 'SYNAER on ENVISAT: one row per 60 x 30 km pixel.';

insert into column_docs
select 'synaer', 'corner' || corner || '_' || axis, unit, 'columns 2-9', label || ' of corner ' || corner || ', in the file''s order'
from range(1, 5) as corners (corner)
cross join (values ('lat', 'degrees_north', 'Latitude'), ('lon', 'degrees_east', 'Longitude')) as axes (axis, unit, label);

insert into column_docs
select 'synaer', *
from (
    values
        ('lat', 'degrees_north', 'column 0', 'Latitude of the pixel centre'),
        ('lon', 'degrees_east', 'column 1', 'Longitude of the pixel centre'),
        ('observed_at', 'UTC', 'columns 12 and 13', 'Time of acquisition, assumed to be UTC'),
        ('date', null, 'column 12', 'The day of the orbit''s first pixel'),
        ('solar_zenith', 'degree', 'column 14', 'Solar zenith angle'),
        ('view_zenith', 'degree', 'column 15', 'Viewing zenith angle'),
        ('surface', null, 'column 27', 'land, water or snow, from surface_type'),
        ('is_best', null, null, 'One aerosol type fits, or a few similar ones (category 0 to 2). The producer gives no rule, so this is ours'),
        ('is_recommended', null, null, 'The aerosol type is not undetermined (category 0 to 4). This rule is ours too'),
        ('aod_550', '1', 'column 18', 'Aerosol optical depth at 550 nm'),
        ('orbit', null, 'the file name', 'ENVISAT orbit; NULL for a renamed file'),
        ('row_index', null, null, 'Line of AEROCLOUD, from 0'),
        ('pixel_number', null, 'column 10', 'Place in SCIAMACHY''s order of acquisition'),
        ('is_date_uncertain', null, null, 'Stored as float32, the day may be one off, and the orbit did not settle it'),
        ('relative_azimuth', 'degree', 'column 16', 'Relative azimuth'),
        ('aod_error', '1', 'column 21', 'Standard deviation of the AOD from the ambiguity of type alone'),
        ('aerosol_type', null, 'column 19', 'Number of the likeliest aerosol mixture; its table is not available'),
        ('cloud_percent', 'percent', 'column 20', 'Cloud cover of the pixel, as stored'),
        ('pm10', 'as stored', 'column 22', 'PM10 near the surface'),
        ('pm2_5', 'as stored', 'column 23', 'PM2.5 near the surface'),
        ('pm0_5', 'as stored', 'column 24', 'PM0.5 near the surface'),
        ('pm_assumption', null, 'column 11', 'The vertical profile behind PM: eurad_profile or uniform_2km_layer'),
        ('land_albedo_670', 'as stored', 'column 25', 'Albedo of the land at 670 nm'),
        ('water_albedo_670', 'as stored', 'column 26', 'Albedo of the water at 670 nm'),
        ('fit_error', 'as stored', 'column 28', 'Least-squares misfit'),
        ('pixel_type', null, 'column 11', 'Whether a EURAD profile was applied'),
        ('category', null, 'column 17', 'How ambiguous the aerosol type is'),
        ('surface_type', null, 'column 27', 'The surface spectrum that fitted')
);
