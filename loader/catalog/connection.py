"""The one place where aodlake opens a DuckDB connection."""

import tempfile
import uuid
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import duckdb

from . import location
from .fingerprint import is_current
from .location import CatalogSpec
from .quoting import literal
from .script import define

# For any client. With the cache on, DuckDB 1.4 and 1.5 keep failing on a file that was replaced.
SETTINGS = {"enable_external_file_cache": "false"}
_NO_DOWNLOADS = {"autoinstall_known_extensions": "false"}  # until a user says `install`


def connect(
    spec: CatalogSpec | None = None,
    *,
    is_users_own: bool = False,
    settings: Mapping[str, str] | None = None,
) -> duckdb.DuckDBPyConnection:
    """Open an in-memory connection, with a warehouse's catalog if `spec` is given.

    The catalog is attached behind the connection's database, so any name is free for a table. A
    user's own connection gets a copy instead, which a cursor() inherits, and keeps its progress bar.
    """
    connection = duckdb.connect(config={**SETTINGS, **_NO_DOWNLOADS, **(settings or {})})
    connection.execute(f"set temp_directory = {literal(_spill_folder())}")
    if not is_users_own:
        with suppress(duckdb.InvalidInputException):  # in a notebook that can show no bar anyway
            connection.execute("set enable_progress_bar = false")  # it would draw on stdout
    if spec:
        add_catalog(connection, spec, is_copied=is_users_own)
    return connection


def _spill_folder() -> str:
    """Name a folder that DuckDB removes when it closes. It would use the working directory."""
    with suppress(FileNotFoundError):  # on a full disk no folder is usable
        return str(Path(tempfile.gettempdir(), f"aodlake-{uuid.uuid4().hex}"))
    return ""


def add_catalog(connection: duckdb.DuckDBPyConnection, spec: CatalogSpec, is_copied: bool) -> None:
    """Take the catalog from its file if that can serve, since defining it takes ten times as long."""
    if not _attach(connection, replace(spec, stale=frozenset(), refusal=None, is_by_day=False)):
        define(connection, spec)
        return
    if is_copied:
        connection.execute("copy from database lake to memory; detach lake")
    else:
        connection.execute("set search_path = 'memory.main,lake.main'")
    # This also spares each scan the check that the catalog is at home, which is known by now.
    connection.execute(location.statements(spec, temporary=not is_copied))


def _attach(connection: duckdb.DuckDBPyConnection, spec: CatalogSpec) -> bool:
    if is_current(spec):
        with suppress(duckdb.Error):  # a BI tool may hold it open for writing
            connection.execute(f"attach {literal(str(spec.warehouse.catalog))} as lake (read_only)")
            return True
    return False
