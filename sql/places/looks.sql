-- needs: ./grids storage/summaries macros/sun

-- What the warehouse holds, cloudy or not: a look for each selected granule, under the day on which it is filed.
-- It has the `grid` and `tile`, the 1-degree cells that were `seen`, and the `mask` and the `boxes` to which it was cut.
create macro _looks($shared_defaults) as table
    with _in_summaries as (
        select * from _stored_summaries(_month_folders(_first_filed(start_date, local_day), _last_filed(end_date, local_day)))
        where n is null and not _is_stale(date)
    ),

    _in_either as (
        select * from _in_summaries
        union all by name
        select *
        from _looks_in(list_transform($pixel_tables, lambda name: _glob(name, _month_folders(
                _day_to_list(_any_stale(), coalesce(_stale_span()[1], _first_filed(start_date, local_day))),
                _day_to_list(_any_stale(), coalesce(_stale_span()[2], _last_filed(end_date, local_day)))
            ))))
        where _is_stale(date)
    )

    select look.product, look.date, file, began, _grid_of(look.product, viewpoint) as grid, tile, seen, mask, boxes
    from _either('_in_either', '_in_summaries', _any_stale()) as look
    where
        _between_dates(look.date, _first_filed(start_date, local_day), _last_filed(end_date, local_day))
        and (product is null or look.product = product)
        -- A granule of several platforms names none.
        and (platform is null or look.platform is null or look.platform = platform)
        and (collection is null or look.collection = _collection_code(collection));

-- Each of `spots`, which have a 1-degree `cell`, a product and a tile, with every look that saw it.
create macro _looks_at(spots, looks) as table
    with _runs as (select * exclude (seen), unnest(coalesce(seen, [[0, 180 * 360]])) as run from query_table(looks)),

    _seen_cells as (
        select distinct cell, look.* exclude (run)
        from (select distinct cell, product, tile from query_table(spots)) as spot
        inner join _runs as look on look.product = spot.product and look.tile = spot.tile and cell between run[1] and run[2]
    )

    select * from _seen_cells;
