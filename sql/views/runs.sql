-- needs: storage/location lookups/column_docs

create macro _log() as table
    select *
    from read_json(
            _log_glob(),
            format = 'newline_delimited',
            hive_partitioning = false,
            ignore_errors = true,  -- a kill can leave half a line
            columns = {
                'run_id': 'varchar', 'event': 'varchar', 'logged_at': 'timestamp', 'inputs': 'varchar', 'name': 'varchar',
                'reason': 'varchar', 'loaded': 'bigint', 'skipped': 'bigint', 'failed': 'bigint', 'rows': 'bigint',
                'changes': 'struct(product varchar, date date, change varchar)[]'
            }
        )
    where run_id is not null and _at_home();

create view runs as
select
    run_id,
    min(logged_at) as started_at,
    max(logged_at) filter (where event in ('end', 'abort')) as finished_at,
    case
        when bool_or(event = 'abort') then 'aborted'
        when not bool_or(event = 'end') then 'unfinished'
        when max(failed) > 0 then 'some_failed'
        else 'ok'
    end as outcome,
    max(loaded) as loaded, max(skipped) as skipped, max(failed) as failed, max("rows") as "rows",
    max(inputs) as paths,
    string_agg(reason, '; ' order by logged_at) filter (where event in ('abort', 'error')) as error
from _log()
where event != 'changes'
group by run_id;

create view failures as
select run_id, logged_at as failed_at, name as path, reason
from _log()
where event = 'failure';

-- loader/changes.py finds them.
create view changes as
select run_id, logged_at as changed_at, unnest(changes, max_depth := 2)
from _log()
where event = 'changes';

comment on view changes is 'One row for each product and day whose rows a command added, replaced or removed, for an incremental model to follow.';
comment on view runs is 'One row per load or sync.';
comment on view failures is 'One row for each time that a file failed to load, or in a sync to download.';

insert into column_docs values
    ('*', 'run_id', null, null, 'Identifies the load or sync'),
    ('runs', 'started_at', 'UTC', null, 'When it began'),
    ('runs', 'finished_at', 'UTC', null, 'When it ended; NULL while it runs, or if it was killed'),
    ('runs', 'outcome', null, null, 'ok, some_failed, aborted, or unfinished (running or killed)'),
    ('runs', 'loaded', null, null, 'Files loaded'),
    ('runs', 'skipped', null, null, 'Files skipped'),
    ('runs', 'failed', null, null, 'Files that failed'),
    ('runs', 'rows', null, null, 'Rows written'),
    ('runs', 'paths', null, null, 'How many files, folders and patterns it was given; or sync'),
    ('runs', 'error', null, null, 'Why it was aborted, or could not list an archive or go on downloading'),
    ('changes', 'run_id', null, null, 'The load or sync, as in runs. Any other command has an ID that runs lacks'),
    ('changes', 'changed_at', 'UTC', null, 'By this time every view showed the change'),
    ('changes', 'product', null, null, _in_words($products)),
    ('changes', 'date', null, null, 'The day that changed. Where the UTC day and the local day differ, both have a row'),
    ('changes', 'change', null, null, 'added, replaced or removed: what happened to a granule of that day. Its other granules may be unchanged'),
    ('failures', 'failed_at', 'UTC', null, 'When it failed'),
    ('failures', 'path', null, null, 'The input file''s name, without its folder'),
    ('failures', 'reason', null, null, 'The cause and the cure');
