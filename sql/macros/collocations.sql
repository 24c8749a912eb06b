-- needs: macros/arithmetic macros/pixels macros/time_windows storage/cuts

-- The totals of `pixels` in each cell of a grid and at each time, with its overpass. Both sides take theirs from these, so the pixels are read once.
create macro _cell_scans(pixels, resolution, files, unkept, collection, source) as table
    with _in_cells as not materialized (
        select *, _grid_place(lat, lon, resolution, resolution) as place, parse_filename(filename) as file from query_table(pixels)
    ),

    -- Each key is paid for at every pixel, and a surface's name costs far more than its number. A user's own source has only names.
    _summed as (
        select
            columns(
                lambda key: key in ('product', 'platform', 'place', 'observed_at', 'date', case when source is null then 'nth_surface' else 'surface' end)
                or (key = 'collection' and collection is not null)
            ),
            count(*) as n, sum(aod) as total
        from _wholly_kept('_in_cells', files, unkept)
        where _has_usable_time(observed_at, is_time_doubtful, false)
        group by all
    ),

    _alike as (
        select * from _summed
        union all by name
        select unnest(null::struct(nth_surface tinyint, surface varchar, collection varchar))
        where false
    )

    select * replace (coalesce(surface, $surfaces[nth_surface + 1]) as surface) from _numbered_overpasses('_alike');

-- The mean in each cell, for each overpass or scan. A cell of several surfaces is mixed.
create macro _cell_overpasses(scans) as table
    select
        { 'product': product, 'platform': platform } as sensor, place as cell, _mean_time(observed_at, n) as moment, min(date) as day,
        case when min(surface) != max(surface) then 'mixed' else min(surface) end as ground,
        sum(n)::bigint as n_pixels, sum(total) / sum(n) as aod
    from query_table(scans)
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
    with _either_side as not materialized (
        select *
        from _selected(
                product := case when product = reference_product then product end, platform := case when platform = reference_platform then platform end,
                quality := quality, start_date := start_date, end_date := end_date, west := west, south := south, east := east, north := north,
                surface := surface, variable := variable, months := months, local_day := local_day, source := source
            ) as pixel
        where product is null or reference_product is null or pixel.product in (product, reference_product)
    ),

    _files_of_cuts as materialized (select * from _cut_files(start_date := start_date, end_date := end_date, source := source)),

    _lacking_cells as materialized (select * from _unkept_cells('_files_of_cuts', resolution, resolution, west, south, east, north)),

    _scans as materialized (select * from _cell_scans('_either_side', resolution, '_files_of_cuts', '_lacking_cells', collection, source)),

    _own_side as (
        select * from _scans as scan
        where _is_named(scan, product, platform) and (collection is null or scan.collection = _collection_code(collection))
    ),

    _other_side as (
        select * from _scans as scan
        where _is_named(scan, reference_product, reference_platform)
    ),

    _own as (
        select *, unnest(_time_bins_around(moment, window_minutes)) as time_bin
        from _cell_overpasses('_own_side')
    ),

    _pairs as (
        select own, reference, abs(epoch(own.moment - reference.moment)) as seconds_apart
        from _own as own
        inner join _cell_overpasses('_other_side') as reference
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
            $shared_checks * _within('resolution', resolution, 0.001, 360) * _within('window_minutes', window_minutes, 0, 1440)
            * _within('min_pixels', min_pixels, 0, 1000000000)
            * _one_of('reference_product', coalesce(reference_product, $pixel_products[1]), $pixel_products)
            * _one_of('reference_platform', coalesce(reference_platform, $platforms[1]), $platforms)
        )
    cross join _pairs
    order by own.sensor, reference.sensor, own.moment, own.cell;

comment on macro table collocations is 'One row for each grid cell and overpass in which two products or platforms saw the same place at nearly the same time.';
