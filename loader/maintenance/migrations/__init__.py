"""Upgrading a warehouse from each format version to the next. No other code knows an older one."""

from collections.abc import Callable
from importlib import import_module

from ...errors import WarehouseError
from ...options import DEFAULT_WAIT, PathLike
from ...progress import Observer, display
from ...refresh import lock_and_refresh
from ...report import Note
from ...warehouse import fs
from ...warehouse.layout import Warehouse
from ...warehouse.lock import write_lock
from ..small_files import restore_marker


def _to_format_2(warehouse: Warehouse, observer: Observer) -> None:
    import_module(".format_2", __name__).upgrade(warehouse, observer)  # it imports every reader


# By the format version that each one makes. A step may be killed at any point and then run again,
# so it must change files by single renames, and pass over what it has done already.
STEPS: dict[int, Callable[[Warehouse, Observer], None]] = {2: _to_format_2}


def _pending(warehouse: Warehouse) -> list[int]:
    marker = warehouse.marker()
    reached = marker.get("migrating_from") or marker["format_version"]
    return [version for version in sorted(STEPS) if version > reached]


def migrate(warehouse: Warehouse, wait: float = DEFAULT_WAIT) -> None:
    """Bring a warehouse to this release's format, if it exists and has an older one."""
    if not (warehouse.exists() and _pending(warehouse)):
        return
    if not fs.is_writable(warehouse.root):
        raise WarehouseError(
            f"{warehouse.root} has an older format, and you may not write to it; "
            "have its owner run `aodlake status`, or use a copy"
        )
    with display() as observer:
        observer.message(f"upgrading {warehouse.root} to format version {max(STEPS)}")
        with write_lock(warehouse, wait, observer.message):
            for version in _pending(warehouse):  # another process may have done some meanwhile
                # The number goes up first, so that an older release refuses a half-changed tree.
                warehouse.update_marker(format_version=version, migrating_from=version - 1)
                STEPS[version](warehouse, observer)
                warehouse.update_marker(migrating_from=None)
        lock_and_refresh(warehouse, observer, wait)


def migrated(path: PathLike | None) -> Warehouse:
    """Give the existing warehouse at this path, brought to this release's format."""
    migrate(warehouse := Warehouse.existing(path))
    return warehouse


def prepare_for_load(warehouse: Warehouse, wait: float) -> list[Note]:
    """Give back a lost marker, and migrate. A warehouse that is yet to be made needs neither."""
    mended = [restore_marker(warehouse, wait)] if warehouse.has_lost_marker() else []
    migrate(warehouse, wait)
    return mended
