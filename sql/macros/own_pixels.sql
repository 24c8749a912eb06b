-- needs: macros/calendar macros/geometry

-- A pattern for a column that must exist, if one is named. DuckDB's error quotes the pattern.
create macro _needed(source, name) as
case when source is null or name is null then '^product$' else '(?i)^' || name || '$|the source needs this column for your arguments' end;

-- A user's own rows, as _all_pixels gives ours. They need product, date, lat, lon, the variable, and up to four columns that the arguments `test`.
create macro _own_pixels(source, variable, test) as table
    -- Both sides of a union are always bound, so without a source it reads this.
    with _nothing as (
        select
            null::varchar as product, null::date as date, null::double as lat, null::double as lon,
            $null_variables
        where false
    ),

    _given as (
        select
            columns(
                '^(collection|granule_id|solar_zenith|view_zenith|surface|aod_550|row_index|col_index'
                || '|is_time_doubtful|qac|_carried_.*|$rule_column_pattern|' || variable || ')$'
            ),
            columns(_needed(source, variable)) as _needed_0, columns(_needed(source, test[1])) as _needed_1, columns(_needed(source, test[2])) as _needed_2,
            columns(_needed(source, test[3])) as _needed_3, columns(_needed(source, test[4])) as _needed_4,
            product::varchar as product, date::date as date, lat::double as lat, lon::double as lon,
            -- A column is found before an alias, so each of these aliases is only a default.
            null::timestamp as observed_at, observed_at::timestamp as own_time,
            _local_date(date::date, own_time, lon::double) as local_date, local_date::date as own_day,
            null::varchar as platform, platform::varchar as own_platform,
            null::double as satellite_lon, coalesce(satellite_lon, case platform $usual_viewpoints end)::double as own_satellite_lon,
            -- Only aodlake's own sources say which cell a pixel is, since a user's may have moved it.
            null::integer as _block, _block as block, null::tinyint as _cell_in_block, _cell_in_block as cell_in_block,
            true as is_best, is_best as own_best,
            true as is_recommended, is_recommended as own_recommended
        from query_table(coalesce(source, '_nothing'))
    )

    select
        * exclude (
            _needed_0, _needed_1, _needed_2, _needed_3, _needed_4,
            _block, _cell_in_block, own_time, own_day, own_platform, own_satellite_lon, own_best, own_recommended
        )
        replace (
            own_time as observed_at, own_day as local_date, own_platform as platform, own_satellite_lon as satellite_lon,
            own_best as is_best, own_recommended as is_recommended
        ),
        _cell_1deg(lat, lon) as cell_1deg
    from _given;
