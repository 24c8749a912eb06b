-- needs: macros/time_windows products/mod04/algorithms

-- For `pixels` as _by_algorithm gives them.
create macro _caliop_matches(
    pixels, radius_km, window_minutes, start_date, end_date, variable,
    screened := true, cloud_free := true, min_mean_aod := 0, include_suspect_times := false
) as table
    with _lidar as materialized (
        select
            row_number() over () as column_id, granule_id, row_index, observed_at, lat, lon, day_night_code,
            case when screened::boolean then aod_532_screened else aod_532 end as caliop_aod
        from _caliop_columns(start_date::date - 2, end_date::date + 2)
        where
            caliop_aod is not null
            and not (cloud_free::boolean and coalesce(has_cloud, true))
            and _between_dates(date, start_date::date - 2, end_date::date + 2)
    ),

    _searches as (
        select column_id, lat, lon, observed_at, unnest(_time_bins_around(observed_at, window_minutes)) as time_bin
        from _lidar
    ),

    _nearest as (
        select
            lidar.column_id,
            pixel.product,
            pixel.algorithm,
            -- The least of these is the nearest pixel; ties go to the nearest in time.
            min({
                'distance_km': distance_km(pixel.lat, pixel.lon, lidar.lat, lidar.lon),
                'gap': abs(epoch_us(pixel.observed_at) - epoch_us(lidar.observed_at)),
                'observed_at': pixel.observed_at, 'lat': pixel.lat, 'lon': pixel.lon, 'aod': pixel.aod,
                'platform': pixel.platform, 'qac': pixel.qac, 'is_best': pixel.is_best,
                'is_recommended': pixel.is_recommended, 'solar_zenith': pixel.solar_zenith,
                'view_zenith': pixel.view_zenith, 'surface': pixel.surface
            }) as found
        from query_table(pixels) as pixel
        inner join _bins_around('_searches', radius_km::double, _bin_count(2 * radius_km::double)) as lidar
            on lidar.bin = _bin(pixel.lat, pixel.lon, _bin_count(2 * radius_km::double))
            and lidar.time_bin = _time_bin(pixel.observed_at, window_minutes)
        where
            _has_usable_time(pixel.observed_at, pixel.is_time_doubtful, include_suspect_times)
            and abs(epoch_us(pixel.observed_at) - epoch_us(lidar.observed_at)) <= window_minutes::double * 60e6
            and distance_km(pixel.lat, pixel.lon, lidar.lat, lidar.lon) <= radius_km::double
        group by lidar.column_id, pixel.product, pixel.algorithm
    )

    select
        n.product, n.found.platform, l.granule_id, l.row_index, l.observed_at, l.lat, l.lon,
        _caliop_day_night(l.day_night_code) as day_night,
        n.found.aod as satellite_aod,
        l.caliop_aod,
        n.found.aod - l.caliop_aod as difference,
        -- The ratio has no meaning where the mean is zero or negative.
        case
            when (n.found.aod + l.caliop_aod) / 2 > min_mean_aod::double
                then (n.found.aod - l.caliop_aod) / ((n.found.aod + l.caliop_aod) / 2)
        end as relative_difference,
        n.found.qac, n.found.is_best, n.found.is_recommended, n.found.solar_zenith, n.found.view_zenith, n.found.surface,
        n.found.distance_km,
        (epoch_us(n.found.observed_at) - epoch_us(l.observed_at)) / 60e6 as minutes_apart,
        n.found.lat as pixel_lat, n.found.lon as pixel_lon, n.found.observed_at as pixel_time, n.algorithm
    from _checked(
            _within('radius_km', radius_km, 0, 1000) * _within('window_minutes', window_minutes, 0, 1440)
            * _within('min_mean_aod', min_mean_aod, 0, 10) * _is_at_550(variable)
        )
    cross join _nearest as n
    inner join _lidar as l on l.column_id = n.column_id;

-- result caliop_aod: the lidar column's AOD at 532 nm
-- result pixel_lat, pixel_lon, pixel_time: where and when the pixel was seen
-- result distance_km, minutes_apart: from the column to the pixel
-- result difference: satellite_aod less caliop_aod, with no correction from 532 to 550 nm
-- result relative_difference: that over the two instruments' mean; NULL unless the mean exceeds min_mean_aod
-- argument screened: use aod_532_screened, not aod_532
-- argument cloud_free: use only lidar columns without cloud
-- argument min_mean_aod: relative_difference is NULL unless the two instruments' mean exceeds this
create macro caliop_matches(
    radius_km := 10, window_minutes := 30, quality := 'all', screened := true, cloud_free := true,
    min_mean_aod := 0, include_suspect_times := false, $shared_defaults
) as table
    with _chosen as (select *, '' as algorithm from _selected($shared))

    select m.* exclude (algorithm)
    from _caliop_matches(
            '_chosen', radius_km, window_minutes, start_date, end_date, variable,
            screened := screened, cloud_free := cloud_free, min_mean_aod := min_mean_aod, include_suspect_times := include_suspect_times
        ) as m
    order by m.product, m.observed_at;

comment on macro table caliop_matches is 'Each lidar column with the nearest pixel of each product, within a distance and a time.';

create macro caliop_algorithm_matches(algorithm := 'each', radius_km := 10, window_minutes := 30, quality := 'all', $shared_defaults) as table
    with _retrievals as (select * from _by_algorithm(algorithm, $shared))

    select m.*
    from _checked(_check_algorithm(algorithm))
    cross join _caliop_matches('_retrievals', radius_km, window_minutes, start_date, end_date, variable) as m
    order by m.product, m.algorithm, m.observed_at;

comment on macro table caliop_algorithm_matches is 'As caliop_matches, with the nearest retrieval of each MOD04 algorithm.';

-- result n_columns: how many lidar columns a condition is the first to remove
create macro caliop_losses(radius_km := 10, window_minutes := 30, algorithm := 'each', quality := 'all', $shared_defaults) as table
    with _retrievals as (select * from _by_algorithm(algorithm, $shared)),

    _matched as (select distinct granule_id, row_index from _caliop_matches('_retrievals', radius_km, window_minutes, start_date, end_date, variable)),

    _steps as (
        select
            case when aod_532_screened is null then 1 when coalesce(has_cloud, true) then 2 when _matched.row_index is null then 3 else 4 end as step
        from _caliop_columns(_first_filed(start_date, local_day), _last_filed(end_date, local_day))
        left join _matched using (granule_id, row_index)
        where _between_dates(case when local_day::boolean then _local_date(date, observed_at, lon) else date end, start_date, end_date)
    )

    select
        step,
        [
            'no AOD that passes the screening', 'cloud in the column',
            'no selected pixel within ' || printf('%g', radius_km::double) || ' km and ' || printf('%g', window_minutes::double) || ' minutes', 'matched'
        ][step] as outcome,
        count(_steps.step) as n_columns
    from _checked(_check_algorithm(algorithm))
    cross join range(1, 5) as steps (step)
    left join _steps using (step)
    group by step
    order by step;

comment on macro table caliop_losses is 'How many lidar columns each condition of caliop_algorithm_matches removes, and how many match.';
