"""Writing the catalog: as the file catalog.duckdb, or as a script."""

import re
import shutil
import tempfile
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from pathlib import Path

import duckdb

from ..errors import WarehouseError
from ..warehouse import fs
from . import guests, location
from .connection import connect
from .fingerprint import fingerprint_of, is_as_built, is_current, write_fingerprint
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
        connection.execute(location.for_other_clients(spec))
        connection.execute("commit; checkpoint built; use memory; detach built")


def write(spec: CatalogSpec, target: Path) -> None:
    """Write a catalog file, with whatever a client has saved in the one before. Hold the write lock.

    It is built aside and swapped in, so no reader's lock is ever needed.
    """
    warehouse, is_own = spec.warehouse, target == spec.warehouse.catalog
    is_in_tree, staged = is_own or target == warehouse.mounted_catalog, warehouse.new_staged_file()
    kind = guests.kind_of(target)
    # First, since a load goes on while its first catalog is built.
    fingerprint = fingerprint_of(spec)
    may_have_guests = kind in ("catalog", "database") and not (is_own and is_as_built(warehouse))
    if not is_in_tree and kind not in ("catalog", "nothing"):
        raise WarehouseError(f"{target} is no catalog, and would be lost; choose another name")
    try:
        with ExitStack() as stack:
            built = staged
            if "?" in str(staged):  # DuckDB would take the rest for a URL's query
                built = Path(stack.enter_context(tempfile.TemporaryDirectory()), staged.name)
            build_file(replace(spec, is_at_home=is_own), built)
            has_guests = may_have_guests and guests.carry_over(target, built)
            shutil.move(built, staged)
    except duckdb.Error as error:
        cause = str(error).splitlines()[0]
        raise WarehouseError(f"cannot build the catalog: {cause}") from error
    fs.sync_file(staged)
    for path in (target, guests.log_of(target)) if kind == "unreadable" else ():
        if path.exists():  # another DuckDB may yet get a client's tables out of it
            warehouse.commit_file(path, warehouse.quarantined(path.name))
    if is_in_tree:
        warehouse.commit_file(staged, target)
    else:  # perhaps on another disk
        with fs.replacing(target) as beside:
            shutil.copyfile(staged, beside)
    guests.log_of(target).unlink(missing_ok=True)  # it would not fit the new file
    if is_own:
        write_fingerprint(spec, fingerprint, has_guests)


def refresh(spec: CatalogSpec) -> None:
    """Rebuild catalog.duckdb if its content would change, and with it any catalog for a container."""
    if not is_current(spec):
        if root := _root_of(spec.warehouse.mounted_catalog):
            write(replace(spec, root=root), spec.warehouse.mounted_catalog)
        write(spec, spec.warehouse.catalog)


def _root_of(catalog: Path) -> str | None:
    """Give the path at which a catalog expects its warehouse."""
    if catalog.exists():
        with suppress(duckdb.Error), closing(connect()) as connection:
            connection.execute(f"attach {literal(str(catalog))} as old (read_only); use old")
            [(pattern,)] = connection.execute("select _log_glob()").fetchall()
            return re.sub(r"\[(.)\]", r"\1", pattern.removesuffix("log/*.jsonl"))
    return None


def script(spec: CatalogSpec) -> str:
    """Give the SQL that builds the catalog in an empty database."""
    with closing(connect()) as connection:
        return define(connection, spec)
