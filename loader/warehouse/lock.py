"""The lock that allows one writer at a time. Taking it clears away what a killed writer left."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from ..errors import DiskFull, WarehouseBusy, WarehouseError, argument
from ..options import DEFAULT_WAIT
from . import fs
from .layout import DamagedMarker, Warehouse


@contextmanager
def write_lock(
    warehouse: Warehouse,
    wait: float = DEFAULT_WAIT,
    notify: Callable[[str], None] | None = None,
    needs_room: bool = True,
) -> Iterator[None]:
    """Hold the warehouse's one lock. The operating system holds it, so it ends with the process.

    Without `needs_room` it is given even on a full disk, though there may be no staging folder.
    """
    if warehouse.root.is_file():
        raise WarehouseError(f"{warehouse.root} is a file; a warehouse is a folder")
    if warehouse.exists():
        with suppress(DamagedMarker):  # which `repair` needs the lock to mend
            warehouse.marker()
    with fs.writing(warehouse.root):
        fs.make_folder(warehouse.root)
        warehouse.make_folder(warehouse.private)
        lock = FileLock(warehouse.private / "writer")
        _acquire(lock, warehouse, wait, notify)
        try:
            warehouse.share(Path(lock.lock_file))
            _clean_up(warehouse)
            with suppress(*[] if needs_room else [DiskFull]), fs.writing(warehouse.root):
                warehouse.make_folder(warehouse.staging)
            yield
        finally:
            try:
                _clean_up(warehouse)
            finally:
                lock.release()


def is_being_written(warehouse: Warehouse) -> bool:
    """Say whether a writer holds the lock.

    Only a writer has a staging folder, so a reader seldom needs to try the lock.
    """
    if not warehouse.staging.exists():
        return False
    try:
        with FileLock(warehouse.private / "writer", timeout=0):
            return False
    except Timeout:
        return True
    except OSError:  # we may not write here
        return False


def _acquire(
    lock: FileLock, warehouse: Warehouse, wait: float, notify: Callable[[str], None] | None
) -> None:
    busy = f"another aodlake process is writing to {warehouse.root}"
    try:
        lock.acquire(timeout=0)
    except Timeout:
        if notify and wait:
            notify(f"{busy}; waiting up to {wait:g} s")
        try:
            lock.acquire(timeout=wait)
        except Timeout:
            raise WarehouseBusy(
                f"{busy}; run again when it is done, or raise {argument('wait')}"
            ) from None


def _clean_up(warehouse: Warehouse) -> None:
    shutil.rmtree(warehouse.staging, ignore_errors=True)
