"""Where a query's result goes, and in which form."""

import shutil
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import duckdb

from ..ask.calls import warn_of_statement
from ..ask.origin import Origin
from ..ask.runner import Runner
from ..ask.session import Session, open_session
from ..ask.tokens import words
from ..ask.writers import files, text
from ..errors import NoRows, UsageError
from ..options import local_path, refuse_a_database
from ..places.in_sql import add_station_reader
from ..warehouse import fs
from .common import say

SCREEN_ROWS = 100
_SUFFIXES = {
    ".txt": "table",
    ".csv": "csv",
    ".json": "json",
    ".parquet": "parquet",
    ".geoparquet": "geoparquet",
    ".nc": "netcdf",
    ".tif": "geotiff",
    ".tiff": "geotiff",
}
_TEXT = ("table", "csv", "json")
# These answer with a row count, which is no result.
_CHANGES = [getattr(duckdb.StatementType, name) for name in ("CREATE", "INSERT", "COPY")]


def session(path: str | None, sql: str | None = "") -> Session:
    """Open a command's session, ready to run this SQL, or with None any SQL."""
    return open_session(path, sql, add_station_reader=add_station_reader)


def _run_unseen(connection: duckdb.DuckDBPyConnection, statement: duckdb.Statement) -> None:
    """Run a statement and drop its rows.

    DuckDB takes no other statement until this one's rows have all been fetched.
    """
    connection.execute(statement)
    while connection.fetchmany(10_000):
        pass


class Output:
    """The destination and format of a command's results."""

    def __init__(self, form: str | None = None, file: str | None = None) -> None:
        self.file = local_path(file) if file and file != "-" else None
        if self.file and not form:
            name = self.file.name.lower().replace(".geo.parquet", ".geoparquet")
            if (form := _SUFFIXES.get(Path(name).suffix)) is None:
                raise UsageError(f"name the output {', '.join(_SUFFIXES)}, or give --format")
        if self.file:
            refuse_a_database(self.file)
        self._form = form or "table"
        if self._form not in _TEXT and not self.file:
            raise UsageError(f"--format {self._form} needs -o FILE")
        self._has_printed = self._was_empty = False
        self._changes: list[str] = []  # the statements so far that may have defined something

    @property
    def is_untyped(self) -> bool:
        """Say whether the format shows a number and its text alike."""
        return self._form in ("table", "csv")

    def run_sql(self, runner: Runner, script: str) -> None:
        """Run a script and write its results.

        A table on stdout shows every statement's result. Any other output holds only the last.
        """
        statements = runner.run(lambda: runner.connection.extract_statements(script))
        if not statements:
            raise UsageError("the query is empty")
        for statement in statements:
            is_shown = statement is statements[-1] or (self._form == "table" and not self.file)
            self._run_statement(runner, statement, is_shown)

    def _run_statement(self, runner: Runner, statement: duckdb.Statement, is_shown: bool) -> None:
        connection = runner.connection
        is_select = statement.type == duckdb.StatementType.SELECT
        warn = partial(
            runner.run, lambda: warn_of_statement(connection, statement.query), lambda: False
        )
        if statement.type == duckdb.StatementType.EXPLAIN:
            plans = runner.run(lambda: connection.execute(statement).fetchall())
            sys.stdout.write("\n".join(plan for _, plan in plans) + "\n")
        elif is_shown and statement.type not in _CHANGES:
            origin = partial(Origin.of_sql, connection, [*self._changes, statement.query])
            try:
                self.show(runner, lambda: connection.sql(statement.query), origin, is_select)
            except NoRows:
                warn()  # which may say what left no rows
                raise
            if self._was_empty and "aeronet_matches" in words(statement.query):
                say("To see why, give aeronet_losses() the arguments of aeronet_matches().")
        else:
            runner.run(lambda: _run_unseen(connection, statement), lambda: False)
        if statement.type != duckdb.StatementType.EXPLAIN:
            warn()
        if not is_select:
            self._changes.append(statement.query)

    def show(
        self,
        runner: Runner,
        query: Callable[[], duckdb.DuckDBPyRelation | None],
        origin: Callable[[], Origin] = Origin,
        is_repeatable: bool = True,
    ) -> None:
        """Write a query's result. Its origin is asked for only by a file that can record it."""

        def work() -> None:
            if (result := query()) is None:
                return
            if self.file:
                with fs.replacing(self.file) as path:
                    self._save(runner, result, path, origin)
            else:
                self._print(runner.connection, result)

        self._has_printed = self._was_empty = False
        runner.run(work, lambda: is_repeatable and not self._has_printed)

    def _print(
        self, connection: duckdb.DuckDBPyConnection, result: duckdb.DuckDBPyRelation
    ) -> None:
        if self._form == "table" and sys.stdout.isatty():
            table, note = text.screen_table(result, shutil.get_terminal_size().columns, SCREEN_ROWS)
            print(table.text, end="", flush=True)
            self._was_empty = not table.n_rows
            if note:
                say(note)
        else:
            for chunk in self._chunks(connection, result):
                self._has_printed = True
                sys.stdout.write(chunk)

    def _save(
        self,
        runner: Runner,
        result: duckdb.DuckDBPyRelation,
        path: Path,
        origin: Callable[[], Origin],
    ) -> None:
        if self._form in _TEXT:
            with path.open("w", encoding="utf-8", newline="") as handle:
                for chunk in self._chunks(runner.connection, result):
                    handle.write(chunk)
        else:
            files.save(runner, result, path, self._form, origin())

    def _chunks(
        self, connection: duckdb.DuckDBPyConnection, result: duckdb.DuckDBPyRelation
    ) -> Iterator[str]:
        if self._form == "csv":
            chunks = text.csv_chunks(
                result, lambda e: connection.sql(f"select {e}").fetchall()[0][0]
            )
        else:
            chunks = (text.json_chunks if self._form == "json" else text.table_chunks)(result)
        first = next(chunks)
        self._was_empty = not first.n_rows
        yield first.text
        yield from (chunk.text for chunk in chunks)
