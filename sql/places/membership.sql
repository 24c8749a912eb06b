-- needs: ./unkept macros/pixels

-- Step 2. The selected pixels, each once for every place that it belongs to.

-- A pixel on its product's grid belongs by the `cells` of step 1. Any other belongs by its position.
-- `tables` is that of _filed.
create macro _pixels_at(places, polygons, cells, radius_km, box_pixels, $shared_defaults, tables := null) as table
    with _on_grids as not materialized (
        -- union all, for each product with a grid:
        -- The block's longitude sets the local day, since the pixel's own is the slowest column to read.
        select pixel.* replace (own.block as block), own.place, own.lon as day_lon
        from _filed(list_intersect(coalesce(tables, $pixel_tables), [$product_table]), $shared) as pixel
        inner join query_table(cells) as own on pixel.block = _stored_block(own.block)
        where
            _grid_of_block(own.block) // $grids_of_a_table * $grids_of_a_table = $product_first_grid
            and own.bits & _bit(pixel.cell_in_block) != 0 and (source is null or pixel.product in ($product_labels))
    -- end
    ),

    _off_grids as not materialized (
        select * from _filed(tables, $shared) as pixel
        where block is null
    ),

    _off_grids_with_cells as not materialized (select * from _with_cells('_off_grids')),

    _at_points as not materialized (
        select * from _near_points('_off_grids_with_cells', places, cells, _circle_km(radius_km, box_pixels), _box_side(radius_km, box_pixels) is not null)
    ),

    _at_polygons as not materialized (select * from _in_polygons('_off_grids_with_cells', polygons)),

    _placed as not materialized (
        select * from _on_grids
        union all by name
        select *, lon as day_lon from _either('_at_points', '_at_polygons', polygons is null)
    )

    select pixel.*
    from _checked(_check_sampling(radius_km, box_pixels, product))
    cross join _chosen('_placed', $shared) as pixel;

-- As _selected, with the number and the `name` of each place. Without places, those are 0 and NULL.
create macro _selected_at(places, radius_km, box_pixels, $shared_defaults, tables := null) as table
    with _own_places as materialized (select * from _places(places)),

    _own_looks as (select * from _looks($shared)),

    _own_cells as materialized (select * from _cells_of('_own_places', _polygon_file(places), radius_km, box_pixels, '_own_looks', source, variable)),

    _at_places as not materialized (
        select pixel.*, own.name
        from _pixels_at('_own_places', _polygon_file(places), '_own_cells', radius_km, box_pixels, $shared, tables := tables) as pixel
        inner join _own_places as own on own.place = pixel.place
    ),

    _anywhere as not materialized (select *, 0::bigint as place, null::varchar as name from _selected($shared, tables := tables))

    select * from _either('_anywhere', '_at_places', places is null);

-- result aod: the AOD that the argument variable chooses
create macro pixels($shared_defaults, places := null, radius_km := 25, box_pixels := null) as table
    with _named as (
        select * exclude (name), local_solar_time(observed_at, lon) as local_solar_time, name from _selected_at(places, radius_km, box_pixels, $shared)
    )

    select columns(lambda each: not regexp_full_match(each, _further_columns() || '|place' || case when places is null then '|name' else '' end))
    from _named;

comment on macro table pixels is 'The rows of aod that the shared arguments select, for aggregates of your own. Its column aod is the chosen variable. With places, a pixel comes once for each place that it belongs to, with its name.';
