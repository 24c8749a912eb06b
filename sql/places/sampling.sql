-- needs: ./cells macros/time_windows

-- From the pixels of each place to the rows of `extract` and `match`. loader/places/sampling/sampler.py runs the steps in order.

-- A block is 8 by 8 native cells, and each cell is one bit of it, so that cells can be counted without a row for each.
create macro _block(cell) as (cell // 100000 >> 3) * 100000 + (cell % 100000 >> 3);

create macro _cell_bit(cell) as _spot_bit(cell // 100000, cell % 100000);

-- Pixels that the quality rule leaves out are only counted. They go to the place -2 if they are recommended, and else to -1.
create macro _set_apart(pixels, quality) as table
    select * replace (case when _has_quality(quality, is_best, is_recommended) then place else -1 - is_recommended::integer end as place)
    from query_table(pixels);

-- The count at a stricter quality than the one asked for is not known, and is given as that one's.
create macro _counts_by_quality(totals) as table
    select product, { 'all': sum(n), 'recommended': sum(n * (place != -1)::integer), 'best': sum(n * (place >= 0)::integer) } as counts
    from query_table(totals)
    group by product
    order by product;

-- Step 1. Totals for each place, block and day; or with `is_timed`, for each time at which a platform saw it.
-- This is the only step that sees every pixel. Each of the user's --columns is carried as _carried_N, beside one that is always there.
-- Pixels with a `weight` are only for aod_weighted_mean, and are totalled by cell.
create macro _place_totals(pixels, is_timed) as table
    with _with_cells as (
        select *, _native_cell(product, lat, lon, satellite_lon) as cell, null::double as _carried_none
        from query_table(pixels)
        where not is_timed or _has_usable_time(observed_at, is_time_doubtful, false)
    )

    select
        place, product, date, case when pixel.weight is null then _block(cell) else cell end as block,
        case when is_timed then pixel.platform end as platform, case when is_timed then pixel.observed_at end as observed_at,
        any_value(pixel.weight) as weight, _native_viewpoint(any_value(cell)) as viewpoint,
        bit_or(_cell_bit(cell)) as bits, count(*) as n, sum(aod) as total, sum(aod * aod) as squares,
        { 'total': sum(columns('^_carried_.*')), 'n': count(columns('^_carried_.*')) } as "\0"
    from _with_cells as pixel
    group by all;

-- Step 2. One of these three gives each total the `moment` of its row, which is NULL for a day or longer.
-- Only an overpass keeps its platform.
create macro _by_day(totals) as table select *, null::timestamp as moment from query_table(totals);

create macro _by_hour(totals) as table
    select * replace (null::varchar as platform, observed_at::date as date), date_trunc('hour', observed_at) as moment
    from query_table(totals);

create macro _by_overpass(totals) as table
    with _gaps as (
        select *, observed_at - lag(observed_at) over in_order > _overpass_gap(product) as starts_overpass
        from query_table(totals)
        window in_order as (partition by place, product, platform order by observed_at)
    ),

    _numbered as (
        select *, count(*) filter (where starts_overpass) over in_order as overpass
        from _gaps
        window in_order as (partition by place, product, platform order by observed_at)
    ),

    _overpasses as (
        select place, product, platform, overpass, min(date) as day, _mean_time(observed_at, n) as moment
        from _numbered
        group by all
    )

    select t.* exclude (starts_overpass, overpass) replace (o.day as date), o.moment
    from _numbered as t
    inner join _overpasses as o
        on o.place = t.place and o.product = t.product and o.platform is not distinct from t.platform and o.overpass = t.overpass;

-- The share of a place's cells that have a value, for each `key` of the totals, from the viewpoint that saw most.
create macro _coverage(totals, tiles) as table
    with _blocks as (
        select key, place, product, viewpoint, block, coalesce(bit_count(bit_or(bits) filter (where weight is null)), 0) as n_seen
        from query_table(totals)
        group by all
    ),

    _sizes as (
        select place, product, viewpoint, sum(n_cells) as n_cells from query_table(tiles)
        group by all
    ),

    _shares as (
        select key, sum(n_seen) / n_cells as share
        from _blocks
        left join _sizes using (place, product, viewpoint)
        group by key, viewpoint, n_cells
    )

    -- A stored position is rounded, so a centre right on the outline may be in for a pixel and out for its cell.
    select key, case when max(share) is not null then _steady(least(max(share), 1)) end as coverage
    from _shares
    group by key;

-- Step 3. Leaves out each day, hour or overpass that saw too little of its place. Swaths have no coverage, and stay.
create macro _well_covered(totals, tiles, min_coverage) as table
    with _keyed as (select *, (place, product, platform, moment, date) as key from query_table(totals))

    select t.* exclude (key)
    from _keyed as t
    inner join _coverage('_keyed', tiles) as seen on seen.key = t.key
    where coalesce(seen.coverage >= min_coverage, true);

-- Anything shorter than a day is totalled as a day, and its rows differ by their moments.
create macro _whole_days(period) as case when period in ('hour', 'overpass') then 'day' else period end;

-- Step 4. The statistics.
create macro _place_statistics(totals, tiles, period, months, min_pixels, min_days, has_columns) as table
    with _dated as not materialized (
        select *, _period_key(_whole_days(period), date, months := months) as period_key from query_table(totals)
    ),

    -- Each row of the result gets a number, since grouping by one is several times quicker than by all these.
    _rows as (
        select place, product, platform, moment, period_key, row_number() over () as key
        from _dated
        group by place, product, platform, moment, period_key
    ),

    _keyed as (
        select t.*, r.key
        from _dated as t
        inner join _rows as r
            on r.place = t.place and r.product = t.product and r.period_key = t.period_key
            and r.platform is not distinct from t.platform and r.moment is not distinct from t.moment
    ),

    _days as (
        select product, key as place, date, 0 as cell_1deg, sum(n)::bigint as n, sum(total) as total, sum(squares) as squares
        from _keyed
        where weight is null
        group by all
    ),

    _day_terms as (select * from _terms('_days', _whole_days(period), months, is_within_cells := true)),

    _means as (
        select
            key, _mean_time(observed_at, n) as observed_at,
            _steady(sum(struct_extract(columns('^_carried_.*'), 'total')) / sum(struct_extract(columns('^_carried_.*'), 'n'))) as "\0"
        from _keyed
        where weight is null and (moment is not null or has_columns)
        group by key
    ),

    _cell_means as (
        select key, block, weight, avg(aod) as aod
        from (
            select key, block, weight, date, sum(total) / sum(n) as aod from _keyed
            where weight > 0
            group by all
        ) as cell_days
        group by all
    ),

    _weighted as (
        select key, _steady(weighted_avg(aod, weight)) as aod_weighted_mean from _cell_means
        group by key
    )

    select
        own.place as _place, own.moment as _moment, own.product,
        case period
            when 'hour' then _period_label(period, own.moment)
            when 'overpass' then strftime(own.moment, '%Y-%m-%d %H:%M:%S')
            else _period_label(period, own.period_key)
        end as period,
        _key_as_date(_whole_days(period), own.period_key) as date,
        coalesce(s.n_pixels, 0) as n_pixels, coalesce(s.n_days, 0) as n_days, s.aod_mean, s.aod_std, s.aod_daily_mean, seen.coverage,
        own.platform, coalesce(_means.observed_at, own.moment) as observed_at,
        _means.* exclude (key, observed_at, _carried_none), _weighted.aod_weighted_mean
    from _rows as own
    inner join _coverage('_keyed', tiles) as seen on seen.key = own.key
    left join _statistics_of_terms('_day_terms', _whole_days(period), 1) as s on s.place = seen.key
    left join _means on _means.key = seen.key
    left join _weighted on _weighted.key = seen.key
    -- A polygon may have been seen only in cells on its edge.
    where coalesce(s.n_days, 0) >= coalesce(min_days, 0) and (s.n_pixels >= min_pixels or (min_pixels <= 1 and aod_weighted_mean is not null));
