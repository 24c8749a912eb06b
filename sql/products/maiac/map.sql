-- needs: places/maps

-- The edge of a tile, in metres from the origin. The granules state it to the micrometre.
create macro _maiac_edge(n_tiles) as round(n_tiles * 1111950.5196666667e0, 6);

create macro _maiac_radians(first_edge, last_edge, nth) as (first_edge + (nth + 0.5e0) * (last_edge - first_edge) / 1200) / 6371007.181e0;

-- Each of `cells` with its position. Unlike _maiac_centre, this is the loader's own arithmetic, so that a map joins to its pixels by lat and lon.
create macro _maiac_stored_positions(cells) as table
    with _in_radians as (
        select
            *, _maiac_radians(_maiac_edge(9 - grid_row // 1200), _maiac_edge(8 - grid_row // 1200), grid_row % 1200) as y,
            _maiac_radians(_maiac_edge(grid_col // 1200 - 18), _maiac_edge(grid_col // 1200 - 17), grid_col % 1200) as x
        from query_table(cells)
    )

    select * exclude (x, y), degrees(y) as lat, round(degrees(x) * 1048576 / cos(y)) / 1048576 as lon from _in_radians;

create macro maiac_map(
    period := 'season', $shared_defaults, min_pixels := 1, places := null, radius_km := null, box_pixels := null, min_days := 1
) as table
    -- Reading and grouping by a stored block, and not by a position and two indexes, saves a fifth of the time.
    with _in_blocks as not materialized (
        select * from _selected($shared, tables := case when places is null and source is null then ['maiac'] else [] end, keeps_rejected := true)
        where places is null and source is null and block is not null
    ),

    _of_blocks as (
        select *, unnest(_cell_of_block(block, cell_in_block)) from _stretch_totals('_in_blocks', ['block', 'cell_in_block'], quality, period, months)
    ),

    _by_position as not materialized (
        select * from _selected_at(places, radius_km, box_pixels, $shared, tables := ['maiac'], keeps_rejected := true, only_whole := false) as pixel
        where pixel.product = 'maiac' and case when places is null and source is null then block is null else true end
    ),

    _of_positions as (select * from _stretch_totals('_by_position', ['lat', 'lon', case when places is not null then 'place' end], quality, period, months)),

    _of_cells as (
        select * exclude (block, cell_in_block, grid_row, grid_col) replace (grid_row % 1200 << 15 | grid_col % 1200 as row_and_column)
        from _maiac_stored_positions('_of_blocks')
    ),

    _of_both as (
        select * from _of_positions
        union all by name
        select * from _of_cells
    ),

    -- Sorted before the labels are made, the rows are narrower.
    _in_order as (
        select *, floor(_maiac_position(lat, lon).y)::integer as grid_row, floor(_maiac_position(lat, lon).x)::integer as grid_col
        from _native_map(
                case when _is_one_stretch(period) then '_of_positions' else '_of_both' end, places is not null, period, months, min_pixels, min_days,
                whole := case when _is_one_stretch(period) then '_of_cells' end
            )
        order by moment, grid_col // 1200, grid_row // 1200, row_index, col_index
    )

    select
        _period_label(period, moment) as period, date, _maiac_tile(grid_row, grid_col) as tile,
        row_index, col_index, lat, lon, n_pixels, n_days, aod_mean, aod_std, n_rejected
    from _in_order;

comment on macro table maiac_map is 'Statistics of MAIAC''s AOD by period and native 1 km pixel, everywhere or only at some places.';
