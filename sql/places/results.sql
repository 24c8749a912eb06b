-- needs: ./statistics views/totals

-- What `extract` and `match` share, beyond `series`.

create macro _no_means() as table
    select unnest(null::struct(place bigint, product varchar, platform varchar, moment timestamp, until timestamp, mean double))
    where false;

-- The rows of step 5, with any weighted `means`, and each with whether it `has_value`. One with too few days keeps only its counts,
-- and one with too few pixels only that of the rejected.
-- A polygon may have been seen only in cells on its edge, and then has only a weighted mean.
create macro _judged_rows(found, means, polygons, radius_km, box_pixels, min_pixels, min_days, is_by_area) as table
    with _verdicts as (
        select
            f.*, _steady(own.mean) as aod_weighted_mean,
            n_days >= coalesce(min_days, 0) and (n_pixels >= greatest(min_pixels, 1) or (min_pixels <= 1 and aod_weighted_mean is not null)) as has_value
        from query_table(found) as f
        left join query_table(means) as own
            on own.place = f.place and own.product = f.product and own.moment = f.moment
            and own.platform is not distinct from f.platform and own.until is not distinct from f.until
    )

    select
        place, product, platform, moment, until,
        case when has_value or n_days < min_days then columns('^(n_pixels|n_days)$') end,
        case when has_value then columns('^(aod_mean|aod_std|aod_daily_mean|coverage)$') end,
        n_rejected,
        case when has_value then columns('^(first_date|last_date|is_partly_loaded|observed_at|_carried_.*|aod_weighted_mean)$') end,
        has_value, case when has_value and is_by_area then _verdicts.aod_weighted_mean end as aod_area_mean,
        _sampling(product, polygons, radius_km, box_pixels) as sampling
    from _verdicts;

-- Those of `wanted` on which a product looked at the place, and kept all of it. They have a place and a date, and a
-- starts_at and ends_at if a scan must fall between. A place in several tiles needs all those that are ever held.
-- A granule without a time, such as a day's tile, stands for the local day of the same date.
create macro _loaded_days(wanted, places, tiles, looks, unkept, local_day) as table
    with _products as (select distinct product, grid from query_table(looks)),

    _own_tiles as (
        select place, product, tile from query_table(tiles) inner join _products using (grid)
        union
        select place, product, '' as tile from query_table(places) cross join _products
        where product not in ($tiled_products)
    ),

    _needed as materialized (
        select place, product, tile, _cell_1deg(lat, lon) as cell, count(*) over (partition by place, product) as n_tiles
        from _own_tiles
        semi join query_table(looks) using (product, tile)
        inner join query_table(places) using (place)
    ),

    _looked as (
        select
            cell, product, tile, began, look.date as filed_on, cell // 360 - 89.5 as lat, cell % 360 - 179.5 as lon,
            case when local_day::boolean then _local_date(look.date, began, lon) else look.date end as date,
            product in ($geostationary_products) as is_scan, _days_since_2000(began) as days
        from _looks_at('_needed', looks) as look
    ),

    -- A scan also covers places where it is night, and says nothing of their clouds.
    _by_daylight as (
        select * from _looked
        where not is_scan or _solar_zenith(days, _along_ecliptic(days), lat, lon) < 90
    )

    select w.*, product
    from query_table(wanted) as w
    inner join _needed using (place)
    inner join _by_daylight using (cell, product, tile, date)
    anti join query_table(unkept) using (place, product, filed_on)
    where not is_scan or coalesce(began between starts_at - interval 5 minute and ends_at, true)
    group by all
    having count(distinct tile) = min(n_tiles);

-- The tiles that are missing on days when another part of some place is held.
create macro _missing_tiles(places, tiles, looks, start_date, end_date) as table
    select product, list(distinct tile order by tile) as missing, list(distinct name order by name) as names, count(distinct date) as n_days
    from _lacking_tiles(tiles, looks)
    inner join query_table(places) using (place)
    where _between_dates(date, start_date, end_date)
    group by product
    order by product;

-- The places that have no row in `found`, each with whether the warehouse has none in its degree either,
-- and any slip of the pen that would put it where the data are.
create macro _empty_places(places, found) as table
    with _empty as (
        select name, lat, lon
        from query_table(places)
        anti join query_table(found) using (place)
    ),

    _covered as materialized (select distinct cell_1deg from _all_summaries()),

    _middle as (
        select median(lat) as lat, median(lon) as lon
        from query_table(places)
        semi join query_table(found) using (place)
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
