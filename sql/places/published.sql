-- needs: ./series views/totals

-- `series` with the counts and sums of the views for dashboards. A period whose pixels were all rejected has a row, since that is where the smoke is.
create macro _series_with_sums(period, places, radius_km, start_date, end_date) as table
    with _of_levels as (
        select
            place, pixel.product, is_best, is_recommended, count(*) as n, sum(aod) as total,
            _period_key(period, _day_or_hour(period, pixel.date, observed_at, is_time_doubtful))::timestamp as moment
        from _selected_at(places, radius_km, null, start_date := start_date, end_date := end_date, keeps_rejected := true) as pixel
        group by all
    ),

    _sums as (
        select own.name, own.lat, own.lon, _period_label(period, moment) as label, sums.*
        from _by_quality('_of_levels') as sums
        inner join _places(places) as own using (place)
    )

    select s.*, aod_sum, n_pixels_best, aod_sum_best, n_pixels_all, aod_sum_all
    from series(period, places, radius_km, start_date := start_date, end_date := end_date, min_pixels := 0) as s
    inner join _sums on _sums.name = s.name and _sums.lat = s.lat and _sums.lon = s.lon and _sums.product = s.product and label = s.period
    order by s.date, s.period, s.name, s.lat, s.lon, s.product;
