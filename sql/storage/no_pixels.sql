-- The columns of _all_pixels, without rows. With this, a union of only some products has them all.
create macro _no_pixels() as table
    select
        unnest(null::struct(
            product varchar, platform varchar, collection varchar, granule_id varchar, observed_at timestamp,
            date date, local_date date, year integer, month integer, season varchar, season_year integer,
            lat double, lon double, solar_zenith double, view_zenith double, surface varchar,
            aod_550 double, is_best boolean, is_recommended boolean, is_time_doubtful boolean,
            filename varchar, file_index ubigint, block integer, cell_in_block tinyint,
            cell_1deg integer, qac tinyint, is_deep_blue boolean, tile varchar, row_index integer, col_index integer,
            footprint struct(across_lat double, across_lon double, along_lat double, along_lon double), satellite_lon double, nth_surface tinyint,
            $declared_columns
        ))
    where false;
