"""What would make an answer wrong, found from the index, without reading the data."""

import sqlite3
from collections.abc import Collection, Mapping
from contextlib import closing, suppress
from typing import NamedTuple

from ..errors import WarehouseError, count_of
from . import scan, summary_files
from .damage import FileFault
from .index import Index, copy_of_index, open_index, peek_at_index
from .layout import Warehouse
from .lock import is_being_written, write_lock
from .manifest import Entry, Selection

_REPAIR = "run `aodlake repair`"


def missing(index: Index) -> list[Entry]:
    """Give the granules that were loaded, and whose rows are not all there."""
    entries = (*index.vanished(), *index.partly_loaded())
    return list({(entry.identity.table, entry.key): entry for entry in entries}.values())


def doubles(index: Index) -> list[str]:
    found = []
    if doubled := index.doubled():
        example = index.with_key(*doubled[0])[0].entry.identity.granule_id
        granules = count_of(len(doubled), "granule")
        found.append(f"answers count {granules} twice, such as {example}; {_REPAIR}")
    if misplaced := index.misplaced():
        files = count_of(len(misplaced), "copied or renamed file")
        found.append(f"answers misread or double {files}, such as {misplaced[0]}; {_REPAIR}")
    return found


def describe_mixture(selections: Collection[Selection]) -> str:
    options = " and with ".join(sorted(map(str, selections)))
    return f"mixes rows loaded with {options}; finish the forced load or the removal that began it"


def mixtures(index: Index, tables: Collection[str]) -> dict[str, str]:
    held = {table: index.selections(table) for table in tables}
    return {table: describe_mixture(own) for table, own in held.items() if len(own) > 1}


def warnings(index: Index, tables: Collection[str], faults: Mapping[str, FileFault]) -> list[str]:
    """Give a line for each kind of fault."""
    found = doubles(index)
    if lacking := missing(index):
        granules = count_of(len(lacking), "loaded granule")
        example = lacking[0].identity.granule_id
        found.append(f"answers lack rows of {granules}, such as {example}; {_REPAIR}")
    found += [f"the {table} table {text}" for table, text in mixtures(index, tables).items()]
    others = f" (and {count_of(len(faults) - 1, 'other file')})" if len(faults) > 1 else ""
    return found + [f"{fault}{others}" for fault in list(faults.values())[:1]]


class Health(NamedTuple):
    warnings: list[str]
    doubles: list[str]  # those of the warnings that are about rows counted twice
    stale_folders: set[str]  # month folders
    is_index_current: bool = False  # the one on disk agrees with the tree


def check(warehouse: Warehouse, tables: Collection[str], rules: Mapping[str, str]) -> Health:
    """Find what a reader must be warned of, and which summaries are stale.

    It takes the lock only if the tree has changed since the index was saved.
    """
    with suppress(sqlite3.Error), closing(peek_at_index(warehouse)) as index:
        found = scan.differences(index, tables)
        changed = {file.rpartition("/")[0] for file in (*found.changed, *found.gone)}
        stale_folders = summary_files.stale_folders(index, rules) | {
            f for f in changed if f.split("/")[0] in rules
        }
        if not found.has_parked_files:
            if not changed and not warnings(index, tables, {}):
                return Health([], [], stale_folders, True)
            if is_being_written(warehouse):
                twice = doubles(index)  # the rest comes and goes as a writer works
                return Health(twice, twice, stale_folders)
            if not changed:
                return Health(warnings(index, tables, {}), doubles(index), stale_folders, True)
    return _check_afresh(warehouse, tables, rules)


def _check_afresh(
    warehouse: Warehouse, tables: Collection[str], rules: Mapping[str, str]
) -> Health:
    with suppress(WarehouseError), write_lock(warehouse, wait=0), open_index(warehouse) as index:
        faults = scan.sync(index, tables)
        stale_folders = summary_files.stale_folders(index, rules)
        return Health(warnings(index, tables, faults), doubles(index), stale_folders, True)
    with closing(copy_of_index(warehouse)) as index:
        found = scan.differences(index, tables)
        faults = scan.apply_differences(index, found)
        if found.has_parked_files:
            said = [
                f"`aodlake compact` is at work or was killed, so answers may lack rows; {_REPAIR}"
            ]
        else:
            said = (
                doubles(index) if is_being_written(warehouse) else warnings(index, tables, faults)
            )
        return Health(said, doubles(index), summary_files.stale_folders(index, rules))


def index_to_read(warehouse: Warehouse, tables: Collection[str], is_current: bool) -> Index:
    """Open an index that agrees with the tree, without the lock: the one on disk, or a copy."""
    if is_current:
        return peek_at_index(warehouse)
    index = copy_of_index(warehouse)
    scan.apply_differences(index, scan.differences(index, tables))
    return index
