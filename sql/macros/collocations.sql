-- needs: macros/arithmetic macros/pixels macros/time_windows storage/cuts

-- The mean of `pixels` in each cell of a grid, for each overpass or scan. A cell of several surfaces is mixed.
create macro _cell_overpasses(pixels, resolution, files, unkept) as table
    with _in_cells as not materialized (
        select *, _grid_place(lat, lon, resolution, resolution) as place, parse_filename(filename) as file from query_table(pixels)
    ),

    _scans as (
        select
            product, platform, place, observed_at,
            min(date) as day, min(surface) as first_surface, max(surface) as last_surface, count(*) as n, sum(aod) as total
        from _wholly_kept('_in_cells', files, unkept)
        where _has_usable_time(observed_at, is_time_doubtful, false)
        group by all
    )

    select
        { 'product': product, 'platform': platform } as sensor, place as cell, _mean_time(observed_at, n) as moment, min(day) as day,
        case when min(first_surface) != max(last_surface) then 'mixed' else min(first_surface) end as ground,
        sum(n)::bigint as n_pixels, sum(total) / sum(n) as aod
    from _numbered_overpasses('_scans')
    group by product, platform, place, overpass;

create macro _is_named(sensor, product, platform) as
coalesce(sensor.product = product, product is null) and coalesce(sensor.platform = platform, platform is null);

-- argument reference_product, reference_platform: what to compare with. product, platform and collection choose the other side
-- result aod, reference_aod: each side's mean in the cell, for one overpass or scan
-- result surface: that of all the cell's pixels on both sides, or else mixed; NULL if neither side has a flag for it
-- result n_reference_pixels: the number of pixels behind reference_aod
-- result minutes_later: how long after the reference the other side saw the cell
create macro collocations(
    reference_product := null, reference_platform := null, resolution := 0.25, window_minutes := 30, $shared_defaults, min_pixels := 1
) as table
    with _own_side as (select * from _selected($shared)),

    _other_side as (
        select *
        from _selected(
                product := reference_product, platform := reference_platform, quality := quality, start_date := start_date, end_date := end_date,
                west := west, south := south, east := east, north := north, surface := surface,
                variable := variable, months := months, local_day := local_day, source := source
            )
    ),

    _files_of_cuts as materialized (select * from _cut_files(start_date := start_date, end_date := end_date, source := source)),

    _lacking_cells as materialized (select * from _unkept_cells('_files_of_cuts', resolution, resolution, west, south, east, north)),

    _own as (
        select *, unnest(_time_bins_around(moment, window_minutes)) as time_bin
        from _cell_overpasses('_own_side', resolution, '_files_of_cuts', '_lacking_cells')
    ),

    _pairs as (
        select own, reference, abs(epoch(own.moment - reference.moment)) as seconds_apart
        from _own as own
        inner join _cell_overpasses('_other_side', resolution, '_files_of_cuts', '_lacking_cells') as reference
            on reference.cell = own.cell and _time_bin(reference.moment, window_minutes) = own.time_bin
        where
            own.sensor != reference.sensor and seconds_apart <= 60 * window_minutes::double
            and least(own.n_pixels, reference.n_pixels) >= min_pixels::bigint
            -- Where either could be the reference, they are compared one way round.
            and not (
                own.sensor < reference.sensor
                and _is_named(own.sensor, reference_product, reference_platform) and _is_named(reference.sensor, product, platform)
            )
        -- Each must be the other's nearest in time, so that an overpass meets one of GOES's many scans.
        qualify
            row_number() over (partition by own.cell, own.sensor, reference.sensor, own.moment order by seconds_apart, reference.moment) = 1
            and row_number() over (partition by own.cell, own.sensor, reference.sensor, reference.moment order by seconds_apart, own.moment) = 1
    )

    select
        own.sensor.product, own.sensor.platform, reference.sensor.product as reference_product, reference.sensor.platform as reference_platform,
        own.day as date, _season(month(own.day)) as season, own.moment as observed_at, epoch(own.moment - reference.moment) / 60 as minutes_later,
        _cell_centre(own.cell // 1000000, -90, resolution) as lat, _cell_centre(own.cell % 1000000, -180, resolution) as lon,
        case when own.ground != reference.ground then 'mixed' else coalesce(own.ground, reference.ground) end as surface,
        _steady(own.aod) as aod, _steady(reference.aod) as reference_aod, own.n_pixels, reference.n_pixels as n_reference_pixels
    from _checked(
            _within('resolution', resolution, 0.001, 360) * _within('window_minutes', window_minutes, 0, 1440)
            * _within('min_pixels', min_pixels, 0, 1000000000)
            * _one_of('reference_product', coalesce(reference_product, $pixel_products[1]), $pixel_products)
            * _one_of('reference_platform', coalesce(reference_platform, $platforms[1]), $platforms)
        )
    cross join _pairs
    order by own.sensor, reference.sensor, own.moment, own.cell;

comment on macro table collocations is 'One row for each grid cell and overpass in which two products or platforms saw the same place at nearly the same time.';
