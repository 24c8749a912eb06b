-- needs: ./totals macros/statistics

-- Step 5. From the totals of each row of the result to its statistics. `tiles` is from _tiles_of_places.

-- Each of `blocks` with the `share` of its place's cells that it has.
create macro _with_shares(blocks, tiles) as table
    with _sizes as (
        select place, grid, sum(n_cells)::double as n_cells from query_table(tiles)
        group by all
    )

    select own.*, grid % $grids_of_a_table as viewpoint, bit_count(own.bits) / n_cells as share
    from query_table(blocks) as own
    left join _sizes on _sizes.place = own.place and grid = _grid_of_block(own.block);

-- A pixel that lies askew of the grid may be in a place, although the centre of its cell is not.
create macro _at_most_whole(share) as case when share > 1 then 1 else _steady(share) end;

-- An aggregate of blocks that each stand once: the share of the place that was seen, from the viewpoint that saw most.
create macro _coverage(viewpoint, share) as _at_most_whole(greatest($share_from_each_viewpoint));

-- Each block once for each of the columns `keys`.
create macro _seen_blocks(totals, keys) as table
    select columns(lambda each: list_contains(keys, each)), place, block, bit_or(bits) as bits
    from query_table(totals)
    where block is not null
    group by all;

-- Leaves out each day, hour or overpass that saw too little of its place.
create macro _well_covered(totals, tiles, min_coverage) as table
    with _by_look as not materialized (select *, (place, product, platform, moment, until, date) as key from query_table(totals)),

    _blocks_of_looks as (select * from _seen_blocks('_by_look', ['key'])),

    _seen as (
        select key, _coverage(viewpoint, share) as coverage from _with_shares('_blocks_of_looks', tiles)
        group by key
    ),

    _covered as (
        select t.* exclude (key)
        from _by_look as t
        left join _seen as seen on seen.key = t.key
        where case
                when t.product in ($gridded_products) then seen.coverage >= min_coverage::double
                else error('min_coverage needs a fixed grid, and ' || t.product || ' has none; choose another product, or use min_pixels')
            end
    )

    select * from _either(totals, '_covered', min_coverage is null);

-- result coverage: the share of the place's native cells that have a value at least once in the period; NULL for a swath
-- result platform, observed_at: for an overpass, its satellite and the mean time of its pixels in UTC
-- A row whose pixels were all rejected has only its counts.
create macro _row_statistics(sums) as table
    with _means as not materialized (
        select
            place, product, platform, moment, until, n::bigint as n_pixels, n_days::bigint as n_days,
            _steady(total / nullif(n, 0)) as aod_mean, _sample_std(n, total, squares) as aod_std,
            _steady(total_of_days / nullif(n_days, 0)) as aod_daily_mean, coverage, n_rejected::bigint as n_rejected,
            first_date, last_date, is_partly_loaded, observed_at,
            _steady(struct_extract(columns('^_carried_.*'), 'total') / nullif(struct_extract(columns('^_carried_.*'), 'n'), 0)) as "\0"
        from query_table(sums)
    )

    select * exclude (_carried_none) from _means;

-- The rows of `tiles` for the places that lie in several.
create macro _split_places(tiles) as table
    select * from query_table(tiles)
    qualify count(*) over (partition by place, grid) > 1;

-- The totals of each row of the result and day. Their `coverage` holds only if a day has each block once.
create macro _row_days(totals, tiles, looks) as table
    with _summed as not materialized (
        select
            place, product, platform, moment, until, date,
            sum(t.n)::bigint as n, sum(t.total) as total, sum(t.squares) as squares, sum(t.n_rejected)::bigint as n_rejected,
            _mean_time(t.observed_at, nullif(t.n, 0)) as observed_at, _coverage(viewpoint, share) as coverage,
            { 'total': sum(struct_extract(columns('^_carried_.*'), 'total')), 'n': sum(struct_extract(columns('^_carried_.*'), 'n')) } as "\0"
        from _with_shares(totals, tiles) as t
        group by place, product, platform, moment, until, date
    ),

    _split as (
        select place, grid, list(tile) as own_tiles from _split_places(tiles)
        group by place, grid
    ),

    _held as (
        select product, date, list(distinct tile) as held_tiles from query_table(looks)
        group by all
    )

    select
        _summed.*, sign(n) as n_days, total / nullif(n, 0) as total_of_days, case when n > 0 then _summed.date end as first_date, first_date as last_date,
        own_tiles is not null and not coalesce(list_has_all(held_tiles, own_tiles), false) as is_partly_loaded
    from _summed
    left join _held using (product, date)
    left join _split on _split.place = _summed.place and _split.grid = _grid_of(_summed.product, 0);

-- `is_daily` says that each row is one whole day, and has each of its blocks once. It then needs no second grouping.
create macro _place_statistics(totals, tiles, looks, is_daily) as table
    with _each_day as not materialized (select * from _row_days(totals, tiles, looks)),

    _of_one_day as not materialized (select * replace (null::timestamp as observed_at) from _each_day),

    _blocks_of_rows as (select * from _seen_blocks(totals, ['product', 'platform', 'moment', 'until'])),

    _days_and_blocks as (
        select * exclude (coverage) from _each_day
        union all by name
        select * from _with_shares('_blocks_of_rows', tiles)
    ),

    _of_any_days as (
        select
            place, product, platform, moment, until,
            sum(columns(['n', 'n_rejected', 'total', 'squares', 'n_days', 'total_of_days'])), min(columns(['first_date', 'observed_at'])),
            max(columns(['last_date', 'is_partly_loaded'])), _coverage(viewpoint, share) as coverage,
            { 'total': sum(struct_extract(columns('^_carried_.*'), 'total')), 'n': sum(struct_extract(columns('^_carried_.*'), 'n')) } as "\0"
        from _days_and_blocks
        group by place, product, platform, moment, until
    )

    select * from _row_statistics(case when is_daily then '_of_one_day' else '_of_any_days' end);

-- Each place, tile and day on which that tile is missing, while another part of the place is held.
create macro _lacking_tiles(tiles, looks) as table
    with _days as (select distinct place, product, grid, date from _split_places(tiles) inner join query_table(looks) using (grid, tile))

    select place, product, tile, date
    from _split_places(tiles)
    inner join _days using (place, grid)
    anti join query_table(looks) using (product, tile, date);

-- The different windows of whole days that were `asked` for, in the order that loader/ask/windows.py needs.
create macro _windows_of(asked) as table
    select distinct
        place, moment, until, (first_day - date '1970-01-01')::integer as opens, (last_day - date '1970-01-01')::integer as closes,
        floor(log2(greatest(closes - opens, 1)))::tinyint as length_class
    from query_table(asked)
    where place is not null
    order by length_class, opens, place;

-- Each day on which a product may have pixels, with the places whose rows _row_days would call partly loaded.
create macro _days_in_part(tiles, looks, product) as table
    with _own_looks as (
        select * from query_table(looks) as look
        where look.product = product
    ),

    _days as (select distinct grid, date + step::integer as date from _own_looks cross join range(-$local_day_reach, $local_day_reach + 1) as steps (step))

    select date, list(distinct place) as places
    from _split_places(tiles)
    inner join _days using (grid)
    anti join _own_looks using (tile, date)
    group by date;

-- As _place_statistics, from what loader/ask/windows.py has added up for each of `windows`.
create macro _window_statistics(windows, sums, blocks, tiles, product) as table
    with _seen as (
        select key, _coverage(viewpoint, share) as coverage from _with_shares(blocks, tiles)
        where bits != 0
        group by key
    ),

    _summed as (
        select
            *, product::varchar as product, null::varchar as platform, null::timestamp as observed_at, n_days_in_part > 0 as is_partly_loaded,
            date '1970-01-01' + nullif(first_seen, 0) as first_date, date '1970-01-01' + nullif(last_seen, 0) as last_date,
            null::struct(total double, n bigint) as _carried_none
        from query_table(windows)
        positional join query_table(sums)
        left join _seen using (key)
        where n_rows > 0
    )

    select * from _row_statistics('_summed');

-- result status: ok; partly_loaded, if some of the place lies in a tile that is not loaded; or, without an AOD, no_retrieval or not_loaded
create macro _status(has_value, is_partly_loaded, is_loaded) as
case when has_value and is_partly_loaded then 'partly_loaded' when has_value then 'ok' when is_loaded then 'no_retrieval' else 'not_loaded' end;

-- result sampling: which pixels the place takes, such as 3x3, 25 km or polygon
create macro _sampling(product, polygons, radius_km, box_pixels) as
case
    when polygons is not null then 'polygon'
    when product in ($gridded_products) and _box_side(radius_km, box_pixels) is not null
        then _box_side(radius_km, box_pixels) || 'x' || _box_side(radius_km, box_pixels)
    when product is not null then printf('%g km', _circle_km(radius_km, box_pixels))
end;

create macro _is_timed(period) as coalesce(period in ('hour', 'overpass'), false);
