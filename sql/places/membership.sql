-- needs: ./unkept macros/pixels

-- Step 2. The selected pixels, each once for every place that it belongs to.

-- A place on the dateline has one day, which is that of the side where its middle lies.
create macro _days_ahead(middle_lon, lon) as case when middle_lon - lon > 180 then 1 when lon - middle_lon > 180 then -1 else 0 end;

-- A pixel on its product's grid belongs by the `cells` of step 1. Any other belongs by its position.
-- `tables` and `keeps_rejected` are those of _selected.
create macro _pixels_at(places, polygons, cells, radius_km, box_pixels, $shared_defaults, tables := null, keeps_rejected := false) as table
    with _dated_cells as not materialized (
        select own.*, _days_ahead(whole.lon, own.lon) as days_ahead
        from query_table(cells) as own
        left join query_table(places) as whole on whole.place = greatest(own.place, -1 - own.place)
    ),

    _on_grids as not materialized (
        -- union all, for each product with a grid:
        select pixel.* replace (own.block as block, pixel.local_date + own.days_ahead as local_date), own.place
        from _filed(list_intersect(coalesce(tables, $pixel_tables), [$product_table]), $shared) as pixel
        inner join _dated_cells as own on pixel.block = _stored_block(own.block)
        where
            _grid_of_block(own.block) // $grids_of_a_table * $grids_of_a_table = $product_first_grid
            -- This changes no answer. As a filter beside the scan, it gathers the few rows that are left into full batches.
            and coalesce(pixel.block, pixel.cell_in_block) is not null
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
        select
            pixel.* replace (
                case
                    when polygons is null then _local_date(pixel.local_date, observed_at, whole.lon)
                    else pixel.local_date + _days_ahead(whole.lon, case when observed_at is not null then pixel.lon end)
                end as local_date
            )
        from _either('_at_points', '_at_polygons', polygons is null) as pixel
        inner join query_table(places) as whole on whole.place = pixel.place
    )

    select pixel.*
    from _checked(_check_sampling(radius_km, box_pixels, product))
    cross join _chosen('_placed', quality := case when keeps_rejected then 'all' else quality end, $shared_but_quality) as pixel;

-- As _selected, with the number and the `name` of each place. Without places, those are 0 and NULL.
-- With `only_whole`, a place has no pixels on a day when it was not wholly kept.
create macro _selected_at(places, radius_km, box_pixels, $shared_defaults, tables := null, keeps_rejected := false, only_whole := true) as table
    with _own_places as materialized (select * from _places(places)),

    _own_looks as materialized (select * from _looks($shared)),

    _own_cells as materialized (select * from _cells_of('_own_places', _polygon_file(places), radius_km, box_pixels, '_own_looks', source, variable)),

    _at_places as not materialized (
        select pixel.*, own.name
        from _pixels_at('_own_places', _polygon_file(places), '_own_cells', radius_km, box_pixels, $shared, tables := tables, keeps_rejected := keeps_rejected)
                as pixel
        inner join _own_places as own on own.place = pixel.place
    ),

    _at_whole_places as not materialized (
        select pixel.*
        from _at_places as pixel
        anti join _unkept('_own_places', _polygon_file(places), '_own_cells', radius_km, box_pixels, '_own_looks', source) as unkept
            on unkept.place = pixel.place and unkept.product = pixel.product and unkept.filed_on = pixel.filed_on
    ),

    _anywhere as not materialized (
        select *, 0::bigint as place, null::varchar as name from _selected($shared, tables := tables, keeps_rejected := keeps_rejected)
    )

    select * from _either('_anywhere', case when only_whole then '_at_whole_places' else '_at_places' end, places is null);

-- result aod: the AOD that the argument variable chooses
create macro pixels($shared_defaults, places := null, radius_km := null, box_pixels := null) as table
    with _named as (
        select * exclude (name), local_solar_time(observed_at, lon) as local_solar_time, name from _selected_at(places, radius_km, box_pixels, $shared)
    )

    select columns(lambda each: not regexp_full_match(each, _further_columns() || '|place' || case when places is null then '|name' else '' end))
    from _named;

comment on macro table pixels is 'The rows of aod that the shared arguments select, for aggregates of your own. Its column aod is the chosen variable. With places, a pixel comes once for each place that it belongs to, with its name.';
