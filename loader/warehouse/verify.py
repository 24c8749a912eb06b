"""Reading every file of a warehouse, to find the granules that must be loaded again."""

import os
from collections import defaultdict
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pyarrow as pa

from ..errors import WarehouseError
from . import parquet
from .index import open_index
from .layout import SCHEMA_FILE, Warehouse, parse_file_name, partition, product_of
from .ledger import DamagedFile, Entry, read_ledger
from .lock import write_lock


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

    @property
    def to_reload(self) -> dict[str, str]:
        """Where each affected granule was loaded from, by granule_id."""
        entries = (entry for problem in self.problems for entry in problem.reload)
        return dict(sorted({e.identity.granule_id: e.source_path for e in entries}.items()))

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
    last_known, vanished = _recall(warehouse, list(schemas), forget_missing)
    for table, schema in schemas.items():
        paths = sorted((warehouse.root / table).rglob("*.parquet"))
        files = [path.relative_to(warehouse.root).as_posix() for path in paths]
        held: dict[str, list[tuple[str, Entry]]] = defaultdict(list)
        pool = ThreadPoolExecutor(os.cpu_count())
        try:
            checks = [pool.submit(_check, warehouse.root, file, schema) for file in files]
            for file, check in zip(files, checks, strict=True):
                entries, problem = check.result()
                if problem and not entries:
                    problem = _with_last_known(problem, last_known.get(file, []))
                report.problems += [problem] if problem else []
                report.files += not file.endswith(SCHEMA_FILE)
                report.rows += sum(entry.rows for entry in entries)
                for entry in entries:
                    key = entry.checksum if entry.identity.is_merged else entry.identity.acquisition
                    held[key].append((file, entry))
        finally:
            pool.shutdown(cancel_futures=True)
        report.problems += _across_files(table, held)
    if vanished:
        cause = f"{len(vanished):,} granules were loaded and are gone; if on purpose, pass --forget-missing"
        report.problems.append(Problem(".", cause, tuple(vanished)))
    return report


def _recall(
    warehouse: Warehouse, tables: list[str], forget_missing: bool
) -> tuple[dict[str, list[Entry]], list[Entry]]:
    """What the index remembers of unreadable and of deleted files. Only this needs the lock."""
    if not os.access(warehouse.root, os.W_OK):
        return {}, []
    with write_lock(warehouse), open_index(warehouse) as index:
        last_known = {}
        for table in tables:
            index.sync(table, thorough=True)
            for file in index.damaged(table):
                last_known[file] = [held.entry for held in index.in_file(file)]
        if forget_missing:
            index.forget_vanished()
        return last_known, index.vanished()


def _with_last_known(problem: Problem, entries: list[Entry]) -> Problem:
    day = parse_file_name(problem.file)[0]
    if problem.file.endswith(SCHEMA_FILE):
        return Problem(problem.file, f"{problem.cause}; any `load --force` rewrites it")
    if entries or day is None:
        return Problem(problem.file, problem.cause, tuple(entries))
    return Problem(problem.file, f"{problem.cause}; load every granule of {day} again")


def _check(root: Path, file: str, schema: pa.Schema) -> tuple[list[Entry], Problem | None]:
    try:
        entries, problem = _check_once(root, file, schema)
        # A load may have replaced the file while it was being read.
        return _check_once(root, file, schema) if problem else (entries, None)
    except WarehouseError as error:
        return [], Problem(file, str(error))


def _check_once(root: Path, file: str, schema: pa.Schema) -> tuple[list[Entry], Problem | None]:
    try:
        entries = read_ledger(root / file)
        short, damage = parquet.check(root / file, schema)
    except DamagedFile as error:
        return [], Problem(file, f"unreadable: {error.cause}") if (root / file).exists() else None
    if damage:
        return entries, Problem(file, f"damaged: {damage.cause}", tuple(short or entries))
    day, table = parse_file_name(file)[0], file.split("/")[0]
    if (
        day is None
        or file.rpartition("/")[0] != partition(table, day)
        or any(entry.identity.product != product_of(file) for entry in entries)
        or any(day not in (entry.identity.slots or [entry.identity.date]) for entry in entries)
    ):
        cause = "it was moved or renamed, so queries misread it; delete it"
        return entries, Problem(file, cause, tuple(entries))
    return entries, None


def _across_files(table: str, held: dict[str, list[tuple[str, Entry]]]) -> list[Problem]:
    problems = []
    for copies in held.values():
        file, entry = copies[0]
        expected = len(entry.identity.slots) or 1
        if len(copies) > expected:
            cause = f"{entry.identity.granule_id} is also in {copies[-1][0]}"
            problems.append(Problem(file, cause, (entry,)))
        elif len(copies) < expected:
            problems.append(
                Problem(file, f"{entry.identity.granule_id} is partly loaded", (entry,))
            )
    selections = {str(entry.selection) for copies in held.values() for _, entry in copies}
    if len(selections) > 1:
        cause = f"it mixes rows loaded with {' and with '.join(sorted(selections))}"
        problems.append(Problem(table, f"{cause}; load all its granules again with --force"))
    return problems
