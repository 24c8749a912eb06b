-- needs: ./positions ./looks

-- Step 1. Each place's native cells, on the grids that are held.

-- The bounds of each circle within each 1-degree cell.
create macro _circle_pieces(points, km) as table
    with _bands as (
        select
            place, { 'lat': lat, 'lon': lon } as middle, lat - _degrees_of_arc(km) as low, lat + _degrees_of_arc(km) as high,
            lon - _lon_reach(lat, km) as first_lon, lon + _lon_reach(lat, km) as last_lon,
            unnest(range(greatest(floor(low), -90)::integer, least(floor(high), 89)::integer + 1)) as band
        from query_table(points)
    ),

    _degrees as (select *, unnest(range(floor(first_lon)::integer, floor(last_lon)::integer + 1)) as step from _bands),

    _turned as (select *, 360 * floor((step + 180) / 360) as turn from _degrees)

    select
        place, middle, greatest(first_lon, step) - turn as west, greatest(low, band) as south,
        least(last_lon, step + 1) - turn as east, least(high, band + 1) as north
    from _turned;

-- The same for polygons, so that far-flung islands need no box round the world.
create macro _polygon_pieces(file) as table
    select
        place, min(spot_column / spots) as west, min(spot_row / spots) as south,
        max((spot_column + 8) / spots) as east, max((spot_row + 8) / spots) as north
    from _polygon_spots(file)
    group by place, floor(spot_row / spots), floor(spot_column / spots);

-- The cells whose centres lie in each of `pieces`. `held` has each grid and tile that has a granule.
-- A place that touches none of those gets no cells, since it has no pixels either.
create macro _centres_in(pieces, held) as table
    with _held_grids as (select distinct grid from query_table(held)),

    _corners as (
        select piece.*, grid, _grid_position(grid, corner_lat, corner_lon) as corner
        from query_table(pieces) as piece
        cross join _held_grids
        cross join unnest([south, north]) as lats (corner_lat)
        cross join unnest([west, east]) as lons (corner_lon)
    ),

    _ranges as (
        select
            * exclude (corner),
            greatest(floor(min(corner.y)) - 1, 0)::integer as first_row, floor(max(corner.y))::integer + 1 as last_row,
            greatest(floor(min(corner.x)) - 1, 0)::integer as first_col, floor(max(corner.x))::integer + 1 as last_col
        from _corners
        where corner is not null
        group by all
    ),

    _tiles_held as (
        select grid, list(distinct tile) as tiles from query_table(held)
        group by grid
    ),

    _wanted as (
        select
            _ranges.*,
            list_has_any(tiles, list_transform(
                [[first_row, first_col], [first_row, last_col], [last_row, first_col], [last_row, last_col]],
                lambda cell: _native_tile(grid, cell[1], cell[2])
            )) as is_held,
            -- Beyond what is held, cells count only towards `coverage`. For a continent, one of each block will do.
            case when is_held or count(*) over (partition by place, grid) <= 400 then 1 else 8 end as stride
        from _ranges
        inner join _tiles_held using (grid)
        qualify bool_or(is_held) over (partition by place, grid)
    ),

    _grid_rows as (select *, unnest(range(first_row // stride * stride, last_row + 1, stride))::integer as grid_row from _wanted),

    _grid_cells as (select *, unnest(range(first_col // stride * stride, last_col + 1, stride))::integer as grid_col from _grid_rows),

    _centred as (select *, _native_centre(grid, grid_row, grid_col) as centre from _grid_cells)

    select columns('^(place|middle)$'), grid, grid_row, grid_col, stride, centre.lat, centre.lon
    from _centred
    where centre.lat between south and north and centre.lon between west and east;

create macro _cells_of_circles(points, km, held) as table
    with _of_circles as (select * from _circle_pieces(points, km))

    select * from _centres_in('_of_circles', held)
    where distance_km(lat, lon, middle.lat, middle.lon) <= km;

create macro _cells_of_boxes(points, side, held) as table
    with _held_grids as (select distinct grid from query_table(held)),

    _middles as (
        select place, grid, unnest(_grid_position(grid, lat, lon))
        from query_table(points)
        cross join _held_grids
    ),

    _boxed as (
        select place, grid, floor(_middles.y)::integer + down.step as grid_row, floor(_middles.x)::integer + across.step as grid_col
        from _middles
        cross join range(-(side // 2), side // 2 + 1) as down (step)
        cross join range(-(side // 2), side // 2 + 1) as across (step)
    ),

    _centred as (select *, _native_centre(grid, grid_row, grid_col) as centre from _boxed)

    select place, grid, grid_row, grid_col, 1 as stride, centre.lat, centre.lon
    from _centred
    where abs(centre.lat) < 90 and abs(centre.lon) <= 180;

create macro _cells_of_polygons(places, file, held) as table
    with _of_polygons as (select * from _polygon_pieces(file) semi join query_table(places) using (place)),

    _centres as (select place as own_place, * exclude (place) from _centres_in('_of_polygons', held))

    select * exclude (own_place) from _in_polygons('_centres', file)
    where place = own_place;

-- The cells that an outline passes through, for each of `lacking`, which has a place and a grid.
create macro _cells_on_outlines(lacking, file) as table
    with _edges as (
        select distinct place, grid, unnest(edges) as edge
        from _polygon_edges(file)
        inner join query_table(lacking) using (place)
    ),

    _ends as (select place, grid, _grid_position(grid, edge.y1, edge.x1) as one, _grid_position(grid, edge.y2, edge.x2) as other from _edges),

    -- An outline that is drawn along a cell's edge does not touch its neighbour.
    _crossed as (
        select *, unnest(range(floor(least(one.y, other.y) + 1e-6)::integer, ceil(greatest(one.y, other.y) - 1e-6)::integer)) as grid_row
        from _ends
    ),

    _spans as (
        select
            *,
            coalesce(
                nullif(list_transform([grid_row, grid_row + 1], lambda y: least(greatest((y - one.y) / nullif(other.y - one.y, 0), 0), 1)), [0, 0]), [0, 1]
            ) as parts,
            list_transform(parts, lambda part: one.x + part * (other.x - one.x)) as xs
        from _crossed
    ),

    _touched as (
        select distinct place, grid, grid_row, unnest(range(floor(list_min(xs) + 1e-6)::integer, ceil(list_max(xs) - 1e-6)::integer)) as grid_col
        from _spans
    )

    select *, 1 as stride, unnest(_native_centre(grid, grid_row, grid_col)) from _touched;

-- A row for each place and block, with a bit for each of the place's cells in it, and a position within it.
create macro _as_blocks(cells) as table
    select
        place, _block(grid, grid_row, grid_col) as block,
        bit_or(case when stride = 1 then _bit(_cell_in_block(grid_row, grid_col)) else ~0::ubigint end) as bits,
        min(grid_row) // 8 * 8 as first_row, min(grid_col) // 8 * 8 as first_col, min(lat) as lat, min(lon) as lon
    from query_table(cells)
    group by place, block;

-- A user's own name for a product has no grid, and would match no box in silence.
create macro _fits_a_box(product) as
list_contains($pixel_products, product)
or error('box_pixels needs a grid, and ' || product || ' has none; in source, name the product ' || concat_ws(' or ', $gridded_products));

-- The cells of `places`, as blocks. If they are polygons, `polygons` is their file. `looks` is from _looks.
create macro _cells_of(places, polygons, radius_km, box_pixels, looks, source, variable) as table
    with _own_degrees as (
        select distinct
            case when box_pixels is null or _fits_a_box(product) then _grid_of(product, satellite_lon) end as grid, floor(lat) as south, floor(lon) as west
        from _own_pixels(source, variable, []::varchar[])
    ),

    -- A user's own `source` has no looks.
    _held_tiles as materialized (
        select distinct grid, tile from query_table(looks)
        where grid is not null and source is null
        union
        select grid, _tile_at(grid, south + northward, west + eastward) as tile
        from _own_degrees
        cross join unnest([1e-6, 1 - 1e-6]) as lats (northward)
        cross join unnest([1e-6, 1 - 1e-6]) as lons (eastward)
        where grid is not null
    ),

    _in_circles as (select * from _cells_of_circles(places, coalesce(radius_km::double, 0), '_held_tiles')),

    _in_boxes as (select * from _cells_of_boxes(places, coalesce(_box_side(radius_km, box_pixels), 1), '_held_tiles')),

    _by_centres as (select * from _cells_of_polygons(places, polygons, '_held_tiles')),

    _blocks_by_centres as materialized (select * from _as_blocks('_by_centres')),

    _grids_held as (select distinct grid from _held_tiles),

    _with_centres as (select place, _grid_of_block(block) as grid from _blocks_by_centres),

    _small as (
        select place from _polygon_pieces(polygons)
        group by place
        having count(*) <= 4
    ),

    -- A polygon that holds no cell's centre takes the cells that it touches.
    _centreless as (
        select place, grid
        from query_table(places)
        cross join _grids_held
        anti join _with_centres using (place, grid)
        semi join _small using (place)
    ),

    _on_outlines as (select * from _cells_on_outlines('_centreless', polygons)),

    _polygon_blocks as (
        select * from _blocks_by_centres
        union all
        select * from _as_blocks('_on_outlines')
    ),

    _point_blocks as (select * from _as_blocks(case when _box_side(radius_km, box_pixels) is null then '_in_circles' else '_in_boxes' end))

    select * from _either('_point_blocks', '_polygon_blocks', polygons is null);

-- The tiles in which each place lies, with the number of its cells in each.
create macro _tiles_of_places(cells) as table
    select
        place, _grid_of_block(block) as grid, _native_tile(_grid_of_block(block), first_row, first_col) as tile,
        sum(bit_count(bits)::integer) as n_cells
    from query_table(cells)
    group by all;
