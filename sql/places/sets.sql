-- needs: storage/location storage/polygon_sets macros/checks

-- What the argument `places` may name: stored places, a table or a file of points, or with NULL the whole region.

create macro _quoted(text) as chr(39) || replace(text, chr(39), chr(39) || chr(39)) || chr(39);

-- A set of places as its view shows it. The columns that start with an underscore are the polygons' index.
create macro _place_rows(file) as table
    select columns('^[^_].*') from read_parquet(file, hive_partitioning = false);

-- NULL unless they are polygons.
create macro _polygon_file(places) as
case
    when places like '%.polygons.parquet' then places
    when list_contains(_polygon_sets(), lower(places)) then _places_file(places, 'polygons')
end;

-- Everything is read as text, or the IDs 6037.10 and 6037.1 would become one. aodlake's own connections
-- put their reader in this macro's place.
create macro _station_file(path) as table
    select name, replace(lat, ',', '.') as lat, replace(lon, ',', '.') as lon
    from read_csv(path, header = true, all_varchar = true);

create macro _stations(stations) as table
    with _distinct_stations as (
        select distinct
            given.name,
            given.lat::double * _within('the lat of station ' || coalesce(given.name::varchar, 'NULL'), given.lat, -90, 90) as lat,
            given.lon::double * _within('the lon of station ' || coalesce(given.name::varchar, 'NULL'), given.lon, -180, 180) as lon
        from query(
                case when regexp_full_match(stations, '(?i)[^*]*\.(csv|tsv|txt|xlsx)') then 'from _station_file(' else 'from query_table(' end
                || _quoted(stations) || ')'
            ) as given
    )

    select row_number() over (order by name, lat, lon) as place, * from _distinct_stations;

-- Each with its number, `place`, and its name, lat and lon.
create macro _places(places) as table
    select *
    from query(
            case
                when places is null then 'select 0::bigint as place, null::varchar as name, null::double as lat, null::double as lon'
                when _polygon_file(places) is not null or places like '%.points.parquet'
                    then 'select file_row_number as place, name, lat, lon from read_parquet('
                        || _quoted(coalesce(_polygon_file(places), places)) || ', hive_partitioning = false, file_row_number = true)'
                else 'from _stations(' || _quoted(places) || ')'
            end
        );

-- What a point takes: on a grid, a box with this side, or if that is NULL a circle like a swath's.
create macro _box_side(radius_km, box_pixels) as coalesce(box_pixels::bigint, case when radius_km is null then 3 end);

-- With a box that was asked for, a swath has none.
create macro _circle_km(radius_km, box_pixels) as case when box_pixels is null then coalesce(radius_km::double, 25) end;

-- No pixel that a point takes lies further off. A box of MAIAC's is sheared far from Greenwich.
create macro _reach_km(radius_km, box_pixels) as coalesce(greatest(3 * box_pixels::double, radius_km::double), 25);

create macro _check_sampling(radius_km, box_pixels, product) as
_within('radius_km', coalesce(radius_km::double, 0), 0, 20016)
* _require(
    box_pixels is null or (box_pixels::double between 1 and 99 and box_pixels::double % 2 = 1),
    'box_pixels must be an odd number from 1 to 99; got ' || box_pixels
)
* _require(
    box_pixels is null or product is null or product in ($gridded_products),
    'box_pixels counts the pixels of ' || concat_ws(' or ', $gridded_products) || '; use radius_km for ' || product
);
