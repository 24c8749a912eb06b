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

-- Every pixel as a summary row of one.
create macro _pixel_summaries() as table
    select
        product, platform, date as filed_on, local_date, surface, is_best, is_recommended, cell_1deg, 1 as n, aod_550 as total, parse_filename(filename) as file
    from _all_pixels(null, null)
    where aod_550 is not null;

-- For the dashboard views: summary rows, and the pixels of any stale month.
create macro _all_summaries() as table
    with _summarised as (
        select product, platform, date as filed_on, local_date, surface, is_best, is_recommended, cell_1deg, n, total, file from _summaries(null, null)
    ),

    _both as (
        select * from _summarised
        union all
        select * from _pixel_summaries()
        where _is_stale(filed_on)
    )

    select * from _either('_summarised', '_both', not _any_stale());
