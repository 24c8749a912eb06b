"""Making an existing warehouse ready for queries."""

import sqlite3
import warnings
from collections.abc import Collection, Mapping, Set
from contextlib import closing, suppress
from dataclasses import replace
from typing import NamedTuple

from .. import refresh
from ..catalog.fingerprint import is_current
from ..catalog.location import CatalogSpec
from ..catalog.templates import rule_digests
from ..errors import WarehouseError, WarehouseWarning
from ..options import PathLike
from ..products import TABLES
from ..progress import display
from ..summaries import files as summary_files
from ..warehouse import listing, scan, tree
from ..warehouse.health import REPAIR, faults, while_written
from ..warehouse.index import Index, copy_of_index, open_index, peek_at_index
from ..warehouse.layout import Warehouse
from ..warehouse.lock import is_being_written, write_lock
from .migrations import migrated


class Opened(NamedTuple):
    """A warehouse that is ready for queries: its catalog's spec, and what is wrong with it."""

    spec: CatalogSpec
    faults: list[str]
    is_index_current: bool


def open_warehouse(path: PathLike | None, is_for_answers: bool = True) -> Opened:
    """Make an existing warehouse ready for queries, or refuse if they would be wrong.

    This is where a warehouse recovers from a move, an upgrade or a kill. A caller that gives no
    answers from the rows gets only a warning.
    """
    warehouse = migrated(path)
    if not refresh.is_set_up(warehouse):
        for table in TABLES:  # a folder that we may not list only seems to lack its schema file
            tree.month_folders(warehouse, table)
        with write_lock(warehouse):
            refresh.finish_setting_up(warehouse)
    found = _check(warehouse, TABLES, rule_digests())
    stale = refresh.stale_months(warehouse, found.stale_folders)
    spec = CatalogSpec(warehouse, refusal=refresh.refusal(found.faults))
    if stale != frozenset() or found.are_gaps_stale or not is_current(spec):
        # If it is read-only or being written to, we can do without.
        with suppress(WarehouseError), display() as observer:
            stale = refresh.lock_and_refresh(warehouse, observer, wait=0).stale
    for fault in found.faults:
        if is_for_answers:
            raise WarehouseError(f"{warehouse.root} cannot be queried: {fault}")
        warnings.warn(f"{warehouse.root}: {fault}", WarehouseWarning, stacklevel=4)
    return Opened(replace(spec, stale=stale), found.faults, found.is_index_current)


class _Health(NamedTuple):
    faults: list[str]
    stale_folders: set[str]  # month folders
    are_gaps_stale: bool
    is_index_current: bool = False  # the one on disk agrees with the tree


def _check(warehouse: Warehouse, tables: Collection[str], rules: Mapping[str, str]) -> _Health:
    """Find what would make an answer wrong, and what is stale.

    It takes the lock only if the tree has changed since the index was saved.
    """

    def judged(
        index: Index, found: list[str], is_current: bool, changed: Set[str] = frozenset()
    ) -> _Health:
        stale = summary_files.stale_folders(index, rules) | {
            f for f in changed if f.split("/")[0] in rules
        }
        return _Health(found, stale, listing.are_gaps_stale(index), is_current)

    with suppress(sqlite3.Error), closing(peek_at_index(warehouse)) as index:
        found = scan.differences(index, tables)
        changed = {file.rpartition("/")[0] for file in (*found.changed, *found.gone)}
        if not found.has_parked_files:
            if not changed and not faults(index, tables, {}):
                return judged(index, [], True)
            if is_being_written(warehouse):
                return judged(index, while_written(index), False, changed)
            if not changed:
                return judged(index, faults(index, tables, {}), True)
    with suppress(WarehouseError), write_lock(warehouse, wait=0), open_index(warehouse) as index:
        unread = scan.sync(index, tables)
        return judged(index, faults(index, tables, unread), True)
    with closing(copy_of_index(warehouse)) as index:
        found = scan.differences(index, tables)
        unread = scan.apply_differences(index, found)
        if found.has_parked_files:
            said = [
                f"`aodlake compact` is at work or was killed, so answers may lack rows; {REPAIR}"
            ]
        else:
            said = (
                while_written(index)
                if is_being_written(warehouse)
                else faults(index, tables, unread)
            )
        return judged(index, said, False)
