"""The catalog: views, macros and lookups built from sql/, pointing at one warehouse's files."""

import json
import re
import shutil
import tempfile
import uuid
from collections import defaultdict
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from pathlib import Path

import duckdb

from ..errors import WarehouseError
from ..products import Columns, column_types
from ..warehouse import fs
from ..warehouse.layout import Warehouse
from . import place_views
from .connection import plain_connection
from .fingerprint import StaleMonths, is_current, write_fingerprint
from .quoting import fill, literal
from .templates import lag, location, sql_files

_SQL_TYPES = {
    **{"int8": "tinyint", "int16": "smallint", "int32": "integer", "int64": "bigint"},
    **{"date32[day]": "date", "timestamp[us]": "timestamp"},
}  # DuckDB knows the others by Arrow's names
_TIDY_UP = "drop view column_comments;\ndrop table column_docs;\ndrop macro _in_words;\n"


def sql_type(arrow_type: str) -> str:
    return _SQL_TYPES.get(arrow_type) or re.sub(r"^decimal\d+", "decimal", arrow_type)


def _columns_case(columns: Columns) -> str:
    """As JSON, which DuckDB binds quicker than a map of structs."""
    branches = []
    for table, types in columns.items():
        fields = {name: {"name": name, "type": sql_type(kind)} for name, kind in types.items()}
        branches.append(f"when {literal(table)} then {literal(json.dumps(fields))}")
    return f"case name {' '.join(branches)} end"


def _name_macros(connection: duckdb.DuckDBPyConnection, table: str) -> str:
    """A CASE per flag field, such as `_maiac_glint(code)`. Joins to `flags` would triple a scan."""
    branches = defaultdict(list)
    query = f"select field, code, name from flags where product = {literal(table)} order by all"
    for field, code, name in connection.execute(query).fetchall():
        branches[f"_{table}_{field}"].append(f"when {code} then {literal(name)}")
    return "".join(
        f"create macro {macro}(code) as case code {' '.join(cases)} else 'unknown_' || code end;\n"
        for macro, cases in branches.items()
    )


def _comments(connection: duckdb.DuckDBPyConnection) -> str:
    rows = connection.execute("select * from column_comments").fetchall()
    return "".join(
        f'comment on column {view}."{column}" is {literal(text)};\n' for view, column, text in rows
    )


@dataclass(frozen=True)
class CatalogSpec:
    """What a catalog is built from, besides sql/."""

    warehouse: Warehouse
    root: str | None = None  # where its clients will see the warehouse, if elsewhere
    stale: StaleMonths = frozenset()
    columns: Columns | None = None  # spares importing the readers
    refusal: str | None = None  # the error that the catalog file gives in place of answers

    def location(self, refusal: str | None = None) -> str:
        """With every month stale, no summary is opened, since there may be none."""
        root = self.root or self.warehouse.root.as_posix()
        has_summaries = self.stale is not None
        return location(root, has_summaries=has_summaries, refusal=refusal) + lag(self.stale)


def define(connection: duckdb.DuckDBPyConnection, plan: CatalogSpec) -> str:
    """Create everything in the connection's database. Returns the script that does the same."""
    script = [plan.location()]
    stored = {
        "columns_of_the_table": _columns_case(plan.columns or column_types()),
        "polygon_sets": "[]",  # until the end
    }

    def run(statements: str) -> None:
        connection.execute(statements)
        script.append(statements)

    # Creating a view lists its files, so views are made over the schema files alone.
    connection.execute(location(plan.warehouse.root.as_posix(), schemas_only=True) + lag(()))
    for file in sql_files().values():
        if file.name not in ("location", "lag"):
            run(fill(file.text, stored))
        if flags := re.fullmatch(r"products/(\w+)/flags", file.name):
            run(_name_macros(connection, flags[1]))
    run(_comments(connection) + _TIDY_UP)
    run(place_views.statements(plan.warehouse))
    connection.execute(plan.location())
    return "\n".join(script)


def attach_new(connection: duckdb.DuckDBPyConnection, path: Path) -> None:
    """As `built`. DuckDB 2's default storage format does not open in the 1.x that drivers embed."""
    options = "type duckdb, storage_version 'v1.0.0', block_size 16384"
    connection.execute(f"attach {literal(str(path))} as built ({options}); use built")


def build_file(plan: CatalogSpec, built: Path) -> None:
    with closing(plain_connection(threads="1")) as connection:
        attach_new(connection, built)
        connection.execute("begin")
        define(connection, plan)
        if plan.refusal:
            connection.execute(plan.location(plan.refusal))
        connection.execute("commit; checkpoint built; use memory; detach built")


def write(plan: CatalogSpec, target: Path) -> None:
    """Build aside and swap in, so no reader's lock is ever needed. Hold the write lock."""
    warehouse = plan.warehouse
    staged = warehouse.new_staged_file()
    try:
        with ExitStack() as stack:
            built = staged
            if "?" in str(staged):  # DuckDB would take the rest for a URL's query
                built = Path(stack.enter_context(tempfile.TemporaryDirectory()), staged.name)
            build_file(plan, built)
            shutil.move(built, staged)
    except duckdb.Error as error:
        cause = str(error).splitlines()[0]
        raise WarehouseError(f"cannot build the catalog: {cause}") from error
    fs.sync_file(staged)
    if target.parent == warehouse.root:
        # Left by a client that opened the old catalog for writing. It would not fit the new one.
        target.with_name(f"{target.name}.wal").unlink(missing_ok=True)
        warehouse.commit_file(staged, target)
    else:  # perhaps on another disk
        with fs.replacing(target) as beside:
            shutil.copyfile(staged, beside)
    if target == warehouse.catalog:
        write_fingerprint(warehouse, plan.root, plan.stale, plan.refusal)


def refresh(plan: CatalogSpec) -> None:
    """Rebuild catalog.duckdb, but only if its content would change."""
    if not is_current(plan.warehouse, plan.stale, plan.refusal):
        write(plan, plan.warehouse.catalog)


def connect(plan: CatalogSpec, attach: bool = False) -> duckdb.DuckDBPyConnection:
    """With the catalog in its own database. With `attach` it lies behind that, so any name is free
    for a user's table, but a cursor() does not inherit it."""
    connection = plain_connection()
    # DuckDB would spill into the working directory, and it removes this folder when it closes.
    spill = ""
    with suppress(FileNotFoundError):  # on a full disk no folder is usable
        spill = str(Path(tempfile.gettempdir(), f"aodlake-{uuid.uuid4().hex}"))
    connection.execute(f"set temp_directory = {literal(spill)}")
    if not _attach_catalog(connection, plan.warehouse):
        define(connection, plan)
        return connection
    if attach:
        connection.execute("set search_path = 'memory.main,lake.main'")
    else:
        connection.execute("copy from database lake to memory; detach lake")
    if plan.stale != frozenset():
        verb = "create or replace temp" if attach else "create or replace"  # to hide the file's own
        connection.execute(re.sub(r"(?m)^create or replace", verb, plan.location()))
    return connection


def _attach_catalog(connection: duckdb.DuckDBPyConnection, warehouse: Warehouse) -> bool:
    """As `lake`, if it can serve. Defining the catalog anew takes ten times as long."""
    if is_current(warehouse):
        with suppress(duckdb.Error):  # a BI tool may hold it open for writing
            connection.execute(f"attach {literal(str(warehouse.catalog))} as lake (read_only)")
            return True
    return False


def hide_progress_bar(connection: duckdb.DuckDBPyConnection) -> None:
    """In a notebook without ipywidgets DuckDB refuses the setting, but then it has no bar either."""
    with suppress(duckdb.InvalidInputException):
        connection.execute("set enable_progress_bar = false")


def script(plan: CatalogSpec) -> str:
    """SQL that builds the catalog in an empty database."""
    with closing(plain_connection()) as connection:
        return define(connection, plan)
