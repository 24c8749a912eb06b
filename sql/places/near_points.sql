-- needs: macros/geometry products/*/grid

-- Which pixels belong to a point: those within a radius, or those in a box of a product's own cells.

-- The cell of a product's own grid that holds a position. Each grid's cells have a range of numbers to themselves.
-- A geostationary product has a grid for each viewpoint, and `satellite_lon` chooses among them.
create macro _native_cell(product, lat, lon, satellite_lon) as case $native_cells end;

-- The centre of such a cell, as a struct of lat and lon. Off the Earth it has no longitude within 180.
create macro _native_centre(cell) as case $native_centres end;

create macro _all_grids() as table select * from (values $grids) as grids (product, satellite_lon);

-- Each of `points` once for every native cell in the box around its own, on each of `grids`, with that cell's centre.
create macro _boxes_around(points, side, grids) as table
    with _own as (
        select point.*, grid.product as gridded, _native_cell(grid.product, point.lat, point.lon, grid.satellite_lon) as own_cell
        from query_table(points) as point
        cross join query_table(grids) as grid
    ),

    _boxed as (
        select _own.* exclude (own_cell), own_cell + down.step * 100000 + across.step as bin
        from _own
        cross join range(-(side // 2), side // 2 + 1) as down (step)
        cross join range(-(side // 2), side // 2 + 1) as across (step)
    ),

    _centred as materialized (select *, _native_centre(bin) as centre from _boxed)

    select * from _centred
    where centre.lat is not null;

create macro _check_box(side, product) as
_require(side is null or (side::double between 1 and 99 and side::double % 2 = 1), 'box_pixels must be an odd number from 1 to 99; got ' || side)
* _require(
    side is null or product is null or product in ($gridded_products),
    'box_pixels counts the pixels of ' || concat_ws(' or ', $gridded_products) || '; use radius_km for ' || product
);

-- Can a box hold this product's pixels? A user's own name for a product has no grid, and would match nothing in silence.
-- DuckDB skips no row group behind a possible error, so only a `source` is checked.
create macro _fits_a_box(product, source) as
case
    when source is null or list_contains($pixel_products, product) then product in ($gridded_products)
    else error('box_pixels needs a grid, and ' || product || ' has none; in source, name the product ' || concat_ws(' or ', $gridded_products))
end;

-- Each of `pixels` once for every one of `points` that it belongs to. A point has place, lat and lon.
create macro _near_points(pixels, points, radius_km, box_pixels, source) as table
    with _grids as (select * from _all_grids()),

    _of_circles as (
        select *, lat as middle_lat, lon as middle_lon, radius_km::double as reach_km
        from _bins_around(points, radius_km::double, _bin_count(radius_km::double / 3))
    ),

    _of_boxes as (
        -- No grid's cell reaches further than this from its centre.
        select *, centre.lat as middle_lat, _wrap_lon(centre.lon) as middle_lon, 10 as reach_km
        from _boxes_around(points, coalesce(box_pixels, 1)::bigint, '_grids')
    ),

    _bins as (
        select *, _degrees_of_arc(reach_km) as half_height, _lon_reach(middle_lat, reach_km) as half_width
        from query_table(case when box_pixels is null then '_of_circles' else '_of_boxes' end)
    ),

    _bounded as (
        select
            *, middle_lat - half_height as south, middle_lat + half_height as north, abs(middle_lon) + half_width >= 180 as wraps,
            case when wraps then -360 else middle_lon - half_width end as west, case when wraps then 360 else middle_lon + half_width end as east
        from _bins
    ),

    _candidates as (
        select * from query_table(pixels)
        where box_pixels is null or _fits_a_box(product, source)
    )

    select pixel.*, point.place, distance_km(pixel.lat, pixel.lon, point.lat, point.lon) as km_away
    from _candidates as pixel
    inner join _bounded as point
        on point.bin = case
            when box_pixels is null then _bin(pixel.lat, pixel.lon, _bin_count(radius_km::double / 3))
            else _native_cell(pixel.product, pixel.lat, pixel.lon, pixel.satellite_lon)
        end
        -- These change no answer. DuckDB takes their extremes to the scan, which then skips the row groups beyond.
        and pixel.lat >= point.south and pixel.lat <= point.north and pixel.lon >= point.west and pixel.lon <= point.east
    where box_pixels is not null or km_away <= radius_km::double;
