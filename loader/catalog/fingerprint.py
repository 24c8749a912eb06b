"""Telling whether catalog.duckdb is current, without importing DuckDB."""

import hashlib
from contextlib import suppress
from pathlib import Path

from ..version import __version__
from ..warehouse import tree
from ..warehouse.index import stored_signature
from . import location
from .location import CatalogSpec
from .templates import all_sql


def _fingerprint(spec: CatalogSpec) -> str:
    """Digest all that decides the catalog's content, and the file that was written from it."""
    content = [__version__, location.statements(spec, refusing=True), all_sql()]
    content += [
        f"{name} {kind} {stored_signature(status)}"
        for name, (kind, status) in sorted(tree.stored_places(spec.warehouse).items())
    ]
    status = spec.warehouse.catalog.stat()
    digest = hashlib.sha256("\n".join(content).encode()).hexdigest()
    return f"{digest} {status.st_size} {status.st_mtime_ns}\n"


def _path(spec: CatalogSpec) -> Path:
    return spec.warehouse.private / "catalog.stamp"


def is_current(spec: CatalogSpec) -> bool:
    """Say whether catalog.duckdb was built from this spec. A move, a copy or an upgrade ends that."""
    with suppress(OSError):
        return _path(spec).read_bytes() == _fingerprint(spec).encode()
    return False


def write_fingerprint(spec: CatalogSpec) -> None:
    spec.warehouse.write_text(_path(spec), _fingerprint(spec))
