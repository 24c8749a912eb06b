-- needs: ./cell_days places/cells

-- What the selected pixels are made of, for the warnings of loader/ask/warnings/. A cell that a region cuts counts whole.
-- `cells` lists the only 1-degree cells to count, if it is not NULL.
create macro _selection($shared_defaults, cells := null) as table
    with _summarised as (
        select
            * replace (
                case when _cuts_band(south, lat) then south::double when _cuts_band(north, lat) then north::double else lat end as lat,
                case when _cuts_strip(west, lon) then west::double when _cuts_strip(east, lon) then east::double else lon end as lon
            )
        from _dated_summaries(start_date, end_date, local_day)
        where source is null
    ),

    _both as (
        select * from _summarised
        union all by name
        select *, 1 as n from _selected($shared)
        where source is not null or _is_stale(filed_on)
    )

    select
        pixel.product, pixel.platform, pixel.collection, pixel.surface, min(pixel.date) as first_date, max(pixel.date) as last_date,
        sum(n)::bigint as n_all, sum(n * is_recommended::integer)::bigint as n_recommended, sum(n * is_best::integer)::bigint as n_best
    from _either('_summarised', '_both', source is null and not _any_stale()) as pixel
    -- Without `coalesce`, DuckDB would make its hash table of the summaries.
    where $summary_conditions and (cells is null or coalesce(cell_1deg in (select unnest(cells::integer[])), false))
    group by all
    order by all;

-- The bounds of some polygons, or of the circles around some points, within each 1-degree cell.
create macro _pieces_of_places(places, radius_km) as table
    with _listed as (select * from _places(places)),

    _around_points as (select * from _circle_pieces('_listed', coalesce(radius_km::double, 0))),

    _around_polygons as (select * from _polygon_pieces(_polygon_file(places)))

    select *, _cell_1deg((south + north) / 2, (west + east) / 2) as cell_1deg
    from _either('_around_points', '_around_polygons', _polygon_file(places) is null);
