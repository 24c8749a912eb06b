-- needs: ./results

create macro _is_within_a_day(period) as period in ('day', 'hour', 'overpass');

-- The rows of `found` by day, with a row for every other day too. Without dates, a product's days run from its first to its last.
create macro _every_day(places, found, tiles, looks, unkept, products, polygons, radius_km, box_pixels, start_date, end_date, months, local_day) as table
    with _dates as (
        select product, date from query_table(looks)
        union all
        select product, moment::date as date from query_table(found)
        union all
        select unnest(products) as product, null as date
    ),

    _spans as (
        select product, coalesce(start_date::date, min(date)) as first_day, coalesce(end_date::date, max(date)) as last_day
        from _dates
        where list_contains(products, product) or product is null or product in (select f.product from query_table(found) as f)
        group by product
    ),

    _calendar as (select product, unnest(generate_series(first_day, last_day, interval 1 day)) as moment from _spans),

    _place_days as materialized (
        select place, product, moment
        from query_table(places)
        cross join _calendar
        where months is null or list_contains(months::integer[], month(moment)::integer)
    ),

    _wanted_days as (select distinct place, moment::date as date, null::timestamp as starts_at, null::timestamp as ends_at from _place_days)

    select
        d.*, f.* exclude (place, product, moment, sampling), _sampling(d.product, polygons, radius_km, box_pixels) as sampling,
        _status(f.has_value, f.is_partly_loaded, loaded.place is not null) as status
    from _place_days as d
    left join query_table(found) as f on f.place = d.place and f.product = d.product and f.moment = d.moment
    left join _loaded_days('_wanted_days', places, tiles, looks, unkept, local_day) as loaded
        on loaded.place = d.place and loaded.product = d.product and loaded.date = d.moment::date;

-- What `aodlake extract` gives: the rows of `found`, with every one of `places` and its own columns.
-- The one row of a place that has no AOD has all its `rejected` pixels.
create macro _extracted(places, found, rejected, period, start_date, end_date, months) as table
    with _labelled as (
        select
            *, _period_label(period, moment) as label,
            case when _is_timed(period) then coalesce(first_date, moment::date) else _key_as_date(period, moment) end as date
        from query_table(found)
    ),

    _dates as (
        select product, date from _looks()
        union all
        select product, date from _labelled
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

    _possible as (
        select product, count(*) as n_days, case when not _is_within_a_day(period) then _period_key(period, day, months := months) end as moment
        from _calendar
        where months is null or list_contains(months::integer[], month(day)::integer)
        group by all
    ),

    _days_seen as (
        select place, product, count(distinct date) as n_days
        from _labelled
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
        f.label as period,
        p.* exclude (name, _place),
        f.* exclude (place, moment, until, has_value, is_partly_loaded, product, label, date, n_pixels, n_days, aod_mean, aod_std, aod_daily_mean)
        replace (coalesce(f.n_rejected, case when f.place is null then in_all.n_rejected end, 0) as n_rejected)
    from query_table(places) as p
    left join _labelled as f on f.place = p._place
    left join query_table(rejected) as in_all on in_all.place = p._place
    left join _days_seen as seen on seen.place = f.place and seen.product = f.product
    left join _possible as possible
        on possible.product = f.product and possible.moment is not distinct from case when not _is_within_a_day(period) then f.moment end
    order by p._place, f.product, f.date, f.label, f.moment;
