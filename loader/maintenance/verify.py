"""Reading every file of a warehouse, to find the granules that must be loaded again."""

from collections.abc import Collection, Mapping
from contextlib import closing
from dataclasses import dataclass, field, replace
from typing import Any

import pyarrow as pa

from ..errors import count_of
from ..options import day_of, end_of_month
from ..products import PRODUCTS
from ..warehouse import fs, health, scan, tree
from ..warehouse.commit import write_tombstones
from ..warehouse.damage import FileFault
from ..warehouse.index import Index, copy_of_index, open_index
from ..warehouse.layout import Warehouse, days_in_words, is_schema_file
from ..warehouse.lock import write_lock
from ..warehouse.manifest import Entry
from ..warehouse.tombstones import FOLDER, Cut, Tombstone
from .inspection import Inspection, inspect, inspect_all, parquet_files, where_from
from .small_files import LOST_MASK, damaged_masks, damaged_places


@dataclass(frozen=True)
class Problem:
    file: str
    cause: str
    reload: tuple[Entry, ...] = ()


@dataclass
class VerifyReport:
    files: int = 0
    rows: int = 0
    problems: list[Problem] = field(default_factory=list)
    last_seen: Mapping[str, str] = field(default_factory=dict, repr=False)  # paths, by checksum

    @property
    def to_reload(self) -> dict[str, str]:
        """Where each affected granule was loaded from, by granule_id."""
        entries = (entry for problem in self.problems for entry in problem.reload)
        return dict(sorted(where_from(entry, self.last_seen) for entry in entries))

    def to_dict(self) -> dict[str, Any]:
        return {
            "files": self.files,
            "rows": self.rows,
            "problems": [
                {"file": problem.file, "cause": problem.cause} for problem in self.problems
            ],
            "reload": [{"granule_id": k, "source_path": v} for k, v in self.to_reload.items()],
        }


def verify_tree(
    warehouse: Warehouse, schemas: Mapping[str, pa.Schema], forget_missing: bool
) -> VerifyReport:
    report = VerifyReport()
    report.problems, last_known = _from_the_manifests(warehouse, schemas, forget_missing)
    report.problems += [Problem(f, f"damaged; {cure}") for f, cure in damaged_places(warehouse)]
    for table, schema in schemas.items():
        for found in inspect_all(warehouse.root, parquet_files(warehouse, table), schema):
            if found.damage or found.trouble:
                if not (warehouse.root / found.file).exists():  # compacted away meanwhile
                    continue
                found = inspect(warehouse.root, found.file, schema)  # a load may have replaced it
            report.files += not is_schema_file(found.file)
            report.rows += sum(entry.rows for entry in found.entries)
            report.problems += filter(None, [_problem(found, last_known.get(found.file, []))])
    if report.problems:
        with closing(copy_of_index(warehouse)) as index:
            report.last_seen = index.inputs.paths()
    return report


def _from_the_manifests(
    warehouse: Warehouse, tables: Collection[str], forget_missing: bool
) -> tuple[list[Problem], dict[str, list[Entry]]]:
    """Find the problems that lie between files, and what unreadable files once held.

    It is the only part of `verify_tree` that needs the lock.
    """
    if forget_missing:
        with write_lock(warehouse), open_index(warehouse) as index:
            scan.sync(index, tables)
            _forget_missing(index)
    if not fs.is_writable(warehouse.root):
        with closing(copy_of_index(warehouse)) as index:
            return _between_files(
                index, tables, scan.apply_differences(index, scan.differences(index, tables))
            )
    # In memory, since the disk may be full.
    with write_lock(warehouse, needs_room=False), closing(copy_of_index(warehouse)) as index:
        return _between_files(index, tables, scan.sync(index, tables))


def _between_files(
    index: Index, tables: Collection[str], faults: Mapping[str, FileFault]
) -> tuple[list[Problem], dict[str, list[Entry]]]:
    problems = [
        Problem(file, fault.cause)
        for file, fault in faults.items()
        if tree.is_litter(file) or file.startswith(FOLDER)
    ]
    for double in index.doubled():
        first, *_, last = index.with_key(*double)
        cause = f"{first.entry.identity.granule_id} is also in {last.file}"
        problems.append(Problem(first.file, cause, (first.entry,)))
    if lacking := health.missing(index):
        cause = (
            f"{count_of(len(lacking), 'loaded granule')} gone or partly loaded; "
            "if on purpose, pass --forget-missing"
        )
        problems.append(Problem(".", cause, tuple(lacking)))
    problems += [Problem(t, f"it {text}") for t, text in health.mixtures(index, tables).items()]
    for file, spare, entries in damaged_masks(index):
        cause = f"damaged or missing; {LOST_MASK if spare is None else 'run `aodlake repair`'}"
        problems.append(Problem(file, cause, tuple(entries) if spare is None else ()))
    return problems, {file: index.in_file(file) for file in faults}


def _forget_missing(index: Index) -> None:
    excused = []
    for entry in (each for each in health.missing(index) if each.identity.is_merged):
        table = entry.identity.table
        tombstone = index.tombstones.of(table, entry.key) or Tombstone(entry)
        held = index.partitions_with_key(table, entry.key)
        if gone := set(tombstone.entry.identity.partitions) - set(held):
            is_monthly = PRODUCTS[table].partition == "month"
            cuts = (
                Cut(day, str(end_of_month(day_of(day))) if is_monthly else day)
                for day in sorted(gone)
            )
            excused.append(
                replace(tombstone.without_partitions(gone), cuts=(*tombstone.cuts, *cuts))
            )
    write_tombstones(index, excused)
    index.forget_vanished()


def _problem(found: Inspection, last_known: list[Entry]) -> Problem | None:
    if found.trouble:
        return Problem(found.file, f"not checked: {found.trouble}")
    if found.damage:
        reload, day = found.short or found.entries or last_known, days_in_words(found.file)
        is_unknown = day and not reload and not is_schema_file(found.file)
        advice = f"; load every granule of {day} again" if is_unknown else ""
        return Problem(found.file, f"damaged: {found.damage}{advice}", tuple(reload))
    if found.is_misplaced:
        cause = "it was copied, moved or renamed, so queries misread it"
        return Problem(found.file, cause, tuple(found.entries))
    return None
