"""Bringing the index up to date with the tree, opening only the files that have changed."""

import os
import time
from collections.abc import Collection
from dataclasses import dataclass, field

from . import swap, tombstones, tree
from .damage import DamagedFile, FileFault
from .index import Index, signature, stored_signature
from .manifest import read_footer

# A folder changed again within one tick of a coarse clock keeps its time stamp.
_SETTLED_NS = 2 * 10**9


@dataclass
class Differences:
    """What differs between the tree and the index."""

    tables: set[str]
    folders: dict[str, os.stat_result | None] = field(default_factory=dict)  # None: it is gone
    changed: dict[str, str] = field(default_factory=dict)  # with their signatures
    gone: list[str] = field(default_factory=list)
    hidden: list[str] = field(default_factory=list)

    @property
    def has_parked_files(self) -> bool:
        return any(map(swap.is_parked, self.hidden))

    def compare(self, known: dict[str, str], present: dict[str, os.stat_result]) -> None:
        for file, status in present.items():
            if known.pop(file, None) != stored_signature(status):
                self.changed[file] = stored_signature(status)
        self.gone += known


def differences(index: Index, tables: Collection[str]) -> Differences:
    """Compare the tree with the index.

    The first time, it looks at every file, since one that is overwritten leaves no mark on its
    folder. Later in the same command it looks only into folders that have changed.
    """
    warehouse, found = index.warehouse, Differences(tables=set(tables))
    for table in tables:
        known, present = index.folders(table), tree.month_folders(warehouse, table)
        is_first = table not in index.compared
        for folder in sorted(known.keys() | present.keys()):
            status = present.get(folder)
            if is_first or not status or known.get(folder) != signature(status):
                listing = tree.listing(warehouse, folder)
                found.folders[folder] = status
                found.hidden += listing.hidden
                found.compare(index.files(folder), listing.files)
        folder = f"{tombstones.FOLDER}/{table}"
        found.compare(index.files(folder), tree.listing(warehouse, folder, ".json").files)
    return found


def apply_differences(index: Index, found: Differences) -> dict[str, FileFault]:
    """Bring the index up to date, and give the files that could not be read.

    The last known entries of those stay in the index.
    """
    faults: dict[str, FileFault] = {}
    for file in found.gone:
        # We never delete one, and what it kept out would come back.
        if index.tombstones.in_file(file):
            faults[file] = DamagedFile(index.warehouse.root / file, "it is missing")
        else:
            index.remove(file)
    for file, file_signature in found.changed.items():
        path = index.warehouse.root / file
        try:
            if file.startswith(f"{tombstones.FOLDER}/"):
                if not tree.is_litter(file):
                    index.tombstones.put(file, file_signature, tombstones.read(path))
            elif tree.is_litter(file):
                raise DamagedFile(path, "it is litter that macOS left")
            else:
                entries, columns = read_footer(path)
                index.put(file, file_signature, entries, len(columns))
        except FileFault as fault:
            faults[file] = fault
    troubled = {file.rpartition("/")[0] for file in faults}
    for folder, status in found.folders.items():
        if status is None:
            index.forget_folder(folder)
        elif folder in troubled or time.time_ns() - status.st_ctime_ns < _SETTLED_NS:
            index.note_folder(folder, None)
        else:
            index.note_folder(folder, signature(status))
    index.compared |= found.tables
    index.forget_replaced()
    index.save()
    return faults


def sync(index: Index, tables: Collection[str]) -> dict[str, FileFault]:
    """Bring the index up to date, after clearing away what a killed writer left in the tree.

    Hold the write lock.
    """
    found = differences(index, tables)
    swap.recover(index.warehouse.root / file for file in found.hidden)
    return apply_differences(index, differences(index, tables) if found.has_parked_files else found)
