"""Telling whether catalog.duckdb is current, without importing DuckDB."""

import hashlib
from contextlib import suppress
from pathlib import Path

from ..version import __version__
from ..warehouse import tree, unkept
from ..warehouse.index import stored_signature
from ..warehouse.layout import Warehouse
from . import location
from .location import CatalogSpec
from .templates import all_sql


def fingerprint_of(spec: CatalogSpec) -> str:
    """Digest all that decides the catalog's content."""
    content = [
        __version__,
        location.for_other_clients(spec),
        all_sql(),
        repr(unkept.columns(spec.warehouse)),
    ]
    content += [
        f"{name} {kind} {stored_signature(status)}"
        for name, (kind, status) in sorted(tree.stored_places(spec.warehouse).items())
    ]
    return hashlib.sha256("\n".join(content).encode()).hexdigest()


def _path(warehouse: Warehouse) -> Path:
    return warehouse.private / "catalog.stamp"


def _stamp(warehouse: Warehouse) -> list[str]:
    """Give the catalog's fingerprint and whether it has guests, or nothing if it has been written to since."""
    with suppress(OSError, ValueError):
        signature, *stamp = _path(warehouse).read_text(encoding="utf-8").split()
        if signature == stored_signature(warehouse.catalog.stat()):
            return stamp
    return []


def is_current(spec: CatalogSpec) -> bool:
    """Say whether catalog.duckdb was built from this spec. A move, a copy or an upgrade ends that."""
    return _stamp(spec.warehouse)[:1] == [fingerprint_of(spec)]


def is_as_built(warehouse: Warehouse) -> bool:
    """Say whether catalog.duckdb surely holds nothing that a client has saved."""
    return _stamp(warehouse)[1:] == ["False"] and not Path(f"{warehouse.catalog}.wal").exists()


def write_fingerprint(spec: CatalogSpec, fingerprint: str, has_guests: bool) -> None:
    signature = stored_signature(spec.warehouse.catalog.stat())
    spec.warehouse.write_text(_path(spec.warehouse), f"{signature} {fingerprint} {has_guests}")
