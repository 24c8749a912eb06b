-- needs: ./view storage/summarising

-- What _summarise gives, from the partial summaries that a load has ready. See loader/summaries/partial.py.
create macro _goes_summary_of_partials(partials) as table
    select
        parse_filename(path) as file, _file_product(path) as product, platform, collection, date,
        _goes_is_best(dqf_code) as is_best, _goes_is_recommended(dqf_code) as is_recommended,
        _stand_in(lat) as lat, _stand_in(lon) as lon, _cell_1deg(lat, lon) as cell_1deg,
        sum(n)::bigint as n, sum(total) as total, sum(squares) as squares, local_date
    from query_table(partials) as pixel
    group by all;
