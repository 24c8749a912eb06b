-- needs: macros/pixels places/grids

-- A cell that is smaller than a pixel gets the pixel that covers its centre. Cells of half a degree and more take pixels by their centres.
create macro _is_fine(size) as coalesce(size::double < 0.5, false);

-- From this latitude to the pole, a product's pixel may be wider than a cell.
create macro _narrower_from(km, size) as degrees(acos(least(km / 111.2 / size::double, 1)));

create macro _paints_from(product, size) as case $paints_from else 0 end;

-- The selected pixels, from a little beyond the region too.
create macro _in_and_around(keeps_rejected, $shared_defaults) as table
    select *
    from _selected(
            south := case when south is not null then greatest(south::double - 0.4, -90) end,
            north := case when north is not null then least(north::double + 0.4, 90) end,
            west := case when coalesce(west::double - east::double not between 0 and 3, west is not null) then greatest(west::double - 1.5, -180) end,
            east := case when coalesce(west::double - east::double not between 0 and 3, east is not null) then least(east::double + 1.5, 180) end,
            keeps_rejected := keeps_rejected, $shared_but_box
        );

-- Each of `pixels` once for every cell of the region whose centre it covers, moved to that centre. It also counts in the cell that holds its own
-- centre, unless it is larger than that and lies on a fixed grid, whose outlines are exact.
create macro _painted(pixels, size, west, south, east, north) as table
    with _reaches as not materialized (
        select
            *, unnest(footprint),
            -- A little over half of each side, so that neighbours meet although their outlines are estimates.
            0.54 * coalesce(abs(footprint.across_lat) + abs(footprint.along_lat), 0) as lat_reach,
            least(0.54 * coalesce(abs(footprint.across_lon) + abs(footprint.along_lon), 0), 5) as lon_reach,
            abs(footprint.across_lon * footprint.along_lat - footprint.across_lat * footprint.along_lon) as pixel_area,
            _cell_index(lat, -90, size)::bigint as own_row, _cells_before(lon, -180, size)::bigint as own_column,
            _grid_of(product, satellite_lon) as grid
        from query_table(pixels)
        where _meets_box(lat - lat_reach, lat + lat_reach, lon - lon_reach, lon + lon_reach, west, south, east, north)
    ),

    _rows as (
        select
            *,
            unnest(generate_series(
                least(ceil((lat - lat_reach + 90) / size::double - 0.5)::bigint, own_row),
                greatest(floor((lat + lat_reach + 90) / size::double - 0.5)::bigint, own_row)
            )) as cell_row
        from _reaches
    ),

    _cells as (
        select
            *,
            unnest(generate_series(
                least(ceil((lon - lon_reach + 180) / size::double - 0.5)::bigint, own_column),
                greatest(floor((lon + lon_reach + 180) / size::double - 0.5)::bigint, own_column)
            )) as cell_column
        from _rows
    ),

    _offsets as (
        select
            *, (cell_row + 0.5) * size::double - 90 as cell_lat, (cell_column + 0.5) * size::double - 180 as cell_lon,
            cell_lat - lat as up, cell_lon - lon as across,
            cell_row = own_row and cell_column = own_column and (block is null or pixel_area <= size::double * size::double) as is_own,
            case when block is not null and not is_own then _grid_position(grid, cell_lat, cell_lon) end as cell_position
        from _cells
    )

    select pixel.* replace (least(cell_lat, 90) as lat, _wrap_lon(cell_lon) as lon)
    from _offsets as pixel
    where
        case
            when is_own then _in_box(pixel.lat, pixel.lon, west, south, east, north)
            when abs(cell_lat) > 90 or not _in_box(cell_lat, _wrap_lon(cell_lon), west, south, east, north) then false
            -- The cells within reach are fewer than a block's side.
            when block is not null then _cell_in_block(floor(cell_position.y)::integer, floor(cell_position.x)::integer) = cell_in_block
            else greatest(abs(across * along_lat - up * along_lon), abs(across * across_lat - up * across_lon)) <= 0.54 * pixel_area
        end;

-- The selected pixels of every quality, each at a position in every cell of a fine grid in which it counts.
create macro _on_a_fine_grid(size, $shared_defaults) as table
    -- Apart, each of the two conditions skips row groups.
    with _large as not materialized (
        select * from _in_and_around(true, $shared) as pixel
        where lat >= _paints_from(pixel.product, size)
        union all
        select * from _in_and_around(true, $shared) as pixel
        where lat <= -_paints_from(pixel.product, size) and lat < 0
    )

    select * from _selected($shared, keeps_rejected := true) as pixel
    where lat < _paints_from(pixel.product, size) and lat > -_paints_from(pixel.product, size)
    union all by name
    select * from _painted('_large', size, west, south, east, north);

create macro covered_cells(resolution := 0.1, $shared_defaults) as table
    with _around as not materialized (select * from _in_and_around(false, $shared))

    select
        pixel.product, date, lat, lon, aod, columns(lambda each: each = variable), date as local_date, observed_at, is_time_doubtful,
        pixel.platform, pixel.collection, pixel.surface, is_best, is_recommended
    from _painted('_around', resolution, west, south, east, north) as pixel
    cross join _checked(_within('resolution', resolution, 0.001, 360));

comment on macro table covered_cells is 'Each pixel once for every grid cell in which a fine grid counts it, at that cell''s centre. It can be a source.';
