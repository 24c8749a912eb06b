-- needs: ./grid places/any_places

-- A block is a part of a period whose days fit the bits of one number, so that they can be counted
-- without a row being kept for each.
create macro _block_start(period, day, months) as
case
    when period in ('hour', 'day') then day
    when period in ('month', 'calendar_month') or (period = 'year' and months is not null) then _month_start(day)
    when period = 'year' then date_trunc('quarter', day)::date
    else _season_start(day)
end;

-- Tiles are 10 degrees of arc on each side, counted from the west and the north. h29v07 is 2907.
create macro _tile_at(lat, lon) as 100 * floor(lon * cos(radians(lat)) / 10 + 18)::integer + floor(9 - lat / 10)::integer;

-- From a list, which is made once. printf at every row would take a twentieth of a map's time.
create macro _tile_name(tile) as list_transform(range(3619), lambda each: printf('h%02dv%02d', each // 100, each % 100))[tile + 1];

-- Are all of a table's stored rows and columns those of its usual grid? Only aodlake's own connections can tell.
create macro _is_on_native_grid(name) as false;

create macro _row_and_column(cell) as ((cell // 100000 % 1200) << 15 | cell % 100000 % 1200)::integer;

-- A pixel is known by its position, since a subset numbers its rows anew. Each key and each aggregate
-- is paid for at every pixel, so row and column travel as one, and the tile is found afterwards.
create macro _maiac_blocks(period, places, radius_km, box_pixels, $shared_defaults) as table
    with _blocks as (
        select
            columns(lambda name: name in ('lon', 'lat') or (name = 'place' and places is not null)),
            _block_start(period, _day_or_hour(period, pixel.date, observed_at, is_time_doubtful), months) as block_start,
            max(pixel.row_index::integer << 15 | pixel.col_index) as row_and_column,
            count(*) as n_pixels,
            bit_count(bit_or(1::hugeint << (pixel.date - _block_start(period, pixel.date, months)::date)))::bigint as n_days,
            sum(pixel.aod) as total, sum(pixel.aod * pixel.aod) as squares
        from _selected_at(places, radius_km, box_pixels, $shared) as pixel
        where pixel.product = 'maiac'
        group by all
    ),

    -- Places that overlap give a pixel the same totals in each.
    _each_once as (select distinct on (lon, lat, block_start) * from _blocks)

    select * from _either('_blocks', '_each_once', places is null);

create macro maiac_map(
    period := 'season', $shared_defaults, min_pixels := 1, $later_defaults, places := null, radius_km := 25, box_pixels := null, min_days := 1
) as table
    with _of_one_block as (
        select block_start as period_key, lat, lon, row_and_column, n_pixels, n_days, total, squares
        from _maiac_blocks(period, places, radius_km, box_pixels, $shared)
    ),

    -- Version 0.1.0 put a subset's pixels a hair from a whole granule's. So positions are compared in twentieths of a pixel.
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
            * replace (
                case when source is null and _is_on_native_grid('maiac') then _row_and_column(_maiac_cell(lat, lon)) else row_and_column end as row_and_column
            ),
            _tile_at(lat, lon) as tile_number
        from _checked(_check_grouping(period, min_pixels) * _check_days(min_days))
        cross join _either('_of_one_block', '_of_several', period in ('hour', 'day') or (period in ('month', 'season') and source is null and _is_on_native_grid('maiac')))
        -- By itself, the test of period_key would be moved to before the grouping, and made at every pixel.
        where case when period_key is not null then n_pixels end >= min_pixels::bigint and n_days >= min_days::bigint
    )

    select
        _period_label(period, period_key) as period, _key_as_date(period, period_key) as date,
        _tile_name(tile_number) as tile,
        (row_and_column >> 15)::smallint as row_index, (row_and_column & 32767)::smallint as col_index,
        lat, lon, n_pixels, n_days,
        _steady(total / n_pixels) as aod_mean, _sample_std(n_pixels, total, squares) as aod_std
    from _kept
    order by period_key, tile_number, row_and_column;

comment on macro table maiac_map is 'Statistics of MAIAC''s AOD by period and native 1 km pixel, everywhere or only at some places.';
