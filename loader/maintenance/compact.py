"""Merging each day's small files, and each month's cut tiles."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Set
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import PurePosixPath

import pyarrow as pa

from ..masks import files as masks
from ..products import PRODUCTS
from ..progress import Observer
from ..warehouse import health, scan
from ..warehouse.index import Index, open_index, size_in
from ..warehouse.layout import Warehouse, is_of_a_month, new_file_name, parse_file_name, product_of
from ..warehouse.lock import write_lock
from ..warehouse.parquet import reading
from ..warehouse.parquet.writing import StagedFile
from ..warehouse.swap import Merged, swap_in
from . import months

TARGET_BYTES = 128 * 2**20
SMALL_BYTES = 32 * 2**20
SMALL_TILE_BYTES = 2**20  # a merged file loses its extent, which lets region queries skip a tile


@dataclass
class CompactReport:
    merged: int = 0  # small files that are gone
    written: int = 0  # files that took their place
    warnings: list[str] = field(default_factory=list)


def compact_tree(
    warehouse: Warehouse, schemas: Mapping[str, pa.Schema], wait: float, observer: Observer
) -> CompactReport:
    report = CompactReport()
    with write_lock(warehouse, wait), open_index(warehouse) as index:
        faults = scan.sync(index, schemas)
        report.warnings = health.faults(index, schemas, faults)
        left_alone = _needing_repair(index, faults)
        is_small = cache(partial(masks.is_small, warehouse))
        for table, schema in schemas.items():
            folders = sorted(index.folders_with_files(table))
            for done, folder in enumerate(folders, start=1):
                files = {f: own for f, own in index.files(folder).items() if f not in left_alone}
                facts = (
                    index.holdings.facts(folder)
                    if PRODUCTS[table].is_tiled and index.holdings.masks(table)
                    else {}
                )
                by_month = list(months.groups({f: facts[f] for f in facts if f in files}, is_small))
                merges = [months.merge(warehouse, group, schema) for group in by_month]
                by_day = _groups(files, {file for group in by_month for file in group})
                if merges := merges + [_merge(warehouse, group, schema) for group in by_day]:
                    swap_in(warehouse, folder, merges)
                    report.merged += sum(len(each.replaces) for each in merges)
                    report.written += len(merges)
                    observer.progress(f"compacting {table}", done, len(folders))
        scan.sync(index, schemas)
    return report


def _needing_repair(index: Index, faults: Collection[str]) -> set[str]:
    """Give the files that are for `repair` to judge: doubled, misplaced or faulty."""
    doubled = (file for double in index.doubled() for file in index.files_with_key(*double))
    return {*doubled, *index.misplaced(), *faults}


def _groups(signatures: Mapping[str, str], left_alone: Set[str]) -> Iterator[list[str]]:
    """Give the groups of a folder's small files to merge, each of one day and product.

    A merged table has one file a day or month already, so it gives none.
    """
    days: dict[tuple[str, str], list[list[str]]] = defaultdict(lambda: [[]])
    sizes = {file: size_in(signatures[file]) for file in sorted(signatures)}
    for file, size in sizes.items():
        day, extent = parse_file_name(file)
        if (
            day
            and not (file in left_alone or is_of_a_month(file))
            and size < (SMALL_TILE_BYTES if extent else SMALL_BYTES)
        ):
            groups = days[day, product_of(file)]
            if sum(sizes[member] for member in groups[-1]) > TARGET_BYTES:
                groups.append([])
            groups[-1].append(file)
    return (group for groups in days.values() for group in groups if len(group) > 1)


def _merge(warehouse: Warehouse, group: list[str], schema: pa.Schema) -> Merged:
    with StagedFile(warehouse.new_staged_file(), schema) as staged:
        for file in group:
            path = warehouse.root / file
            staged.entries += reading.carry_over(path, schema, lambda _: True, staged.write)[0]
        staged.finish()
    identity = staged.entries[0].identity
    name = PurePosixPath(new_file_name(identity.table, identity.product, identity.date)).name
    return Merged(staged.path, name, [PurePosixPath(file).name for file in group])
