"""What would make an answer wrong, found from the index, without reading the data."""

import json
import sqlite3
from collections.abc import Collection, Mapping, Set
from contextlib import closing, suppress
from typing import NamedTuple

from ..errors import WarehouseError, count_of
from . import listing, scan, summary_files
from .damage import FileFault
from .index import Index, copy_of_index, open_index, peek_at_index
from .layout import Warehouse
from .lock import is_being_written, write_lock
from .manifest import Entry, Selection

DEMO_DAYS = "2009-12-01", "2010-11-30"
_REPAIR = "run `aodlake repair`"
_NOTED = "faults.json"


def missing(index: Index) -> list[Entry]:
    """Give the granules that were loaded, and whose rows are not all there."""
    entries = (*index.vanished(), *index.partly_loaded())
    return list({(entry.identity.table, entry.key): entry for entry in entries}.values())


def doubles(index: Index) -> list[str]:
    found = []
    if doubled := index.doubled():
        example = index.with_key(*doubled[0])[0].entry.identity.granule_id
        granules = count_of(len(doubled), "granule")
        found.append(f"answers would count {granules} twice, such as {example}; {_REPAIR}")
    if misplaced := index.misplaced():
        files = count_of(len(misplaced), "copied or renamed file")
        found.append(f"answers would misread or double {files}, such as {misplaced[0]}; {_REPAIR}")
    return found


def describe_mixture(selections: Collection[Selection]) -> str:
    options = " and with ".join(sorted(map(str, selections)))
    return f"mixes rows loaded with {options}; finish the forced load or the removal that began it"


def mixtures(index: Index, tables: Collection[str]) -> dict[str, str]:
    held = {table: index.selections(table) for table in tables}
    return {table: describe_mixture(own) for table, own in held.items() if len(own) > 1}


def faults(index: Index, tables: Collection[str], unread: Mapping[str, FileFault]) -> list[str]:
    """Give a line for each kind of fault. While there is any, nothing is answered."""
    found = doubles(index)
    if lacking := missing(index):
        granules = count_of(len(lacking), "loaded granule")
        example = lacking[0].identity.granule_id
        found.append(
            f"answers would lack rows of {granules}, such as {example}; load again, or {_REPAIR}"
        )
    found += [f"the {table} table {text}" for table, text in mixtures(index, tables).items()]
    if index.warehouse.marker().get("synthetic") == "mixed":
        found.append(
            "the demo's made-up year is mixed with your data; take that year out with "
            "`aodlake remove --start {} --end {}`".format(*DEMO_DAYS)
        )
    others = f" (and {count_of(len(unread) - 1, 'other file')})" if len(unread) > 1 else ""
    return found + [f"{fault}{others}" for fault in list(unread.values())[:1]]


def note_faults(warehouse: Warehouse, found: list[str]) -> None:
    """Keep the faults for the readers who come while the next writer is at work."""
    if found:
        warehouse.write_text(warehouse.private / _NOTED, json.dumps(found))
    else:
        (warehouse.private / _NOTED).unlink(missing_ok=True)


def _while_written(index: Index) -> list[str]:
    """Give the faults that are not just a writer's half-done work."""
    with suppress(OSError, ValueError):
        return doubles(index) or list(json.loads((index.warehouse.private / _NOTED).read_bytes()))
    return []


class Health(NamedTuple):
    faults: list[str]
    stale_folders: set[str]  # month folders
    are_gaps_stale: bool
    is_index_current: bool = False  # the one on disk agrees with the tree


def check(warehouse: Warehouse, tables: Collection[str], rules: Mapping[str, str]) -> Health:
    """Find what would make an answer wrong, and what is stale.

    It takes the lock only if the tree has changed since the index was saved.
    """

    def judged(
        index: Index, found: list[str], is_current: bool, changed: Set[str] = frozenset()
    ) -> Health:
        stale = summary_files.stale_folders(index, rules) | {
            f for f in changed if f.split("/")[0] in rules
        }
        return Health(found, stale, listing.are_gaps_stale(index), is_current)

    with suppress(sqlite3.Error), closing(peek_at_index(warehouse)) as index:
        found = scan.differences(index, tables)
        changed = {file.rpartition("/")[0] for file in (*found.changed, *found.gone)}
        if not found.has_parked_files:
            if not changed and not faults(index, tables, {}):
                return judged(index, [], True)
            if is_being_written(warehouse):
                return judged(index, _while_written(index), False, changed)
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
                f"`aodlake compact` is at work or was killed, so answers may lack rows; {_REPAIR}"
            ]
        else:
            said = (
                _while_written(index)
                if is_being_written(warehouse)
                else faults(index, tables, unread)
            )
        return judged(index, said, False)


def index_to_read(warehouse: Warehouse, tables: Collection[str], is_current: bool) -> Index:
    """Open an index that agrees with the tree, without the lock: the one on disk, or a copy."""
    if is_current:
        return peek_at_index(warehouse)
    index = copy_of_index(warehouse)
    scan.apply_differences(index, scan.differences(index, tables))
    return index
