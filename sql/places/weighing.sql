-- needs: ./results

-- Weighted means, and what loader/ask/dense.py asks of SQL. A slot is a block of one polygon.
-- Its `bits` are the cells that the polygon touches, and its `own_bits` those that belong to it.

-- `blocks` is from loader/places/weights.py.
create macro _slots_of_blocks(blocks, cells) as table
    with _numbered as (select slot, place, _block(grid, first_row, first_col) as block, bits, lat, lon from query_table(blocks))

    select s.*, coalesce(own.bits, 0::ubigint) as own_bits
    from _numbered as s
    left join query_table(cells) as own using (place, block);

-- The cells that a polygon only touches, as those of the place -1 - place.
create macro _edge_cells(slots) as table
    select -1 - s.place as place, block, s.bits & ~own_bits as bits, lat, lon from query_table(slots) as s
    where s.bits & ~own_bits != 0;

-- aod_weighted_mean for each row of step 4: each cell's mean by day, then over its days, and then over the cells by their weights.
-- `pixels` have their slot for a place.
create macro _weighted_means(pixels, totals, blocks, is_timed) as table
    with _spells as (
        select place, product, platform, moment, until, day, date, min(observed_at) as first_time, max(observed_at) as last_time
        from query_table(totals)
        group by all
    ),

    _result_rows as (select *, dense_rank() over (order by place, product, platform, moment, until) as key from _spells),

    _owners as (select slot, place as own_place from query_table(blocks)),

    _cell_days as (
        select key, slot, cell_in_block, avg(aod) as aod
        from query_table(pixels) as pixel
        inner join _owners on _owners.slot = pixel.place
        inner join _result_rows as own on own.place = own_place and own.product = pixel.product and own.day = pixel.date
        where
            not is_timed or (
                pixel.observed_at between first_time and last_time and coalesce(pixel.platform = own.platform, true)
                and _has_usable_time(pixel.observed_at, is_time_doubtful, false)
            )
        group by key, slot, cell_in_block, own.date
    ),

    _cell_means as (
        select key, slot, cell_in_block, avg(aod) as aod from _cell_days
        group by all
    ),

    _weighted as (
        select key, _number(weighted_avg(aod, weights[cell_in_block + 1])) as mean
        from _cell_means
        inner join query_table(blocks) using (slot)
        group by key
    )

    select distinct place, product, platform, moment, until, mean from _result_rows inner join _weighted using (key);

create macro _slots_of_product(slots, product) as table
    select *, _stored_block(block) as stored_block
    from query_table(slots)
    where _grid_of_block(block) // $grids_of_a_table = _grid_of(product, 0) // $grids_of_a_table;

create macro _days_with_looks(looks, product, start_date, end_date, local_day) as table
    select distinct look.date + step::integer as day
    from query_table(looks) as look
    cross join range(-$local_day_reach, $local_day_reach + 1) as steps (step)
    where (product is null or look.product = product) and (step = 0 or local_day::boolean) and _between_dates(day, start_date, end_date)
    order by day;

create macro _days_that_count(totals, tiles, period, months, min_coverage) as table
    with _of_days as (select *, null::varchar as platform, null::timestamp as observed_at from query_table(totals)),

    _with_moments as (select * from _by_period('_of_days', period, months))

    select distinct place, date, moment from _well_covered('_with_moments', tiles, min_coverage);
