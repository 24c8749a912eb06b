"""File operations that either happen whole or not at all, even across a power cut."""

import ctypes
import errno
import os
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import WarehouseError

_AT_CURRENT_DIRECTORY, _RENAME_EXCHANGE = -100, 2


@contextmanager
def writing(place: Path) -> Iterator[None]:
    """Turn a failure to write into one line."""
    try:
        yield
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        is_full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        cure = "free some space" if is_full else "put that right"
        raise WarehouseError(
            f"cannot write to {place}: {cause}; {cure} and run the command again"
        ) from error


def sync_file(path: Path) -> None:
    with path.open("r+b") as handle:
        os.fsync(handle.fileno())


def sync_folder(path: Path) -> None:
    if sys.platform == "win32":  # it cannot open a folder
        return
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def make_folder(path: Path) -> None:
    if not path.is_dir():
        make_folder(path.parent)
        path.mkdir(exist_ok=True)
        sync_folder(path.parent)


def commit(synced: Path, target: Path) -> None:
    """The one rename that makes a finished file visible."""
    make_folder(target.parent)
    synced.replace(target)
    sync_folder(target.parent)


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """For a user's output file: yields a name beside it, which takes its place on success."""
    if target.exists() and not target.is_file() and not target.is_dir():  # /dev/null, a pipe
        with writing(target):
            yield target
        return
    target = target.resolve()
    beside = target.with_name(f".{uuid.uuid4().hex[:8]}.tmp")
    try:
        with writing(target):
            beside.touch()
            yield beside
            beside.replace(target)
    finally:
        with suppress(OSError):
            beside.unlink()


def remove(path: Path) -> None:
    path.unlink()
    sync_folder(path.parent)


def exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step. False where the system or file system cannot."""
    rename = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    here = _AT_CURRENT_DIRECTORY
    return bool(rename and rename(here, bytes(first), here, bytes(second), _RENAME_EXCHANGE) == 0)
