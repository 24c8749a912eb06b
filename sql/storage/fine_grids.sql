-- needs: storage/summaries

-- A grid's daily means need a row for each cell and day, which DuckDB keeps until it has read the last pixel.
-- So aodlake's own connections add up a fine grid some days at a time: see loader/query/pieces.py.

create macro _grid_terms_at_once(resolution, period, $shared_defaults) as table
    with _days as (select * from _selected_cell_days(resolution, resolution, period, $shared))

    select * from _terms('_days', period, months, is_within_cells := _is_within_cells(resolution, resolution));

-- aodlake's connections replace these two. Other clients take all the days at once.
create macro _can_add_up_pieces() as false;

-- Some rows of _added_up, and the request that gives more of them, if there may be any.
create macro _some_terms(request) as
null::struct(
    next_request varchar, problem varchar,
    batch struct(
        product varchar, place bigint, period_key timestamp, cell_1deg integer, n bigint, total double, squares double,
        n_cell_days bigint, total_of_cell_days double, n_days double, total_of_days double, month_bits integer, first_date date, last_date date
    )[]
);

-- A piece has at least this many cell-days and days. Smaller ones would take longer, to save little memory.
create macro _share_of_a_piece(cell_days) as least(cell_days / 4000000, 1 / 5);

-- The first and the last day of each piece. The summaries only suggest where to cut: whatever they hold,
-- the pieces join up, and reach as far as the dates do.
create macro _pieces(resolution, $shared_defaults) as table
    with _days as (
        select pixel.date, _share_of_a_piece(sum(least(pixel.n, 1 / resolution::double ** 2))) as share
        from _summaries(start_date, end_date) as pixel
        where
            _between_dates(pixel.date, start_date, end_date) and (product is null or pixel.product = product)
            and _in_box(pixel.lat, pixel.lon, floor(west::double), floor(south::double), ceil(east::double), ceil(north::double))
        group by all
    ),

    _numbered as (select date, floor(sum(share) over (order by date) - share / 2) as piece from _days),

    _first_days as (
        select min(date) as first_day
        from _numbered
        where piece > 0
        group by piece
        union all
        select start_date::date as first_day
    )

    select first_day as start_date, coalesce(lead(first_day) over (order by first_day nulls first) - 1, end_date::date) as end_date
    from _first_days;

create macro _grid_terms_in_pieces(resolution, period, $shared_defaults) as table
    with recursive _answers as (
        select
            _some_terms(to_json({
                'arguments': struct_pack(resolution := resolution, period := period, $shared_but_dates), 'pieces': list(piece)
            })) as answer
        from _pieces(resolution, $shared) as piece
        union all
        select _some_terms(answer.next_request) as answer from _answers
        where answer.next_request is not null
    )

    select unnest(coalesce(error(answer.problem), answer.batch), recursive := true) from _answers;

-- The summaries answer for whole degrees, a day has no days to keep apart, and a source is known only to the user's connection.
create macro _grid_terms(resolution, period, $shared_defaults) as table
    with _at_once as (select * from _grid_terms_at_once(resolution, period, $shared)),

    _in_pieces as (select * from _grid_terms_in_pieces(resolution, period, $shared))

    select terms.*
    from _checked($shared_checks)
    cross join _either('_at_once', '_in_pieces', _is_whole(resolution) or period in ('hour', 'day') or source is not null or not _can_add_up_pieces()) as terms;
