-- needs: storage/location lookups/column_docs

create view granules as
with entries as (
    select
        unnest(from_json(
            decode(value) -> 'granules',
            '[{"granule_id": "varchar", "product": "varchar", "table": "varchar", "platform": "varchar",
               "collection": "varchar", "acquisition": "varchar", "date": "date", "rows": "bigint",
               "checksum": "varchar", "bbox": "varchar", "pixels": "varchar", "loaded_at": "timestamp",
               "source_name": "varchar", "warnings": "varchar[]", "mask": "varchar"}]'
        ), recursive := true)
    from parquet_kv_metadata(
            list_transform($tables, lambda name: _glob(name, 'year=*/month=*'))
        )
    where key = 'aodlake'::blob and _at_home()
),

-- A source that was merged into several files has an entry in each.
sources as (
    select
        granule_id, product, "table" as view_name, platform, collection, acquisition, date,
        sum("rows")::bigint as "rows", checksum, bbox, pixels, max(loaded_at) as loaded_at,
        max(source_name) as source_path, max(nullif(array_to_string(warnings, '; '), '')) as warnings, max(mask) as mask
    from entries
    group by all
)

-- A replaced CALIOP version stays in the manifest, without rows, only so that it is not loaded again.
select * from sources
qualify "rows" > 0 or max("rows") over (partition by product, acquisition) = 0;

comment on view granules is 'One row per loaded source file, read from the Parquet footers.';

insert into column_docs
select 'granules', *
from (
    values
        ('product', null, null, _in_words($products)),
        ('view_name', null, null, 'The view that holds its rows'),
        ('platform', null, null, 'The satellite; NULL for MAIAC, which mixes two, and for AERONET'),
        ('collection', null, null, 'The producer''s version, where there is one'),
        ('acquisition', null, null, 'What all versions of this granule share'),
        ('rows', null, null, 'Rows that it has in the warehouse now; 0 for a granule with no retrievals'),
        ('checksum', null, null, 'XXH3-128 of the source file, as xxh128sum prints it'),
        ('bbox', null, null, 'The --bbox it was loaded with'),
        ('pixels', null, null, 'The --pixels it was loaded with'),
        ('loaded_at', 'UTC', null, 'When it was loaded'),
        ('source_path', null, null, 'The source file''s name, without its folder'),
        ('warnings', null, null, 'What the loader warned of'),
        ('mask', null, null, 'If it was loaded with --places, the file of masks/ that says where its pixels were kept')
);
