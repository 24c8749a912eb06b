"""Changes to the warehouse: each is prepared out of sight, then made by one rename."""

import shutil
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from . import fs, tombstones
from .index import Index, stored_signature
from .manifest import Entry
from .tombstones import Tombstone


@dataclass(frozen=True)
class Change:
    """A finished file waiting to take the target's name, or, with none, the target's removal."""

    target: str
    staged: Path | None = None
    entries: list[Entry] = field(default_factory=list)
    n_columns: int = 0
    lost: list[Entry] = field(default_factory=list)  # damaged in the file that it replaces
    partial_summaries: Path | None = None  # totals of its rows, for the summaries


def commit(index: Index, change: Change) -> None:
    """Make a change in the tree and the index. A file that loses rows is copied to quarantine."""
    warehouse = index.warehouse
    target = warehouse.root / change.target
    if change.lost:
        with warehouse.writing(warehouse.quarantined(change.target)) as copy:
            shutil.copyfile(target, copy)
    if change.staged:
        warehouse.commit_file(change.staged, target)
        signature = stored_signature(target.stat())
        index.put(change.target, signature, change.entries, change.n_columns)
        if change.partial_summaries:
            index.partial_summaries[change.target, signature] = change.partial_summaries
    else:
        with suppress(FileNotFoundError):
            fs.remove(target)
        index.remove(change.target)
    index.save_now_and_then()


def set_aside(index: Index, file: str) -> Path:
    """Move a file out of the readers' way, to quarantine. Nothing is deleted."""
    quarantined = index.warehouse.quarantined(file)
    index.warehouse.commit_file(index.warehouse.root / file, quarantined)
    index.remove(file)
    return quarantined


def write_tombstones(
    index: Index, added: Iterable[Tombstone], dropped: Iterable[Tombstone] = ()
) -> None:
    """Record the `added` tombstones, each replacing any with its key, and forget the `dropped`."""
    edits: dict[str, dict[str, Tombstone | None]] = defaultdict(dict)
    for tombstone in dropped:
        edits[tombstones.file_for(tombstone.entry.identity)][tombstone.entry.key] = None
    for tombstone in added:
        edits[tombstones.file_for(tombstone.entry.identity)][tombstone.entry.key] = tombstone
    for file, own in edits.items():
        path = index.warehouse.root / file
        before = tombstones.read(path) if path.exists() else index.tombstones.in_file(file)
        by_key = {tombstone.entry.key: tombstone for tombstone in before} | own
        kept = list(filter(None, by_key.values()))
        index.warehouse.write_text(path, tombstones.to_text(kept))
        index.tombstones.put(file, stored_signature(path.stat()), kept)
