-- needs: storage/location macros/pixels macros/statistics ./summarising

create macro _summaries(first_day, last_day) as table
    select * from _stored_summaries(_month_folders(first_day::date, last_day::date))
    where n is not null and not _is_stale(date);

-- As _summaries, with `date` as _selected has it.
create macro _dated_summaries(start_date, end_date, local_day) as table
    select * replace (case when local_day::boolean then filed.local_date else filed.date end as date)
    from _summaries(_first_filed(start_date, local_day), _last_filed(end_date, local_day)) as filed;

-- One of two CTEs, by name. The other is never bound, and binding pixels takes longer than an answer from summaries.
create macro _either(one, other, is_one) as table select * from query_table(case when is_one then one else other end);

create macro _is_whole(degrees) as coalesce(degrees::double % 1 = 0, true);

create macro _fits_summaries(height, period) as _is_whole(height) and period is distinct from 'hour';

create macro _is_within_cells(height, width) as coalesce(round(1 / height::double, 9) % 1 = 0 and round(1 / width::double, 9) % 1 = 0, false);

-- An edge that is no whole degree cuts a band of cells, or a strip of them. Those need their pixels.
-- The North Pole lies in the last band, and 180 E in the first strip.
create macro _cuts_band(edge, lat) as
not _is_whole(edge) and lat >= floor(edge::double) and (lat < ceil(edge::double) or edge::double > 89);

create macro _cuts_strip(edge, lon) as
not _is_whole(edge) and ((lon >= floor(edge::double) and lon < ceil(edge::double)) or (edge::double < -179 and lon = 180));

-- A plain test of `lat` skips row groups. A strip runs through them all, and then a number is quicker to compute.
create macro _is_cut(lat, lon, west, south, east, north) as
case
    when _is_whole(west) and _is_whole(east) then _cuts_band(south, lat) or _cuts_band(north, lat)
    else (_cuts_band(south, lat) or _cuts_band(north, lat) or _cuts_strip(west, lon) or _cuts_strip(east, lon))::tinyint = 1
end;

-- The same for a file's extent, so that DuckDB can skip the others.
create macro _is_near_band(edge, low, high) as
not _is_whole(edge) and high >= floor(edge::double) and low <= ceil(edge::double);

create macro _file_may_be_cut(filename, west, south, east, north) as
coalesce(
    _is_near_band(south, _file_edge(filename, 2), _file_edge(filename, 4))
    or _is_near_band(north, _file_edge(filename, 2), _file_edge(filename, 4))
    or _is_near_band(west, _file_edge(filename, 1), _file_edge(filename, 3))
    or _is_near_band(east, _file_edge(filename, 1), _file_edge(filename, 3))
    or _file_edge(filename, 3) = 180,
    true
);

-- The cell-days that the shared arguments select, each from the summaries where they can give it.
-- `place` is the cell of a grid whose cells are so many degrees high and wide; NULL is no grid.
create macro _selected_cell_days(height, width, period, $shared_defaults) as table
    with _summary_rows as (
        select pixel.*, _has_quality(quality, is_best, is_recommended) as is_kept
        from _dated_summaries(start_date, end_date, local_day) as pixel
        where
            _fits_summaries(height, period) and $summaries_suffice and $summary_conditions
            and not _is_cut(pixel.lat, pixel.lon, west, south, east, north)
    ),

    _summarised as (
        select
            pixel.product, _grid_place(pixel.lat, pixel.lon, height, width) as place, pixel.date, pixel.cell_1deg,
            sum(n * is_kept::integer)::bigint as n, sum(total) filter (where is_kept) as total, sum(squares) filter (where is_kept) as squares,
            sum(n * (not is_kept)::integer)::bigint as n_rejected
        from _summary_rows as pixel
        group by all
    ),

    _unsummarised as not materialized (
        select
            -- A pixel a hair below a whole degree is nudged into the place above, and must not bring a second cell to it.
            pixel.* replace (
                case
                    when _is_within_cells(height, width) and height::double < 1 then 0
                    when _is_whole(west) and _is_whole(east) then pixel.cell_1deg
                    else _cell_1deg(pixel.lat, pixel.lon)  -- which are read anyway
                end as cell_1deg
            ),
            _grid_place(pixel.lat, pixel.lon, height, width) as place,
            not (_fits_summaries(height, period) and $summaries_suffice) or _is_stale(_file_day(pixel.filename)) as has_no_summary
        from _selected(quality := 'all', $shared_but_quality) as pixel
        -- Two conditions, since DuckDB skips files only for one that is about their names alone.
        where
            (has_no_summary or _file_may_be_cut(pixel.filename, west, south, east, north))
            and (has_no_summary or _is_cut(pixel.lat, pixel.lon, west, south, east, north))
    ),

    _both as (
        select * from _cell_days('_unsummarised', period, quality)
        union all by name
        select * from _summarised
    ),

    -- A local day may be filed partly in a stale month, and partly in a summarised one.
    _joined as (
        select
            days.product, place, days.date, cell_1deg,
            sum(n)::bigint as n, sum(total) as total, sum(squares) as squares, sum(n_rejected)::bigint as n_rejected
        from _both as days
        group by all
    )

    select days.*
    from _checked($shared_checks)
    cross join _either(
        '_summarised', case when local_day::boolean and _any_stale() then '_joined' else '_both' end,
        not _any_stale() and _fits_summaries(height, period) and $summaries_suffice
        and _is_whole(west) and _is_whole(south) and _is_whole(east) and _is_whole(north)
    ) as days;

-- Every pixel as a summary row of one.
create macro _pixel_summaries() as table
    select
        product, platform, date, year, month, season, season_year,
        surface, is_best, is_recommended, cell_1deg, 1 as n, aod_550 as total
    from _all_pixels(null, null)
    where aod_550 is not null;

-- For the dashboard views: summary rows, and the pixels of any stale month.
create macro _all_summaries() as table
    with _summarised as (
        select
            product, platform, date, year(date)::integer as year, month(date)::integer as month,
            _season(month(date)) as season, _season_year(year(date), month(date)) as season_year,
            surface, is_best, is_recommended, cell_1deg, n, total
        from _summaries(null, null)
    ),

    _both as (
        select * from _summarised
        union all
        select * from _pixel_summaries()
        where _is_stale(date)
    )

    select * from _either('_summarised', '_both', not _any_stale());
