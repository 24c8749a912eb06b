-- needs: ./results

-- What `aodlake match` adds to each of the user's rows. Their `kind` is a period of whole days, days, interval or overpass.

-- `keys` has each row's place and its own `moment`. An interval or an overpass also has starts_at and ends_at, in UTC.
-- For `days` those are the first day and the one after the last.
-- Each gets the `moment` and `until` of its statistics, and the first and the last day on which its pixels may be dated.
create macro _asked_rows(keys, places, kind, months, local_day, includes_end) as table
    with _timed as (
        select
            _row, place, k.moment as as_written, case when kind = 'interval' then starts_at else k.moment end as moment,
            case when kind = 'interval' then ends_at + to_microseconds(includes_end::integer) end as until,
            starts_at, ends_at, null::integer as seconds_ahead,
            -- A place may be wider than its own longitude says.
            starts_at::date - 1 as first_day, ends_at::date + 1 as last_day,
            _local_date(null, starts_at, lon) as first_own_day,
            _local_date(null, ends_at - interval 1 microsecond * (1 - includes_end::integer), lon) as last_own_day
        from query_table(keys) as k
        left join query_table(places) using (place)
    ),

    _in_periods as (
        select
            _row, place, coalesce(_period_key(kind, k.moment::date, months := months), k.moment)::timestamp as period_key,
            case when kind = 'days' then ends_at end as until,
            case when kind = 'days' then k.moment::date else _key_as_date(kind, period_key) end as first_day,
            coalesce(
                until, first_day + case kind when 'day' then to_days(1) when 'month' then to_months(1) when 'season' then to_months(3) else to_years(1) end
            )::date
            - 1
                as last_day,
            case when local_day::boolean then round(lon * 240) else 0 end::integer as seconds_ahead
        from query_table(keys) as k
        left join query_table(places) using (place)
    ),

    _by_days as (
        select
            _row, place, period_key as moment, until, null::timestamp as as_written, null::timestamp as starts_at, null::timestamp as ends_at, seconds_ahead,
            first_day, last_day, first_day as first_own_day, last_day as last_own_day
        from _in_periods
    )

    select * from _either('_timed', '_by_days', kind in ('interval', 'overpass'));

-- Step 4, for rows with intervals: each total once for every interval that holds it.
create macro _in_intervals(totals, asked) as table
    with _intervals as (select distinct place, moment, until, first_day, last_day from query_table(asked)),

    _seen_days as (select min(date) as first_seen, max(date) as last_seen from query_table(totals)),

    _interval_days as (
        select _intervals.*, unnest(generate_series(greatest(first_day, first_seen), least(last_day, last_seen), interval 1 day))::date as date
        from _intervals
        cross join _seen_days
        where first_seen is not null
    )

    select t.* replace (null::varchar as platform), t.date as day, i.moment, i.until
    from query_table(totals) as t
    inner join _interval_days as i on i.place = t.place and i.date = t.date
    where coalesce(t.observed_at >= i.moment and t.observed_at < i.until, true);  -- totals of whole days have no time

-- Each row with any statistics that it has, from each product. Of several overpasses within its window, the nearest is taken.
create macro _paired(asked, found, is_by_overpass) as table
    with _exactly as (
        select a.*, f.* exclude (place, moment, until)
        from query_table(asked) as a
        left join query_table(found) as f on f.place = a.place and f.moment = a.moment and f.until is not distinct from a.until
    ),

    _asked_days as (select *, unnest(generate_series(starts_at::date, ends_at::date, interval 1 day))::date as day from query_table(asked)),

    _nearest as (
        select a._row, f.* exclude (place, moment, until)
        from _asked_days as a
        inner join query_table(found) as f on f.place = a.place and f.moment::date = a.day
        where f.moment between a.starts_at and a.ends_at
        qualify row_number() over (
                partition by a._row, f.product order by f.has_value desc, abs(epoch_us(f.moment) - epoch_us(a.moment)) asc, f.moment asc, f.platform asc
            ) = 1
    ),

    _by_nearest as (select * from query_table(asked) left join _nearest using (_row))

    select * from _either('_by_nearest', '_exactly', is_by_overpass);

-- The rows of `asked`, each with how many of its days were loaded. Places in one degree and the same tiles share that, unless they were cut.
create macro _days_loaded(asked, places, tiles, looks, unkept, products, start_date, end_date, months, local_day) as table
    with _in_tiles as (
        select place, bit_xor(hash(grid, tile)) as own_tiles from query_table(tiles)
        group by place
    ),

    _cut_places as (select distinct place, place as if_cut from query_table(unkept)),

    _alike as materialized (
        select own.*, min(place) over (partition by _cell_1deg(lat, lon), own_tiles, cut.if_cut) as stand_in
        from query_table(places) as own
        left join _cut_places as cut using (place)
        left join _in_tiles using (place)
    ),

    _stand_ins as (
        select * from _alike
        where place = stand_in
    ),

    _held_days as (select distinct date + step::integer as day from query_table(looks) cross join range(-1, 2) as steps (step)),

    _wanted_days as (
        select place, day as date, null::timestamp as starts_at, null::timestamp as ends_at
        from _stand_ins
        cross join _held_days
        where _between_dates(day, start_date, end_date) and (months is null or list_contains(months::integer[], month(day)::integer))
    ),

    _running as materialized (
        select place as stand_in, date, row_number() over (partition by place order by date) as n
        from _loaded_days('_wanted_days', '_stand_ins', tiles, looks, unkept, local_day)
        where list_contains(products, product)
        group by place, date
    ),

    _with_stand_ins as not materialized (select a.*, stand_in from query_table(asked) as a left join _alike using (place)),

    _spans as (
        select distinct stand_in, first_day, last_day from _with_stand_ins
        where stand_in is not null
    ),

    _of_spans as (
        select own.*, last_day - first_day + 1 as n_days_asked, coalesce(through.n, 0) - coalesce(earlier.n, 0) as n_days_loaded
        from _spans as own
        asof left join _running as through on through.stand_in = own.stand_in and own.last_day >= through.date
        asof left join _running as earlier on earlier.stand_in = own.stand_in and own.first_day > earlier.date
    )

    select * exclude (stand_in) from _with_stand_ins left join _of_spans using (stand_in, first_day, last_day);

create macro _day_begins(day, seconds_ahead) as make_timestamp(epoch_us(day) - 1000000 * seconds_ahead::bigint);

-- A row without a place or a time has NULL even for its counts. `found` has one product.
create macro _matched_rows(asked, found, places, tiles, looks, unkept, kind, products, start_date, end_date, months, local_day) as table
    with _counted as (select * from _days_loaded(asked, places, tiles, looks, unkept, products, start_date, end_date, months, local_day)),

    _uncounted as (select *, null::bigint as n_days_asked, null::bigint as n_days_loaded from query_table(asked)),

    _asked_and_counted as (select * from _either('_counted', '_uncounted', kind in ('days', 'month', 'season', 'year'))),

    _lacking as (
        select distinct place, starts_at, ends_at, first_own_day, last_own_day
        from _paired(asked, found, kind = 'overpass')
        where has_value is not true
    ),

    _held_days as (select min(date) as first_held, max(date) as last_held from query_table(looks)),

    _lacking_days as (
        select
            _lacking.*,
            unnest(generate_series(greatest(first_own_day, first_held - 1), least(last_own_day, last_held + 1), interval 1 day))::date as date
        from _lacking
        cross join _held_days
        where first_held is not null
    ),

    _lacking_places as (select * from query_table(places) semi join _lacking using (place)),

    _looked_at as (
        select distinct place, starts_at, ends_at, first_own_day, last_own_day
        from _loaded_days('_lacking_days', '_lacking_places', tiles, looks, unkept, local_day)
        where list_contains(products, product)
    ),

    -- Sorted before the labels are made, the rows are narrower.
    _in_order as (
        select own.*, seen.place is not null as is_loaded
        from _paired('_asked_and_counted', found, kind = 'overpass') as own
        left join _looked_at as seen
            on seen.place = own.place and seen.starts_at is not distinct from own.starts_at and seen.ends_at is not distinct from own.ends_at
            and seen.first_own_day is not distinct from own.first_own_day and seen.last_own_day is not distinct from own.last_own_day
        order by _row
    )

    select
        _row, case when has_value then product end as product,
        case
            when kind in ('interval', 'overpass') then _period_label('overpass', as_written)
            when kind = 'days' then first_day || '/' || last_day
            when place is not null then _period_label(kind, moment)
        end as period,
        case when place is not null then coalesce(n_pixels, 0) end as n_pixels,
        aod_mean, aod_std, aod_daily_mean, case when place is not null then coalesce(own.n_days, 0) end as n_days,
        -- A day that has pixels was loaded, at least in part.
        n_days_asked, greatest(n_days_loaded, own.n_days) as n_days_loaded,
        own.* exclude (
            _row, place, moment, until, as_written, starts_at, ends_at, seconds_ahead, first_day, last_day, first_own_day, last_own_day,
            n_days_asked, n_days_loaded, has_value, is_partly_loaded, is_loaded, product, n_pixels, n_days, aod_mean, aod_std, aod_daily_mean
        ) replace (case when place is not null then coalesce(n_rejected, 0) end as n_rejected),
        case when place is not null then _status(has_value, is_partly_loaded, is_loaded) end as status,
        case when kind in ('interval', 'overpass') then starts_at else _day_begins(first_day, seconds_ahead) end as start_utc,
        case when kind in ('interval', 'overpass') then ends_at else _day_begins(last_day + 1, seconds_ahead) end as end_utc
    from _in_order as own;
