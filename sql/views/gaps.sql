-- needs: storage/location lookups/column_docs products/aeronet/view

-- loader/gaps.py works them out, after every change to the warehouse or to what the archive offers.
create view gaps as
with lacking as (
    select *
    from read_json(
            _gaps_glob(),
            format = 'newline_delimited',
            hive_partitioning = false,
            columns = { 'product': 'varchar', 'tile': 'varchar', 'date': 'date', 'reason': 'varchar', 'site': 'varchar' }
        )
),

observed as (select site, date from aeronet)

-- A day of swaths may have several reasons. The one that most needs attention is given.
select product, tile, date, arg_min(reason, list_position(['failed', 'not_fetched', 'removed', 'not_in_archive'], reason)) as reason
from lacking
-- A site's removed day may have been forced back in, from any download.
anti join observed using (site, date)
group by all
order by all;

comment on view gaps is 'One row for each product, tile and day that aodlake sync was asked for, and that is not wholly held.';

insert into column_docs values
    ('gaps', 'product', null, null, _in_words($products)),
    ('gaps', 'tile', null, null, 'The tile, or for GOES the sector; NULL for a swath'),
    ('gaps', 'date', null, null, 'The UTC day'),
    ('gaps', 'reason', null, null, 'not_in_archive, failed, not_fetched (yet), or removed (by you, in whole or outside a box)');
