-- needs: places/any_places

-- A block is a part of a period whose days fit the bits of one number, so that they can be counted
-- without a row being kept for each.
create macro _block_start(period, day, months) as
case
    when period in ('hour', 'day') then day
    when period in ('month', 'calendar_month') or (period = 'year' and months is not null) then _month_start(day)
    when period = 'year' then date_trunc('quarter', day)::date
    else _season_start(day)
end;

create macro _maiac_in_blocks(period, places, radius_km, box_pixels, $shared_defaults) as table
    select
        *, _block_start(period, _day_or_hour(period, pixel.date, observed_at, is_time_doubtful), months) as block_start,
        pixel.date - _block_start(period, pixel.date, months)::date as day_of_block
    from _selected_at(places, radius_km, box_pixels, $shared) as pixel
    where pixel.product = 'maiac';

-- Each key and each aggregate is paid for at every pixel, so row and column travel as one, and the tile is found afterwards.
create macro _maiac_totals(pixels, keys) as table
    select
        columns(lambda name: list_contains(keys, name)),
        max(row_index::integer << 15 | col_index) as row_and_column,
        count(*) as n_pixels, bit_count(bit_or(1::hugeint << day_of_block))::bigint as n_days,
        sum(aod) as total, sum(aod * aod) as squares
    from query_table(pixels)
    group by all;

-- The totals of each pixel and block. A pixel is known by its position, since a subset may number its rows anew.
create macro _maiac_blocks_at_once(period, places, radius_km, box_pixels, $shared_defaults) as table
    with _pixels as not materialized (select * from _maiac_in_blocks(period, places, radius_km, box_pixels, $shared)),

    _blocks as (select * from _maiac_totals('_pixels', ['lon', 'lat', 'block_start', case when places is not null then 'place' end])),

    -- Places that overlap give a pixel the same totals in each.
    _each_once as (select distinct on (lon, lat, block_start) * from _blocks)

    select * from _either('_blocks', '_each_once', places is null);
