-- needs: ./view storage/summarising

-- What _summarise gives for MAIAC, several times quicker: pixels are totalled by QA word first, so the rules
-- judge each word once. `aodlake verify` checks the result against _summarise.
create macro _maiac_summary_of_words(words) as table
    select
        parse_filename(path) as file, 'maiac' as product, platform, collection, _file_day(path) as date,
        _maiac_surface(qa_word >> 3 & 3) as surface, _maiac_is_best(qa_word) as is_best, _maiac_is_recommended(qa_word) as is_recommended,
        _stand_in(lat) as lat, _stand_in(lon) as lon, _cell_1deg(lat, lon) as cell_1deg,
        sum(n)::bigint as n, sum(total) as total, sum(squares) as squares, local_date
    from query_table(words)
    group by all;

-- A load has such totals ready, from loader/products/partial_summary.py.
create macro _maiac_summary_of_partials(partials) as table
    with _words as (select *, _local_date(null, observed_at, lon) as local_date from query_table(partials))

    select * from _maiac_summary_of_words('_words');

create macro _maiac_summary() as table
    with _keyed as (
        select
            -- Each key costs as much as reading a column, so the half degrees and the word share one.
            ((2 * _stand_in(lat) + 180) * 1024 + 2 * _stand_in(lon) + 360) * 65536 + qa_word as packed,
            file_index, any_value(filename) as path, platform, collection, _local_date(null, observed_at, lon) as local_date,
            count(*) as n, sum(aod_550) as total, sum(aod_550 * aod_550) as squares
        from _maiac_pixels(null, null)
        where aod_550 is not null
        group by all
    ),

    _words as (
        select
            *,
            (packed::bigint >> 26) / 2 - 90 as lat, (packed::bigint >> 16 & 1023) / 2 - 180 as lon, packed::bigint & 65535 as qa_word
        from _keyed
    )

    select * from _maiac_summary_of_words('_words');
