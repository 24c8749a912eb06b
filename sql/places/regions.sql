-- needs: storage/location places/stations

-- A set of places as its view shows it. The columns that start with an underscore are the index.
create macro _place_rows(file) as table
    select columns('^[^_].*') from read_parquet(file, hive_partitioning = false);

-- loader/places/index.py explains the index. NULL is no polygons.
create macro _no_polygons() as table
    select
        '' as name, 0::double as lat, 0::double as lon, 0 as file_row_number, 1 as _spots_per_degree,
        [{ 'spot_row': 0, 'spot_column': 0, 'inside': 0::ubigint, 'outline': 0::ubigint, 'known': 0::ubigint }] as _cells,
        [{ 'spot_row': 0, 'edges': [{ 'x1': 0.0, 'y1': 0.0, 'x2': 0.0, 'y2': 0.0 }] }] as _rows
    where false;

create macro _polygons(places) as table
    select *
    from query(
            coalesce(
                'from read_parquet('
                || _quoted(case when places like '%.polygons.parquet' then places else _places_file(places, 'polygons') end)
                || ', hive_partitioning = false, file_row_number = true)',
                'from _no_polygons()'
            )
        );

-- A line due east from a point inside crosses the outline an odd number of times. An edge that the point
-- lies on counts a fraction, so that the sum is never even. Edges run northward.
create macro _is_enclosed(edges, lat, lon) as
list_sum(list_transform(
    list_filter(edges, lambda edge: lat between edge.y1 and edge.y2),
    lambda edge: case sign((edge.x2 - edge.x1) * (lat - edge.y1) - (edge.y2 - edge.y1) * (lon - edge.x1))
        when 1 then (lat < edge.y2)::double
        when 0 then ((lon - edge.x1) * (lon - edge.x2) <= 0)::double / 1024
    end
)) % 2 != 0;

create macro _is_half_way(pixels, steps) as (pixels * steps)::bigint & (steps - 1) = steps // 2;

-- Is this the centre of a pixel of MAIAC's standard grid, to within the rounding of a stored position?
create macro _is_native_centre(lat, lon) as
abs(lat) < 75 and _is_half_way(lat * 120, 262144) and _is_half_way(lon * cos(radians(lat)) * 120, 4096);

-- Where a spot lies in its cell, as the one bit that stands for it.
create macro _spot_bit(spot_row, spot_column) as 1::ubigint << ((spot_row & 7) << 3 | (spot_column & 7))::ubigint;

-- Cells are numbered within the polygons' own span of longitude. If the numbers then stay within
-- a million and none repeats, DuckDB looks them up directly, which is several times quicker than hashing.
create macro _cell_number(spot_row, spot_column, west, east, width) as
(spot_row >> 3) * width + (spot_column >> 3) + case when spot_column between west and east then 0 end;

-- Each polygon in each of its cells. Up to four that do not overlap share a `layer`, each in its own `seat`.
create macro _polygon_seats(places) as table
    with _cells as (select file_row_number, _spots_per_degree as spots, unnest(_cells, max_depth := 2) from _polygons(places)),

    _counted as (
        select
            *, row_number() over (partition by spot_row, spot_column order by file_row_number) - 1 as nth,
            sum(bit_count(inside)) over in_cell = bit_count(bit_or(inside) over in_cell) as is_disjoint
        from _cells
        where spot_row >= -90 * spots and spot_column >= -180 * spots
        window in_cell as (partition by spot_row, spot_column)
    )

    select
        spots, spot_row::bigint as spot_row, spot_column::bigint as spot_column, inside, outline, known,
        case when is_disjoint then nth // 4 else nth end as layer, nth % 4 as seat,
        -- Each key costs as much as reading a column, so the polygon and the 1-degree cell travel as one.
        file_row_number << 16 | _cell_1deg(spot_row / spots, spot_column / spots) as place
    from _counted;

-- The edges of each polygon beside each row of spots.
create macro _polygon_edges(places) as table select file_row_number, unnest(_rows, max_depth := 2) from _polygons(places);

-- Each of `pixels` once for every polygon that holds it. `place` is the polygon's row.
create macro _in_polygons(pixels, places) as table
    with _seats as materialized (select * from _polygon_seats(places)),

    _scale as (select max(spots)::double as spots from _seats),

    _spotted as (
        select
            pixel.*, floor(pixel.lat * scale.spots)::bigint as own_row, floor(pixel.lon * scale.spots)::bigint as own_column,
            _spot_bit(own_row, own_column) as own_bit
        from query_table(pixels) as pixel
        cross join _scale as scale
    ),

    _seated as (
        select
            pixel.*, seat.place >> 16 as place, seat.inside & own_bit != 0 as is_inside,
            case
                when seat.outline & own_bit = 0 then null
                when seat.known & own_bit = 0 or not _is_native_centre(lat, lon) then own_row
            end as unsettled_row
        from _spotted as pixel
        inner join _seats as seat
            on seat.spot_row = own_row & ~7 and seat.spot_column = own_column & ~7
            -- As in _near_points, these only let the scan skip row groups.
            and pixel.lat >= seat.spot_row / seat.spots and pixel.lat <= (seat.spot_row + 8) / seat.spots
            and pixel.lon >= seat.spot_column / seat.spots and pixel.lon <= (seat.spot_column + 8) / seat.spots
    )

    select pixel.* exclude (own_row, own_column, own_bit, is_inside, unsettled_row)
    from _seated as pixel
    left join _polygon_edges(places) as beside on beside.file_row_number = pixel.place and beside.spot_row = pixel.unsettled_row
    where case when unsettled_row is null then is_inside else _is_enclosed(beside.edges, lat, lon) end;

-- _cell_days of _in_polygons, several times quicker, since it totals the pixels before it looks at any edge.
create macro _polygon_cell_days(pixels, places, period) as table
    with _seats as materialized (select * from _polygon_seats(places)),

    _span as (
        select
            max(spots)::double as spots, min(spot_column) as first_column, max(spot_column) + 7 as last_column,
            (last_column - first_column + 1) // 8 as width
        from _seats
    ),

    _layers as (
        select
            _cell_number(spot_row, spot_column, first_column, last_column, width) as cell, layer,
            bit_or(outline) as outline, bit_or(outline & ~known) as unknown,
            max(inside) filter (where seat = 0) as inside_0, max(place) filter (where seat = 0) as place_0,
            max(inside) filter (where seat = 1) as inside_1, max(place) filter (where seat = 1) as place_1,
            max(inside) filter (where seat = 2) as inside_2, max(place) filter (where seat = 2) as place_2,
            max(inside) filter (where seat = 3) as inside_3, max(place) filter (where seat = 3) as place_3
        from _seats
        cross join _span
        group by all
    ),

    _spotted as (
        select
            pixel.product, _day_or_hour(period, pixel.date, observed_at, is_time_doubtful) as date, pixel.lat, pixel.lon, pixel.aod,
            floor(pixel.lat * _span.spots)::bigint as own_row, floor(pixel.lon * _span.spots)::bigint as own_column,
            _cell_number(own_row, own_column, first_column, last_column, width) as cell,
            _spot_bit(own_row, own_column) as own_bit
        from query_table(pixels) as pixel
        cross join _span
    ),

    -- The few pixels that the index cannot settle keep their positions, as text, which is the cheapest key for the rest.
    _sums as (
        select
            product, date,
            case
                when inside_0 & own_bit != 0 then place_0 when inside_1 & own_bit != 0 then place_1
                when inside_2 & own_bit != 0 then place_2 when inside_3 & own_bit != 0 then place_3
            end as place,
            case
                when outline & own_bit = 0 then null
                when unknown & own_bit != 0 or not _is_native_centre(lat, lon) then [lat, lon, layer]::varchar
            end as unsettled,
            count(*) as n, sum(aod) as total, sum(aod * aod) as squares
        from _spotted
        inner join _layers using (cell)
        group by all
    ),

    _unpacked as (
        select
            _sums.*, unsettled::double[] as kept, kept[1] as lat, kept[2] as lon, kept[3]::bigint as layer,
            floor(lat * spots)::bigint as own_row, floor(lon * spots)::bigint as own_column, _spot_bit(own_row, own_column) as own_bit
        from _sums
        cross join _span
    ),

    _placed as (
        select
            product, date, n, total, squares,
            case
                when unsettled is null then pixel.place
                when outline & own_bit = 0 then case when inside & own_bit != 0 then s.place end
                when _is_enclosed(beside.edges, lat, lon) then s.place
            end as place
        from _unpacked as pixel
        left join _seats as s on s.spot_row = own_row & ~7 and s.spot_column = own_column & ~7 and s.layer = pixel.layer
        left join _polygon_edges(places) as beside on beside.file_row_number = s.place >> 16 and beside.spot_row = own_row
    )

    select product, place >> 16 as place, date, place & 65535 as cell_1deg, sum(n)::bigint as n, sum(total) as total, sum(squares) as squares
    from _placed
    where place is not null
    group by all;

-- argument places: the name of stored places. All but region_series also take a table or file of points, or NULL for the whole region
create macro region_series(places, period := 'day', $shared_defaults, min_pixels := 1) as table
    with _chosen as (select * from _selected($shared)),

    _days as (select * from _polygon_cell_days('_chosen', places, period))

    select
        polygon.name, polygon.lat, polygon.lon, s.product, s.label as period, s.period_start as date,
        s.n_pixels, s.n_days, s.aod_mean, s.aod_std, s.aod_area_mean, s.aod_daily_mean
    from _statistics('_days', period, min_pixels, months) as s
    inner join _polygons(places) as polygon on polygon.file_row_number = s.place
    order by polygon.name, s.product, s.period_start, s.label;

comment on macro table region_series is 'Statistics of AOD by stored polygon, product and period. A pixel belongs to each polygon that holds its centre.';
