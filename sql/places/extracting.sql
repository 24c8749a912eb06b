-- needs: ./sampling views/totals

create macro _is_within_a_day(period) as _whole_days(period) = 'day';

-- What `aodlake extract` gives: the rows of `found`, from sampling.sql, with every one of `places` and its own columns.
-- `ends` has each product's first and last day in the warehouse.
create macro _extracted(places, found, ends, period, start_date, end_date, months) as table
    with _dates as (
        select product, date from query_table(ends)
        union all
        select f.product, f.date from query_table(found) as f
        where _is_within_a_day(period)
    ),

    -- A month, season or year counts whole. Days and pooled periods count the span that the product has.
    _spans as (
        select
            product,
            coalesce(start_date::date, min(date) - case when period in ('month', 'season', 'year') then 366 else 0 end) as first_day,
            coalesce(end_date::date, max(date) + case when period in ('month', 'season', 'year') then 366 else 0 end) as last_day
        from _dates
        group by product
    ),

    _calendar as (select product, unnest(generate_series(first_day, last_day, interval 1 day))::date as day from _spans),

    _keyed as (
        select product, _period_key(period, day, months := months) as key
        from _calendar
        where months is null or list_contains(months::integer[], month(day)::integer)
    ),

    _possible as (
        select product, count(*) as n_days, case when _is_within_a_day(period) then '' else _period_label(period, key) end as label
        from _keyed
        group by all
    ),

    _days_seen as (
        select _place, product, count(distinct date) as n_days
        from query_table(found)
        where n_pixels > 0
        group by all
    )

    select
        p.name, f.product, f.date, coalesce(f.n_pixels, 0) as n_pixels, f.aod_mean, f.aod_std, f.aod_daily_mean,
        coalesce(f.n_days, 0) as n_days,
        case
            when f.product is null then 0
            else _steady(case when _is_within_a_day(period) then coalesce(seen.n_days, 0) else f.n_days end / possible.n_days)
        end as share_of_days,
        f.period,
        p.* exclude (name, _place),
        f.* exclude (_place, _moment, product, period, date, n_pixels, n_days, aod_mean, aod_std, aod_daily_mean)
    from query_table(places) as p
    left join query_table(found) as f on f._place = p._place
    left join _days_seen as seen on seen._place = f._place and seen.product = f.product
    left join _possible as possible
        on possible.product = f.product and possible.label = case when _is_within_a_day(period) then '' else f.period end
    order by p._place, f.product, f.date, f._moment, f.period;

-- The places that have no row in `found`, each with whether the warehouse has none in its degree either,
-- and any slip of the pen that would put it where the data are.
create macro _empty_places(places, found) as table
    with _empty as (
        select name, lat, lon
        from query_table(places)
        anti join query_table(found) using (_place)
    ),

    _covered as materialized (select distinct cell_1deg from _all_summaries()),

    _middle as (
        select median(lat) as lat, median(lon) as lon
        from query_table(places)
        semi join query_table(found) using (_place)
    ),

    _slips as (
        select
            *,
            unnest(['latitude and longitude are swapped', 'the longitude changes sign', 'the latitude changes sign']) as slip,
            unnest([case when abs(lon) <= 90 then lon end, lat, -lat]) as meant_lat,
            unnest([lat, -lon, lon]) as meant_lon
        from _empty
    )

    select
        s.name,
        bool_and(_cell_1deg(s.lat, s.lon) not in (select * from _covered)) as is_outside,
        min(s.slip) filter (
            where s.meant_lat is not null and _cell_1deg(s.meant_lat, s.meant_lon) in (select * from _covered)
            -- A right position may mirror some data by chance. A slip also takes it away from the rest of its list.
            and (m.lat is null or abs(s.meant_lat - m.lat) + abs(s.meant_lon - m.lon) < abs(s.lat - m.lat) + abs(s.lon - m.lon))
        ) as slip
    from _slips as s
    cross join _middle as m
    group by s.name, s.lat, s.lon
    order by s.name;
