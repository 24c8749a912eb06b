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
from ..catalog.quoting import literal
from ..progress import Observer
from ..warehouse import fs
from ..warehouse.run_log import now
from . import file_contents, series_names
from .earlier_file import EarlierFile
from .file_contents import RECORD
from .tables import PUBLISHED, PublishReport, Table, with_own_names


def write(target: Path, tables: list[Table], observer: Observer) -> PublishReport:
    """Build the file aside, and put it in the target's place if that loses nothing."""
    report = PublishReport(
        str(target), months=len({m for t in tables if t.dated_by for m in t.digests})
    )
    with tempfile.TemporaryDirectory() as folder:
        with closing(connect()) as connection:
            earlier = EarlierFile(connection, target, Path(folder))
            attach_new(connection, built := Path(folder, "built"))
            holders = {
                name: series_names.places_in_comment(comment)
                for name, comment in earlier.comments.items()
            }
            for done, table in enumerate(with_own_names(tables, holders, report), start=1):
                report.sent[table.name] = _fill(connection, table)
                observer.progress("publishing", done, len(tables))
            report.left = sorted(earlier.comments.keys() - report.sent.keys())
            for name in report.left:
                earlier.copy_table(name)
            checksums = _write_published(connection, report)
            connection.execute("checkpoint built; use memory; detach built")
        with fs.replacing(target) as beside:
            shutil.copyfile(built, beside)
            if backup := earlier.make_way(checksums, report.left):
                report.warnings.append(
                    f"{target} had no checksums to show whether anyone had edited it, so it is kept"
                    f" as {backup}; delete that if nobody had"
                )
    return report


def _write_published(
    connection: duckdb.DuckDBPyConnection, report: PublishReport
) -> dict[str, str]:
    """List the tables, and record the checksums of the whole file, which are returned."""
    connection.execute(
        f"create table {PUBLISHED} as select unnest(?) as table_name, ?::timestamp as sent_at,"
        f" null::varchar as {RECORD}",
        [[*report.sent, PUBLISHED], now()],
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
    return checksums


def _fill(connection: duckdb.DuckDBPyConnection, table: Table) -> int:
    columns = ", ".join(f'"{name}" {kind}' for name, kind, _ in table.columns)
    connection.execute(f"create table {table.name} ({columns}, {table.constraint})")
    connection.execute(f"comment on table {table.name} is {literal(table.comment)}")
    for name, _, comment in table.columns:
        connection.execute(f'comment on column {table.name}."{name}" is {literal(comment)}')
    count = 0
    for batch in table.rows(table.digests):
        connection.register("batch", pa.table(batch))
        connection.execute(f"insert into {table.name} from batch")
        count += len(batch)
    return count
