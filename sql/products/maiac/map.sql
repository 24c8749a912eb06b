-- needs: places/maps

create macro maiac_map(
    period := 'season', $shared_defaults, min_pixels := 1, places := null, radius_km := null, box_pixels := null, min_days := 1
) as table
    with _of_maiac as not materialized (
        select * from _selected_at(places, radius_km, box_pixels, $shared, tables := ['maiac'], keeps_rejected := true, only_whole := false) as pixel
        where pixel.product = 'maiac'
    ),

    -- Sorted before the labels are made, the rows are narrower.
    _in_order as (
        select *, floor(_maiac_position(lat, lon).y)::integer as grid_row, floor(_maiac_position(lat, lon).x)::integer as grid_col
        from _native_map('_of_maiac', [case when places is not null then 'place' end], quality, period, months, min_pixels, min_days)
        order by moment, grid_col // 1200, grid_row // 1200, row_index, col_index
    )

    select
        _period_label(period, moment) as period, date, _maiac_tile(grid_row, grid_col) as tile,
        row_index, col_index, lat, lon, n_pixels, n_days, aod_mean, aod_std, n_rejected
    from _in_order;

comment on macro table maiac_map is 'Statistics of MAIAC''s AOD by period and native 1 km pixel, everywhere or only at some places.';
