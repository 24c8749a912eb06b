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
from .tombstones import Omission


@dataclass(frozen=True)
class Change:
    """A finished file waiting to take the target's name. Without one, the target is removed."""

    target: str
    staged: Path | None = None
    entries: list[Entry] = field(default_factory=list)
    n_columns: int = 0
    lost: list[Entry] = field(default_factory=list)  # damaged in the file that it replaces
    tallies: Path | None = None  # totals of its rows, for the summaries


def commit(index: Index, change: Change) -> None:
    warehouse = index.warehouse
    target = warehouse.root / change.target
    if change.lost:
        copy = warehouse.new_staged_file()
        shutil.copyfile(target, copy)
        fs.sync_file(copy)
        warehouse.publish(copy, warehouse.quarantined(change.target))
    if change.staged:
        warehouse.publish(change.staged, target)
        signature = stored_signature(target.stat())
        index.put(change.target, signature, change.entries, change.n_columns)
        if change.tallies:
            index.tallies[change.target, signature] = change.tallies
    else:
        with suppress(FileNotFoundError):
            fs.remove(target)
        index.remove(change.target)
    index.save_now_and_then()


def set_aside(index: Index, file: str) -> Path:
    """Move a file out of the readers' way, to quarantine. Nothing is deleted."""
    place = index.warehouse.quarantined(file)
    index.warehouse.publish(index.warehouse.root / file, place)
    index.remove(file)
    return place


def omit(index: Index, added: Iterable[Omission], dropped: Iterable[Omission] = ()) -> None:
    """Record these omissions, each in place of any with its key, and forget those."""
    edits: dict[str, dict[str, Omission | None]] = defaultdict(dict)
    for omission in dropped:
        edits[tombstones.file_for(omission.entry.identity)][omission.entry.key] = None
    for omission in added:
        edits[tombstones.file_for(omission.entry.identity)][omission.entry.key] = omission
    for file, own in edits.items():
        path = index.warehouse.root / file
        before = tombstones.read(path) if path.exists() else index.omissions_in(file)
        by_key = {omission.entry.key: omission for omission in before} | own
        kept = list(filter(None, by_key.values()))
        index.warehouse.write_text(path, tombstones.to_text(kept))
        index.put_omissions(file, stored_signature(path.stat()), kept)
