-- needs: products/*/view storage/no_pixels

-- What the macros use beyond the columns of `aod`. A product, or a user's own source, may lack any of them.
create macro _further_columns() as
'filename|file_index|filed_on|block|cell_in_block|cell_1deg|qac|is_deep_blue|tile|row_index|col_index|footprint|satellite_lon|nth_surface'
|| '|$other_variables|$rule_column_pattern';

-- A product's pixels, from its macro _TABLE_pixels. There `product` is a constant or comes from
-- the file's name, so that a query on one product opens no other product's data.
-- Only the variables that a product declares are taken. Any other is NULL in its rows.
-- for each product with pixels:
create macro $product_in_aod(first_day, last_day) as table
    -- A column is found before an alias, so each of these is only for a product that does not give it.
    with _completed as (
        select
            *, _local_date(date, observed_at, lon) as local_date, local_date as own_day,
            list_position($surfaces, surface) - 1 as nth_surface, nth_surface::tinyint as own_surface
        from $product_pixels(first_day, last_day)
    )

    select
        product, platform, collection, granule_id, observed_at, date, own_day as local_date, year, month, season, season_year,
        lat, lon, solar_zenith, view_zenith, surface, $product_aod_550, is_best, is_recommended, is_time_doubtful, own_surface as nth_surface,
        columns(
            '^(filename|file_index|block|cell_in_block|cell_1deg|qac|is_deep_blue|tile|row_index|col_index|footprint|satellite_lon$product_column_pattern)$'
        )
    from _completed;
-- end

create macro _all_pixels(first_day, last_day) as table
    select *
    from (
        -- union all, for each product with pixels:
        select * from $product_in_aod(first_day, last_day)
        -- end
    ) as products;

-- The same of some tables only, since each takes as long to plan as a small scan.
create macro _pixels_of(tables, first_day, last_day) as table
    select *
    from query(
            'from _no_pixels()' || concat_ws('', '', array_to_string(list_transform(tables, lambda name: printf(
                ' union all by name from _%s_in_aod(%s::date, %s::date)', name,
                coalesce(chr(39) || first_day::date || chr(39), 'null'), coalesce(chr(39) || last_day::date || chr(39), 'null')
            )), ''))
        );

create view aod as
select
    product, platform, collection, granule_id, observed_at, date, year, month, season, season_year,
    lat, lon, solar_zenith, view_zenith, surface, aod_550, is_best, is_recommended, is_time_doubtful,
    local_solar_time(observed_at, lon) as local_solar_time, local_date
from _all_pixels(null, null)
where aod_550 is not null;

comment on view aod is 'Every satellite pixel that has an AOD, of any quality, with the columns that the products share. For a mean, see aod_recommended.';

create view aod_recommended as
select * from aod
where is_recommended;

comment on view aod_recommended is 'The rows of aod that are of recommended quality, which every statistic takes by default.';
