-- needs: storage/cuts

-- For BI tools, which list views and not macros. Quality levels are columns rather than rows, so
-- no regrouping can count a pixel twice, and sum(aod_sum) / sum(n_pixels) is always the right mean.

-- The summary rows whose file kept all of their cell, of `size` degrees, or with NULL the whole of a region.
create macro _kept_summaries(size) as table
    with _files_of_cuts as materialized (select * from _cut_files()),

    _lacking_cells as (select * from _unkept_cells('_files_of_cuts', size, size, null, null, null, null)),

    _placed as (select *, _grid_place(cell_1deg // 360 - 89.5, cell_1deg % 360 - 179.5, size, size) as place from _all_summaries())

    select * from _wholly_kept('_placed', '_files_of_cuts', '_lacking_cells');

create macro _by_local_day(size) as table
    select
        product, platform, local_date as date, year(local_date)::integer as year, month(local_date)::integer as month,
        _season(month(local_date)) as season, _season_year(year(local_date), month(local_date)) as season_year,
        surface, is_best, is_recommended, cell_1deg, n, total
    from _kept_summaries(size);

-- Groups `source`, which has summary rows, by every column but the four that it totals.
create macro _by_quality(source) as table
    select
        * exclude (n, total, is_best, is_recommended),
        coalesce(sum(n) filter (where is_recommended), 0)::bigint as n_pixels,
        _steady(coalesce(sum(total) filter (where is_recommended), 0)) as aod_sum,
        _steady(sum(total) filter (where is_recommended) / sum(n) filter (where is_recommended)) as aod_mean,
        coalesce(sum(n) filter (where is_best), 0)::bigint as n_pixels_best,
        _steady(coalesce(sum(total) filter (where is_best), 0)) as aod_sum_best,
        sum(n)::bigint as n_pixels_all,
        _steady(sum(total)) as aod_sum_all,
        coalesce(sum(n) filter (where not is_recommended), 0)::bigint as n_rejected
    from query_table(source)
    group by all;

create view aod_daily as
with _keyed as (
    select product, date, year, month, season, season_year, n, total, is_best, is_recommended from _by_local_day(null)
)

select * from _by_quality('_keyed');

create view aod_monthly as
with _keyed as (
    select product, _month_start(date) as date, year, month, season, season_year, n, total, is_best, is_recommended
    from _by_local_day(null)
)

select * from _by_quality('_keyed');

create view aod_seasonal as
with _keyed as (
    select product, _season_start(date) as date, season_year, season, n, total, is_best, is_recommended
    from _by_local_day(null)
)

select * from _by_quality('_keyed');

create view aod_monthly_grid as
with _keyed as (
    select
        product, _month_start(date) as date, year, month, season, season_year,
        cell_1deg // 360 - 89.5::double as lat, cell_1deg % 360 - 179.5::double as lon,
        n, total, is_best, is_recommended
    from _by_local_day(1)
)

select * from _by_quality('_keyed');

create view aod_quality_summary as
select
    product, platform, _month_start(date) as date, year, month, season, season_year, surface,
    case when is_best then 'best' when is_recommended then 'recommended_not_best' else 'not_recommended' end
        as quality_class,
    sum(n)::bigint as n_pixels,
    _steady(sum(total)) as aod_sum,
    _steady(sum(total) / sum(n)) as aod_mean
from _by_local_day(null)
group by all;

comment on view aod_daily is 'Counts and sums of AOD by product and day.';
comment on view aod_monthly is 'Counts and sums of AOD by product and month.';
comment on view aod_seasonal is 'Counts and sums of AOD by product and season.';
comment on view aod_monthly_grid is 'Counts and sums of AOD by product, month and 1-degree cell.';
comment on view aod_quality_summary is 'Counts and sums of AOD by product, platform, month, surface and quality class.';

insert into column_docs values
    ('*', 'n_pixels', null, null, 'Pixels of recommended quality'),
    ('*', 'aod_sum', '1', null, 'Sum of their AOD. The mean of any rows is sum(aod_sum) / sum(n_pixels)'),
    ('*', 'aod_mean', '1', null, 'Their mean AOD. To regroup, use sum(aod_sum) / sum(n_pixels), never avg(aod_mean)'),
    ('*', 'n_pixels_best', null, null, 'Pixels of best quality'),
    ('*', 'aod_sum_best', '1', null, 'Sum of AOD over pixels of best quality'),
    ('*', 'n_pixels_all', null, null, 'Pixels of any quality'),
    ('*', 'aod_sum_all', '1', null, 'Sum of AOD over pixels of any quality. With thick smoke, the mean is sum(aod_sum_all) / sum(n_pixels_all)'),
    ('*', 'n_rejected', null, null, 'Pixels that have an AOD and are not of recommended quality, as thick smoke often is'),
    ('aod_daily', 'date', null, null, 'The local day, from one solar midnight to the next'),
    ('aod_monthly', 'date', null, null, 'First day of the month'),
    ('aod_monthly_grid', 'date', null, null, 'First day of the month'),
    ('aod_seasonal', 'date', null, null, 'First day of the season'),
    ('aod_quality_summary', 'date', null, null, 'First day of the month'),
    ('aod_quality_summary', 'quality_class', null, null, 'best, recommended_not_best or not_recommended; they do not overlap'),
    ('aod_quality_summary', 'n_pixels', null, null, 'Pixels in this class');
