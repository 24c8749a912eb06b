"""File operations that either happen whole or not at all, even across a power cut."""

import ctypes
import errno
import os
import shutil
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .. import machine
from ..errors import DiskFull, WarehouseError, is_lack_of_memory

_AT_CURRENT_DIRECTORY, _RENAME_EXCHANGE = -100, 2
_READER_PATIENCE = 60.0  # seconds
IN_TRANSIT = ".aodlake-copy"  # ends the name of a file that is being copied to another disk


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure to write inside the block into a one-line error that names the path."""
    try:
        yield
    except OSError as error:
        if is_lack_of_memory(error):
            raise MemoryError from error
        cause = os.strerror(error.errno) if error.errno else str(error)
        is_full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        cure = "free some space" if is_full else "put that right"
        raise (DiskFull if is_full else WarehouseError)(
            f"cannot write to {path}: {cause}; {cure} and run the command again"
        ) from error


def is_writable(folder: Path) -> bool:
    return os.access(folder, os.W_OK)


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


def copy_access(model: Path, path: Path) -> None:
    """Give a path the model's owner, group and permissions, as far as we may.

    That way no umask hides data from a reader.
    """
    wanted = model.stat()
    mode = wanted.st_mode
    if sys.platform != "win32":
        for owner in (wanted.st_uid, -1):  # only the superuser may give a file away
            with suppress(OSError):
                os.chown(path, owner, wanted.st_gid)
                break
    with suppress(OSError):  # another user's file, or a disk without permissions
        path.chmod(mode & 0o2777 | 0o700 if path.is_dir() else mode & 0o666 | 0o600)


def make_folder(path: Path, like: Path | None = None) -> None:
    if not path.is_dir():
        make_folder(path.parent, like)
        path.mkdir(exist_ok=True)
        if like:
            copy_access(like, path)
        sync_folder(path.parent)


def _patiently(operation: Callable[[], object]) -> None:
    """Run an operation, retrying for a while if Windows refuses it.

    Windows refuses to replace or delete a file while any reader has it open.
    """
    deadline = time.monotonic() + (_READER_PATIENCE if machine.IS_WINDOWS else 0)
    while True:
        try:
            operation()
        except PermissionError as error:
            if not machine.IS_WINDOWS:
                raise
            if time.monotonic() > deadline:
                raise WarehouseError(
                    f"another program has kept {error.filename2 or error.filename} open; "
                    "close it and run the command again"
                ) from error
            time.sleep(0.1)
        else:
            return


def rename(origin: Path, target: Path) -> None:
    _patiently(lambda: origin.replace(target))


def commit(synced: Path, target: Path, like: Path | None = None) -> None:
    """Make a finished file visible by one rename. It takes its access from `like`."""
    make_folder(target.parent, like)
    if like:
        copy_access(like, synced)
    try:
        rename(synced, target)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        _commit_on_another_disk(synced, target)
    sync_folder(target.parent)


@contextmanager
def written_beside(target: Path, name: str) -> Iterator[Path]:
    """Yield a file of this name beside the target, which replaces it if the block succeeds.

    A block that deletes the file leaves the target as it was.
    """
    beside = target.with_name(name)
    try:
        yield beside
        if beside.exists():
            with suppress(PermissionError):  # it has taken the mode of a read-only target
                sync_file(beside)
            rename(beside, target)
            with suppress(PermissionError):  # a folder that we may write to and not list
                sync_folder(target.parent)
    finally:
        with suppress(OSError):
            beside.unlink()


def _commit_on_another_disk(origin: Path, target: Path) -> None:
    with written_beside(target, f".{uuid.uuid4().hex}{IN_TRANSIT}") as beside:
        shutil.copyfile(origin, beside)
        copy_access(origin, beside)
    remove(origin)


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Yield a file beside a user's output file, which on success replaces it, with its access."""
    if target.exists() and not target.is_file() and not target.is_dir():  # /dev/null, a pipe
        with writing(target):
            yield target
        return
    target = target.resolve()
    with writing(target), written_beside(target, f".{uuid.uuid4().hex[:8]}.tmp") as beside:
        beside.touch(0o600 if target.is_file() else 0o666)
        yield beside
        if target.is_file():
            copy_access(target, beside)
            with suppress(OSError):  # a disk without permissions
                shutil.copystat(target, beside)  # the exact mode, and any access list
                os.utime(beside)


def remove(path: Path) -> None:
    _patiently(path.unlink)
    sync_folder(path.parent)


def remove_empty_parents(path: Path, levels: int) -> None:
    with suppress(OSError):  # at the first that still holds something
        for folder in path.parents[:levels]:
            folder.rmdir()


def exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step. False where the system or file system cannot."""
    rename = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    here = _AT_CURRENT_DIRECTORY
    return bool(rename and rename(here, bytes(first), here, bytes(second), _RENAME_EXCHANGE) == 0)
