-- needs: ./location macros/calendar

-- A data file's name starts with its day and its product.
create macro _file_day(filename) as parse_filename(filename)[:10]::date;

create macro _file_product(filename) as
nullif(regexp_extract(parse_filename(filename), '_(' || array_to_string($products, '|') || ')[_.]', 1), '');

-- A file of a month is named for the first day. DuckDB skips no file for a test that could fail, as _file_day could.
create macro _try_file_day(filename) as try_cast(regexp_extract(filename, '([0-9-]{10})[^/\\]*$', 1) as date);

create macro _file_meets_days(filename, first_day, last_day) as
coalesce(_try_file_day(filename) >= case when ends_with(filename, '_month.parquet') then first_day::date - 30 else first_day::date end, true)
and coalesce(_try_file_day(filename) <= last_day::date, true);

-- A pattern that skips most month folders outside the dates. Each [class] also admits the schema file's
-- folder, month=1 of year=3000, because a glob that matches nothing is an error.
create macro _digits(numbers, unit) as '[' || array_to_string(list_distinct(list_transform(numbers, lambda number: number // unit % 10)), '') || ']';

create macro _folders_of(years, months) as
'year=' || _digits(years, 1000) || _digits(years, 100) || _digits(years, 10) || _digits(years, 1) || '/month='
|| case when list_max(months) < 10 then _digits(months, 1) when list_has_all([1, 10, 11, 12], months) then '1*' else '*' end;

create macro _month_folders(first_day, last_day) as
case
    when last_day - first_day between 0 and 5000
        then _folders_of(
                [3000] || generate_series(year(first_day), year(last_day)),
                [1] || list_transform(range(date_diff('month', first_day, last_day) + 1), lambda nth: (month(first_day) + nth - 1) % 12 + 1)
            )
    else 'year=*/month=*'
end;

-- A table's rows. Any column that a file was written without is NULL.
-- DuckDB skips a file unopened for a filter on the day or the product, but only if those are computed from
-- its name right at the scan. In a table that may have files of a month, the day is the stored one.
-- The folders are not asked: a parent such as year=1999 would mislead.
create macro _files(name, first_day, last_day) as table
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

-- Even a branch of a query that is never run lists its files. The schema file's day lists no others.
create macro _day_to_list(is_needed, day) as case when is_needed then day::date else date '3000-01-01' end;
