-- needs: ./weighing

-- What loader/ask/cube.py asks of SQL.

-- Squares of `side` native cells, from the row and column of squares `low` up to `high`, each with its blocks row by row.
-- Those in a tile that is held have its product. Those within `margin` squares of one count only towards `coverage`.
create macro _patches(looks, own_grid, low, high, side, margin) as table
    with _squares as (
        select own_grid as grid, (down * side)::integer as first_row, (across * side)::integer as first_col
        from range(low[1], high[1]) as downs (down)
        cross join range(low[2], high[2]) as acrosses (across)
    ),

    _tiled as (select *, _native_tile(grid, first_row, first_col) as tile from _squares),

    _held_tiles as (select distinct grid, tile, product from query_table(looks)),

    _held as materialized (
        select * from _tiled
        left join _held_tiles using (grid, tile)
    )

    select
        own.*,
        list_transform(
            range(side * side // 64), lambda n: _stored_block(_block(own.grid, own.first_row + n // (side // 8) * 8, own.first_col + n % (side // 8) * 8))
        ) as blocks
    from _held as own
    semi join _held as other
        on other.product is not null and other.first_row between own.first_row - margin * side and own.first_row + margin * side
        and other.first_col between own.first_col - margin * side and own.first_col + margin * side
    order by own.first_row, own.first_col;

-- Each `day` to read, with the `date` of its period and the stand-ins that were `loaded`. They have a place, a position and a tile.
create macro _days_of_a_cube(stand_ins, looks, product, period, start_date, end_date, months, local_day) as table
    with _days as (
        select day from _days_with_looks(looks, product, start_date, end_date, local_day)
        where months is null or list_contains(months::integer[], month(day)::integer)
    ),

    _wanted_days as (select place, day as date, null::timestamp as starts_at, null::timestamp as ends_at from query_table(stand_ins) cross join _days),

    _held_grids as (select distinct grid from query_table(looks)),

    _in_tiles as (select place, grid, tile from query_table(stand_ins) cross join _held_grids),

    _none_cut as (select null::bigint as place, null::varchar as product, null::date as filed_on),

    _were_loaded as (
        select date as day, list(place) as loaded from _loaded_days('_wanted_days', stand_ins, '_in_tiles', looks, '_none_cut', local_day)
        group by day
    )

    select day, _key_as_date(period, _period_key(period, day, months := months)) as date, coalesce(loaded, []) as loaded
    from _days
    left join _were_loaded using (day)
    order by day;
