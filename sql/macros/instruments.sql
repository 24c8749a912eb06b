-- needs: places/series

-- Terra reads higher than Aqua, and each collection differs from the last. So years are compared only within one instrument:
-- a platform, in one collection, between two of its product's declared changes of algorithm.

create macro _algorithm_changes(product, day) as case $changes_by_day else 0 end;

-- The statistics of each month or season by `instrument`, and of them all as instrument 0.
create macro _means_by_instrument(period, places, radius_km, box_pixels, min_pixels, $shared_defaults) as table
    with _pixels_by_instrument as not materialized (
        select pixel.* replace (place << 24 | _instrument(pixel.platform, pixel.collection) as place, 0 as cell_1deg)
        from _selected_at(places, radius_km, box_pixels, $shared, keeps_rejected := true) as pixel
    ),

    _at_the_places as (select * from _cell_days('_pixels_by_instrument', period, quality)),

    _in_the_region as (select * from _selected_cell_days(null, null, period, $shared, by_instrument := true)),

    _apart as materialized (
        select days.product, place + _algorithm_changes(days.product, date) as place, date, cell_1deg, n, total, squares, n_rejected
        from _either('_in_the_region', '_at_the_places', places is null) as days
    ),

    _apart_and_pooled as (
        select * from _apart
        union all
        select _apart.product, place >> 24 << 24 as pooled, date, cell_1deg, sum(n)::bigint, sum(total), sum(squares), sum(n_rejected)::bigint from _apart
        group by all
    )

    select
        { 'name': own.name, 'lat': own.lat, 'lon': own.lon, 'product': s.product } as subject, s.place & 16777215 as instrument, period_start as date,
        n_pixels, n_days, n_rejected, aod_mean, aod_daily_mean, case when places is null then aod_area_mean end as aod_area_mean,
        month_bits, first_date, last_date, max(n_days) over of_all as n_days_of_all
    from _checked(_check_counts(min_pixels, 1))
    cross join _statistics('_apart_and_pooled', period, months, west, south, east, north, is_within_cells := places is not null) as s
    inner join _places(places) as own on own.place = s.place >> 24
    where n_pixels > 0
    window of_all as (partition by own.place, s.product, period_start)
    qualify max(n_pixels) over of_all >= min_pixels::bigint;
