"""Where a query's result goes, and in which form."""

import shutil
import sys
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

import duckdb

from ..errors import UsageError
from ..options import local_path
from ..places.in_sql import add_station_reader
from ..query.calls import warn_of_statement
from ..query.results import text
from ..query.runner import Runner
from ..query.session import Refusing, Session, open_session
from ..query.tokens import words
from ..warehouse import fs
from .common import say, warn_if_mixed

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

Origin = str | Mapping[str, object] | None  # a result's SQL, or the arguments that it was made with


def session(path: str | None, sql: str | None = "", output: "Output | None" = None) -> Session:
    """Open a command's session, ready to run this SQL, or with None any SQL."""
    refusing: Refusing = "doubles" if output and output.file else "nothing"
    opened = open_session(path, sql, refusing=refusing, add_station_reader=add_station_reader)
    warn_if_mixed(opened.warehouse)
    return opened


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
        self._form = form or "table"
        if self._form not in _TEXT and not self.file:
            raise UsageError(f"--format {self._form} needs -o FILE")
        self._has_printed = self._was_empty = False
        self._origin: Origin = None
        self._has_only_selected = True  # any other statement may have redefined a macro or a view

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
        self._has_only_selected &= statement.type == duckdb.StatementType.SELECT
        if statement.type == duckdb.StatementType.EXPLAIN:
            plans = runner.run(lambda: connection.execute(statement).fetchall())
            sys.stdout.write("\n".join(plan for _, plan in plans) + "\n")
        elif is_shown and statement.type not in _CHANGES:
            is_repeatable = statement.type == duckdb.StatementType.SELECT
            origin = statement.query if self._has_only_selected else None
            self.show(runner, lambda: connection.sql(statement.query), is_repeatable, origin)
            if self._was_empty and "aeronet_matches" in words(statement.query):
                say("To see why, give aeronet_losses() the arguments of aeronet_matches().")
        else:
            runner.run(lambda: _run_unseen(connection, statement), lambda: False)
        if statement.type != duckdb.StatementType.EXPLAIN:
            runner.run(lambda: warn_of_statement(connection, statement.query), lambda: False)

    def show(
        self,
        runner: Runner,
        query: Callable[[], duckdb.DuckDBPyRelation | None],
        is_repeatable: bool = True,
        origin: Origin = None,
    ) -> None:
        def work() -> None:
            if (result := query()) is not None:
                self._write(runner.connection, result)

        self._has_printed = self._was_empty = False
        self._origin = origin
        runner.run(work, lambda: is_repeatable and not self._has_printed)

    def _write(
        self, connection: duckdb.DuckDBPyConnection, result: duckdb.DuckDBPyRelation
    ) -> None:
        if self.file:
            with fs.replacing(self.file) as path:
                self._write_file(connection, result, path)
        elif self._form == "table" and sys.stdout.isatty():
            table, note = text.screen_table(result, shutil.get_terminal_size().columns, SCREEN_ROWS)
            print(table.text, end="", flush=True)
            self._was_empty = not table.n_rows
            if note:
                say(note)
        else:
            for chunk in self._chunks(connection, result):
                self._has_printed = True
                sys.stdout.write(chunk)

    def _write_file(
        self, connection: duckdb.DuckDBPyConnection, result: duckdb.DuckDBPyRelation, path: Path
    ) -> None:
        if self._form in _TEXT:
            with path.open("w", encoding="utf-8", newline="") as handle:
                for chunk in self._chunks(connection, result):
                    handle.write(chunk)
        elif self._form == "netcdf":
            from ..query.results.netcdf import write_netcdf  # noqa: PLC0415  (imports pandas)
            from ..query.results.selection import selection_of  # noqa: PLC0415

            write_netcdf(result, path, selection_of(connection, self._origin))
        elif self._form == "geotiff":
            from ..query.results.geotiff import write_geotiff  # noqa: PLC0415  (the geo extra)

            write_geotiff(result, path)
        else:
            from ..query.results.parquet import write_parquet  # noqa: PLC0415  (imports pyarrow)

            write_parquet(result, path, with_geometry=self._form == "geoparquet")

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
