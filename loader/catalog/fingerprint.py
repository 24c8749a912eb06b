"""Telling whether catalog.duckdb is current, without importing DuckDB."""

import hashlib
from contextlib import suppress

from ..version import __version__
from ..warehouse import tree
from ..warehouse.index import stored_signature
from ..warehouse.layout import Warehouse
from .templates import lag, location, sql_files

StaleMonths = frozenset[str] | None  # first days of months that are read from pixels; None is all


def _fingerprint(
    warehouse: Warehouse, root: str | None, stale: StaleMonths, refusal: str | None
) -> str:
    """Covers all that decides the catalog's content, and the file that was written from it."""
    content = [
        __version__,
        location(root or warehouse.root.as_posix()),
        lag(stale),
        refusal or "",
    ]
    content += [file.text for file in sql_files().values()]
    content += [
        f"{name} {kind} {stored_signature(status)}"
        for name, (kind, status) in sorted(tree.stored_places(warehouse).items())
    ]
    status = warehouse.catalog.stat()
    digest = hashlib.sha256("\n".join(content).encode()).hexdigest()
    return f"{digest} {status.st_size} {status.st_mtime_ns}\n"


def is_current(
    warehouse: Warehouse, stale: StaleMonths = frozenset(), refusal: str | None = None
) -> bool:
    """False after a move, a copy or an upgrade."""
    with suppress(OSError):
        written = (warehouse.private / "catalog.stamp").read_bytes()
        return written == _fingerprint(warehouse, None, stale, refusal).encode()
    return False


def write_fingerprint(
    warehouse: Warehouse, root: str | None, stale: StaleMonths, refusal: str | None
) -> None:
    warehouse.write_text(
        warehouse.private / "catalog.stamp", _fingerprint(warehouse, root, stale, refusal)
    )
