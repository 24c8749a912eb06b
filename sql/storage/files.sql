-- needs: ./location macros/calendar

-- A data file's name starts with its day and its product.
create macro _file_day(filename) as parse_filename(filename)[:10]::date;

create macro _file_product(filename) as
nullif(regexp_extract(parse_filename(filename), '_(' || array_to_string($products, '|') || ')[_.]', 1), '');

-- A pattern that skips most month folders outside the dates. Each [class] also admits the schema file's
-- folder, month=1 of year=3000, because a glob that matches nothing is an error.
create macro _month_folders(first_day, last_day) as
case
    when year(first_day) = year(last_day)
        then printf(
                'year=[3%d][0%d][0%d][0%d]/month=%s',
                year(first_day) // 1000, year(first_day) // 100 % 10, year(first_day) // 10 % 10, year(first_day) % 10,
                case when month(first_day) = month(last_day) and month(last_day) < 10 then '[1' || month(last_day) || ']' else '*' end
            )
    else 'year=*/month=*'
end;

-- A table's rows. Any column that a file was written without is NULL.
-- DuckDB skips a file unopened for a filter on the day or the product, but only if those are computed from
-- its name right at the scan. The folders are not asked: a parent such as year=1999 would mislead.
create macro _stored_rows(name, first_day, last_day) as table
    select
        * replace (case when list_contains($monthly_tables, name) then date else _file_day(filename) end as date),
        file_index,
        _file_product(filename) as file_product,
        year(_file_day(filename))::integer as year,
        month(_file_day(filename))::integer as month,
        _season(month) as season,
        _season_year(year, month) as season_year
    from read_parquet(
            _glob(name, _month_folders(first_day::date, last_day::date)), filename = true, hive_partitioning = false,
            schema = from_json($columns_of_the_table, '"map(varchar, struct(name varchar, type varchar, default_value varchar))"')
        )
    where _at_home();

-- What the products' views read. loader/places/sampling/cell_join.py narrows it to some cells.
create macro _files(name, first_day, last_day) as table select * from _stored_rows(name, first_day, last_day);

-- Even a branch of a query that is never run lists its files. The schema file's day lists no others.
create macro _day_to_list(is_needed, day) as case when is_needed then day::date else date '3000-01-01' end;
