-- needs: macros/pixels

-- As _selected, with the column `algorithm`. The combined field at 10 km holds only what the producer let through, so
-- for a question about quality it stands beside each algorithm's own retrievals. At 3 km there is only Dark Target.
create macro _by_algorithm(wanted, $shared_defaults) as table
    select
        *,
        case
            when variable = 'aod_550_db' then 'deep_blue'
            when variable = 'aod_550_dt' or pixel.product = 'mod04_3km' then 'dark_target'
            when pixel.product = 'mod04_10km' then 'combined'
        end as algorithm
    from _selected($shared) as pixel
    where wanted in ('each', 'combined') or variable != 'aod_550' or source is not null
    union all by name
    select *, 'dark_target' as algorithm
    from _selected(variable := 'aod_550_dt', $shared_filters, local_day := local_day) as pixel
    where variable = 'aod_550' and source is null and (wanted = 'dark_target' or (wanted = 'each' and pixel.product = 'mod04_10km'))
    union all by name
    select *, 'deep_blue' as algorithm
    from _selected(variable := 'aod_550_db', $shared_filters, local_day := local_day) as pixel
    where variable = 'aod_550' and source is null and wanted in ('each', 'deep_blue') and pixel.product like 'mod04%';

create macro _check_algorithm(algorithm) as _one_of('algorithm', algorithm, ['each', 'combined', 'dark_target', 'deep_blue']);

-- argument algorithm: whose retrievals: each, combined, dark_target or deep_blue. combined gives the rows of pixels()
-- result algorithm: combined, dark_target or deep_blue for MOD04, and NULL for other products. One cell can be in all three
-- result qac: that algorithm's confidence score, from 0 to 3
create macro retrievals(algorithm := 'each', $shared_defaults) as table
    select columns(lambda name: name = 'qac' or not regexp_full_match(name, _further_columns() || '|is_checked'))
    from _by_algorithm(algorithm, $shared)
    cross join _checked(_check_algorithm(algorithm));

comment on macro table retrievals is 'As pixels, with a row for each MOD04 algorithm that retrieved a cell, and its score.';
