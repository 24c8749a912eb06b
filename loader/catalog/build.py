"""Writing the catalog: as the file catalog.duckdb, or as a script."""

import shutil
import tempfile
from contextlib import ExitStack, closing
from pathlib import Path

import duckdb

from ..errors import WarehouseError
from ..warehouse import fs
from . import location
from .connection import connect
from .fingerprint import is_current, write_fingerprint
from .location import CatalogSpec
from .quoting import literal
from .script import define


def attach_new(connection: duckdb.DuckDBPyConnection, path: Path) -> None:
    """Attach a new database file as `built`, and use it.

    DuckDB 2's default storage format does not open in the 1.x that drivers embed.
    """
    options = "type duckdb, storage_version 'v1.0.0', block_size 16384"
    connection.execute(f"attach {literal(str(path))} as built ({options}); use built")


def build_file(spec: CatalogSpec, built: Path) -> None:
    # With no threshold the commit goes straight to the file, and not first to a write-ahead log.
    with closing(connect(settings={"threads": "1", "checkpoint_threshold": "0b"})) as connection:
        attach_new(connection, built)
        connection.execute("begin")
        define(connection, spec)
        if spec.refusal:
            connection.execute(location.statements(spec, refusing=True))
        connection.execute("commit; checkpoint built; use memory; detach built")


def write(spec: CatalogSpec, target: Path) -> None:
    """Write a catalog file. Hold the write lock.

    It is built aside and swapped in, so no reader's lock is ever needed.
    """
    warehouse = spec.warehouse
    staged = warehouse.new_staged_file()
    try:
        with ExitStack() as stack:
            built = staged
            if "?" in str(staged):  # DuckDB would take the rest for a URL's query
                built = Path(stack.enter_context(tempfile.TemporaryDirectory()), staged.name)
            build_file(spec, built)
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
        write_fingerprint(spec)


def refresh(spec: CatalogSpec) -> None:
    """Rebuild catalog.duckdb, but only if its content would change."""
    if not is_current(spec):
        write(spec, spec.warehouse.catalog)


def script(spec: CatalogSpec) -> str:
    """Give the SQL that builds the catalog in an empty database."""
    with closing(connect()) as connection:
        return define(connection, spec)
