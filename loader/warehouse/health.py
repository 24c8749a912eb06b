"""What would make an answer wrong, found from the index, without reading the data."""

import json
from collections.abc import Collection, Mapping
from contextlib import suppress

from ..errors import count_of
from . import scan
from .damage import FileFault
from .index import Index, copy_of_index, peek_at_index
from .layout import Warehouse
from .manifest import Entry, Selection

DEMO_DAYS = "2009-12-01", "2010-11-30"
REPAIR = "run `aodlake repair`"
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
        found.append(f"answers would count {granules} twice, such as {example}; {REPAIR}")
    if misplaced := index.misplaced():
        files = count_of(len(misplaced), "copied or renamed file")
        found.append(f"answers would misread or double {files}, such as {misplaced[0]}; {REPAIR}")
    return found


def describe_mixture(selections: Collection[Selection]) -> str:
    options = " and with ".join(sorted(map(str, selections)))
    return f"mixes rows loaded with {options}; finish the forced load or the removal that began it"


def mixtures(index: Index, tables: Collection[str]) -> dict[str, str]:
    held = {table: index.holdings.selections(table) for table in tables}
    return {table: describe_mixture(own) for table, own in held.items() if len(own) > 1}


def faults(index: Index, tables: Collection[str], unread: Mapping[str, FileFault]) -> list[str]:
    """Give a line for each kind of fault. While there is any, nothing is answered."""
    found = doubles(index)
    if lacking := missing(index):
        granules = count_of(len(lacking), "loaded granule")
        example = lacking[0].identity.granule_id
        found.append(
            f"answers would lack rows of {granules}, such as {example}; load again, or {REPAIR}"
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


def while_written(index: Index) -> list[str]:
    """Give the faults that are not just a writer's half-done work."""
    with suppress(OSError, ValueError):
        return doubles(index) or list(json.loads((index.warehouse.private / _NOTED).read_bytes()))
    return []


def index_to_read(warehouse: Warehouse, tables: Collection[str], is_current: bool) -> Index:
    """Open an index that agrees with the tree, without the lock: the one on disk, or a copy."""
    if is_current:
        return peek_at_index(warehouse)
    index = copy_of_index(warehouse)
    scan.apply_differences(index, scan.differences(index, tables))
    return index
