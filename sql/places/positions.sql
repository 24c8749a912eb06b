-- needs: ./grids ./sets macros/geometry

-- Which positions lie in a polygon, or near a point.

-- loader/places/index.py explains the index. A `file` of NULL has no polygons.
create macro _no_polygons() as table
    select
        0::double as lat, 0::double as lon, 0::bigint as file_row_number, 1 as _spots_per_degree,
        [{ 'spot_row': 0, 'spot_column': 0, 'inside': 0::ubigint, 'outline': 0::ubigint }] as _cells,
        [{ 'spot_row': 0, 'edges': [{ 'x1': 0e0, 'y1': 0e0, 'x2': 0e0, 'y2': 0e0 }] }] as _rows
    where false;

create macro _polygons(file) as table
    select * from query(coalesce('from read_parquet(' || _quoted(file) || ', hive_partitioning = false, file_row_number = true)', 'from _no_polygons()'));

create macro _polygon_spots(file) as table
    select file_row_number as place, _spots_per_degree as spots, unnest(_cells, max_depth := 2) from _polygons(file);

-- The edges of each polygon beside each row of spots.
create macro _polygon_edges(file) as table select file_row_number as place, unnest(_rows, max_depth := 2) from _polygons(file);

-- A line due east from a point inside crosses the outline an odd number of times. An edge that the point
-- lies on counts a fraction, so that the sum is never even. Edges run northward.
create macro _is_enclosed(edges, lat, lon) as
list_sum(list_transform(
    list_filter(edges, lambda edge: lat between edge.y1 and edge.y2),
    lambda edge: case sign((edge.x2 - edge.x1) * (lat - edge.y1) - (edge.y2 - edge.y1) * (lon - edge.x1))
        when 1 then (lat < edge.y2)::double
        when 0 then ((lon - edge.x1) * (lon - edge.x2) <= 0)::double / 1024
    end
)) % 2 != 0;

-- Each of `positions` once for every polygon that holds it, with that `place`.
create macro _in_polygons(positions, file) as table
    with _spots as materialized (select * from _polygon_spots(file)),

    _scale as (select max(spots)::double as spots from _spots),

    _spotted as (
        select
            pixel.*, floor(pixel.lat * scale.spots)::bigint as own_row, floor(pixel.lon * scale.spots)::bigint as own_column,
            _bit(_cell_in_block(own_row, own_column)) as own_bit
        from query_table(positions) as pixel
        cross join _scale as scale
    ),

    _judged_by_spot as (
        select pixel.*, own.place, own.inside & own_bit != 0 as is_inside, case when own.outline & own_bit != 0 then own_row end as unsettled_row
        from _spotted as pixel
        inner join _spots as own
            on own.spot_row = own_row & ~7 and own.spot_column = own_column & ~7
            -- These change no answer. DuckDB takes their extremes to the scan, which then skips the row groups beyond.
            and pixel.lat >= own.spot_row / own.spots and pixel.lat <= (own.spot_row + 8) / own.spots
            and pixel.lon >= own.spot_column / own.spots and pixel.lon <= (own.spot_column + 8) / own.spots
    )

    select pixel.* exclude (own_row, own_column, own_bit, is_inside, unsettled_row)
    from _judged_by_spot as pixel
    left join _polygon_edges(file) as beside on beside.place = pixel.place and beside.spot_row = pixel.unsettled_row
    where case when unsettled_row is null then is_inside else _is_enclosed(beside.edges, lat, lon) end;

-- Each of `pixels`, from _with_cells, once for every one of `points` that it belongs to, with that `place`.
-- If `is_boxed`, a pixel on a grid belongs by the points' `cells`. Any other must lie within `km`, or within a point's smaller `own_km`.
create macro _near_points(pixels, points, cells, km, is_boxed) as table
    with _with_radii as (select place, lat, lon, km as own_km, own_km as reach_km from query_table(points)),  -- a column is found before an alias

    _targets as (
        select place, lat, lon, reach_km, bin, null::ubigint as bits
        from _bins_around('_with_radii', coalesce(km, 1), _bin_count(coalesce(km, 1) / 3))
        where km is not null
        union all
        -- No block is as wide as this.
        select place, lat, lon, 500 as reach_km, -1 - block as bin, bits from query_table(cells)
        where is_boxed
    ),

    _bounded as (
        select
            *, _degrees_of_arc(reach_km) as half_height,
            case when abs(lon) + _lon_reach(lat, reach_km) < 180 then _lon_reach(lat, reach_km) else 360 end as half_width
        from _targets
    )

    select pixel.*, point.place
    from query_table(pixels) as pixel
    inner join _bounded as point
        on point.bin = coalesce(case when is_boxed then -1 - pixel.block end, _bin(pixel.lat, pixel.lon, _bin_count(coalesce(km, 1) / 3)))
        -- As in _in_polygons, these only let the scan skip row groups.
        and pixel.lat >= point.lat - half_height and pixel.lat <= point.lat + half_height
        and pixel.lon >= point.lon - half_width and pixel.lon <= point.lon + half_width
    where coalesce(point.bits & _bit(pixel.cell_in_block) != 0, distance_km(pixel.lat, pixel.lon, point.lat, point.lon) <= reach_km);
