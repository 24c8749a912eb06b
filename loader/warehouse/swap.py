"""Replacing several files with one, which no single rename can do.

Where the system can swap two folders in one step, the month is rebuilt aside and swapped in.
Elsewhere the small files are parked: hidden where they are, under a name that says which file is to
replace them. Then that file arrives, and then they go. They never leave the tree meanwhile.
"""

import os
import re
import shutil
import time
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from . import fs
from .layout import Warehouse
from .tree import LITTER

_GRACE_SECONDS = 0.25  # for a reader that is still listing the old folder
_LAST_SWAP = "last-swap"
_PARKED = re.compile(r"\.(?P<small>.+)\.for\.(?P<merged>.+)\.parked")


@dataclass(frozen=True)
class Merged:
    """A staged file that holds the rows of several small ones, and is to replace them."""

    staged: Path
    name: str
    replaces: list[str]  # names in the same folder


def swap_in(warehouse: Warehouse, folder: str, merges: Sequence[Merged]) -> None:
    live = warehouse.root / folder
    if not _exchange(warehouse, live, merges):
        for merged in merges:
            with _announced(warehouse):
                _park_and_replace(warehouse, live, merged)


@contextmanager
def _announced(warehouse: Warehouse) -> Iterator[None]:
    """Mark the start and the end of a swap, for `last_swap`.

    A reader that lists a folder meanwhile can miss files without any error.
    """
    note = warehouse.private / _LAST_SWAP
    warehouse.write_text(note, uuid.uuid4().hex)
    yield
    warehouse.write_text(note, uuid.uuid4().hex)


def last_swap(warehouse: Warehouse) -> str | None:
    """Give a token that changes as each swap begins and ends, or None if there is none to read."""
    with suppress(OSError):
        return (warehouse.private / _LAST_SWAP).read_text()
    return None


def _exchange(warehouse: Warehouse, live: Path, merges: Sequence[Merged]) -> bool:
    if live.is_symlink() or live.stat().st_dev != warehouse.staging.stat().st_dev:
        return False
    rebuilt, replaced = warehouse.new_staged_file(), {n for m in merges for n in m.replaces}
    try:
        shutil.copytree(live, rebuilt, True, lambda *_: replaced, copy_function=os.link)
        for merged in merges:
            warehouse.share(merged.staged)
            os.link(merged.staged, rebuilt / merged.name)
    except OSError:  # a disk without hard links, or another user's files
        return False
    warehouse.share(rebuilt)
    fs.sync_folder(rebuilt)
    with _announced(warehouse):
        if not fs.exchange(rebuilt, live):
            return False
    fs.sync_folder(live.parent)
    time.sleep(_GRACE_SECONDS)
    shutil.rmtree(rebuilt)
    for merged in merges:
        merged.staged.unlink()
    return True


def _park_and_replace(warehouse: Warehouse, live: Path, merged: Merged) -> None:
    successor = merged.name.removesuffix(".parquet")
    parked = {
        live / name: live / f".{name.removesuffix('.parquet')}.for.{successor}.parked"
        for name in merged.replaces
    }
    # On the tree's own disk first, so that readers go without these rows for the shortest time.
    arriving = live / f".{successor}{fs.IN_TRANSIT}"
    try:
        warehouse.commit_file(merged.staged, arriving)
        for small, hidden in parked.items():
            fs.rename(small, hidden)
        fs.sync_folder(live)
        warehouse.commit_file(arriving, live / merged.name)
    finally:
        recover(path for path in (*parked.values(), arriving) if path.exists())


def is_parked(file: str) -> bool:
    return bool(_PARKED.fullmatch(file.rpartition("/")[2]))


def recover(hidden: Iterable[Path]) -> None:
    """Finish or undo what a writer left half done. Hold the write lock."""
    for path in hidden:
        if path.name.startswith(LITTER):
            continue
        if match := _PARKED.fullmatch(path.name):
            small, merged = (path.with_name(f"{name}.parquet") for name in match.groups())
            if merged.exists() or small.exists():
                fs.remove(path)
            else:
                fs.commit(path, small)
        elif path.name.endswith(fs.IN_TRANSIT):
            fs.remove(path)
