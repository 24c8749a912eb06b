-- The only statements that know where the warehouse is. loader/catalog/location.py fills them in.
-- `months` is a pattern for month folders, such as year=*/month=*.

-- True, or an error if this is a copy of the warehouse's own catalog.
create or replace $temp macro _at_home() as $at_home;

create or replace $temp macro _glob(name, months) as $rows_root || name || '/' || $data_files;

create or replace $temp macro _log_glob() as $root || $log_files;

create or replace $temp macro _gaps_glob() as $root || $gaps_files;

create or replace $temp macro _summary_glob(months) as $rows_root || 'summaries/*/' || months || '.parquet';

-- The file without rows is written last. Naming it makes a query fail, and not answer from a part, until then.
create or replace $temp macro _stored_summaries(months) as table
    select * from $summaries
    where _at_home();

create or replace $temp macro _summary_footers(months) as table
    select * from $summary_footers
    where _at_home();

create or replace $temp macro _masks_glob() as $root || 'masks/*.json';

create or replace $temp macro _places_file(name, kind) as $root || 'places/' || lower(name) || '.' || kind || '.parquet';

-- A month whose summary is stale is read from its pixels.
create or replace $temp macro _is_stale(day) as $is_stale;

create or replace $temp macro _any_stale() as $any_stale;

-- The first days of the first and the last such month, or NULL if it is every month.
create or replace $temp macro _stale_span() as $stale_span::date[];
