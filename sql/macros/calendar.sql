-- needs: macros/checks

-- The one definition of each calendar rule.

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

create macro _season_start(day) as (date_trunc('month', day) - to_months((month(day) % 3)::integer))::date;

-- The sun is four minutes later for each degree to the west. A pixel without a time keeps its day.
-- This is paid for at every pixel, and adding an interval takes three times as long.
create macro _local_date(day, observed_at, lon) as
coalesce(date '1970-01-01' + floor((epoch_us(observed_at) + lon * 240e6) / 86400e6)::integer, day);

-- argument observed_at: a UTC time
create macro local_solar_time(observed_at, lon) as fmod(epoch_us(observed_at) / 3600e6 + lon / 15, 24);

-- The first and the last day under which a pixel of these dates may be filed.
create macro _first_filed(start_date, local_day) as start_date::date - case when local_day::boolean then $local_day_reach else 0 end;

create macro _last_filed(end_date, local_day) as end_date::date + case when local_day::boolean then $local_day_reach else 0 end;

-- Chosen months wrap the new year if they are written so, as [11, 2] is, or hold both December and January.
-- This is how many months before January their year then begins.
create macro _months_early(months) as
case
    when months is null then 0
    when
        months[1] - months[-1] >= 12 - list_max(months) + list_min(months)  -- [8, 6] is merely out of order
        and list_sort(months) = list_concat(
            list_slice(months, list_position(months, list_min(months)), -1), list_slice(months, 1, list_position(months, list_min(months)) - 1)
        )
        then 13 - months[1]
    when list_has_all(months, [1, 12]) and list_unique(months) < 12
        then 12 - list_max(list_filter(range(1, 13), lambda other: not list_contains(months, other)))
    else 0
end::integer;

-- What the statistics take for a pixel's day. By the hour it is the UTC hour, and a pixel whose time is in doubt has none.
create macro _day_or_hour(period, day, observed_at, is_time_doubtful) as
case
    when period is distinct from 'hour' then day
    when is_time_doubtful is not true then date_trunc('hour', observed_at)
end;

-- One day that stands for all the days of a period: its first, or one in 2000 where years are pooled.
create macro _period_key(period, day, months := null) as
case period
    when 'hour' then day
    when 'day' then day
    when 'month' then _month_start(day)
    when 'season' then _season_start(day)
    when 'year' then (date_trunc('year', day + to_months(_months_early(months::integer[]))) - to_months(_months_early(months::integer[])))::date
    when 'calendar_month' then make_date(2000, month(day), 1)
    when 'calendar_season' then make_date(2000, month(_season_start(day)), 1)
    when 'all' then date '2000-01-01'
end;

create macro _key_as_date(period, key) as case when period in ('hour', 'day', 'month', 'season', 'year') then key::date end;

-- `key` is from _period_key. A year is named for the one in which it ends.
create macro _period_label(period, key) as
case period
    when 'overpass' then strftime(key, '%Y-%m-%d %H:%M:%S')
    when 'hour' then strftime(key, '%Y-%m-%d %H:00')
    when 'day' then strftime(key, '%Y-%m-%d')
    when 'month' then strftime(key, '%Y-%m')
    when 'season' then _season_year(year(key), month(key)) || '-' || _season(month(key))
    when 'year' then strftime(key::date + 360, '%Y')
    when 'calendar_month' then strftime(key, '%m')
    when 'calendar_season' then _season(month(key))
    else 'all'
end;

-- DuckDB reads '01-08-17' as a day in the year 1. The very first day is how programs write "no limit".
create macro _plain_date(argument, day) as
_require(
    day is null or not regexp_matches(day::varchar, '^\s*(0|\d{1,3}\D)') or starts_with(day::varchar, '0001-01-01'),
    argument || ' must be a date, YYYY-MM-DD; got ' || day::varchar
);

create macro _between_dates(day, start_date, end_date) as
(start_date is null or day >= start_date::date) and (end_date is null or day <= end_date::date);

-- argument day: a date
create macro between_dates(day, start_date, end_date) as
case
    when _plain_date('start_date', start_date) * _plain_date('end_date', end_date) = 1 then _between_dates(day, start_date, end_date)
end;

comment on macro between_dates is 'Is the day within these dates, both included? A NULL date is open.';
comment on macro local_solar_time is 'The mean solar time at a longitude, in hours from 0 to 24. The true sun is within 17 minutes of it.';
