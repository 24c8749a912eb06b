-- needs: ./summaries places/any_places places/cells

-- What the selected pixels are made of, for the warnings of loader/query/warnings.py. A cell that a region cuts counts whole.
-- `cells` lists the only 1-degree cells to count, if it is not NULL.
create macro _selection($shared_defaults, cells := null) as table
    with _summarised as (
        select
            * replace (
                case when _cuts_band(south, lat) then south::double when _cuts_band(north, lat) then north::double else lat end as lat,
                case when _cuts_strip(west, lon) then west::double when _cuts_strip(east, lon) then east::double else lon end as lon
            )
        from _summaries(start_date, end_date)
        where source is null
    ),

    _both as (
        select * from _summarised
        union all by name
        select *, 1 as n from _selected($shared)
        where source is not null or _is_stale(date)
    )

    select
        pixel.product, pixel.platform, pixel.collection, pixel.surface, min(pixel.date) as first_date, max(pixel.date) as last_date,
        sum(n)::bigint as n_all, sum(n * is_recommended::integer)::bigint as n_recommended, sum(n * is_best::integer)::bigint as n_best
    from _either('_summarised', '_both', source is null and not _any_stale()) as pixel
    where $summary_conditions and (cells is null or cell_1deg in (select unnest(cells::integer[])))
    group by all
    order by all;

-- The 1-degree cells in which a set of points or polygons lies.
create macro _cells_of_places(places) as table
    with _nowhere as (select * from _no_points())

    select _cell_1deg(lat, lon) as cell from _stations(case when _are_polygons(places) then '_nowhere' else places end)
    union
    select _cell_1deg((south + north) / 2, (west + east) / 2) as cell from _polygon_boxes(case when _are_polygons(places) then places end);

-- The box around a set of polygons, or around the circles of a set of points.
create macro _box_of_places(places, radius_km) as table
    with _nowhere as (select * from _no_points()),

    _boxes as (
        select
            lon - _lon_reach(lat, radius_km) as west, lat - _degrees_of_arc(radius_km) as south,
            lon + _lon_reach(lat, radius_km) as east, lat + _degrees_of_arc(radius_km) as north
        from _stations(case when _are_polygons(places) then '_nowhere' else places end)
        union all
        select west, south, east, north from _polygon_boxes(case when _are_polygons(places) then places end)
    )

    select greatest(min(west), -180) as west, greatest(min(south), -90) as south, least(max(east), 180) as east, least(max(north), 90) as north
    from _boxes;
