-- needs: macros/own_pixels views/aod

-- 6.1 and 61 are both collection 061.
create macro _three_digits(collection) as lpad(replace(collection::varchar, '.', ''), 3, '0');

create macro _has_quality(quality, is_best, is_recommended) as
case quality when 'best' then is_best when 'recommended' then is_recommended else true end;

create macro _is_at_550(variable) as _require(variable != 'aod_470', 'variable cannot be aod_470 here, since the reference is not at 470 nm');

-- The pixels that the shared arguments select. loader/catalog/parameters.py defines them.
create macro _selected($shared_defaults) as table
    select pixel.*
    from (
        select
            held.* exclude (checked, local_date, dt_qac_code, db_qac_code) replace (
                case when local_day::boolean then held.local_date else held.date end as date,
                case when local_day::boolean then year(held.local_date)::integer else held.year end as year,
                case when local_day::boolean then month(held.local_date)::integer else held.month end as month,
                case when local_day::boolean then _season(month(held.local_date)) else held.season end as season,
                case
                    when local_day::boolean then _season_year(year(held.local_date), month(held.local_date))
                    else held.season_year
                end as season_year,
                case variable when 'aod_550_dt' then nullif(held.dt_qac_code, -1) when 'aod_550_db' then held.db_qac_code else held.qac end as qac,
                case variable when 'aod_550_dt' then false when 'aod_550_db' then true else held.is_deep_blue end as is_deep_blue,
                case variable
                    when 'aod_550_dt' then _is_top_score(held.dt_qac_code)
                    when 'aod_550_db' then _is_top_score(held.db_qac_code)
                    else held.is_best
                end as is_best,
                case variable
                    when 'aod_550_dt' then _is_recommended_dark_target(held.dt_qac_code, held.surface = 'water')
                    when 'aod_550_db' then _is_recommended_deep_blue(held.db_qac_code)
                    else held.is_recommended
                end as is_recommended
            ),
            case variable
                when 'aod_470' then held.aod_470 when 'aod_550_dt' then held.aod_550_dt when 'aod_550_db' then held.aod_550_db
                else held.aod_550
            end as aod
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
    where pixel.aod is not null and $shared_conditions;

-- result aod: the AOD that the argument variable chooses
create macro pixels($shared_defaults) as table
    select columns(lambda name: not regexp_full_match(name, _further_columns()))
    from _selected($shared);

comment on macro table pixels is 'The rows of aod that the shared arguments select, for aggregates of your own. The last column, aod, is the chosen variable.';
