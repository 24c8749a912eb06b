-- Reading the Parquet tree. _glob and _read come from the catalog builder, which knows the root.

-- A glob that skips most folders outside the dates. Each [class] also admits the schema file's
-- folder, year=1000/month=1, because a glob that matches nothing is an error.
create macro _partitions(first_day, last_day) as
case
    when year(first_day) = year(last_day)
        then printf(
                'year=[1%d][0%d][0%d][0%d]/month=%s',
                year(first_day) // 1000, year(first_day) // 100 % 10, year(first_day) // 10 % 10, year(first_day) % 10,
                case when month(first_day) = month(last_day) and month(last_day) < 10 then '[1' || month(last_day) || ']' else '*' end
            )
    else 'year=*/month=*'
end;

create macro _files(name, first_day, last_day) as table
    select * from _read(_glob(name, _partitions(first_day::date, last_day::date)));

-- For tables whose files each hold one day. Taken from the name, a filter on `date` skips files unopened.
create macro _day_files(name, first_day, last_day) as table
    select * replace (file_date as date)
    from _files(name, first_day, last_day);
