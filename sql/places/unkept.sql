-- needs: ./cells storage/cuts

-- No mean may stand for more than was kept. These find where a granule was cut to less than a place.

-- Those of `spans`, each a stretch of one latitude with a `mask` and `boxes`, that reach beyond either.
create macro _beyond_cuts(spans, cuts) as table
    select span.*
    from query_table(spans) as span
    left join _mask_runs(cuts) as run
        on run.mask = span.mask and run.mask_row = least(floor((span.lat + 90) * 128)::bigint, 180 * 128 - 1)
        and span.west >= run.west and span.east <= run.east
    where
        (span.mask is not null and run.mask is null)
        or not list_bool_and([true] || list_transform(span.boxes, lambda box: (
            _in_box(span.lat, span.west, box[1], box[2], box[3], box[4]) and _in_box(span.lat, span.east, box[1], box[2], box[3], box[4])
        )));

-- A circle in each row of a mask, where it is widest.
create macro _spans_of_circles(points, km) as table
    with _mask_rows as (
        select
            place, lat as own_lat, lon, radians(_degrees_of_arc(km) * 0.99999) as arc,
            unnest(range(floor((lat - degrees(arc)) * 128)::bigint, floor((lat + degrees(arc)) * 128)::bigint + 1)) as nth
        from query_table(points)
    ),

    _widths as (
        select
            *, least(greatest(own_lat, nth / 128), (nth + 0.999) / 128) as lat,
            (cos(arc) - sin(radians(own_lat)) * sin(radians(lat))) / (cos(radians(own_lat)) * cos(radians(lat))) as cosine,
            degrees(acos(least(greatest(cosine, -1), 1))) as half
        from _mask_rows
        where abs(nth + 0.5) < 90 * 128
    )

    -- Whatever lies past the dateline comes round on the other side.
    select place, lat, greatest(lon + turn - half, -180) as west, least(lon + turn + half, 180) as east
    from _widths
    cross join unnest([-360, 0, 360]) as turns (turn)
    where west <= east;

-- A polygon is tried at its vertices, and at one spot inside it of every 64.
create macro _spans_of_polygons(places, file) as table
    with _vertices as (select place, unnest(edges, max_depth := 2) from _polygon_edges(file) semi join query_table(places) using (place)),

    _tried as (
        select place, unnest([y1, y2]) as y, unnest([x1, x2]) as x from _vertices
        union all
        select place, (spot_row + 4.5) / spots as y, (spot_column + 4.5) / spots as x
        from _polygon_spots(file)
        semi join query_table(places) using (place)
        where inside & ~outline & _bit(36) != 0
    )

    -- A hair inward, since a vertex may lie on the very edge of what was kept.
    select place, y + (own.lat - y) * 1e-9 as lat, x + (own.lon - x) * 1e-9 as west, west as east
    from _tried
    inner join query_table(places) as own using (place);

create macro _spans_of_cells(cells) as table
    with _each_cell as (
        select place, _grid_of_block(block) as grid, _native_centre(_grid_of_block(block), first_row + nth // 8, first_col + nth % 8) as centre
        from query_table(cells)
        cross join range(64) as bits_of_a_block (nth)
        where bits & _bit(nth) != 0
    )

    select place, grid, centre.lat, centre.lon as west, centre.lon as east from _each_cell;

-- Each place, product and filed day on which a granule that looked there kept only a part of it, or none.
create macro _unkept(places, polygons, cells, radius_km, box_pixels, looks, source) as table
    with _looks_of_cuts as materialized (
        select * from query_table(looks)
        where (mask is not null or len(boxes) > 0) and source is null
    ),

    _cuts as materialized (select distinct product, grid, mask, boxes from _looks_of_cuts),

    _doubtful as (
        select * from query_table(places)
        where exists (select 1 from _cuts)
    ),

    _doubtful_cells as (
        select * from query_table(cells)
        where exists (select 1 from _cuts)
    ),

    _polygon_needs as (select * from _spans_of_polygons('_doubtful', polygons) cross join _cuts),

    _point_needs as (
        select * from _spans_of_circles('_doubtful', coalesce(_circle_km(radius_km, box_pixels), 0))
        cross join _cuts
        where box_pixels is null and (grid is null or _box_side(radius_km, box_pixels) is null)
        union all by name
        select * from _spans_of_cells('_doubtful_cells')
        inner join _cuts using (grid)
        where _box_side(radius_km, box_pixels) is not null
    ),

    _lacking_ends as (
        select place, product, grid, mask, boxes, lat, unnest([west, east]) as lon
        from _beyond_cuts(case when polygons is null then '_point_needs' else '_polygon_needs' end, '_cuts')
    ),

    _lacking as materialized (
        select distinct place, product, mask, boxes, _cell_1deg(lat, lon) as cell, _tile_at(grid, lat, lon) as tile from _lacking_ends
    )

    select distinct place, spot.product, look.date as filed_on
    from _lacking as spot
    inner join _looks_at('_lacking', '_looks_of_cuts') as look
        on look.cell = spot.cell and look.product = spot.product and look.tile = spot.tile
        and look.mask is not distinct from spot.mask and look.boxes = spot.boxes;
