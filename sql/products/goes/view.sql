-- needs: ./flags storage/files macros/sun

-- DQF counts down: 0 is the best.
create macro _goes_is_best(code) as code = 0;

create macro _goes_is_recommended(code) as code <= 1;

-- The angles and the outline take the Earth for a sphere, with the satellite 6.6107 radii from its centre.
-- `near` is the cosine of the arc to the point below the satellite, and `east` the longitude from there.
create macro _goes_view_zenith(near) as degrees(atan2(sqrt(1 - near * near), near - 1 / 6.6107::double));  -- Spark would round a decimal

create macro _goes_footprint(lat, east, size) as
{
    'across_lat': size * sin(lat) * sin(east), 'across_lon': size * (6.6107 - cos(east) / cos(lat)),
    'along_lat': size * (6.6107 * cos(east) - cos(lat)), 'along_lon': size * 6.6107 * tan(lat) * sin(east)
};

create macro _goes_pixels(first_day, last_day) as table
    with _viewed as (
        select
            *, radians(lon - satellite_lon) as east, cos(radians(lat)) * cos(east) as near,
            _days_since_2000(observed_at) as days
        from _files('goes', first_day, last_day)
    )

    select
        * replace (coalesce(file_product, 'goes_in_a_renamed_file') as product),
        (grid_row - first_row)::smallint as row_index, (grid_col - first_col)::smallint as col_index,
        _solar_zenith(days, _along_ecliptic(days), lat, lon) as solar_zenith, _goes_view_zenith(near) as view_zenith,
        _goes_footprint(radians(lat), east, degrees(56e-6) * (6.6107 - near) / (6.6107 * near - 1)) as footprint,
        null::varchar as surface, false as is_time_doubtful,
        _goes_is_best(dqf_code) as is_best, _goes_is_recommended(dqf_code) as is_recommended
    from _viewed;

create view goes as
select
    product, platform, collection, granule_id, observed_at, date, year, month, season, season_year,
    lat, lon, solar_zenith, view_zenith, surface, aod_550, is_best, is_recommended,
    row_index, col_index, dqf_code, _goes_dqf(dqf_code) as dqf, satellite_lon, algorithm_version, is_time_doubtful,
    local_solar_time(observed_at, lon) as local_solar_time, block, cell_in_block, local_date
from _goes_pixels(null, null);

comment on view goes is 'GOES ABI: one row per 2 km pixel and scan. Its two products see the same air, so choose one.';

insert into column_docs
select 'goes', *
from (
    values
        ('product', null, 'scene_id', 'goes_conus, the US sector, or goes_full_disk. Never average across them'),
        ('platform', null, 'platform_ID', 'The satellite: goes16 to goes19'),
        ('collection', null, null, 'Always NULL, since GOES has no collections'),
        ('observed_at', 'UTC', 't', 'The middle of the scan, for all its pixels'),
        ('date', null, 'time_coverage_start', 'The UTC day on which the scan began. Daylight runs past midnight UTC'),
        ('lat', 'degrees_north', 'x, y and goes_imager_projection', 'Latitude of the pixel centre, to 2 m'),
        ('lon', 'degrees_east', 'x, y and goes_imager_projection', 'Longitude of the pixel centre, to 2 m'),
        ('solar_zenith', 'degree', null, 'Solar zenith angle at the middle of the scan, computed here'),
        ('view_zenith', 'degree', null, 'Viewing zenith angle, computed here to about 0.1 degree'),
        ('surface', null, null, 'Always NULL, since GOES has no flag for land or water'),
        ('aod_550', '1', 'AOD', 'Aerosol optical depth at 550 nm; NULL where the stored value is outside the valid range'),
        ('is_best', null, null, 'The producer rates it high in quality (DQF 0)'),
        ('is_recommended', null, null, 'The producer rates it high or medium in quality (DQF 0 or 1)'),
        ('row_index', null, 'y', 'Row of the file, from 0 in the north'),
        ('col_index', null, 'x', 'Column of the file, from 0 in the west'),
        ('dqf', null, 'DQF', 'The producer''s quality flag. Unlike MOD04''s score, 0 is the best'),
        ('satellite_lon', 'degrees_east', 'goes_imager_projection', 'Where the grid is centred: -75 for GOES-East, and -137 for GOES-West'),
        ('algorithm_version', null, 'algorithm_product_version_container', 'The producer''s version of the product')
);
