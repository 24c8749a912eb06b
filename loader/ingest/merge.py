"""Loading sources that overlap, such as two downloads of one site, by merging them row by row.

Such a table has one file for each partition, a day or a month. Each row names its source in
`source_checksum`, and the product's reader decides only which of two rows wins.

A source has a manifest entry in every partition where it holds rows. Where it has lost them all, the
entry goes and a tombstone excuses it, so that footers grow with the rows and not with the loads.
"""
# ruff: noqa: PLC0415  (only a worker needs numpy and pyarrow, which would slow every rerun)

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ..products import PRODUCTS
from ..report import Note
from ..warehouse.commit import Change, write_tombstones
from ..warehouse.damage import FileFault
from ..warehouse.index import Index
from ..warehouse.layout import Warehouse, parse_file_name, partition_file_name
from ..warehouse.manifest import Entry
from ..warehouse.tombstones import Tombstone
from .candidates import Candidate, Failure
from .planner import Planner
from .workers.tasks import Task

if TYPE_CHECKING:
    import pyarrow as pa

    from .workers.context import TaskContext

SUPERSEDED = "superseded: every row is held from a higher or later version"
_ENTRIES_AT_ONCE = 5000  # bounds the planner's memory, since each may list hundreds of partitions


def needed_partitions(index: Index, table: str, checksum: str) -> set[str] | None:
    """Give the partitions where a source should have an entry. None if it was never loaded."""
    if tombstone := index.tombstones.of(table, checksum):
        return set(tombstone.entry.identity.partitions)
    held = index.with_checksum(checksum)
    return set(held.entry.identity.partitions) if held else None


def lacking_partitions(planner: Planner, candidate: Candidate) -> set[str] | None:
    """Give the partitions that a plain load still has to put a source in. None means all."""
    index, table, checksum = planner.index, candidate.identity.table, candidate.checksum
    needed, held = needed_partitions(index, table, checksum), index.with_checksum(checksum)
    if needed is None or (held and held.entry.selection != planner.settings.selection(table)):
        return None
    # One whose rows have all lost to later sources may have others at new places.
    if latest := held or index.tombstones.of(table, checksum):
        # A tombstone's entry does not list the months in which it has lost.
        last_day = max(held.entry.identity.partitions) if held else "9"
        span = latest.entry.loaded_at, min((latest.entry.identity.date, *needed)), last_day
        if planner.masking(table).would_widen(latest.entry) or planner.row_removals(
            table
        ).made_room(*span):
            return None
    return needed - set(index.partitions_with_key(table, checksum))


class MergedPartition(NamedTuple):
    change: Change
    emptied: list[Entry]  # sources that have no rows in it, and so no entry


def merge_partition(
    warehouse: Warehouse,
    table: str,
    partition: str,
    incoming: Sequence[tuple[Entry, "pa.Table"]],
    stays: Callable[[Entry], bool],
    salvage: bool,
    by_time: bool = False,
) -> MergedPartition:
    """Merge sources into a partition's file. Of two equal rows, the one that comes in last wins.

    With `by_time`, for sources that are coming back, it is the one that was loaded last.
    """
    from ..warehouse.parquet import reading
    from ..warehouse.parquet.writing import StagedFile

    reader, target = PRODUCTS[table].reader, partition_file_name(table, partition)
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
            if counts[entry.checksum] or (not len(own) and len(entry.identity.partitions) == 1):
                staged.entries.append(replace(entry, rows=counts[entry.checksum]))
            else:
                emptied.append(entry)
        return MergedPartition(staged.change(target, lost), emptied)


def commit_partitions(
    index: Index, merged: Iterable[MergedPartition], commit: Callable[[Change], None]
) -> None:
    """Commit merged partitions, with tombstones for the sources that have no rows in them.

    Tombstones go first: an entry that is excused and still there does no harm.
    """
    for group in _in_groups(merged):
        excused: dict[str, Tombstone] = {}
        for change, emptied in group:
            for entry in emptied:
                before = excused.get(entry.key) or index.tombstones.of(
                    entry.identity.table, entry.key
                )
                partition = parse_file_name(change.target)[0]
                excused[entry.key] = (before or Tombstone(entry)).without_partitions({partition})
        write_tombstones(index, excused.values())
        for change, _ in group:
            commit(change)


def _in_groups(merged: Iterable[MergedPartition]) -> Iterator[list[MergedPartition]]:
    group, entries = [], 0
    for partition in merged:
        group.append(partition)
        entries += len(partition.change.entries) + len(partition.emptied)
        if entries > _ENTRIES_AT_ONCE:
            yield group
            group, entries = [], 0
    yield group


@dataclass(frozen=True)
class Parsed:
    """A source, flattened to a scratch file that each partition's task reads."""

    path: str
    entry: Entry
    scratch: Path
    batches: dict[str, list[int]]  # of the scratch file, by partition


@dataclass(frozen=True)
class Parse(Task[list[Parsed]]):
    candidates: list[Candidate]

    def run(self, context: "TaskContext") -> list[Parsed]:
        from ..products.columns import with_text
        from . import spill

        parsed = []
        for candidate in self.candidates:
            if candidate.path in context.without:
                continue
            identity, scratch = candidate.identity, context.warehouse.new_staged_file()
            product = PRODUCTS[identity.table]
            assert product.partition
            with context.reading(candidate.found, identity.table) as source:
                groups = context.flatten(candidate, source)
                signed = (with_text(rows, "source_checksum", candidate.checksum) for rows in groups)
                batches, rows = spill.write(
                    scratch, product.reader.SCHEMA, signed, product.partition
                )
                own_partition = (
                    f"{identity.date[:8]}01" if product.partition == "month" else identity.date
                )
                batches = batches or {own_partition: []}
                partitioned = replace(
                    candidate, identity=replace(identity, partitions=tuple(sorted(batches)))
                )
                parsed.append(
                    Parsed(
                        candidate.path, context.entry(partitioned, source, rows), scratch, batches
                    )
                )
        return parsed


@dataclass(frozen=True)
class MergePartition(Task[MergedPartition | None]):
    table: str
    partition: str
    incoming: list[Parsed]  # some may only be leaving the partition

    def run(self, context: "TaskContext") -> MergedPartition | None:
        from . import spill

        reloaded = {parsed.entry.checksum for parsed in self.incoming}
        sources = [
            (parsed.entry, spill.read(parsed.scratch, parsed.batches[self.partition]))
            for parsed in self.incoming
            if parsed.batches
        ]
        try:
            return merge_partition(
                *(context.warehouse, self.table, self.partition, sources),
                stays=lambda entry: entry.checksum not in reloaded,
                salvage=context.settings.force,
            )
        except FileFault as fault:
            context.failures |= {parsed.path: Failure(str(fault)) for parsed in self.incoming}
            return None


def merge_sources(planner: Planner, candidates: list[Candidate]) -> None:
    """Load overlapping sources into their partitions.

    Every source is parsed first, so that each partition's file is rewritten once.
    """
    if not (sources := _parse(planner, candidates)):
        return
    tasks = _partition_tasks(
        planner, sources, {candidate.path: candidate for candidate in candidates}
    )
    kept: Counter[str] = Counter()

    def merged_partitions() -> Iterator[MergedPartition]:
        for done, result in enumerate(planner.prepare(tasks), start=1):
            if result.value:
                kept.update({entry.checksum: entry.rows for entry in result.value.change.entries})
                yield result.value
            planner.observer.progress("merging", done, len(tasks))

    commit_partitions(planner.index, merged_partitions(), planner.commit)
    for source in sources:
        source.scratch.unlink()
        if source.path in planner.failed:
            continue
        if source.entry.rows and not kept[source.entry.checksum]:
            planner.done.add(source.entry.checksum)
            planner.report.skips.append(Note(source.path, SUPERSEDED))
        else:
            planner.count_loaded(
                source.path, replace(source.entry, rows=kept[source.entry.checksum])
            )


def _parse(planner: Planner, candidates: list[Candidate]) -> list[Parsed]:
    parsed: dict[str, Parsed] = {}
    for result in planner.perform(map(Parse, planner.chunks(candidates, 8))):
        parsed |= {item.path: item for item in result.value}
        planner.observer.progress("parsing", len(parsed), len(candidates))
    return [parsed[candidate.path] for candidate in candidates if candidate.path in parsed]


def _partition_tasks(
    planner: Planner, sources: list[Parsed], candidates: dict[str, Candidate]
) -> list[MergePartition]:
    """Make a task for each partition that these sources enter or leave.

    A source that was cut short goes only into the partitions that lack it. Any other starts afresh.
    """
    index, settings, fresh, still_cut = planner.index, planner.settings, [], []
    partitions: dict[tuple[str, str], list[Parsed]] = defaultdict(list)
    for source in sources:
        table, checksum = source.entry.identity.table, source.entry.checksum
        wanted = lacking_partitions(planner, candidates[source.path])
        if wanted is None or settings.force:
            # Its old partitions too, since other options may now leave it out of some.
            wanted = {*source.batches, *index.partitions_with_key(table, checksum)}
            if before := index.tombstones.of(table, checksum):
                fresh.append(before)
                if before.cuts and not settings.force:
                    still_cut.append(replace(before, entry=source.entry, is_removed=False))
        for partition in sorted(wanted):
            batches = {partition: source.batches[partition]} if partition in source.batches else {}
            partitions[table, partition].append(replace(source, batches=batches))
    write_tombstones(index, still_cut, dropped=fresh)
    return [
        MergePartition(table, partition, incoming)
        for (table, partition), incoming in partitions.items()
    ]
