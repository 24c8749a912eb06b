-- needs: storage/cell_days

-- argument resolution: cell size in degrees
create macro grid(resolution := 1, period := 'all', $shared_defaults, min_pixels := 1, min_days := 1) as table
    with _days as (select * from _selected_cell_days(resolution, resolution, period, $shared))

    select
        s.product, s.label as period, s.period_start as date,
        _cell_centre(s.place // 1000000, -90, resolution) as lat,
        _cell_centre(s.place % 1000000, -180, resolution) as lon,
        resolution::double as resolution,
        s.n_pixels, s.n_days, s.aod_mean, s.aod_std, s.aod_area_mean, s.aod_daily_mean, s.n_rejected, s.first_date, s.last_date
    from _checked(_within('resolution', resolution, 0.001, 360) * _check_grouping(period, min_pixels, min_days))
    cross join
        _statistics('_days', period, months, west, south, east, north, resolution, resolution, is_within_cells := _is_within_cells(resolution, resolution)) as s
    where s.n_pixels >= min_pixels::bigint and greatest(s.n_days, 1) >= min_days::bigint
    order by s.product, s.period_start, s.label, s.place;

create macro zonal(resolution := 5, period := 'all', $shared_defaults, min_pixels := 1) as table
    with _days as (select * from _selected_cell_days(resolution, null, period, $shared))

    select
        s.product, s.label as period, s.period_start as date,
        _cell_centre(s.place // 1000000, -90, resolution) as lat,
        s.n_pixels, s.n_days, s.aod_mean, s.aod_std, s.aod_area_mean, s.n_cells, s.aod_daily_mean, s.n_rejected
    from _checked(_within('resolution', resolution, 0.001, 180) * _check_grouping(period, min_pixels, 1))
    cross join _statistics('_days', period, months, west, south, east, north, resolution) as s
    where s.n_pixels >= min_pixels::bigint
    order by s.product, s.period_start, s.label, s.place;

comment on macro table grid is 'Statistics of AOD by product, period and latitude-longitude cell.';
comment on macro table zonal is 'Statistics of AOD by product, period and latitude band.';
