"""Publishing as one DuckDB file, which needs no warehouse beside it."""

import json
import shutil
import tempfile
from contextlib import closing
from pathlib import Path

import duckdb
import pyarrow as pa

from ..catalog.build import attach_new
from ..catalog.connection import connect
from ..catalog.quoting import literal, quoted_name
from ..progress import Observer
from ..warehouse import fs
from ..warehouse.run_log import now
from . import file_contents, series_names
from .earlier_file import EarlierFile
from .file_contents import RECORD
from .ownership import Publisher
from .place_tables import with_own_names
from .tables import OWNER, PUBLISHED, PublishReport, Table


def write(
    target: Path, publisher: Publisher, tables: list[Table], observer: Observer
) -> PublishReport:
    """Build the file aside, and put it in the target's place if that loses nothing."""
    report = PublishReport(
        str(target), months=len({m for t in tables if t.dated_by for m in t.digests})
    )
    with tempfile.TemporaryDirectory() as folder:
        with closing(connect()) as connection:
            earlier = EarlierFile(connection, target, Path(folder))
            if earlier.comments:
                publisher.claim(str(target), earlier.owner, earlier.last_run())
            attach_new(connection, built := Path(folder, "built"))
            holders = {
                name: series_names.places_in_comment(comment)
                for name, comment in earlier.comments.items()
            }
            for done, table in enumerate(with_own_names(tables, holders, report), start=1):
                report.sent[table.name] = _fill(connection, table)
                if gone := earlier.count_gone(table):
                    report.deleted[table.name] = gone
                observer.progress("publishing", done, len(tables))
            report.left = sorted(earlier.comments.keys() - report.sent.keys())
            for name in report.left:
                earlier.copy_table(name)
            _write_published(connection, report, publisher.id)
            connection.execute("checkpoint built; use memory; detach built")
        with fs.replacing(target) as beside:
            shutil.copyfile(built, beside)
            earlier.make_way()
    return report


def _write_published(
    connection: duckdb.DuckDBPyConnection, report: PublishReport, owner: str
) -> None:
    """List the tables, and record the warehouse's ID and the checksums of the whole file."""
    connection.execute(
        f"create table {PUBLISHED} as select unnest(?) as table_name, ?::timestamp as sent_at,"
        f" null::varchar as {RECORD}, ?::varchar as {OWNER}",
        [[*report.sent, PUBLISHED], now(), owner],
    )
    for name in report.left:
        connection.execute(
            f"insert into {PUBLISHED} (table_name, sent_at)"
            f" select table_name, sent_at from old.main.{PUBLISHED} where table_name = ?",
            [name],
        )
    checksums = file_contents.checksums(connection, "built")
    connection.execute(
        f"update {PUBLISHED} set {RECORD} = ? where table_name = '{PUBLISHED}'",
        [json.dumps(checksums)],
    )


def _fill(connection: duckdb.DuckDBPyConnection, table: Table) -> int:
    columns = ", ".join(f"{quoted_name(name)} {kind}" for name, kind, _ in table.columns)
    connection.execute(f"create table {table.name} ({columns}, {table.constraint})")
    connection.execute(f"comment on table {table.name} is {literal(table.comment)}")
    for name, _, comment in table.columns:
        connection.execute(
            f"comment on column {table.name}.{quoted_name(name)} is {literal(comment)}"
        )
    count = 0
    for batch in table.rows(table.digests):
        connection.register("batch", pa.table(batch))
        connection.execute(f"insert into {table.name} from batch")
        count += len(batch)
    return count
