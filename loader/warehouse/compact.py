"""Merging each day's small files.

Several files cannot become one by a single rename. So the month's folder is rebuilt aside, from
merged files and hard links to the rest, and the two folders are swapped in one step.
"""

import os
import shutil
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import pyarrow as pa

from . import durable, parquet
from .layout import Warehouse, new_file_name, parse_file_name, product_of
from .lock import write_lock

TARGET_BYTES = 128 * 2**20
SMALL_BYTES = 32 * 2**20
SMALL_TILE_BYTES = 2**20  # a merged file loses its extent, which lets region queries skip a tile
_GRACE_SECONDS = 0.25  # for a reader that is still listing the old folder


@dataclass
class CompactReport:
    merged: int = 0  # small files that are gone
    written: int = 0  # files that took their place


def compact_tree(
    warehouse: Warehouse, schemas: Mapping[str, pa.Schema], wait: float
) -> CompactReport:
    report = CompactReport()
    with write_lock(warehouse, wait):
        for table, schema in schemas.items():
            for folder in warehouse.partitions(table):
                if groups := list(_groups(warehouse, folder)):
                    _rebuild(warehouse, folder, groups, schema)
                    report.merged += sum(map(len, groups))
                    report.written += len(groups)
    return report


def _groups(warehouse: Warehouse, folder: str) -> Iterator[list[str]]:
    days: dict[tuple[str, str], list[list[str]]] = defaultdict(lambda: [[]])
    sizes: dict[str, int] = {}
    for file in warehouse.files_in(folder):
        day, extent = parse_file_name(file)
        sizes[file] = (warehouse.root / file).stat().st_size
        if day and sizes[file] < (SMALL_TILE_BYTES if extent else SMALL_BYTES):
            groups = days[day, product_of(file)]
            if sum(sizes[member] for member in groups[-1]) > TARGET_BYTES:
                groups.append([])
            groups[-1].append(file)
    return (group for groups in days.values() for group in groups if len(group) > 1)


def _rebuild(warehouse: Warehouse, folder: str, groups: list[list[str]], schema: pa.Schema) -> None:
    live, rebuilt = warehouse.root / folder, warehouse.new_staged_file()
    rebuilt.mkdir()
    for group in groups:
        with parquet.StagedFile(warehouse.new_staged_file(), schema) as staged:
            for file in group:
                path = warehouse.root / file
                staged.entries += parquet.carry_over(path, schema, lambda _: True, staged.write)[0]
            staged.finish()
        identity = staged.entries[0].identity
        name = PurePosixPath(new_file_name(identity.table, identity.product, identity.date)).name
        staged.path.replace(rebuilt / name)
    merged = {PurePosixPath(file).name for group in groups for file in group}
    shutil.copytree(
        live, rebuilt, ignore=lambda *_: merged, copy_function=_link, dirs_exist_ok=True
    )
    durable.sync_folder(rebuilt)

    if durable.exchange(rebuilt, live):
        durable.sync_folder(live.parent)
        old = rebuilt
    else:
        # If we die between these two, the next command to take the lock puts the old one back.
        old = warehouse.set_aside / folder
        durable.commit(live, old)
        durable.commit(rebuilt, live)
    time.sleep(_GRACE_SECONDS)
    shutil.rmtree(old)


def _link(source: str, target: str) -> None:
    try:
        os.link(source, target)
    except OSError:  # a file system without hard links
        shutil.copy2(source, target)
        durable.sync_file(Path(target))
