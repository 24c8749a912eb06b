-- The full disk is 5,424 pixels square, 56 microradians apart as seen from 42,164,160 m from the Earth's centre.
-- Lengths here are in equatorial radii.
-- A list of one item stands for a variable, since a macro would repeat its argument's work at every use.

-- NULL out of the satellite's sight.
create macro _goes_position(lat, lon, satellite_lon) as
list_transform(
    list_transform(
        [{ 'east': radians(lon - satellite_lon), 'reduced_lat': atan(0.996647189319 * tan(radians(lat))) }],
        lambda seen: {
            'z': 0.996647189319 * sin(seen.reduced_lat), 'y': cos(seen.reduced_lat) * sin(seen.east),
            'away': 6.610732883286 - cos(seen.reduced_lat) * cos(seen.east)
        }
    ),
    lambda spot: case
        when spot.away < 6.610732883286 - 1 / 6.610732883286
            then { 'y': 2712 - atan(spot.z / spot.away) / 56e-6, 'x': 2712 + atan(spot.y / sqrt(spot.away * spot.away + spot.z * spot.z)) / 56e-6 }
    end
)[1];

-- Where the line of sight meets the Earth, rounded as the loader rounds it. Past the limb it is NULL.
create macro _goes_centre(grid_row, grid_col, satellite_lon) as
list_transform(
    list_transform(
        [{ 'lon': satellite_lon, 'x': (grid_col - 2711.5::double) * 56e-6, 'y': (2711.5::double - grid_row) * 56e-6 }],
        lambda scan: { 'lon': scan.lon, 'inward': cos(scan.x) * cos(scan.y), 'east': sin(scan.x), 'north': cos(scan.x) * sin(scan.y) }
    ),
    lambda ray: list_transform(
        list_transform(
            list_filter(
                [pow(6.610732883286 * ray.inward, 2) - (1 + 0.006739496775 * ray.north * ray.north) * (pow(6.610732883286, 2) - 1)],
                lambda discriminant: discriminant >= 0
            ),
            lambda discriminant: (6.610732883286 * ray.inward - sqrt(discriminant)) / (1 + 0.006739496775 * ray.north * ray.north)
        ),
        lambda reach: {
            'lat': round(65536 * degrees(atan(
                1.006739496775 * reach * ray.north / sqrt(pow(6.610732883286 - reach * ray.inward, 2) + pow(reach * ray.east, 2))
            ))) / 65536,
            'lon': round(65536 * ((ray.lon + 540 + degrees(atan2(reach * ray.east, 6.610732883286 - reach * ray.inward))) % 360 - 180)) / 65536
        }
    )[1]
)[1];
