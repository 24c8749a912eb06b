-- needs: ./regions

-- The native cells of each place: those whose pixels would belong to it. They are what `coverage` counts.
-- `held` has the product and tile of all that the warehouse holds, with '' for a product without tiles.
-- A place that lies in none of those gets no cells, since it has no pixels either.

create macro _native_tile(cell) as case $native_tiles end;

-- Every cell in or beside each of `boxes`, which have place, west, south, east and north.
create macro _cells_around(boxes, held) as table
    with _grids as (
        select distinct product from query_table(held)
        where product in ($gridded_products)
    ),

    _samples as (
        select box.*, grid.product, _native_cell(grid.product, sample_lat, sample_lon) as cell
        from query_table(boxes) as box
        cross join _grids as grid
        -- A grid's rows and columns reach furthest at a box's corners, or else nearest to the equator.
        cross join unnest([south, north, least(greatest(0, south), north)]) as lats (sample_lat)
        cross join unnest([west, east, (west + east) / 2]) as lons (sample_lon)
    ),

    _wanted as (
        select distinct place, product from _samples
        -- A large box may hold a whole tile between its samples.
        where north - south > 5 or (product, _native_tile(cell)) in (select (h.product, h.tile) from query_table(held) as h)
    ),

    _ranges as (
        select
            place, product, west, south, east, north,
            min(cell // 100000) - 1 as first_row, max(cell // 100000) + 1 as last_row,
            min(cell % 100000) as first_column, max(cell % 100000) as last_column, 3 + (last_column - first_column) // 20 as margin
        from _samples
        semi join _wanted using (place, product)
        group by place, product, west, south, east, north
    ),

    _rows as (select *, unnest(range(first_row, last_row + 1)) as own_row from _ranges),

    _cells as (select *, own_row * 100000 + unnest(range(first_column - margin, last_column + margin + 1)) as cell from _rows)

    select place, product, cell, _native_centre(cell).lat as lat, _native_centre(cell).lon as lon, west, south, east, north
    from _cells
    where abs(lat) <= 90 and abs(lon) <= 180;

create macro _cells_of_circles(points, radius_km, held) as table
    with _circles as (
        select
            place, greatest(lat - _degrees_of_arc(radius_km), -90) as south, least(lat + _degrees_of_arc(radius_km), 90) as north,
            _lon_reach(lat, radius_km) as half_width, abs(lon) + half_width >= 180 as wraps,
            case when wraps then -180 else lon - half_width end as west, case when wraps then 180 else lon + half_width end as east
        from query_table(points)
    )

    select c.place, c.product, c.cell
    from _cells_around('_circles', held) as c
    inner join query_table(points) as point on point.place = c.place
    where distance_km(c.lat, c.lon, point.lat, point.lon) <= radius_km;

create macro _cells_of_boxes(points, box_pixels) as table
    select place, gridded as product, bin as cell
    from _boxes_around(points, box_pixels::bigint)
    where abs(_native_centre(bin).lon) <= 180;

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
    select place, product, _native_tile(cell) as tile, count(*) as n_cells
    from query_table(cells)
    group by all;

-- The tiles that are missing on days when another part of some place is held.
create macro _missing_tiles(places, tiles, held) as table
    with _split as (
        select * from query_table(tiles)
        qualify count(*) over (partition by place, product) > 1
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
    inner join query_table(cells) as own on own.cell = _native_cell(pixel.product, pixel.lat, pixel.lon)
    where pixel.product in ($gridded_products);

-- The cells that each polygon may touch, each with its corners, of which one lies amid four centres.
create macro _corner(cell, down, across) as
[
    (_native_centre(cell).lon + _native_centre(cell + down).lon + _native_centre(cell + across).lon + _native_centre(cell + down + across).lon) / 4,
    (_native_centre(cell).lat + _native_centre(cell + down).lat + _native_centre(cell + across).lat + _native_centre(cell + down + across).lat) / 4
];

create macro _outlines_of_cells(places, held) as table
    with _boxes as (select * from _polygon_boxes(places)),

    _candidates as (select distinct place, product, cell from _cells_around('_boxes', held))

    select
        place, product, cell,
        list_concat(_corner(cell, -100000, -1), _corner(cell, -100000, 1), _corner(cell, 100000, 1), _corner(cell, 100000, -1)) as corners
    from _candidates;

-- The circle around each point that holds all the pixels that it reads. A box's is through its furthest centre.
create macro _reach_of_places(places, radius_km, box_pixels) as table
    select
        _place, lat, lon,
        case when box_pixels is null then radius_km else max(distance_km(lat, lon, _native_centre(bin).lat, _native_centre(bin).lon)) end as km
    from _boxes_around(places, coalesce(box_pixels, 1)::bigint)
    group by _place, lat, lon;
