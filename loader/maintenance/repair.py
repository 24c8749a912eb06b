"""Mending the tree from the rows that it and the quarantine already hold.

It first reads every file and plans; a dry run stops there. A row goes only when its file is proven
damaged, or when another copy that supersedes it has just been read whole.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from ..errors import count_of
from ..masks import files as masks
from ..products import PRODUCTS, TABLES
from ..progress import Observer
from ..report import Note
from ..warehouse import health, scan, tree
from ..warehouse.commit import commit, set_aside
from ..warehouse.damage import DamagedFile, FileFault
from ..warehouse.index import Index, copy_of_index, open_index
from ..warehouse.layout import (
    SCHEMA_FILE,
    Warehouse,
    days_in_words,
    days_of,
    is_schema_file,
    parse_file_name,
    product_of,
)
from ..warehouse.lock import write_lock
from ..warehouse.manifest import Entry
from ..warehouse.parquet import reading, schema_files
from ..warehouse.tombstones import FOLDER
from . import permissions, restore, small_files
from .inspection import Inspection, inspect_all, parquet_files, where_from
from .migrations import format_2


@dataclass
class RepairReport:
    dry_run: bool = False
    actions: list[Note] = field(default_factory=list)  # each file, and what was done to it
    to_download: list[Note] = field(default_factory=list)  # each granule, and where it came from
    problems: list[Note] = field(default_factory=list)  # what repair cannot mend

    @property
    def is_whole(self) -> bool:
        return not (self.to_download or self.problems)

    def to_dict(self) -> dict[str, Any]:
        return {
            "dry_run": self.dry_run,
            "actions": [{"file": file, "action": action} for file, action in self.actions],
            "download": [
                {"granule_id": name, "source_path": was} for name, was in self.to_download
            ],
            "problems": [{"file": file, "cause": cause} for file, cause in self.problems],
        }


def repair_tree(
    warehouse: Warehouse, dry_run: bool, wait: float, observer: Observer
) -> RepairReport:
    report = RepairReport(dry_run)
    with write_lock(warehouse, wait, observer.message), ExitStack() as stack:
        index = stack.enter_context(
            closing(copy_of_index(warehouse)) if dry_run else open_index(warehouse)
        )
        if closed := permissions.less_open_than_the_root(warehouse, TABLES, mend=not dry_run):
            report.actions.append(
                Note(".", f"give the root's access to {count_of(closed, 'path')}")
            )
        if not dry_run:  # a backup may have brought some back, or damage have held them up
            report.actions += format_2.upgrade_files(warehouse, Observer(), salvage=True)
        faults = scan.sync(index, TABLES)
        report.actions += small_files.restore_tombstones(index, faults, dry_run)
        report.problems += [
            Note(file, fault.cause)
            for file, fault in faults.items()
            if file.startswith(FOLDER) and not isinstance(fault, DamagedFile)
        ]
        for file, cure in small_files.damaged_places(warehouse):
            report.actions.append(Note(file, f"quarantine it; {cure}"))
            if not dry_run:
                warehouse.commit_file(warehouse.root / file, warehouse.quarantined(file))
        quarantined, last_seen = restore.quarantined_files(warehouse), index.inputs.paths()
        for table in TABLES:
            plan = _TableRepair(index, table, quarantined[table], observer)
            report.actions += plan.actions()
            report.to_download += plan.to_download(last_seen)
            report.problems += [
                Note(found.file, found.trouble) for found in plan.unread if found.trouble
            ]
            if not dry_run:
                report.problems += plan.carry_out()
            report.problems += plan.mixture()
        for file, spare, entries in small_files.damaged_masks(index):
            if spare is None:
                report.problems.append(Note(file, small_files.LOST_MASK))
                report.to_download += [where_from(entry, last_seen) for entry in entries]
                continue
            report.actions.append(Note(file, "write it again from its copy"))
            if not dry_run:
                masks.write(warehouse, spare)
    return report


class _Copy(NamedTuple):
    entry: Entry
    file: str
    is_in_place: bool
    is_link: bool = False  # perhaps to its own rival, which must then stay

    def merit(self) -> tuple[object, ...]:
        """Give the key by which the best of a granule's copies is chosen.

        The best version wins; of equals, a whole one, then the later load, the more rows, and the least work.
        """
        entry = self.entry
        precedence = entry.identity.precedence
        is_whole = entry.mask is None
        return precedence, is_whole, entry.loaded_at, entry.rows, self.is_in_place, not self.is_link


def _with_other_versions(best: _Copy, rivals: list[_Copy]) -> list[Entry]:
    """Give a copy's entry, and for a subset the other versions' subsets that were joined to it."""
    if best.entry.identity.is_merged or not best.entry.identity.is_subset:
        return [best.entry]
    beside = (copy.entry for copy in (*rivals, best) if copy.file == best.file)
    return list({entry.identity.rank: entry for entry in beside}.values())


class _TableRepair:
    """The repair of one table. Making it reads the files and plans; `carry_out` changes them."""

    def __init__(
        self, index: Index, table: str, quarantined: list[str], observer: Observer
    ) -> None:
        self._index, self._warehouse, self._table = index, index.warehouse, table
        self._schema, self._is_merged = (
            PRODUCTS[table].reader.SCHEMA,
            bool(PRODUCTS[table].partition),
        )
        self._missing = [e for e in health.missing(index) if e.identity.table == table]
        self._litter = [f for f in tree.everything(self._warehouse, table) if tree.is_litter(f)]
        self.unread: list[Inspection] = []
        self._inside: list[Inspection] = []
        # In the tree, but misplaced or with no readable manifest.
        self._strays: list[Inspection] = []
        files = parquet_files(self._warehouse, table)
        for done, found in enumerate(inspect_all(self._warehouse.root, files, self._schema), 1):
            if found.trouble:
                self.unread.append(found)
            elif found.is_misplaced or (found.damage and not found.entries):
                self._strays.append(found)
            else:
                self._inside.append(found)
            observer.progress(f"checking {table}", done, len(files))
        self._outside = [
            *self._strays,
            *inspect_all(self._warehouse.root, quarantined, self._schema),
        ]
        self._kept: dict[str, list[Entry]] = defaultdict(list)  # by file, inside or outside
        self._held: dict[tuple[str, str | None], Entry] = {}  # afterwards, by key and partition
        self._choose()

    def _choose(self) -> None:
        copies: dict[tuple[str, str | None], list[_Copy]] = defaultdict(list)
        for found in self._inside:
            is_link = (self._warehouse.root / found.file).is_symlink()
            for entry in found.sound:
                copies[entry.key, self._partition(found)].append(
                    _Copy(entry, found.file, True, is_link)
                )
        # What could not be read may still be there, and must not be brought in a second time.
        unknown_days = {day for found in self.unread for day in days_of(found.file)}
        for found in self._outside:
            partition = (
                restore.partition_of(self._warehouse, found, self._schema)
                if self._is_merged
                else None
            )
            for entry in found.sound:
                is_free = (partition or entry.identity.date) not in unknown_days
                if is_free and restore.is_wanted(self._index, entry, partition):
                    copies[entry.key, partition].append(_Copy(entry, found.file, False))
        for key_and_partition, rivals in copies.items():
            # A merged source's rows in place may have lost to later ones since the copy was made.
            in_place = [copy for copy in rivals if copy.is_in_place and self._is_merged]
            best = max(in_place or rivals, key=_Copy.merit)
            self._kept[best.file] += _with_other_versions(best, rivals)
            self._held[key_and_partition] = best.entry

    def _partition(self, found: Inspection) -> str | None:
        return parse_file_name(found.file)[0] if self._is_merged else None

    def _to_rewrite(self) -> Iterator[tuple[Inspection, str]]:
        for found in self._inside:
            surplus = len(found.sound) - len(self._kept[found.file])
            if found.damage:
                yield (
                    found,
                    f"keep {count_of(len(self._kept[found.file]), 'sound granule')}, and quarantine the damaged file",
                )
            elif surplus:
                yield (
                    found,
                    f"drop {count_of(surplus, 'granule')} held twice, or in a better version",
                )
            elif found.n_columns < len(self._schema):
                yield found, "add the new columns"

    def actions(self) -> Iterator[Note]:
        yield from (Note(file, "set aside litter") for file in self._litter)
        for found in self._strays:
            why = "damaged" if found.damage else "copied, moved or renamed"
            yield Note(found.file, f"take the {why} file out of the tree")
        yield from (Note(found.file, action) for found, action in self._to_rewrite())
        for found in self._outside:
            if kept := self._kept[found.file]:
                yield Note(found.file, f"bring back {count_of(len(kept), 'sound granule')}")
        if not self._warehouse.schema_file(self._table).exists():
            yield Note(f"{self._table}/{SCHEMA_FILE}", "write it again")

    def to_download(self, last_seen: Mapping[str, str]) -> list[Note]:
        """List every granule that was loaded and will not be whole afterwards."""
        known = [*self._missing, *(e for found in self._inside for e in found.short)]
        days = []
        for found in self._strays:
            entries = found.entries or self._index.in_file(found.file)
            known += entries
            day = days_in_words(found.file)
            if day and not entries and not is_schema_file(found.file):
                days.append(Note(f"every {product_of(found.file)} granule of {day}", found.file))
        lacking = {entry.key: entry for entry in known if not self._will_be_whole(entry)}
        return sorted(where_from(entry, last_seen) for entry in lacking.values()) + days

    def _will_be_whole(self, entry: Entry) -> bool:
        unread = {found.file for found in self.unread}
        if self._is_merged:
            tombstone = self._index.tombstones.of(self._table, entry.key)
            if tombstone and tombstone.is_removed:
                return True
            files = set(self._index.files_with_key(self._table, entry.key)) & unread
            partitions = set((tombstone.entry if tombstone else entry).identity.partitions)
            partitions -= {parse_file_name(file)[0] or "" for file in files}
            return all((entry.key, partition) in self._held for partition in partitions)
        held = self._held.get((entry.key, None))
        is_removed = self._index.tombstones.removals(self._table, entry.key)
        return bool(is_removed or (held and held.identity.precedence >= entry.identity.precedence))

    def mixture(self) -> list[Note]:
        selections = list(
            {e.selection for e in self._held.values() if e.rows or not self._is_merged}
        )
        return (
            [Note(self._table, f"it {health.describe_mixture(selections)}")]
            if selections[1:]
            else []
        )

    def carry_out(self) -> list[Note]:
        """Make the planned changes, and give the problems met.

        Rows leave before their replacements arrive, so a kill never leaves them in twice.
        """
        index, warehouse, problems = self._index, self._warehouse, []
        for file in self._litter:
            set_aside(index, file)
        moved_to = {found.file: set_aside(index, found.file) for found in self._strays}
        for found, _ in self._to_rewrite():
            try:
                self._rewrite(found)
            except FileFault as fault:
                problems.append(Note(found.file, fault.cause))
        schema_files.write_lacking(warehouse, {self._table: self._schema})
        for found in [] if problems else self._outside:
            path = moved_to.get(found.file, warehouse.root / found.file)
            try:
                restore.bring_back(index, path, found, self._kept[found.file])
            except FileFault as fault:
                problems.append(Note(found.file, fault.cause))
                continue
            is_spent = all(map(self._will_be_whole, found.entries)) and not self.unread
            if found.entries and is_spent and not (found.damage or found.trouble):
                path.unlink()
        scan.sync(index, [self._table])
        return problems

    def _rewrite(self, found: Inspection) -> None:
        if is_schema_file(found.file):
            schema_files.write(self._warehouse, self._warehouse.root / found.file, self._schema)
            return
        kept, is_damaged = set(self._kept[found.file]), bool(found.damage)
        change = reading.rewritten(
            self._warehouse, found.file, self._schema, kept.__contains__, is_damaged
        )
        if is_damaged:
            change = replace(change, lost=found.short or found.entries)
        commit(self._index, change)
