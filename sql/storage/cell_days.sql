-- needs: ./summaries ./cuts macros/painting

create macro _is_whole(degrees) as coalesce(degrees::double % 1 = 0, true);

create macro _fits_summaries(height, period) as _is_whole(height) and period is distinct from 'hour';

-- The cells of a fine grid are each taken to lie in one 1-degree cell.
create macro _is_within_cells(height, width) as
_is_fine(width) or coalesce(round(1 / height::double, 9) % 1 = 0 and round(1 / width::double, 9) % 1 = 0, false);

-- An edge that is no whole degree cuts a band of cells, or a strip of them. Those need their pixels.
-- The North Pole lies in the last band, and 180 E in the first strip.
create macro _cuts_band(edge, lat) as
not _is_whole(edge) and lat >= floor(edge::double) and (lat < ceil(edge::double) or edge::double > 89);

create macro _cuts_strip(edge, lon) as not _is_whole(edge) and floor(case when lon = 180 then -180 else lon end) = floor(edge::double);

create macro _is_cut(lat, lon, west, south, east, north) as
_cuts_band(south, lat) or _cuts_band(north, lat) or _cuts_strip(west, lon) or _cuts_strip(east, lon);

create macro _cut_cells(west, south, east, north) as table
    select cell::integer as cell from range(180 * 360) as cells (cell)
    where _is_cut(cell // 360 - 89.5, cell % 360 - 179.5, west, south, east, north);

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

-- A number under 2^24 for a platform and collection, with its last three bits free. See macros/instruments.sql.
create macro _instrument(platform, collection) as 8 * (hash(platform, collection) % 2000000 + 1)::bigint;

-- The cell-days that the shared arguments select, each from the summaries where they can give it.
-- `place` is the cell of a grid whose cells are so many degrees high and wide; NULL is no grid. `by_instrument` puts that in its place.
-- A region or its bands are refused if they have no rows because their files were cut.
create macro _selected_cell_days(height, width, period, $shared_defaults, by_instrument := false) as table
    with _files_of_cuts as materialized (select * from _cut_files($shared)),

    _lacking_cells as materialized (select * from _unkept_cells('_files_of_cuts', height, width, west, south, east, north)),

    _summary_rows as (
        select pixel.*, _grid_place(pixel.lat, pixel.lon, height, width) as place, _has_quality(quality, is_best, is_recommended) as is_kept
        from _dated_summaries(start_date, end_date, local_day) as pixel
        where
            _fits_summaries(height, period) and $summaries_suffice and $summary_conditions
            and not _is_cut(pixel.lat, pixel.lon, west, south, east, north)
    ),

    _summarised as (
        select
            pixel.product, case when by_instrument then _instrument(pixel.platform, pixel.collection) else place end as place, pixel.date, pixel.cell_1deg,
            sum(n * is_kept::integer)::bigint as n, sum(total) filter (where is_kept) as total, sum(squares) filter (where is_kept) as squares,
            sum(n * (not is_kept)::integer)::bigint as n_rejected
        from _wholly_kept('_summary_rows', '_files_of_cuts', '_lacking_cells') as pixel
        group by all
    ),

    _by_centres as not materialized (select * from _selected($shared, keeps_rejected := true)),

    _by_outlines as not materialized (select * from _on_a_fine_grid(width, $shared)),

    _unsummarised as not materialized (
        select
            -- A pixel a hair below a whole degree is nudged into the place above, and must not bring a second cell to it.
            pixel.* replace (case when _is_within_cells(height, width) and height::double < 1 then 0 else pixel.cell_1deg end as cell_1deg),
            _grid_place(pixel.lat, pixel.lon, height, width) as place, parse_filename(pixel.filename) as file,
            not (_fits_summaries(height, period) and $summaries_suffice) or _is_stale(_file_day(pixel.filename)) as has_no_summary
        from _either('_by_outlines', '_by_centres', _is_fine(width) and source is null) as pixel
        -- Two conditions, since DuckDB skips files only for one that is about their names alone.
        where
            (has_no_summary or _file_may_be_cut(pixel.filename, west, south, east, north))
            -- A plain test of `lat` skips row groups. A strip runs through them all, and then the scan tests the cell.
            and case
                when has_no_summary then true
                when _is_whole(west) and _is_whole(east) then _cuts_band(south, pixel.lat) or _cuts_band(north, pixel.lat)
                else pixel.cell_1deg in (select cell from _cut_cells(west, south, east, north))
            end
    ),

    _kept_pixels as not materialized (
        select * replace (case when by_instrument then _instrument(pixel.platform, pixel.collection) else place end as place)
        from _wholly_kept('_unsummarised', '_files_of_cuts', '_lacking_cells') as pixel
    ),

    _both as (
        select * from _cell_days('_kept_pixels', period, quality)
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
    ),

    _from_either as not materialized (
        select *
        from _either(
                '_summarised', case when local_day::boolean and _any_stale() and _fits_summaries(height, period) then '_joined' else '_both' end,
                not _any_stale() and _fits_summaries(height, period) and $summaries_suffice
                and _is_whole(west) and _is_whole(south) and _is_whole(east) and _is_whole(north)
            )
    ),

    _few as materialized (select * from _from_either),

    _or_refused as (
        select * from _few
        union all by name
        select error(_not_all_kept(label))::date as date from _files_of_cuts
        semi join _lacking_cells using (cut)
        where not exists (select 1 from _few)
    )

    select days.*
    from _checked($shared_checks)
    cross join _either('_or_refused', '_from_either', width is null) as days;
