-- needs: ./statistics

-- A stretch is a part of a period whose days fit the bits of one number, so that they can be counted
-- without a row being kept for each.
-- It is numbered by sums of doubles, since finding its first day, or checking integers for overflow, would cost a tenth of a map's time.
create macro _nth_month(day) as 12e0 * year(day) + month(day);

create macro _stretch(period, day, months) as
case
    when period = 'day' then day - date '1970-01-01'
    when period in ('month', 'calendar_month') or (period = 'year' and months is not null) then _nth_month(day)
    when period = 'year' then floor((_nth_month(day) - 1) / 3) * 3 + 1
    else floor(_nth_month(day) / 3) * 3
end;

create macro _is_one_stretch(period) as period in ('day', 'month', 'season');

create macro _stretch_start(period, stretch) as
case
    when _is_timed(period) then make_timestamp(stretch)
    when period = 'day' then date '1970-01-01' + stretch::integer
    else make_date((stretch - 1) // 12, (stretch - 1) % 12 + 1, 1)
end;

-- The totals of each native pixel and stretch, for `pixels` of every quality from _selected_at. `keys` are the columns
-- that tell one pixel from another. Each key and each aggregate is paid for at every pixel.
create macro _stretch_totals(pixels, keys, quality, period, months) as table
    with _in_stretches as not materialized (
        select
            *,
            case
                when period = 'overpass' then case when is_time_doubtful is not true then epoch_us(observed_at) end
                when period = 'hour' then epoch_us(_day_or_hour(period, date, observed_at, is_time_doubtful))
                else _stretch(period, date, months)
            end as stretch,
            _has_quality(quality, is_best, is_recommended) as is_kept
        from query_table(pixels)
    )

    select
        columns(lambda key: list_contains(keys, key) or key = 'stretch' or (period = 'overpass' and key = 'platform') or (_is_timed(period) and key = 'date')),
        max(row_index::integer << 15 | col_index) as row_and_column,
        bit_count(bit_or(is_kept::uhugeint << ((date - date '1900-01-01') & 127)::uhugeint)::bit) as n_days,
        _totals(case when is_kept then aod end) as totals, count(*) as n_all
    from _in_stretches
    group by all;

-- The statistics of each native pixel and period, from _stretch_totals. `may_overlap` says that those are by place.
-- `whole` may have more of them, which each hold all of a pixel's period. Not grouping those again saves a quarter of a map by day.
create macro _native_map(stretches, may_overlap, period, months, min_pixels, min_days, whole := null) as table
    with _alike as not materialized (
        select * replace (_stretch_start(period, stretch::bigint) as stretch) from query_table(stretches)
        union all by name
        select null::varchar as product, null::double as satellite_lon, null::varchar as platform, null::date as date
        where false
    ),

    -- Places that overlap give a pixel the same totals in each.
    _each_once as (select distinct on (product, satellite_lon, platform, date, lon, lat, stretch) * from _alike),

    _once as not materialized (select * from _either('_each_once', '_alike', may_overlap)),

    _by_days as not materialized (select *, _period_key(period, stretch, months := months) as moment from _once),

    _scans as (select distinct 0 as place, coalesce(product, '') as product, platform, stretch as observed_at from _once),

    -- All the pixels of a pass have its first time.
    _passes as (
        select product as own_product, platform as own_platform, observed_at, min(observed_at) over (partition by product, platform, overpass) as moment
        from _numbered_overpasses('_scans')
    ),

    _by_passes as (
        select _once.*, moment
        from _once
        inner join _passes on own_product = coalesce(product, '') and own_platform is not distinct from platform and observed_at = stretch
    ),

    -- A subset's pixels may lie a hair from a whole granule's. So positions are compared in twentieths of a kilometre.
    _periods as (
        select
            product, satellite_lon, moment, min(own.lat) as lat, min(own.lon) as lon, max(row_and_column) as row_and_column, min(date) as first_day,
            sum(n_all - totals.n)::bigint as n_rejected,
            sum(totals.n)::bigint as n_pixels, coalesce(sum(n_days), 0)::bigint as n_days, sum(totals.total) as total, sum(totals.squares) as squares
        from _either('_by_passes', '_by_days', period = 'overpass') as own
        group by product, satellite_lon, moment, round(2400 * own.lat), round(2400 * own.lon * cos(radians(own.lat)))
    ),

    _with_whole as (
        select * from _periods
        union all by name
        select
            _stretch_start(period, stretch::bigint) as moment, lat, lon, row_and_column,
            n_all - totals.n as n_rejected, totals.n as n_pixels, n_days, totals.total, totals.squares
        from query_table(coalesce(whole, stretches))  -- older engines bind this even where it is not used
    )

    select
        product, satellite_lon, moment, case when _is_timed(period) then first_day else _key_as_date(period, moment) end as date,
        (row_and_column >> 15)::smallint as row_index, (row_and_column & 32767)::smallint as col_index, lat, lon, n_pixels, n_days,
        _steady(total / nullif(n_pixels, 0)) as aod_mean, _sample_std(n_pixels, total, squares) as aod_std, n_rejected
    from _checked(_one_of('period', period, $periods || ['overpass']) * _check_counts(min_pixels, min_days))
    cross join _either('_periods', '_with_whole', whole is null)
    -- By itself, the test of `moment` would be moved to before the grouping, and made at every pixel.
    where case when moment is not null then n_pixels end >= min_pixels::bigint and (min_days::bigint <= 1 or n_days >= min_days::bigint);
