-- needs: ./totals macros/statistics

-- Step 5. From the totals of each row of the result to its statistics. `tiles` is from _tiles_of_places.

-- The share of a place's cells that have a value, for each `key` of the totals, from the viewpoint that saw most.
create macro _coverage(totals, tiles) as table
    with _seen_blocks as (
        select key, any_value(place) as place, block, bit_count(bit_or(bits))::integer as n_seen
        from query_table(totals)
        where block is not null
        group by key, block
    ),

    _seen_on_grids as (
        select key, place, _grid_of_block(block) as grid, sum(n_seen) as n_seen from _seen_blocks
        group by all
    ),

    _sizes as (
        select place, grid, sum(n_cells) as n_cells from query_table(tiles)
        group by all
    )

    -- A pixel that lies askew of the grid may be in a place, although the centre of its cell is not.
    select key, _steady(least(max(n_seen / n_cells), 1)) as coverage
    from _seen_on_grids
    inner join _sizes using (place, grid)
    group by key;

-- Leaves out each day, hour or overpass that saw too little of its place.
create macro _well_covered(totals, tiles, min_coverage) as table
    with _by_look as not materialized (select *, (place, product, platform, moment, until, date) as key from query_table(totals)),

    _covered as (
        select t.* exclude (key)
        from _by_look as t
        left join _coverage('_by_look', tiles) as seen on seen.key = t.key
        where case
                when t.product in ($gridded_products) then seen.coverage >= min_coverage::double
                else error('min_coverage needs a fixed grid, and ' || t.product || ' has none; choose another product, or use min_pixels')
            end
    )

    select * from _either(totals, '_covered', min_coverage is null);

-- The blocks of each `key` and day together. For _statistics, the key is the `place`.
create macro _days_of_keys(keyed) as table
    select
        product, key as place, any_value(k.place) as own_place, date, 0 as cell_1deg,
        sum(n)::bigint as n, sum(total) as total, sum(squares) as squares, sum(n_rejected)::bigint as n_rejected,
        _mean_time(observed_at, nullif(k.n, 0)) as observed_at,
        { 'total': sum(struct_extract(columns('^_carried_.*'), 'total') * sign(k.n)), 'n': sum(struct_extract(columns('^_carried_.*'), 'n') * sign(k.n)) }
            as "\0"
    from query_table(keyed) as k
    group by product, key, date;

-- result coverage: the share of the place's native cells that have a value at least once in the period; NULL for a swath
-- result platform, observed_at: for an overpass, its satellite and the mean time of its pixels in UTC
-- A row whose pixels were all rejected has only its counts.
create macro _of_result_rows(result_rows, keyed, days, tiles, looks) as table
    with _other_means as (
        select
            place as key, min(observed_at) as observed_at,
            _steady(sum(struct_extract(columns('^_carried_.*'), 'total')) / nullif(sum(struct_extract(columns('^_carried_.*'), 'n')), 0)) as "\0"
        from query_table(days)
        group by place
    ),

    _split as (
        select place as own_place, tile from query_table(tiles)
        qualify count(*) over (partition by place, grid) > 1
    ),

    _in_part as (
        select distinct place as key
        from query_table(days)
        inner join _split using (own_place)
        anti join query_table(looks) using (product, tile, date)
        where product in ($tiled_products)
    )

    select
        own.* exclude (key), s.n_pixels, s.n_days, s.aod_mean, s.aod_std, s.aod_daily_mean, seen.coverage, s.n_rejected,
        s.first_date, s.last_date, _in_part.key is not null as is_partly_loaded, _other_means.* exclude (key, _carried_none)
    from query_table(result_rows) as own
    inner join _statistics(days, 'all', null, is_within_cells := true) as s on s.place = own.key
    inner join _other_means on _other_means.key = own.key
    left join _coverage(keyed, tiles) as seen on seen.key = own.key
    left join _in_part on _in_part.key = own.key;

create macro _place_statistics(totals, tiles, looks) as table
    -- Each row of the result gets a number, since grouping by one is several times quicker than by all these.
    with _result_rows as materialized (
        select place, product, platform, moment, until, row_number() over () as key
        from query_table(totals)
        group by place, product, platform, moment, until
    ),

    _keyed as materialized (
        select t.* exclude (platform, moment, until), r.key
        from query_table(totals) as t
        inner join _result_rows as r
            on r.place = t.place and r.product = t.product and r.moment = t.moment
            and r.platform is not distinct from t.platform and r.until is not distinct from t.until
    ),

    _place_days as materialized (select * from _days_of_keys('_keyed'))

    select * from _of_result_rows('_result_rows', '_keyed', '_place_days', tiles, looks);

-- Each place, tile and day on which that tile is missing, while another part of the place is held.
create macro _lacking_tiles(tiles, looks) as table
    with _split as (
        select * from query_table(tiles)
        qualify count(*) over (partition by place, grid) > 1
    ),

    _days as (select distinct place, product, grid, date from _split inner join query_table(looks) using (grid, tile))

    select place, product, tile, date
    from _split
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

-- Each day on which some of a product's tiles are held, with the places that also lie in another.
create macro _days_in_part(tiles, looks, product) as table
    with _own_looks as (
        select * from query_table(looks) as look
        where look.product = product
    )

    select date, list(distinct place) as places from _lacking_tiles(tiles, '_own_looks')
    group by date;

-- As _place_statistics, from what loader/ask/windows.py has added up for each of `windows`.
create macro _window_statistics(windows, sums, blocks, tiles, product) as table
    with _summed as (select * from query_table(windows) positional join query_table(sums)),

    _seen as (
        select * from query_table(blocks)
        where bits != 0
    )

    select
        place, product::varchar as product, null::varchar as platform, moment, until, n::bigint as n_pixels, n_days::bigint as n_days,
        _steady(total / nullif(n, 0)) as aod_mean, _sample_std(n, total, squares) as aod_std, _steady(total_of_days / nullif(n_days, 0)) as aod_daily_mean,
        seen.coverage, n_rejected::bigint as n_rejected,
        date '1970-01-01' + nullif(first_seen, 0) as first_date, date '1970-01-01' + nullif(last_seen, 0) as last_date,
        n_days_in_part > 0 as is_partly_loaded, null::timestamp as observed_at, columns('^(_carried_.*|key)$')
    from _summed
    left join _coverage('_seen', tiles) as seen using (key)
    where n_rows > 0;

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
