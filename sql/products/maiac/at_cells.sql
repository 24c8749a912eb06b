-- needs: ./grid macros/geometry storage/files

-- The rows of `stored` in `cells`, found by their indexes. Their positions are computed, since `lon` is the slowest column to read.
-- With `is_day_enough`, no pixel of another pass is given its own time, which spares two more columns.
-- The first and the last of the cells' rows would skip nothing here.
create macro _maiac_at_cells(stored, cells, is_day_enough, first_row, last_row) as table
    with _wanted as (
        select
            _maiac_tile(cell) as wanted_tile, (cell // 100000 % 1200)::smallint as row_index, (cell % 100000 % 1200)::smallint as col_index,
            _maiac_centre(cell).lat as centre_lat, _maiac_centre(cell).lon as centre_lon
        from query_table(cells)
    )

    select
        pixel.* replace (
            centre_lat as lat, centre_lon as lon, _cell_1deg(centre_lat, centre_lon) as cell_1deg,
            _file_day(filename) as date,  -- for the few rows that are left
            -- Testing it for NULL is quicker after the join than in the scan, and this keeps it there.
            case when centre_lat is not null then aod_550 end as aod_550,
            case when is_day_enough then false else is_time_suspect end as is_time_suspect,
            case when not is_day_enough then solar_zenith end as solar_zenith
        )
    from query_table(stored) as pixel
    inner join _wanted using (row_index, col_index)
    -- As an equality the tile would become a third key, and hashing it for every pixel takes a fifth of the scan.
    where starts_with(tile, wanted_tile);
