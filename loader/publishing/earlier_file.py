"""The file that a publish is about to replace, and what replacing it would lose."""

import json
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import duckdb

from ..catalog.quoting import literal, quoted_name
from ..errors import AodlakeError, in_words
from ..warehouse.index import signature
from . import file_contents
from .file_contents import RECORD
from .ownership import LAST_RUN
from .tables import OWNER, PUBLISHED, Table

_MOST_NAMED = 5


class EarlierFile:
    """The file at the target, attached as `old`. If there is no such file, it holds nothing."""

    def __init__(self, connection: duckdb.DuckDBPyConnection, path: Path, scratch: Path) -> None:
        self._connection, self._path = connection, path
        self._signature = self._signature_now()
        self._found: dict[str, str] = {}
        self.owner: str | None = None
        self.comments: dict[str, str | None] = {}  # of each table that was published
        self._refuse_unsaved_changes()
        if not path.is_file() or not path.stat().st_size:
            return
        copy = shutil.copyfile(path, scratch / "old")  # a reader may hold its lock
        try:
            connection.execute(f"attach {literal(str(copy))} as old (type duckdb, read_only)")
            self._read()
        except duckdb.OutOfMemoryException as error:
            raise MemoryError from error
        except (duckdb.Error, ValueError):
            raise AodlakeError(
                f"{path} is damaged, or holds things that `aodlake publish` did not write;"
                " choose another name, or delete the file"
            ) from None

    def _read(self) -> None:
        self.comments = dict(
            self._connection.sql(
                "select table_name, comment from duckdb_tables()"
                f" where database_name = 'old' and schema_name = 'main' and table_name <> '{PUBLISHED}'"
                f" and table_name in (select sent.table_name from old.main.{PUBLISHED} as sent)"
            ).fetchall()
        )
        self._found = file_contents.checksums(self._connection, "old")
        [(text,)] = self._connection.sql(
            f"select coalesce(max({RECORD}), '') from old.main.{PUBLISHED}"
        ).fetchall()
        recorded = json.loads(text)
        self._refuse(self._added(recorded), self._changed(recorded))
        if f"the column {PUBLISHED}.{OWNER}" in self._found:
            [(self.owner,)] = self._connection.sql(
                f"select max({OWNER}) from old.main.{PUBLISHED}"
            ).fetchall()

    def last_run(self) -> Any:
        query = LAST_RUN.format(runs="old.main.runs")
        return (
            next(iter(self._connection.sql(query).fetchall()), None)
            if "runs" in self.comments
            else None
        )

    def count_gone(self, table: Table) -> int:
        """Count the rows of a table whose keys the database in use lacks."""
        if table.name not in self.comments:
            return 0
        key = ", ".join(table.key)
        gone = f"select {key} from old.main.{table.name} except select {key} from {table.name}"
        return int(self._connection.sql(f"select count(*) from ({gone})").fetchall()[0][0])

    def copy_table(self, name: str) -> None:
        """Copy a table, with its key and comments, to the database in use."""
        own = "where database_name = 'old' and schema_name = 'main' and table_name = ?"
        run, table = self._connection.execute, quoted_name(name)
        [(create,)] = run(f"select sql from duckdb_tables() {own}", [name]).fetchall()
        run(create)
        run(f"insert into {table} from old.main.{table}")
        run(f"comment on table {table} is {literal(self.comments[name] or '')}")
        for column, comment in run(
            f"select column_name, comment from duckdb_columns() {own} and comment is not null",
            [name],
        ).fetchall():
            run(f"comment on column {table}.{quoted_name(column)} is {literal(comment)}")

    def make_way(self) -> None:
        """Make sure that another file can still take its place."""
        self._refuse_unsaved_changes()
        if self._signature_now() != self._signature:
            raise AodlakeError(f"{self._path} changed while publishing; run the command again")

    def _signature_now(self) -> str | None:
        return signature(self._path.stat()) if self._path.is_file() else None

    def _added(self, expected: dict[str, str]) -> list[str]:
        return [name for name in self._found if name not in expected]

    def _changed(self, expected: dict[str, str]) -> list[str]:
        return [name for name, own in self._found.items() if expected.get(name, own) != own]

    def _refuse(self, added: list[str], changed: list[str]) -> None:
        lost = [*_without_their_parts(added), *(f"changes to {name}" for name in changed)]
        if len(lost) > _MOST_NAMED:
            lost[_MOST_NAMED:] = [f"{len(lost) - _MOST_NAMED:,} more"]
        if lost:
            raise AodlakeError(
                f"{self._path} holds things that `aodlake publish` did not write, and would lose"
                f" {in_words(lost, 'and')}; choose another name, or delete the file"
            )

    def _refuse_unsaved_changes(self) -> None:
        for name in (self._path, self._path.resolve()):
            if (log := Path(f"{name}.wal")).exists():
                raise AodlakeError(
                    f"{self._path} would lose the changes in {log}, which `aodlake publish` did not"
                    " write; close the program that has it open, or choose another name"
                )


def _without_their_parts(added: list[str]) -> Iterator[str]:
    """Name a new table or view once, and not each of its columns and comments too."""
    wholes = {
        name.split(" ", 2)[2] for name in added if name.startswith(("the table ", "the view "))
    }
    for name in added:
        is_column = name.startswith("the column ")
        if is_column and name.removeprefix("the column ").rpartition(".")[0] in wholes:
            continue
        if not name.startswith(("the comment on ", "the rows of ")):
            yield name
