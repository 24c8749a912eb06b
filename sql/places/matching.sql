-- needs: ./sampling ./status

-- What `aodlake match` adds to each of the user's rows. `keys` has their _row, place and moment.
-- A moment is a time in UTC, or the start of a local day.

-- The days on which the rows' pixels may be dated.
create macro _wanted_days(keys, reach_days) as table
    with _days as (select distinct place, moment::date as day from query_table(keys))

    select place, day + step::integer as date from _days cross join range(-reach_days, reach_days + 1) as steps (step);

-- Step 2 of sampling.sql, for rows with times: each total once for every moment whose window holds it.
-- The window of an hour is moved `minutes_later`, and leaves out the start of the next hour.
create macro _by_window(totals, keys, minutes, minutes_later) as table
    with _moments as (
        select distinct place, moment, moment + _window(minutes_later) as middle from query_table(keys)
        where moment is not null
    ),

    _binned as (select *, unnest(_time_bins_around(observed_at, minutes)) as bin from query_table(totals))

    select t.* exclude (bin) replace (null::varchar as platform, m.moment::date as date), m.moment
    from _binned as t
    inner join _moments as m on m.place = t.place and _time_bin(m.middle, minutes) = t.bin
    where
        t.observed_at between m.middle - _window(minutes) and m.middle + _window(minutes)
        and (minutes_later = 0 or t.observed_at < m.middle + _window(minutes));

-- The label of the period that holds each of the rows' moments.
create macro _labels_of_moments(keys, period, months) as table
    with _keyed as (
        select moment, _period_key(_whole_days(period), moment::date, months := months) as key
        from (select distinct moment from query_table(keys)) as moments
    )

    select moment, case when period in ('hour', 'overpass') then strftime(moment, '%Y-%m-%d %H:%M:%S') else _period_label(period, key) end as label
    from _keyed;

-- Each row that has an AOD, with the row of `found` for its period, from each product.
create macro _pairs_by_period(keys, labels, found) as table
    select k._row, f.*
    from query_table(keys) as k
    inner join query_table(labels) as own on own.moment = k.moment
    inner join query_table(found) as f on f._place = k.place and f.period = own.label;

-- The same for rows with times. Of several within so many minutes, the nearest is taken.
create macro _pairs_by_time(keys, found, minutes) as table
    with _binned as (select *, unnest(_time_bins_around(_moment, minutes)) as bin from query_table(found))

    select k._row, f.* exclude (bin)
    from query_table(keys) as k
    inner join _binned as f on f._place = k.place and f.bin = _time_bin(k.moment, minutes)
    where f._moment between k.moment - _window(minutes) and k.moment + _window(minutes)
    qualify row_number() over (partition by k._row, f.product order by abs(epoch_us(f._moment) - epoch_us(k.moment)), f._moment, f.platform) = 1;

-- `keys` with the status of each row's day. `loaded` has the days on which each place was looked at.
create macro _with_status(keys, pairs, loaded) as table
    select k.*, case when k.place is not null then _status(pair._row is not null, seen._place is not null) end as status
    from query_table(keys) as k
    left join query_table(pairs) as pair on pair._row = k._row
    left join query_table(loaded) as seen on seen._place = k.place and seen.day = k.moment::date;

-- A row without a place or a time has NULL even for its counts.
create macro _matched_rows(keys, labels, pairs) as table
    select
        pair.product, own.label as period,
        case when k.place is not null then coalesce(pair.n_pixels, 0) end as n_pixels,
        pair.aod_mean, pair.aod_std, pair.aod_daily_mean,
        case when k.place is not null then coalesce(pair.n_days, 0) end as n_days,
        pair.* exclude (_row, _place, _moment, product, period, date, n_pixels, n_days, aod_mean, aod_std, aod_daily_mean),
        k.* exclude (place, moment)
    from query_table(keys) as k
    left join query_table(labels) as own on own.moment = k.moment
    left join query_table(pairs) as pair on pair._row = k._row;
