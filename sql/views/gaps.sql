-- needs: ./granules

-- What `aodlake sync` was asked for, and what the archive offered. loader/warehouse/listing.py explains the fields.
create macro _listed_days() as table
    select *, unnest(generate_series(first_day, last_day, interval 1 day))::date as date
    from read_json(
            _listing_glob(),
            format = 'newline_delimited',
            hive_partitioning = false,
            filename = true,
            ignore_errors = true,
            columns = {
                'product': 'varchar', 'tile': 'varchar', 'first_day': 'date', 'last_day': 'date', 'name': 'varchar',
                'acquisition': 'varchar', 'state': 'varchar', 'short_since': 'timestamp'
            }
        );

create view gaps as
with listed as (select * from _listed_days()),

offered as (
    select * from listed
    where name is not null and state is distinct from 'empty'
),

lacking as (
    select product, tile, date, coalesce(state, 'not_fetched') as reason
    from offered
    anti join granules on granules.acquisition = offered.acquisition and granules.loaded_at is distinct from offered.short_since
    where state is distinct from 'loaded'
    union all
    select listed.product, listed.tile, listed.date, 'not_in_archive' as reason
    from listed
    anti join offered on offered.filename = listed.filename and offered.date = listed.date and offered.tile is not distinct from listed.tile
    where listed.name is null
)

-- A day of swaths may have several reasons. The one that most needs attention is given.
select product, tile, date, arg_min(reason, list_position(['failed', 'not_fetched', 'removed', 'not_in_archive'], reason)) as reason
from lacking
group by all
order by all;

comment on view gaps is 'One row for each product, tile and day that aodlake sync was asked for, and that is not wholly held.';

insert into column_docs values
('gaps', 'product', null, null, _in_words($products)),
('gaps', 'tile', null, null, 'The tile, or for GOES the sector; NULL for a swath'),
('gaps', 'date', null, null, 'The UTC day'),
('gaps', 'reason', null, null, 'not_in_archive, failed, not_fetched (yet), or removed (by you)');
