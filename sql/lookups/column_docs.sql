-- Column comments are assembled from these rows, and the product pages from the comments.
-- These objects are dropped once the catalog is built. The view '*' is any view without a row of
-- its own, and <field>_code takes its source from <field>.
create temp table column_docs (view_name varchar, column_name varchar, unit varchar, source varchar, meaning varchar);

create temp macro _in_words(names) as regexp_replace(array_to_string(names, ', '), ', ([^,]*)$', ' or \1');

create temp view column_comments as
with columns as (
    select table_name, column_name
    from duckdb_columns()
    where database_name = current_database() and not internal
)

select
    columns.table_name,
    columns.column_name,
    case when docs.column_name = columns.column_name then docs.meaning else 'Code of ' || docs.column_name || '; see flags' end
    || '.' || coalesce(' Unit: ' || docs.unit || '.', '') || coalesce(' Source: ' || docs.source || '.', '')
from columns
inner join column_docs as docs on docs.column_name = regexp_replace(columns.column_name, '_code$', '')
where docs.view_name in (columns.table_name, '*')
qualify row_number() over (partition by columns.table_name, columns.column_name order by docs.view_name = '*') = 1;

insert into column_docs
select '*', *
from (
    values
        ('product', null, null, _in_words($pixel_products) || '. Never average across products'),
        ('platform', null, null, 'The satellite: ' || _in_words($platforms)),
        ('collection', null, null, 'The producer''s version, such as 061; NULL where there is none'),
        ('granule_id', null, null, 'The producer''s file name without its ending'),
        ('observed_at', 'UTC', null, 'Time of observation, leap seconds removed'),
        ('date', null, null, 'The UTC day that the granule is filed under'),
        ('local_date', null, null, 'The day by the sun at the pixel, by which every statistic goes. Without a time, it is date'),
        ('year', null, null, 'Year of date'),
        ('month', null, null, 'Month of date, 1 to 12'),
        ('season', null, null, 'DJF, MAM, JJA or SON'),
        ('season_year', null, null, 'The year of the season; December counts toward the next'),
        ('lat', 'degrees_north', null, 'Latitude of the centre'),
        ('lon', 'degrees_east', null, 'Longitude of the centre, -180 to 180'),
        ('solar_zenith', 'degree', null, 'Solar zenith angle'),
        ('view_zenith', 'degree', null, 'Viewing zenith angle'),
        ('surface', null, null, 'land, water, coast, snow or ice'),
        ('aod_550', '1', null, 'Aerosol optical depth at 550 nm. Negative values are data'),
        ('is_time_doubtful', null, null, 'observed_at may be wrong by an orbit or a day, so matches leave the pixel out'),
        ('local_solar_time', 'hour', null, 'Mean solar time at the pixel, from 0 to 24'),
        ('is_best', null, null, 'Passes the strictest quality rule; never NULL'),
        ('is_recommended', null, null, 'Passes the rule for general use; never NULL, and true wherever is_best is')
);

insert into column_docs values
    ('*', 'block', null, null, 'Number of its block of 8 by 8 cells of the product''s own grid; NULL if it lies askew of that'),
    ('*', 'cell_in_block', null, null, 'Its cell in that block, from 0 to 63, row by row');
