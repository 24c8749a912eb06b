-- needs: storage/location lookups/column_docs

create view summaries as
with _months as (
    select unnest(from_json(decode(value), '{"table": "varchar", "month": "date", "as_of": "timestamp", "rows": "bigint"}'))
    from _summary_footers('year=*/month=*')
    where key = 'aodlake'::blob
)

select "table" as view_name, month as date, as_of, "rows" as n_pixels_all
from _months
where not _is_stale(month);

comment on view summaries is 'One row for each month of each table that has a summary, with the time that it was made.';

insert into column_docs (view_name, column_name, unit, meaning) values
    ('summaries', 'view_name', null, 'The view whose pixels it sums up'),
    ('summaries', 'date', null, 'First day of the month'),
    ('summaries', 'as_of', 'UTC', 'It counts everything that was loaded before this time');
