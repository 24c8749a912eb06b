-- needs: macros/geometry products/*/view

-- A summary row stands for pixels that no shared argument can tell apart, unless a region cuts
-- their cell. Its position is the cell's centre; but a region's northern and eastern edges are
-- included and a cell's are not, so pixels exactly on a whole degree keep that degree.
create macro _stand_in(angle) as (floor(angle) + ceil(angle)) / 2;

-- A file has one name, product and day. Its number is a cheaper key than those.
create macro _summarise(pixels) as table
    with _rows as (
        select
            file_index, any_value(filename) as path, any_value(product) as product, any_value(date) as date,
            _local_date(pixel.date, observed_at, pixel.lon) as local_date,
            platform, collection, surface, is_best, is_recommended, _stand_in(lat) as lat, _stand_in(lon) as lon,
            count(*) as n, sum(aod_550) as total, sum(aod_550 * aod_550) as squares
        from query_table(pixels) as pixel
        where aod_550 is not null
        group by all
    )

    select
        parse_filename(path) as file, product, platform, collection, date, surface, is_best, is_recommended,
        lat, lon, _cell_1deg(lat, lon) as cell_1deg, n, total, squares, local_date
    from _rows;
