-- needs: ./blocks ./grid storage/files

-- What _maiac_blocks_at_once gives, for one tile and block at a time: see loader/query/pieces.py. Within such a piece a pixel's
-- number is a small key, so DuckDB adds up in an array and not a hash table, and it reads no positions.

-- aodlake's connections replace these two. A table is dense if it is all on its native grid, with millions of pixels in a tile's month.
create macro _is_dense(name) as false;

create macro _some_maiac_blocks(request) as
null::struct(
    next_request varchar, problem varchar,
    batch struct(
        lon double, lat double, block_start timestamp, row_and_column integer, n_pixels bigint, n_days bigint, total double, squares double
    )[]
);

-- These give the very numbers that a load stores, by the steps of loader/products/maiac/sinusoidal.py.
-- An arc, in radians, runs east or north to a pixel's centre, in a tile whose edges are so many tiles from the origin.
create macro _maiac_edge(n_tiles) as round(n_tiles * 1111950.5196666667e0, 6);

create macro _maiac_arc(first_edge, last_edge, index) as
(_maiac_edge(first_edge) + (index + 0.5e0) * (_maiac_edge(last_edge) - _maiac_edge(first_edge)) / 1200) / 6371007.181e0;

create macro _maiac_arc_north(tile, row_index) as _maiac_arc(9 - tile[5:6]::integer, 8 - tile[5:6]::integer, row_index);

create macro _maiac_stored_lat(tile, row_index) as degrees(_maiac_arc_north(tile, row_index));

create macro _maiac_stored_lon(tile, row_index, col_index) as
round(
    degrees(_maiac_arc(tile[2:3]::integer - 18, tile[2:3]::integer - 17, col_index)) * 1048576 / cos(_maiac_arc_north(tile, row_index))
) / 1048576;

-- The dates must lie within one block.
create macro _maiac_block_of_tile(own_tile, period, $shared_defaults) as table
    with _pixels as not materialized (
        -- The remainder changes nothing, but tells DuckDB how small the key is.
        select *, (row_index * 1200 + col_index)::uinteger % 1440000 as nth
        from _maiac_in_blocks(period, null, 25, null, $shared)
        -- A file whose extent lacks the tile's middle is not opened.
        where tile = own_tile and _file_holds(
                filename, _maiac_stored_lat(own_tile, 600), least(greatest(_maiac_stored_lon(own_tile, 600, 600), -180), 180)
            )
    ),

    _by_pixel as (select *, (nth // 1200)::integer as own_row, (nth % 1200)::integer as own_column from _maiac_totals('_pixels', ['nth']))

    select
        _maiac_stored_lon(own_tile, own_row, own_column) as lon, _maiac_stored_lat(own_tile, own_row) as lat,
        _block_start(period, start_date::date, months)::timestamp as block_start, own_row << 15 | own_column as row_and_column,
        n_pixels, n_days, total, squares
    from _by_pixel;

-- Each tile and block that may have a selected pixel, with the first and the last day that may.
create macro _maiac_pieces(period, $shared_defaults) as table
    with _granules as (
        select unnest(from_json(decode(value) -> 'granules', '[{"acquisition": "varchar", "date": "date"}]'), recursive := true)
        from parquet_kv_metadata(_glob('maiac', _month_folders(start_date::date - _days_of_slack(local_day), end_date::date + _days_of_slack(local_day))))
        where key = 'aodlake'::blob and _file_meets_box(file_name, west, south, east, north)
    ),

    _days as (
        select right(acquisition, 6) as tile, date + slack::integer as day
        from _granules
        cross join range(-_days_of_slack(local_day), _days_of_slack(local_day) + 1) as days (slack)
    )

    select tile, min(day) as start_date, max(day) as end_date
    from _days
    where _between_dates(day, start_date, end_date) and (months is null or list_contains(months::integer[], month(day)::integer))
    group by tile, _block_start(period, day, months);

create macro _maiac_blocks_in_pieces(period, $shared_defaults) as table
    with recursive _answers as (
        select _some_maiac_blocks(to_json({ 'arguments': struct_pack(period := period, $shared_but_dates), 'pieces': list(piece) })) as answer
        from _checked($shared_checks)
        cross join _maiac_pieces(period, $shared) as piece
        union all
        select _some_maiac_blocks(answer.next_request) as answer from _answers
        where answer.next_request is not null
    )

    select unnest(coalesce(error(answer.problem), answer.batch), recursive := true) from _answers;
