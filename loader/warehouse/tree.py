"""The one walker: what is in a table's folder, seen as a query's glob sees it, links included."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

from ..errors import WarehouseError, describe_os_error
from .layout import PLACES, PLACES_NAME, Warehouse, is_schema_file

LITTER = "._"  # what macOS leaves beside each file on a foreign disk
_PLACES_FILE = re.compile(rf"{PLACES}/({PLACES_NAME.pattern})\.(points|polygons)\.parquet")


@dataclass
class Listing:
    """What a folder holds, by paths relative to the root."""

    files: dict[str, os.stat_result] = field(default_factory=dict)  # all that queries would read
    hidden: list[str] = field(default_factory=list)


@contextmanager
def _looking_at(path: str) -> Iterator[None]:
    """Turn a failure to list a path into one line.

    DuckDB passes over a folder that it cannot list, and answers without it. We stop.
    """
    try:
        yield
    except OSError as error:
        raise WarehouseError(
            f"cannot list {path} ({describe_os_error(error)}), so answers would leave it out; "
            "mount its disk, or have its owner run `aodlake repair`"
        ) from None


def _scan(warehouse: Warehouse, folder: str) -> list[os.DirEntry[str]]:
    path = f"{warehouse.root}/{folder}"
    with _looking_at(path):
        try:
            with os.scandir(path) as entries:
                return sorted(entries, key=lambda entry: entry.name)
        except (FileNotFoundError, NotADirectoryError):
            if os.path.islink(path):  # noqa: PTH114  (Path objects are slow over a large tree)
                raise
            return []


def subfolders(
    warehouse: Warehouse, folder: str, pattern: str
) -> Iterator[tuple[str, os.stat_result]]:
    for entry in _scan(warehouse, folder):
        with _looking_at(entry.path):
            if fnmatchcase(entry.name, pattern) and not entry.is_file():
                try:
                    os.scandir(entry.path).close()
                    yield f"{folder}/{entry.name}", os.stat(f"{entry.path}/.")  # noqa: PTH116
                except FileNotFoundError:  # emptied and removed meanwhile, unless it is a link
                    if entry.is_symlink():
                        raise


def month_folders(warehouse: Warehouse, table: str) -> dict[str, os.stat_result]:
    """Give a table's month folders, relative to the root."""
    found: dict[str, os.stat_result] = {}
    owners: dict[tuple[int, int], str] = {}
    for year, _ in subfolders(warehouse, table, "year=*"):
        for month, status in subfolders(warehouse, year, "month=*"):
            # Dropping one of two such "copies" would drop both.
            if (
                status.st_ino
                and (owner := owners.setdefault((status.st_dev, status.st_ino), month)) != month
            ):
                raise WarehouseError(
                    f"{warehouse.root / month} and {owner} are one folder, so its rows would "
                    "count twice; delete the link between them"
                )
            found[month] = status
    return found


def listing(warehouse: Warehouse, folder: str, ending: str = ".parquet") -> Listing:
    found = Listing()
    entries = _scan(warehouse, folder)
    with _looking_at(f"{warehouse.root}/{folder}"):
        for entry in entries:
            if entry.name.endswith(ending):
                try:
                    found.files[f"{folder}/{entry.name}"] = entry.stat()
                except FileNotFoundError:  # compacted away meanwhile, unless it is a link
                    if entry.is_symlink():
                        raise
            elif entry.name.startswith("."):
                found.hidden.append(f"{folder}/{entry.name}")
    return found


def data_files(warehouse: Warehouse, tables: Iterable[str]) -> Iterator[tuple[str, os.stat_result]]:
    for table in tables:
        for folder in month_folders(warehouse, table):
            files = listing(warehouse, folder).files
            yield from (item for item in files.items() if not is_schema_file(item[0]))


def stored_places(warehouse: Warehouse) -> dict[str, tuple[str, os.stat_result]]:
    """Give each stored set's kind and file. Of two kinds that a kill has left, the later counts."""
    files = listing(warehouse, PLACES).files.items()
    return {
        match[1]: (match[2], status)
        for file, status in sorted(files, key=lambda item: item[1].st_mtime_ns)
        if (match := _PLACES_FILE.fullmatch(file))
    }


def everything(warehouse: Warehouse, folder: str) -> Iterator[str]:
    """Yield every file and folder at any depth, as an engine that searches the whole table sees them."""
    pending, seen = [folder], set()
    while pending:
        folder = pending.pop()
        with _looking_at(folder):
            if (real := os.path.realpath(warehouse.root / folder)) not in seen:
                seen.add(real)
                for entry in _scan(warehouse, folder):
                    yield f"{folder}/{entry.name}"
                    if entry.is_dir() and entry.name != "lost+found":
                        pending.append(f"{folder}/{entry.name}")


def is_litter(file: str) -> bool:
    return file.rpartition("/")[2].startswith(LITTER)
