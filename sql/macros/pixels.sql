-- needs: macros/own_pixels views/aod

-- NULL is recommended.
create macro _has_quality(quality, is_best, is_recommended) as
case quality when 'best' then is_best when 'all' then true else is_recommended end;

-- A variable's name has its wavelength.
create macro _is_at_550(variable) as
_require(
    split_part(variable, '_', 2) in ('550', ''),
    'variable cannot be ' || variable || ' here, since the reference is not at ' || split_part(variable, '_', 2) || ' nm'
);

-- 6.1 and 61 are both 061.
create macro _collection_code(collection) as lpad(replace(collection::varchar, '.', ''), 3, '0');

create macro _table_of(product) as case $table_of end;

-- A variable that was not kept would pass for missing data. See loader/warehouse/unkept.py.
create macro _why_unkept(variable, product) as case $unkept_variables end;

create macro _check_kept(variable, product) as _require(_why_unkept(variable, product) is null, _why_unkept(variable, product));

-- The rows of the files that the shared arguments may select from, or those of a user's `source`.
-- `tables` lists the only tables to read, unless it is NULL.
create macro _filed(tables, $shared_defaults) as table
    select held.* exclude (checked)
    from (
        -- This branch has no rows and costs nothing: binding it runs the checks. It must come first, and
        -- take a bare parameter, or CREATE MACRO binds on, meets columns named like parameters, and refuses.
        select null as checked
        from repeat(quality, $shared_checks * _check_kept(case when source is null then variable end, product))
        where false
        union all by name
        select *
        from _pixels_of(
                list_filter(
                    $pixel_tables, lambda name: source is null and coalesce(list_contains(tables, name), true) and coalesce(name = _table_of(product), true)
                ),
                _first_filed(start_date, local_day), _last_filed(end_date, local_day)
            )
        union all by name
        select * from _own_pixels(
                source, variable, [
                    case when quality != 'all' then 'is_' || quality end, case when platform is not null then 'platform' end,
                    case when surface is not null then 'surface' end, case when collection is not null then 'collection' end
                ]
            )
    ) as held
    where
        _file_meets_box(held.filename, west, south, east, north)
        and _file_meets_days(held.filename, _first_filed(start_date, local_day), _last_filed(end_date, local_day))
        and _between_dates(held.date, _first_filed(start_date, local_day), _last_filed(end_date, local_day));

-- Those of `filed` that the shared arguments select. loader/catalog/parameters.py defines them.
-- `aod` is the chosen variable, and is_best and is_recommended follow the rule that its product declares for it.
create macro _chosen(filed, $shared_defaults) as table
    select pixel.*
    from (
        select
            held.* exclude (own_day, $rule_columns) replace (
                own_day as date, year(own_day)::integer as year, month(own_day)::integer as month,
                _season(month(own_day)) as season, _season_year(year(own_day), month(own_day)) as season_year,
                $quality_rules
            ),
            held.date as filed_on, $variable_value as aod
        from (
            select *, case when local_day::boolean then local_date else date end as own_day from query_table(filed)
        ) as held
    ) as pixel
    where pixel.aod is not null and $shared_conditions;

-- With `keeps_rejected` it gives the pixels of every quality, for a statistic to judge and count.
create macro _selected($shared_defaults, tables := null, keeps_rejected := false) as table
    with _all_filed as not materialized (select * from _filed(tables, $shared))

    select * from _chosen('_all_filed', quality := case when keeps_rejected then 'all' else quality end, $shared_but_quality);
