-- needs: macros/own_pixels views/aod

create macro _has_quality(quality, is_best, is_recommended) as
case quality when 'best' then is_best when 'recommended' then is_recommended else true end;

-- A variable's name has its wavelength.
create macro _is_at_550(variable) as
_require(
    split_part(variable, '_', 2) in ('550', ''),
    'variable cannot be ' || variable || ' here, since the reference is not at ' || split_part(variable, '_', 2) || ' nm'
);

-- The pixels that the shared arguments select. loader/catalog/parameters.py defines them.
-- `aod` is the chosen variable, and is_best and is_recommended follow the rule that its product declares for it.
-- With `is_for_points`, a sum stands in for the AOD in the last test. That keeps the test out of the scan, which is then
-- free to decode only the AODs near the points.
create macro _selected($shared_defaults, is_for_points := false) as table
    select pixel.*
    from (
        select
            held.* exclude (checked, local_date, $rule_columns) replace (
                case when local_day::boolean then held.local_date else held.date end as date,
                case when local_day::boolean then year(held.local_date)::integer else held.year end as year,
                case when local_day::boolean then month(held.local_date)::integer else held.month end as month,
                case when local_day::boolean then _season(month(held.local_date)) else held.season end as season,
                case
                    when local_day::boolean then _season_year(year(held.local_date), month(held.local_date))
                    else held.season_year
                end as season_year,
                $quality_rules
            ),
            $variable_value as aod
        from (
        -- This branch has no rows and costs nothing: binding it runs the checks. It must come first, and
        -- take a bare parameter, or CREATE MACRO binds on, meets columns named like parameters, and refuses.
            select null as checked
            from repeat(quality, $shared_checks)
            where false
            union all by name
            select *, _local_date(date, observed_at, lon) as local_date
            from _all_pixels(
                    _day_to_list(source is null, start_date::date - _days_of_slack(local_day)),
                    _day_to_list(source is null, end_date::date + _days_of_slack(local_day))
                )
            where source is null
            union all by name
            select *
            from _own_pixels(source, variable)
        ) as held
        where
            _file_meets_box(held.filename, west, south, east, north)
            and (not local_day::boolean or _between_dates(held.date, start_date::date - _days_of_slack(true), end_date::date + _days_of_slack(true)))
    ) as pixel
    where case when is_for_points and variable = 'aod_550' then pixel.aod + pixel.lat else pixel.aod end is not null and $shared_conditions;
