-- needs: macros/arithmetic macros/geometry views/aod

-- A summary row stands for pixels that no shared argument can tell apart, unless a region cuts
-- their cell. Its position is the cell's centre; but a region's northern and eastern edges are
-- included and a cell's are not, so pixels exactly on a whole degree keep that degree.
create macro _stand_in(angle) as (floor(angle) + ceil(angle)) / 2;

-- A file has one name and product. Its number is a cheaper key than those.
create macro _summarise(pixels) as table
    with _rows as (
        select
            file_index, any_value(filename) as path, any_value(product) as product, date,
            local_date, platform, collection, surface, is_best, is_recommended, _stand_in(lat) as lat, _stand_in(lon) as lon,
            _totals(aod_550) as totals
        from query_table(pixels) as pixel
        where aod_550 is not null
        group by all
    )

    select
        parse_filename(path) as file, product, platform, collection, date, surface, is_best, is_recommended,
        lat, lon, _cell_1deg(lat, lon) as cell_1deg, unnest(totals), local_date
    from _rows;

-- A summary also has a row for each granule of its files, with what its manifest says of where it looked: see places/looks.sql.
create macro _looks_in(files) as table
    with _entries as (
        select
            parse_filename(file_name) as file,
            unnest(from_json(
                decode(value) -> 'granules',
                '[{"product": "varchar", "platform": "varchar", "collection": "varchar", "date": "date", "began": "timestamp",
                   "acquisition": "varchar", "viewpoint": "double", "mask": "varchar", "bbox": "varchar", "boxes": "varchar[]", "seen": "integer[][]"}]'
            ), max_depth := 2)
        from parquet_kv_metadata(files)
        where key = 'aodlake'::blob
    )

    select
        * exclude (acquisition, bbox, boxes), case when product in ($tiled_products) then split_part(acquisition, '.', -1) else '' end as tile,
        list_transform(list_filter([bbox] || boxes, lambda box: box is not null), lambda box: string_split(box, ',')::double[]) as boxes
    from _entries;
