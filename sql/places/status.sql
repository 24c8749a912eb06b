-- needs: ./cells macros/sun

-- Tells a day on which a place had no retrieval from a day that was never loaded. `looks` has a row for each
-- granule, from loader/places/sampling/holdings.py.

create macro _is_sunlit(days, lat, lon) as _solar_zenith(days, _along_ecliptic(days), lat, lon) < 90;

-- The days on which each place was looked at. A place in several tiles needs all those that are ever held.
-- A granule without a time, such as a day's tile, stands for the local day of the same date.
-- A granule does not count for a place if `unkept` says that its mask left out part of it.
create macro _loaded_days(places, tiles, looks, unkept, local_day) as table
    with _products as (select distinct product from query_table(looks)),

    _own_tiles as (
        select place, product, tile from query_table(tiles)
        union
        select _place, product, coalesce(_native_tile(_native_cell(product, lat, lon, null)), '') from query_table(places) cross join _products
    ),

    _needed as (
        select place, product, tile, lat, lon, _cell_1deg(lat, lon) as cell, count(*) over (partition by place, product) as n_tiles
        from _own_tiles
        semi join query_table(looks) using (product, tile)
        inner join query_table(places) on _place = place
    ),

    _runs as (select * exclude (seen), unnest(coalesce(seen, [[0, 180 * 360]])) as run from query_table(looks))

    select place as _place, product, case when local_day::boolean then _local_date(date, began, lon) else date end as day
    from _needed
    inner join _runs using (product, tile)
    anti join query_table(unkept) using (product, place, mask)
    where
        cell between run[1] and run[2] and _in_box(lat, lon, box[1], box[2], box[3], box[4])
        -- A scan also covers places where it is night, and says nothing of their clouds.
        and (not is_geostationary or _is_sunlit(_days_since_2000(began), lat, lon))
    group by place, product, day, n_tiles
    having count(distinct tile) = n_tiles;

create macro _status(has_value, is_loaded) as case when has_value then 'ok' when is_loaded then 'no_retrieval' else 'not_loaded' end;

-- The rows of `found` by day, with a row for every other day too. Without dates, a product's days run from its first to its last.
create macro _every_day(places, found, tiles, looks, unkept, products, start_date, end_date, months, local_day) as table
    with _dates as (
        select product, date from query_table(looks)
        union all
        select product, date from query_table(found)
        union all
        select unnest(products), null
    ),

    _spans as (
        select product, coalesce(start_date::date, min(date)) as first_day, coalesce(end_date::date, max(date)) as last_day
        from _dates
        group by product
    ),

    _calendar as (select product, unnest(generate_series(first_day, last_day, interval 1 day))::date as date from _spans),

    _wanted as (
        select _place, product, date, date as day
        from query_table(places)
        cross join _calendar
        where months is null or list_contains(months::integer[], month(date)::integer)
    )

    select
        _place, f._moment, product, _period_label('day', date) as period, date,
        f.* exclude (_place, _moment, product, period, date),
        _status(f._place is not null, loaded._place is not null) as status
    from _wanted
    left join query_table(found) as f using (_place, product, date)
    left join _loaded_days(places, tiles, looks, unkept, local_day) as loaded using (_place, product, day);
