"""Loading sources that overlap, such as two downloads of one site, by merging them row by row.

Such a table has one file for each slot, a day or a month. Each row names its source in
`source_checksum`, and the product's reader decides only which of two rows wins.

A source has a ledger entry in every slot where it holds rows. Where it has lost them all, the
entry goes and an omission excuses it, so that footers grow with the rows and not with the loads.
"""
# ruff: noqa: PLC0415  (only a worker needs numpy and pyarrow, which would slow every rerun)

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ..products import PRODUCTS
from ..report import Note
from ..warehouse.commit import Change, omit
from ..warehouse.damage import FileFault
from ..warehouse.index import Index
from ..warehouse.layout import Warehouse, parse_file_name, slot_file_name
from ..warehouse.manifest import Entry, Selection
from ..warehouse.tombstones import Omission
from .session import Session
from .workers.tasks import Candidate, Failure, Task

if TYPE_CHECKING:
    import pyarrow as pa

    from .workers.context import Workbench

OUTRANKED = "superseded: every row is held from a higher or later version"
_ENTRIES_AT_ONCE = 5000  # bounds the planner's memory, since each may list hundreds of slots


def needed_slots(index: Index, table: str, checksum: str) -> set[str] | None:
    """Where a source should have an entry. None if it was never loaded."""
    if omission := index.omission(table, checksum):
        return set(omission.entry.identity.slots)
    held = index.with_checksum(checksum)
    return set(held.entry.identity.slots) if held else None


def lacking_slots(index: Index, candidate: Candidate, selection: Selection) -> set[str] | None:
    """What a plain load still has to do for a source. None means all of it."""
    table, checksum = candidate.identity.table, candidate.checksum
    needed, held = needed_slots(index, table, checksum), index.with_checksum(checksum)
    if needed is None or (held and held.entry.selection != selection):
        return None
    return needed - set(index.slots_with_key(table, checksum))


class MergedSlot(NamedTuple):
    change: Change
    emptied: list[Entry]  # sources that have no rows in it, and so no entry


def merge_slot(
    warehouse: Warehouse,
    table: str,
    slot: str,
    incoming: Sequence[tuple[Entry, "pa.Table"]],
    stays: Callable[[Entry], bool],
    salvage: bool,
    by_time: bool = False,
) -> MergedSlot:
    """Merge sources into a slot's file. Of two equal rows, the one that comes in last wins.

    With `by_time`, for sources that are coming back, it is the one that was loaded last.
    """
    from ..warehouse.parquet import reading
    from ..warehouse.parquet.writing import StagedFile

    reader, target = PRODUCTS[table].reader, slot_file_name(table, slot)
    held, lost = reading.rows_by_entry(warehouse.root / target, reader.SCHEMA, stays, salvage)
    sources, counts, emptied = [*held, *incoming], Counter[str](), []
    if by_time:
        sources.sort(key=lambda source: source[0].loaded_at)
    with StagedFile(warehouse.new_staged_file(), reader.SCHEMA) as staged:
        if sources:
            rows = reader.merge([(entry.identity, own) for entry, own in sources])
            staged.write(rows)
            counts = reading.count_by(rows, "source_checksum")
        for entry, own in sources:
            # A source that never had rows keeps its one entry, so that it is not read again.
            if counts[entry.checksum] or (not len(own) and len(entry.identity.slots) == 1):
                staged.entries.append(replace(entry, rows=counts[entry.checksum]))
            else:
                emptied.append(entry)
        return MergedSlot(staged.change(target, lost), emptied)


def commit_slots(
    index: Index, merged: Iterable[MergedSlot], commit: Callable[[Change], None]
) -> None:
    """Omissions go first: an entry that is excused and still there does no harm."""
    for group in _in_groups(merged):
        excused: dict[str, Omission] = {}
        for change, emptied in group:
            for entry in emptied:
                before = excused.get(entry.key) or index.omission(entry.identity.table, entry.key)
                slot = parse_file_name(change.target)[0]
                excused[entry.key] = (before or Omission(entry)).without_slots({slot})
        omit(index, excused.values())
        for change, _ in group:
            commit(change)


def _in_groups(merged: Iterable[MergedSlot]) -> Iterator[list[MergedSlot]]:
    group, entries = [], 0
    for slot in merged:
        group.append(slot)
        entries += len(slot.change.entries) + len(slot.emptied)
        if entries > _ENTRIES_AT_ONCE:
            yield group
            group, entries = [], 0
    yield group


@dataclass(frozen=True)
class Parsed:
    """A source, flattened to a scratch file that each slot's task reads."""

    path: str
    entry: Entry
    scratch: Path
    pieces: dict[str, list[int]]  # of the scratch file, by slot


@dataclass(frozen=True)
class Parse(Task[list[Parsed]]):
    candidates: list[Candidate]

    def run(self, bench: "Workbench") -> list[Parsed]:
        from ..products.columns import with_text
        from . import spill

        parsed = []
        for candidate in self.candidates:
            if candidate.path in bench.without:
                continue
            identity, scratch = candidate.identity, bench.warehouse.new_staged_file()
            product = PRODUCTS[identity.table]
            assert product.slot
            with bench.reading(candidate.found, identity.table) as source:
                groups = bench.flatten(candidate, source)
                signed = (with_text(rows, "source_checksum", candidate.checksum) for rows in groups)
                pieces, rows = spill.write(scratch, product.reader.SCHEMA, signed, product.slot)
                own_slot = f"{identity.date[:8]}01" if product.slot == "month" else identity.date
                pieces = pieces or {own_slot: []}
                placed = replace(candidate, identity=replace(identity, slots=tuple(sorted(pieces))))
                parsed.append(
                    Parsed(candidate.path, bench.entry(placed, source, rows), scratch, pieces)
                )
        return parsed


@dataclass(frozen=True)
class MergeSlot(Task[MergedSlot | None]):
    table: str
    slot: str
    incoming: list[Parsed]  # some may only be leaving the slot

    def run(self, bench: "Workbench") -> MergedSlot | None:
        from . import spill

        reloaded = {parsed.entry.checksum for parsed in self.incoming}
        sources = [
            (parsed.entry, spill.read(parsed.scratch, parsed.pieces[self.slot]))
            for parsed in self.incoming
            if parsed.pieces
        ]
        try:
            return merge_slot(
                *(bench.warehouse, self.table, self.slot, sources),
                stays=lambda entry: entry.checksum not in reloaded,
                salvage=bench.settings.force,
            )
        except FileFault as fault:
            bench.failures |= {parsed.path: Failure(str(fault)) for parsed in self.incoming}
            return None


def merge_sources(session: Session, candidates: list[Candidate]) -> None:
    """Parse every source first, so that each slot's file is rewritten once."""
    if not (sources := _parse(session, candidates)):
        return
    tasks = _slot_tasks(session, sources, {candidate.path: candidate for candidate in candidates})
    kept: Counter[str] = Counter()

    def merged_slots() -> Iterator[MergedSlot]:
        for done, result in enumerate(session.prepare(tasks), start=1):
            if result.value:
                kept.update({entry.checksum: entry.rows for entry in result.value.change.entries})
                yield result.value
            session.observer.progress("merging", done, len(tasks))

    commit_slots(session.index, merged_slots(), session.commit)
    for source in sources:
        source.scratch.unlink()
        if source.path in session.failed:
            continue
        if source.entry.rows and not kept[source.entry.checksum]:
            session.done.add(source.entry.checksum)
            session.report.skips.append(Note(source.path, OUTRANKED))
        else:
            session.count_loaded(
                source.path, replace(source.entry, rows=kept[source.entry.checksum])
            )


def _parse(session: Session, candidates: list[Candidate]) -> list[Parsed]:
    parsed: dict[str, Parsed] = {}
    for result in session.perform(map(Parse, session.chunks(candidates, 8))):
        parsed |= {item.path: item for item in result.value}
        session.observer.progress("parsing", len(parsed), len(candidates))
    return [parsed[candidate.path] for candidate in candidates if candidate.path in parsed]


def _slot_tasks(
    session: Session, sources: list[Parsed], candidates: dict[str, Candidate]
) -> list[MergeSlot]:
    """A source that was cut short goes only into the slots that lack it. Any other starts afresh."""
    index, settings, fresh = session.index, session.settings, list[Omission]()
    slots: dict[tuple[str, str], list[Parsed]] = defaultdict(list)
    for source in sources:
        table, checksum = source.entry.identity.table, source.entry.checksum
        wanted = lacking_slots(index, candidates[source.path], source.entry.selection)
        if wanted is None or settings.force:
            # Its old slots too, since other options may now leave it out of some.
            wanted = {*source.pieces, *index.slots_with_key(table, checksum)}
            fresh += filter(None, [index.omission(table, checksum)])
        for slot in sorted(wanted):
            pieces = {slot: source.pieces[slot]} if slot in source.pieces else {}
            slots[table, slot].append(replace(source, pieces=pieces))
    omit(index, [], dropped=fresh)
    return [MergeSlot(table, slot, incoming) for (table, slot), incoming in slots.items()]
