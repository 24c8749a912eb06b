-- needs: ./grid macros/geometry storage/files

-- The rows of `stored` in `cells`, found by their indexes. Their positions are computed, since those are the slowest columns to read.
create macro _goes_at_cells(stored, cells, is_day_enough, first_row, last_row) as table
    with _wanted as materialized (
        select
            $goes_viewpoints[_goes_viewpoint(cell) + 1] as wanted_lon, unnest(_goes_centre(cell)),
            (cell // 100000 % 10000)::smallint as grid_row, (cell % 100000)::smallint as grid_col
        from query_table(cells)
    )

    select
        pixel.* replace (
            _wanted.lat as lat, _wanted.lon as lon, _cell_1deg(_wanted.lat, _wanted.lon) as cell_1deg,
            _file_day(filename) as date,  -- for the few rows that are left
            -- Testing these is quicker after the join than in the scan, and this keeps the tests there.
            case when wanted_lon is not null then aod_550 end as aod_550, case when wanted_lon is not null then dqf_code end as dqf_code
        )
    from query_table(stored) as pixel
    inner join _wanted using (grid_row, grid_col)
    where
        satellite_lon - wanted_lon = 0  -- as an equality it would become a third key
        -- The join skips only whole row groups. With one viewpoint, this spares decoding the other rows.
        and (first_row // 10000 != last_row // 10000 or pixel.grid_row between (first_row % 10000)::smallint and (last_row % 10000)::smallint);
