-- needs: places/looks

-- No mean may stand for more than was kept. These leave out a cut file's rows wherever a region, band or cell reaches beyond what it kept.
-- places/unkept.sql does the same for places.

-- A mask's cells are 1/128 degree wide, in runs along rows: see loader/masks/mask.py.
create macro _mask_runs(cuts) as table
    with _masks as (
        select parse_filename(filename, true) as mask, (content -> 'steps')::bigint[] as steps, (content -> 'is_box')::boolean as is_box
        from read_text(_masks_glob())
        where parse_filename(filename, true) in (select cut.mask from query_table(cuts) as cut)
    ),

    _steps as (select mask, is_box, unnest(steps) as step, generate_subscripts(steps, 1) as nth from _masks),

    _run_edges as (select *, (sum(step) over (partition by mask order by nth))::bigint as edge from _steps)

    select mask, is_box, (edge - step) // 46081 as mask_row, (edge - step) % 46081 / 128 - 180 as west, (edge - 1) % 46081 / 128 + 1 / 128 - 180 as east
    from _run_edges
    where nth % 2 = 0;

-- Each selected file that was cut, with the number of its `cut`, which is all its masks and boxes, and the bounds of what it looked at.
create macro _cut_files($shared_defaults) as table
    with _runs as (
        select file, look.product as label, mask, boxes, unnest(coalesce(seen, [[0, 180 * 360 - 1]])) as run from _looks($shared) as look
        where (mask is not null or len(boxes) > 0) and source is null
    ),

    _by_file as (
        select
            file, min(label) as label, list_sort(list_distinct(list(mask))) as masks, list_sort(list_distinct(flatten(list(distinct boxes)))) as boxes,
            min(case when run[1] // 360 = run[2] // 360 then run[1] % 360 else 0 end) - 180 as w, min(run[1]) // 360 - 90 as s,
            max(case when run[1] // 360 = run[2] // 360 then run[2] % 360 else 359 end) - 179 as e, max(run[2]) // 360 - 89 as n
        from _runs
        group by file
    )

    select
        file, label, masks, boxes, dense_rank() over (order by masks, boxes) as cut,
        greatest(w, _file_edge(file, 1)) as w, greatest(s, _file_edge(file, 2)) as s, least(e, _file_edge(file, 3)) as e, least(n, _file_edge(file, 4)) as n
    from _by_file;

-- Rectangles that each cut did not keep. Those of a box say on which `side` of it they lie, or that they are within the bounds of several.
create macro _dropped(cuts) as table
    with _of_masks as materialized (select cut, unnest(masks) as mask, s, n from query_table(cuts)),

    _kept as materialized (select * from _mask_runs('_of_masks')),

    _of_boxes as (
        select cut, unnest(boxes) as box from query_table(cuts)
        union all
        select cut, [min(west), min(mask_row) / 128 - 90, max(east), (max(mask_row) + 1) / 128 - 90] as box
        from _of_masks
        inner join _kept using (mask)
        where is_box
        group by cut, mask
    ),

    _around_boxes as (
        select
            cut, unnest(['south', 'north', 'west', 'east']) as side,
            unnest([[-180, -90, 180, box[2]], [-180, box[4], 180, 90]] || case
                when box[1] <= box[3] then [[-180, -90, box[1], 90], [box[3], -90, 180, 90]]
                else [[box[3], -90, box[1], 90], [box[3], -90, box[1], 90]]
            end) as edges
        from _of_boxes
    ),

    -- Each row ends in a run of no width, so that the last gap is found as the others are.
    _row_ends as (
        select cut, mask, unnest(range((s + 90) * 128, (n + 90) * 128)) as mask_row, 180 as west, 180 as east from _of_masks
        union all by name
        select cut, _kept.* from _of_masks inner join _kept using (mask)
    ),

    _between_runs as (
        select *, lag(east, 1, -180) over (partition by cut, mask, mask_row order by west, east) as gap_west from _row_ends
    ),

    _box_masks as (
        select mask, min(west) as box_west, max(east) as box_east, min(mask_row) as first_row, max(mask_row) as last_row from _kept
        where is_box
        group by mask
    )

    select cut, side, edges[1] as w, edges[2] as s, edges[3] as e, edges[4] as n from _around_boxes
    union all
    select
        cut, case when box_west is not null then 'within' end as side,
        greatest(gap_west, box_west) as w, mask_row / 128 - 90 as s, least(west, box_east) as e, (mask_row + 1) / 128 - 90 as n
    from _between_runs
    left join _box_masks using (mask)
    where coalesce(mask_row between first_row and last_row, true);

-- The cells that each cut lacks a part of, as ranges of the `place` of _grid_place. Only their parts within the region count, and only
-- where the files looked. A side that neither the region nor the cells bound ends with a box that was loaded.
create macro _unkept_cells(files, height, width, west, south, east, north) as table
    with _cuts_of_files as materialized (
        select cut, any_value(masks) as masks, any_value(boxes) as boxes, min(w) as w, min(s) as s, max(e) as e, max(n) as n
        from query_table(files)
        group by cut
    ),

    _asked_spans as (
        select unnest(case
            when west::double > east::double then [[west::double, 180], [-180, east::double]]
            else [[coalesce(west::double, -180), coalesce(east::double, 180)]]
        end) as span
    ),

    _within_asked as (
        select
            cut, greatest(gap.w, seen.w, span[1]) as w, greatest(gap.s, seen.s, south::double) as s,
            least(gap.e, seen.e, span[2]) as e, least(gap.n, seen.n, north::double) as n
        from _dropped('_cuts_of_files') as gap
        inner join _cuts_of_files as seen using (cut)
        cross join _asked_spans
        where
            case side
                when 'west' then coalesce(width::double, west::double)
                when 'east' then coalesce(width::double, east::double)
                when 'south' then coalesce(height::double, south::double)
                when 'north' then coalesce(height::double, north::double)
                when 'within' then coalesce(height::double, west::double, south::double, east::double, north::double)
                else 0
            end is not null
    ),

    _corners as (
        select distinct cut, _grid_place(s + 1e-7, w + 1e-7, height, width) as first_place, _grid_place(n - 1e-7, e - 1e-7, height, width) as last_place
        from _within_asked
        where e - w > 2e-7 and n - s > 2e-7
    )

    select distinct
        cut, unnest(range(first_place // 1000000, last_place // 1000000 + 1)) as cell_row,
        first_place % 1000000 as first_column, last_place % 1000000 as last_column
    from _corners;

-- Those of `rows`, which have a `file` and the `place` of _grid_place, that stand for a cell which their file kept whole.
create macro _wholly_kept(rows, files, unkept) as table
    select own.*
    from query_table(rows) as own
    left join query_table(files) as held on held.file = own.file
    anti join query_table(unkept) as lacking
        on lacking.cut = held.cut and lacking.cell_row = own.place // 1000000 and own.place % 1000000 between first_column and last_column;

-- The files that lack a part of the region.
create macro _unkept_files($shared_defaults) as table
    with _files_of_cuts as materialized (select * from _cut_files($shared))

    select file, label from _files_of_cuts
    semi join _unkept_cells('_files_of_cuts', null, null, west, south, east, north) using (cut);

create macro _not_all_kept(product) as
product || ' was cut to some places or to a smaller box, so it has no mean of this region; give places, or a box within what was kept';
