-- needs: ./view storage/summarising

-- What _summarise gives, from the partial summaries that a load has ready. See loader/summaries/partial.py.
create macro _maiac_summary_of_partials(partials) as table
    select
        parse_filename(path) as file, 'maiac' as product, platform, collection, date,
        _maiac_surface(qa_word >> 3 & 3) as surface, _maiac_is_best(qa_word) as is_best, _maiac_is_recommended(qa_word) as is_recommended,
        _stand_in(lat) as lat, _stand_in(lon) as lon, _cell_1deg(lat, lon) as cell_1deg,
        sum(n)::bigint as n, sum(total) as total, sum(squares) as squares, local_date
    from query_table(partials) as pixel
    group by all;
