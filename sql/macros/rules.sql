-- The one definition of each calendar, naming and argument rule.

create macro _season(month) as
case
    when month in (12, 1, 2) then 'DJF'
    when month <= 5 then 'MAM'
    when month <= 8 then 'JJA'
    else 'SON'
end;

-- December counts toward the next year's DJF.
create macro _season_year(year, month) as (year + (month = 12)::integer)::integer;

create macro _month_start(day) as date_trunc('month', day)::date;

create macro _season_start(day) as (_month_start(day) - to_months((month(day) % 3)::integer))::date;

create macro _mod04_product(file_name) as
case
    when contains(file_name, '_mod04_10km_') then 'mod04_10km'
    when contains(file_name, '_mod04_3km_') then 'mod04_3km'
    else 'mod04_in_a_renamed_file'
end;

-- The calendar_ periods pool all years, so they and 'all' have no start.
create macro _period_start(period, day) as
case period
    when 'day' then day
    when 'month' then _month_start(day)
    when 'season' then _season_start(day)
    when 'year' then date_trunc('year', day)::date
end;

create macro _period_label(period, day) as
case period
    when 'day' then strftime(day, '%Y-%m-%d')
    when 'month' then strftime(day, '%Y-%m')
    when 'season' then _season_year(year(day), month(day)) || '-' || _season(month(day))
    when 'year' then strftime(day, '%Y')
    when 'calendar_month' then strftime(day, '%m')
    when 'calendar_season' then _season(month(day))
    else 'all'
end;

-- Each check gives 1 or raises. As the argument of range() it runs when a query is bound, so a
-- wrong argument fails even where there are no rows.
create macro _require(condition, message) as case when condition then 1 else error(message) end;

create macro _one_of(argument, value, choices) as
_require(
    list_contains(choices, value::varchar),
    argument || ' must be one of ' || array_to_string(choices, ', ') || '; got ' || coalesce(value::varchar, 'NULL')
);

create macro _within(argument, value, low, high) as
_require(
    value::double between low and high,
    argument || ' must be from ' || low || ' to ' || high || '; got ' || coalesce(value::varchar, 'NULL')
);

-- Threads add in no fixed order. Rounding keeps that noise out of results.
create macro _steady(value) as round(value, 12);

-- A regression on one point, or on a constant, gives NaN. Missing is NULL.
create macro _number(value) as case when isfinite(value) then _steady(value) end;

-- From a count, a sum and a sum of squares, which unlike deviations can be added up in stages.
create macro _sample_std(n, total, squares) as
case when n > 1 then _steady(sqrt(greatest(round((squares - total * total / n) / (n - 1), 14), 0))) end;
