"""Taking rows out on purpose, and keeping later loads from bringing them back."""

from collections import Counter, defaultdict
from collections.abc import Collection
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import pyarrow as pa

from ..catalog.fingerprint import is_as_built
from ..errors import DiskFull, UsageError, WarehouseError, argument, count_of
from ..options import BoundingBox, day_of, end_of_month
from ..products import products_named
from ..progress import Observer
from ..warehouse import fs, health, scan
from ..warehouse.commit import Change, commit, write_tombstones
from ..warehouse.damage import DamagedFile
from ..warehouse.index import Index, copy_of_index
from ..warehouse.layout import Warehouse, parse_file_name
from ..warehouse.lock import write_lock
from ..warehouse.manifest import Entry, row_column
from ..warehouse.parquet import cutting, reading
from ..warehouse.parquet.writing import StagedFile
from ..warehouse.tombstones import Cut, Tombstone

_HIDDEN_ROWS = (
    "; where another download had the same observations, its copies come back only when you"
    " load it again or sync"
)


class Table(NamedTuple):
    name: str
    schema: pa.Schema
    products: Collection[str]
    partition: str | None  # "day" or "month", if its sources are merged


@dataclass(frozen=True)
class Choice:
    """The rows to remove: those that meet every condition that is given."""

    granules: Collection[str]
    products: Collection[str]
    cut: Cut

    def names(self, entry: Entry) -> set[str]:
        return {entry.identity.granule_id, entry.identity.acquisition} & set(self.granules)

    def is_all_of(self, first_day: str, last_day: str) -> bool:
        is_everything = not (self.granules or self.cut.outside) and self.products == products_named(
            None
        )
        return is_everything and self.cut.covers(first_day, last_day)

    def includes(self, entry: Entry) -> bool:
        is_named = not self.granules or self.names(entry)
        return bool(is_named) and entry.identity.product in self.products


@dataclass
class RemoveReport:
    dry_run: bool = False
    rows: int = 0
    granules: list[str] = field(default_factory=list)  # gone whole
    trimmed: list[str] = field(default_factory=list)  # which keep their other rows
    may_have_hidden_rows: bool = False  # of other files, which a load of those brings back

    def to_dict(self) -> dict[str, Any]:
        return dict(vars(self))

    def __repr__(self) -> str:
        return (
            f"{'would remove' if self.dry_run else 'removed'} {count_of(self.rows, 'row')}: "
            f"{count_of(len(self.granules), 'whole granule')}, and part of {len(self.trimmed):,}"
            + _HIDDEN_ROWS
            * self.may_have_hidden_rows
        )


def remove_rows(
    warehouse: Warehouse,
    tables: Collection[Table],
    choice: Choice,
    dry_run: bool,
    wait: float,
    observer: Observer,
) -> RemoveReport:
    report = RemoveReport(dry_run)
    # The index is in memory, since the disk may be full. The cache catches up afterwards.
    with (
        write_lock(warehouse, wait, observer.message, needs_room=False),
        closing(copy_of_index(warehouse)) as index,
    ):
        tables = [table for table in tables if set(table.products) & set(choice.products)]
        faults = scan.sync(index, [table.name for table in tables])
        if unclear := [
            *health.doubles(index),
            *(str(faults[f]) for f in faults if not index.in_file(f)),
        ]:
            raise WarehouseError(f"nothing was removed, since {unclear[0]}")
        removals = [_Removal(index, table, choice) for table in tables]
        _check_names(index, choice, removals)
        for removal in removals:
            removal.tell(report)
        if not dry_run:
            _carry_out(warehouse, removals, observer)
            if warehouse.marker().get("synthetic") and choice.is_all_of(*health.DEMO_DAYS):
                warehouse.update_marker(synthetic=None)
    return report


def _carry_out(warehouse: Warehouse, removals: list["_Removal"], observer: Observer) -> None:
    """Carry out the removals. Whenever the disk is full, make room in the next way and go on."""

    def has_finished() -> bool:
        with suppress(DiskFull), fs.writing(warehouse.root):
            warehouse.make_folder(warehouse.staging)
            for removal in removals:
                removal.carry_out(observer)
            return True
        return False

    if has_finished():
        return
    for removal in removals:
        removal.delete_whole_files()
    if has_finished():
        return
    if is_as_built(warehouse):
        warehouse.catalog.unlink()  # the next command with room builds it again
    if not has_finished():
        raise DiskFull(
            f"the disk of {warehouse.root} has no room to finish this; free some space, or remove "
            f"some whole days with {argument('start')} and {argument('end')}, and run the command again"
        )


def _check_names(index: Index, choice: Choice, removals: list["_Removal"]) -> None:
    unknown = set(choice.granules).difference(*(removal.names for removal in removals))
    if unknown:
        unknown = unknown.difference(*(choice.names(entry) for entry in index.tombstones.removed()))
    for name in sorted(unknown):
        raise WarehouseError(
            f"no such granule as {name} is loaded, so nothing was removed; see the view `granules`"
        )


class _Removal:
    """The removal of rows from one table. Making it only plans."""

    def __init__(self, index: Index, table: Table, choice: Choice) -> None:
        self._index, self._cut = index, choice.cut
        self._table, self._schema, products, self._partition = table
        held = list(index.in_table(table.name))
        lacking = [entry for entry in health.missing(index) if entry.identity.table == table.name]
        chosen = [e for e in (*(h.entry for h in held), *lacking) if choice.includes(e)]
        self.names = set[str]().union(*map(choice.names, chosen))
        # Cutting a whole table down to a box is the same as having loaded it with that --bbox.
        is_whole_table = not choice.granules and set(products) <= set(choice.products)
        is_plain_crop = is_whole_table and not (self._cut.start or self._cut.end)
        self._box = self._cut.outside if is_plain_crop and chosen else None
        self._boxes = {entry.selection.bbox: self._narrowed(entry) for entry in chosen if self._box}
        self._entries = {entry.key: entry for entry in chosen if self._is_touched(entry)}
        self._dropped: dict[str, set[str]] = defaultdict(set)  # keys, by file
        self._trimmed: dict[str, Counter[str]] = defaultdict(Counter)  # rows, by file and key
        self._rows, self._has_sites = 0, "site" in self._schema.names
        # A named file goes by itself. Otherwise it is the sites' days that go, from any download.
        self._is_by_name = bool(choice.granules)
        self._site_days: dict[str, dict[str, list[str]]] = defaultdict(dict)  # by key and site
        by_file = defaultdict(list)
        for each in held:
            if each.entry.key in self._entries:
                by_file[each.file].append(each.entry)
        for file, entries in by_file.items():
            self._plan_file(file, entries)
        self._files_left = self._dropped.keys() | self._trimmed.keys()
        self._tombstones = list(filter(None, map(self._tombstone, self._entries.values())))

    def _narrowed(self, entry: Entry) -> str:
        assert self._box
        if not entry.selection.bbox:
            return str(self._box)
        shared = self._box.overlap(BoundingBox.parse(entry.selection.bbox))
        if len(shared) != 1:
            raise UsageError(
                f"{self._table} holds only {entry.selection.bbox}, which does not share one box "
                f"with {self._box}; name a {argument('product')}, or a box inside that one"
            )
        return str(shared[0])

    def _is_touched(self, entry: Entry) -> bool:
        days = entry.identity.partitions or [entry.identity.date]
        return any(self._cut.touches(*self._span(day)) for day in days)

    def _span(self, day: str) -> tuple[str, str]:
        """Give the first and last day that a file named for this day can hold."""
        if self._partition != "month":
            return day, day
        return day, end_of_month(day_of(day)).isoformat()

    def _plan_file(self, file: str, entries: list[Entry]) -> None:
        day = (
            parse_file_name(file)[0] if entries[0].identity.is_merged else entries[0].identity.date
        )
        assert day
        if not self._cut.touches(*self._span(day)):
            return
        is_all = not self._cut.outside and self._cut.covers(*self._span(day))
        picked = Counter[str]() if is_all else self._count_picked(file, row_column(entries))
        if self._has_sites and not (self._is_by_name or self._box):
            self._note_site_days(file)
        for entry in entries:
            rows = entry.rows if is_all else min(entry.rows, picked[entry.row_key])
            self._rows += rows
            is_emptied = entry.identity.is_merged and rows and rows == entry.rows
            if is_all or is_emptied:
                self._dropped[file].add(entry.key)
            elif rows or self._changes_its_entry(entry):
                self._trimmed[file][entry.key] += rows

    def _changes_its_entry(self, entry: Entry) -> bool:
        """Say whether an entry must record the box, even if it has no rows outside it."""
        if self._box:
            return entry.selection.bbox != self._narrowed(entry)
        return not (entry.identity.is_merged or str(self._cut.outside) in entry.boxes)

    def _note_site_days(self, file: str) -> None:
        names = ("source_checksum", "site", "date", "lat", "lon")
        needed = pa.schema(map(self._schema.field, names))
        for rows in reading.row_groups(self._index.warehouse.root / file, needed):
            if not isinstance(rows, DamagedFile):  # which may go whole all the same
                picked = rows.filter(cutting.is_picked(rows, [self._cut])).group_by(list(names[:2]))
                for own in picked.aggregate([("date", "min"), ("date", "max")]).to_pylist():
                    days = self._site_days[own["source_checksum"]].setdefault(own["site"], [])
                    days += str(own["date_min"]), str(own["date_max"])

    def _cuts_of_sites(self, entry: Entry) -> list[Cut]:
        days, cut = self._site_days[entry.key], self._cut
        return [Cut(min(own), max(own), cut.outside, site) for site, own in days.items()]

    def _count_picked(self, file: str, column: str) -> Counter[str]:
        counts = Counter[str]()
        needed = pa.schema(self._schema.field(name) for name in (column, "date", "lat", "lon"))
        for rows in reading.row_groups(self._index.warehouse.root / file, needed):
            if isinstance(rows, DamagedFile):
                raise rows
            counts += reading.count_by(rows.filter(cutting.is_picked(rows, [self._cut])), column)
        return counts

    def _tombstone(self, entry: Entry) -> Tombstone | None:
        """Give any tombstone needed to keep a later load from bringing the rows back."""
        before = self._index.tombstones.of(self._table, entry.key)
        tombstone = replace(before, is_removed=False) if before else Tombstone(entry)
        files = self._index.files_with_key(self._table, entry.key)
        if entry.identity.is_merged:
            gone = {parse_file_name(f)[0] for f in files if entry.key in self._dropped.get(f, ())}
            if not self._cut.outside:  # also the partitions whose files are missing
                gone |= {p for p in entry.identity.partitions if self._cut.covers(*self._span(p))}
            tombstone = tombstone.without_partitions(gone)
            tombstone = replace(tombstone, cuts=(*tombstone.cuts, *self._cuts_of_sites(entry)))
            if self._has_sites and self._is_by_name:
                tombstone = tombstone.vacated(entry.identity.partitions)
            if not tombstone.entry.identity.partitions and not self._box:
                return replace(tombstone, is_removed=True)
            if self._box:
                return tombstone if gone else None
        elif not self._cut.outside:
            return Tombstone(entry, is_removed=True)
        elif self._box:
            return None
        return replace(tombstone, cuts=tuple(dict.fromkeys((*tombstone.cuts, self._cut))))

    def tell(self, report: RemoveReport) -> None:
        report.rows += self._rows
        report.may_have_hidden_rows |= self._has_sites and self._is_by_name and self._has_others()
        whole = {tombstone.entry.key for tombstone in self._tombstones if tombstone.is_removed}
        partly = {key for counts in self._trimmed.values() for key in +counts}
        partly.update(*self._dropped.values())
        for keys, names in ((whole, report.granules), (partly - whole, report.trimmed)):
            names += sorted(self._entries[key].identity.granule_id for key in keys)

    def _has_others(self) -> bool:
        """Say whether any other source has been loaded into the months that lose rows."""
        index, files = self._index, self._dropped.keys() | self._trimmed.keys()
        others = [entry for file in files for entry in index.in_file(file)]
        others += index.tombstones.excused(self._table) if files else []
        return any(entry.key not in self._entries for entry in others)

    def carry_out(self, observer: Observer) -> None:
        """Record the removal, and then rewrite or delete the files.

        The record goes first, so that after a kill no load brings back what is already gone.
        """
        index, warehouse = self._index, self._index.warehouse
        if self._box:
            warehouse.set_box(self._table, BoundingBox.parse(min(self._boxes.values())))
        write_tombstones(index, self._tombstones)
        files = sorted(self._files_left)
        for done, file in enumerate(files, start=1):
            self._commit(file)
            observer.progress(f"removing from {self._table}", done, len(files))

    def delete_whole_files(self) -> None:
        """Delete the files that go whole, ahead of the record, to make room on a full disk.

        After a kill their granules show as missing, until the removal is run again.
        """
        for file in sorted(filter(self._goes_whole, self._files_left)):
            self._commit(file)

    def _commit(self, file: str) -> None:
        commit(self._index, self._change(file))
        fs.remove_empty_parents(self._index.warehouse.root / file, 2)
        self._files_left.remove(file)

    def _goes_whole(self, file: str) -> bool:
        return all(entry.key in self._dropped.get(file, ()) for entry in self._index.in_file(file))

    def _change(self, file: str) -> Change:
        if self._goes_whole(file):
            return Change(file)
        warehouse, entries = self._index.warehouse, self._index.in_file(file)
        dropped, trimmed = self._dropped.get(file, set()), self._trimmed.get(file, Counter())
        cuts = {entry.row_key: [self._cut] for entry in entries if entry.key in trimmed}
        with StagedFile(warehouse.new_staged_file(), self._schema) as staged:
            cutting.copy_without(
                warehouse.root / file, staged, lambda e: e.key not in dropped, cuts
            )
            if self._box:
                boxes = {entry.row_key: entry.boxes for entry in entries}
                staged.entries = [
                    replace(
                        e,
                        boxes=boxes[e.row_key],
                        selection=replace(e.selection, bbox=self._narrowed(e)),
                    )
                    for e in staged.entries
                ]
            return staged.change(file)
