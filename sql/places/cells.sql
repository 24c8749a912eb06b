-- needs: ./regions

-- The native cells of each place: those whose pixels would belong to it. They are what `coverage` counts.
-- `held` has the product, satellite_lon and tile of all that the warehouse holds, with '' for a product without tiles.
-- A place that lies in none of those gets no cells, since it has no pixels either.

create macro _native_tile(cell) as case $native_tiles end;

-- A product's tiles lie side by side, but the grids of its viewpoints overlap, and any one of them can cover a place.
create macro _native_viewpoint(cell) as case $native_viewpoints end;

-- Every cell in or beside each of `boxes`, which have place, west, south, east and north.
create macro _cells_around(boxes, held) as table
    with _grids as (select distinct product, satellite_lon from query_table(held)),

    _samples as (
        select box.*, grid.*, _native_cell(grid.product, sample_lat, west + (east - west) * step / 4, grid.satellite_lon) as cell
        from query_table(boxes) as box
        cross join _grids as grid
        -- A grid's rows and columns reach furthest on a box's edges, or else nearest to the equator.
        cross join unnest([south, north, least(greatest(0, south), north)]) as lats (sample_lat)
        cross join range(5) as lons (step)
    ),

    _wanted as (
        select distinct place, product from _samples
        -- A large box may hold a whole tile between its samples.
        where north - south > 5 or (product, _native_tile(cell)) in (select (h.product, h.tile) from query_table(held) as h)
    ),

    _ranges as (
        select
            place, product, west, south, east, north,
            min(cell % 100000) as first_column, max(cell % 100000) as last_column, 3 + (last_column - first_column) // 20 as margin,
            min(cell // 100000) - margin + 2 as first_row, max(cell // 100000) + margin - 2 as last_row
        from _samples
        semi join _wanted using (place, product)
        group by place, product, satellite_lon, west, south, east, north
    ),

    _rows as (select *, unnest(range(first_row, last_row + 1)) as own_row from _ranges),

    _cells as (select *, own_row * 100000 + unnest(range(greatest(first_column - margin, 0), last_column + margin + 1)) as cell from _rows),

    _centred as (select place, product, cell, unnest(_native_centre(cell)), west, south, east, north from _cells)

    select * from _centred
    where abs(lat) <= 90 and abs(lon) <= 180;

create macro _cells_of_circles(points, radius_km, held) as table
    -- A circle across the dateline has a box on each side.
    with _circles as (
        select
            place, greatest(lat - _degrees_of_arc(radius_km), -90) as south, least(lat + _degrees_of_arc(radius_km), 90) as north,
            greatest(lon + turn - _lon_reach(lat, radius_km), -180) as west, least(lon + turn + _lon_reach(lat, radius_km), 180) as east
        from query_table(points)
        cross join unnest([-360, 0, 360]) as turns (turn)
        where west < east
    )

    select c.place, c.product, c.cell
    from _cells_around('_circles', held) as c
    inner join query_table(points) as point on point.place = c.place
    where distance_km(c.lat, c.lon, point.lat, point.lon) <= radius_km and c.lon >= c.west and c.lon < c.east;

create macro _cells_of_boxes(points, box_pixels, grids) as table
    select place, gridded as product, bin as cell
    from _boxes_around(points, box_pixels::bigint, grids)
    where abs(centre.lon) <= 180;

-- A box around each polygon's part of each 1-degree cell, so that far-flung islands need no box round the world.
create macro _polygon_boxes(places) as table
    select
        place >> 16 as place, min(spot_column / spots) as west, min(spot_row / spots) as south,
        max((spot_column + 8) / spots) as east, max((spot_row + 8) / spots) as north
    from _polygon_seats(places) as seat
    group by seat.place;

create macro _cells_of_polygons(places, held) as table
    with _boxes as (select * from _polygon_boxes(places)),

    _centres as (
        select place as own_place, product, cell, lat, lon
        from _cells_around('_boxes', held)
        where lat >= south and lat < north and lon >= west and lon < east
    )

    select place, product, cell from _in_polygons('_centres', places)
    where place = own_place;

-- The tiles in which each place lies, with the number of its cells in each.
create macro _tiles_of_places(cells) as table
    select place, product, _native_viewpoint(cell) as viewpoint, _native_tile(cell) as tile, count(*) as n_cells
    from query_table(cells)
    group by all;

-- The tiles that are missing on days when another part of some place is held.
create macro _missing_tiles(places, tiles, held) as table
    with _split as (
        select * from query_table(tiles)
        qualify count(*) over (partition by place, product, viewpoint) > 1
    ),

    _days as (select distinct place, product, date from _split inner join query_table(held) using (product, tile))

    select product, list(distinct tile order by tile) as missing, list(distinct name order by name) as names, count(distinct date) as n_days
    from _split
    inner join _days using (place, product)
    inner join query_table(places) on place = _place
    anti join query_table(held) using (product, tile, date)
    group by product
    order by product;

-- Each of `pixels` once for every row of `cells` that has its cell, with that row's place and weight.
create macro _at_cells(pixels, cells) as table
    select pixel.*, own.place, own.weight
    from query_table(pixels) as pixel
    inner join query_table(cells) as own on own.cell = _native_cell(pixel.product, pixel.lat, pixel.lon, pixel.satellite_lon)
    where pixel.product in ($gridded_products);

-- A cell's corner lies amid four centres, which are some of the nine in `around`, row by row. The fifth is its own.
create macro _corner(around, four) as
[
    around[5].lon + list_avg(list_transform(four, lambda nth: (around[nth].lon - around[5].lon + 540) % 360 - 180)),
    list_avg(list_transform(four, lambda nth: around[nth].lat))
];

-- The cells that each polygon may touch, each with its corners.
create macro _outlines_of_cells(places, held) as table
    with _boxes as (select * from _polygon_boxes(places)),

    _candidates as (select distinct place, product, cell from _cells_around('_boxes', held)),

    _surrounded as (
        select *, list_transform(range(9), lambda nth: _native_centre(cell + (nth // 3 - 1) * 100000 + nth % 3 - 1)) as around
        from _candidates
    )

    select
        place, product, cell,
        list_concat(_corner(around, [1, 2, 4, 5]), _corner(around, [2, 3, 5, 6]), _corner(around, [5, 6, 8, 9]), _corner(around, [4, 5, 7, 8])) as corners
    from _surrounded;

-- The circle around each point that holds all the pixels that it reads. A box's is through its furthest centre on any of `grids`.
create macro _reach_of_places(places, radius_km, box_pixels, grids) as table
    with _furthest as (
        select _place, max(distance_km(lat, lon, centre.lat, centre.lon)) as km
        from _boxes_around(places, coalesce(box_pixels, 1)::bigint, grids)
        group by _place
    )

    select _place, lat, lon, case when box_pixels is null then radius_km else coalesce(km, 0) end as km
    from query_table(places)
    left join _furthest using (_place);
