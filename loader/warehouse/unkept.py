"""The columns that some of a table's granules were loaded without.

The catalog refuses them, so that none passes for missing data. They are derived from the manifests,
and stand in the marker so that a query need not open the index.
"""

from collections.abc import Iterable, Set
from contextlib import suppress

from .index import Index
from .layout import DamagedMarker, Warehouse

_KEY = "unkept_columns"


def columns(warehouse: Warehouse) -> dict[str, list[str]]:
    with suppress(DamagedMarker):
        return dict(warehouse.marker().get(_KEY, {}))
    return {}


def cure(table: str, column: str) -> str:
    return (
        f"{column} was not kept of some {table} granules; add it to `columns` in the study and run "
        "`aodlake sync`, or load them again with it among --columns"
    )


def _save(warehouse: Warehouse, found: dict[str, list[str]]) -> None:
    if found != columns(warehouse):
        warehouse.update_marker(**{_KEY: found or None})


def note(warehouse: Warehouse, table: str, more: Set[str]) -> None:
    """Hold the write lock."""
    if more:
        known = columns(warehouse)
        _save(warehouse, known | {table: sorted({*known.get(table, ()), *more})})


def refresh(index: Index, tables: Iterable[str]) -> None:
    """Hold the write lock, with the index current."""
    _save(index.warehouse, {table: own for table in tables if (own := index.holdings.lacks(table))})
