-- needs: macros/pixels

-- Each pixel once for every grid cell whose centre it covers, and for the cell that holds its own
-- centre, moved to that cell. A grid of these shows pixels that are larger than its cells at their true size.
create macro covered_cells(resolution := 0.1, $shared_defaults) as table
    with _reaches as (
        select
            pixel.product, date, lat, lon, aod, unnest(footprint), resolution::double as size,
            coalesce(abs(footprint.across_lat) + abs(footprint.along_lat), 0) / 2 as lat_reach,
            least(coalesce(abs(footprint.across_lon) + abs(footprint.along_lon), 0) / 2, 5) as lon_reach,
            floor((lat + 90) / size)::bigint as own_row, floor((lon + 180) / size)::bigint as own_column
        from _selected($shared) as pixel
        cross join _checked(_within('resolution', resolution, 0.001, 360))
    ),

    _rows as (
        select *, unnest(range(floor((lat - lat_reach + 90) / size)::bigint, floor((lat + lat_reach + 90) / size)::bigint + 1)) as cell_row
        from _reaches
    ),

    _cells as (
        select *, unnest(range(floor((lon - lon_reach + 180) / size)::bigint, floor((lon + lon_reach + 180) / size)::bigint + 1)) as cell_column
        from _rows
    ),

    _offsets as (
        select
            *, (cell_row + 0.5) * size - 90 - lat as up, (cell_column + 0.5) * size - 180 - lon as across,
            -- A little over half of each side, so that neighbours meet although their outlines are estimates.
            0.54 * abs(across_lon * along_lat - across_lat * along_lon) as reach
        from _cells
    )

    select pixel.product, date, lat + up as lat, _wrap_lon(lon + across) as lon, aod
    from _offsets as pixel
    where
        abs(lat + up) <= 90
        and (
            (cell_row = own_row and cell_column = own_column)
            or (abs(across * along_lat - up * along_lon) <= reach and abs(across * across_lat - up * across_lon) <= reach)
        );

comment on macro table covered_cells is 'Each pixel once for every grid cell that it covers, at that cell''s centre. Give it to grid as its source, to draw pixels at their true size.';
