"""Loading whole granules: each batch becomes one Parquet file."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from ..products import PRODUCTS
from ..report import Note
from ..warehouse.commit import Change
from ..warehouse.damage import FileFault
from ..warehouse.manifest import Entry
from .candidates import Candidate, Failure
from .planner import Planner
from .workers.tasks import Task

if TYPE_CHECKING:
    from ..warehouse.parquet.writing import StagedFile
    from .workers.context import TaskContext


@dataclass(frozen=True)
class Batch(Task[dict[str, Entry]]):
    """Granules for one Parquet file: a new one, or one that holds their earlier versions."""

    target: str
    candidates: tuple[Candidate, ...]
    replaces: bool = False
    # Other files that hold these acquisitions, which happens when a granule changes its day.
    evict_from: tuple[str, ...] = ()

    @property
    def table(self) -> str:
        return self.candidates[0].identity.table

    def run(self, context: "TaskContext") -> dict[str, Entry]:
        """Stage the batch's file, and give the entry of each path that loaded."""
        while True:
            with context.stage(self.table) as staged:
                loaded = self._write_granules(context, staged)
                if loaded is None:
                    continue
                staged.entries = list(loaded.values())
                try:
                    context.changes = self._finish(context, staged) if loaded else []
                except FileFault as fault:
                    context.failures |= dict.fromkeys(loaded, Failure(str(fault)))
                    return {}
                return loaded

    def _write_granules(
        self, context: "TaskContext", staged: "StagedFile"
    ) -> dict[str, Entry] | None:
        """Write each granule's rows, and give its entry by path.

        Rows are written as they come, so a batch needs no more memory than its largest granule.
        Gives None if a granule failed after some of its rows were in, which spoils the file.
        """
        loaded = {}
        for candidate in self.candidates:
            if candidate.path in context.without or candidate.path in context.failures:
                continue
            rows = 0
            with context.reading(candidate.found, self.table) as source:
                tables = context.flatten(candidate, source)
                if candidate.joins:
                    entry, joined = context.join(candidate, source, tables)
                    rows = staged.write(joined)
                else:
                    for count in map(staged.write, tables):
                        rows += count
                    entry = context.entry(candidate, source, rows)
                loaded[candidate.path] = entry
            if rows and candidate.path not in loaded:
                return None
        return loaded

    def _finish(self, context: "TaskContext", staged: "StagedFile") -> list[Change]:
        if not (self.replaces or self.evict_from):
            return [staged.change(self.target, sync=False)]
        from ..warehouse.parquet import reading  # noqa: PLC0415  (slow, and appending never needs it)

        warehouse, force = context.warehouse, context.settings.force
        schema, replaced = PRODUCTS[self.table].reader.SCHEMA, {e.key for e in staged.entries}

        def stays(entry: Entry) -> bool:
            return entry.key not in replaced

        # Evictions commit first: a kill in between may leave a granule out, but never in twice.
        changes = [reading.rewritten(warehouse, f, schema, stays, force) for f in self.evict_from]
        lost: list[Entry] = []
        if self.replaces:
            path = warehouse.root / self.target
            kept, lost = reading.carry_over(path, schema, stays, staged.write, force)
            staged.entries += kept
        return [*changes, staged.change(self.target, lost, sync=False)]


def load_batches(planner: Planner, batches: list[Batch]) -> None:
    replacing = {c.path for b in batches if b.replaces or b.evict_from for c in b.candidates}
    candidates = {c.path: c for batch in batches for c in batch.candidates}
    before = {
        path: [held.entry for held in planner.index.with_key(c.identity.table, c.key)]
        for path, c in candidates.items()
        if c.identity.is_subset and path in replacing
    }
    done = 0
    for result in planner.perform(batches):
        for path, entry in result.value.items():
            candidate, earlier = candidates[path], before.get(path)
            if earlier and candidate.joins:
                added = entry.rows - earlier[0].rows
                entry = replace(entry, checksum=candidate.checksum, rows=added)
            elif earlier and earlier[0].identity.rank != entry.identity.rank:
                warning = (
                    "it replaces the subsets of an earlier version, which may have covered more"
                )
                planner.report.warnings.append(Note(path, warning))
            planner.count_loaded(path, entry)
            planner.report.replaced += path in replacing and not candidate.joins
        done += len(result.value) + len(result.failures)
        planner.observer.progress("loading", done, len(candidates))
