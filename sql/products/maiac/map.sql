-- needs: ./blocks ./dense_blocks ./grid

-- Tiles are 10 degrees of arc on each side, counted from the west and the north. h29v07 is 2907.
create macro _tile_at(lat, lon) as 100 * floor(lon * cos(radians(lat)) / 10 + 18)::integer + floor(9 - lat / 10)::integer;

-- From a list, which is made once. printf at every row would take a twentieth of a map's time.
create macro _tile_name(tile) as list_transform(range(3619), lambda each: printf('h%02dv%02d', each // 100, each % 100))[tile + 1];

-- Are all of a table's stored rows and columns those of its usual grid? Only aodlake's own connections can tell.
create macro _is_on_native_grid(name) as false;

create macro _row_and_column(cell) as ((cell // 100000 % 1200) << 15 | cell % 100000 % 1200)::integer;

-- Is each piece of a map likely to have millions of pixels?
create macro _is_worth_pieces(period, places, $shared_defaults) as
case
    when period in ('hour', 'day') or places is not null or source is not null then false
    when north::double - south::double < 5 or abs(east::double - west::double) < 5 then false
    else _is_dense('maiac')
end;

-- Does a pixel have only one block in each period, so that the blocks need no adding up?
create macro _is_one_block(period, source) as
period in ('hour', 'day') or (period in ('month', 'season') and source is null and _is_on_native_grid('maiac'));

create macro _maiac_blocks(period, places, radius_km, box_pixels, $shared_defaults) as table
    with _at_once as (select * from _maiac_blocks_at_once(period, places, radius_km, box_pixels, $shared)),

    _in_pieces as (select * from _maiac_blocks_in_pieces(period, $shared))

    select * from _either('_in_pieces', '_at_once', _is_worth_pieces(period, places, $shared));

create macro maiac_map(
    period := 'season', $shared_defaults, min_pixels := 1, places := null, radius_km := 25, box_pixels := null, min_days := 1
) as table
    with _of_one_block as (
        select block_start as period_key, lat, lon, row_and_column, n_pixels, n_days, total, squares
        from _maiac_blocks(period, places, radius_km, box_pixels, $shared)
    ),

    -- A subset's pixels may lie a hair from a whole granule's. So positions are compared in twentieths of a pixel.
    _of_several as (
        select
            _period_key(period, block_start, months := months) as period_key,
            min(block.lat) as lat, min(block.lon) as lon, max(row_and_column) as row_and_column,
            sum(n_pixels)::bigint as n_pixels, sum(n_days)::bigint as n_days, sum(total) as total, sum(squares) as squares
        from _maiac_blocks(period, places, radius_km, box_pixels, $shared) as block
        group by period_key, round(2400 * block.lat), round(2400 * block.lon * cos(radians(block.lat)))
    ),

    _kept as (
        select
            -- Computed for each row of the map, they need not be read and grouped for each pixel.
            * exclude (row_and_column),
            case when source is null and _is_on_native_grid('maiac') then _row_and_column(_maiac_cell(lat, lon)) else row_and_column end as in_tile,
            _tile_at(lat, lon) as tile_number
        from _checked(_check_grouping(period, min_pixels) * _check_days(min_days))
        cross join _either('_of_one_block', '_of_several', _is_one_block(period, source))
        -- By itself, the test of period_key would be moved to before the grouping, and made at every pixel.
        where case when period_key is not null then n_pixels end >= min_pixels::bigint and n_days >= min_days::bigint
        -- Sorted before the labels are made, the rows are narrower.
        order by period_key, tile_number, in_tile
    )

    select
        _period_label(period, period_key) as period, _key_as_date(period, period_key) as date,
        _tile_name(tile_number) as tile,
        (in_tile >> 15)::smallint as row_index, (in_tile & 32767)::smallint as col_index,
        lat, lon, n_pixels, n_days,
        _steady(total / n_pixels) as aod_mean, _sample_std(n_pixels, total, squares) as aod_std
    from _kept;

comment on macro table maiac_map is 'Statistics of MAIAC''s AOD by period and native 1 km pixel, everywhere or only at some places.';
