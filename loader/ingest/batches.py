"""Loading whole granules: each batch becomes one Parquet file."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from ..errors import BadInput, count_of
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
class Batch(Task[dict[str, list[Entry]]]):
    """Granules for one Parquet file: a new one, or one that holds their earlier versions."""

    target: str
    candidates: tuple[Candidate, ...]
    replaces: bool = False
    # Other files that hold these acquisitions, which happens when a granule changes its day.
    evict_from: tuple[str, ...] = ()

    @property
    def table(self) -> str:
        return self.candidates[0].identity.table

    def run(self, context: "TaskContext") -> dict[str, list[Entry]]:
        """Stage the batch's file, and give the granule's entries for each path that loaded."""
        while True:
            with context.stage(self.table) as staged:
                loaded = self._write_granules(context, staged)
                if loaded is None:
                    continue
                staged.entries = [entry for entries in loaded.values() for entry in entries]
                try:
                    context.changes = self._finish(context, staged) if loaded else []
                except FileFault as fault:
                    context.failures |= dict.fromkeys(loaded, Failure(str(fault)))
                    return {}
                return loaded

    def _write_granules(
        self, context: "TaskContext", staged: "StagedFile"
    ) -> dict[str, list[Entry]] | None:
        """Write each granule's rows, and give its entries by path, the file's own first.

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
                    parts = context.join(candidate, source, tables)
                    rows = sum(staged.write(part.rows) for part in parts)
                    loaded[candidate.path] = [part.entry for part in parts]
                    continue
                for count in map(staged.write, tables):
                    rows += count
                if rows < candidate.least_rows:
                    raise BadInput(
                        f"it has {count_of(rows, 'pixel')}, and the file that it would replace has "
                        f"{candidate.least_rows:,}; if it is the right one, load it with --force"
                    )
                loaded[candidate.path] = [context.entry(candidate, source, rows)]
            if rows and candidate.path not in loaded:
                return None
        return loaded

    def _finish(self, context: "TaskContext", staged: "StagedFile") -> list[Change]:
        if not (self.replaces or self.evict_from):
            return [staged.change(self.target)]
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
        return [*changes, staged.change(self.target, lost)]


def load_batches(planner: Planner, batches: list[Batch]) -> None:
    replacing = {c.path for b in batches if b.replaces or b.evict_from for c in b.candidates}
    candidates = {c.path: c for batch in batches for c in batch.candidates}
    before = {
        path: [held.entry for held in planner.index.with_key(c.identity.table, c.key)]
        for path, c in candidates.items()
        if c.joins
    }
    done = 0
    for result in planner.perform(batches):
        for path, (entry, *_) in result.value.items():
            candidate = candidates[path]
            adds = candidate.joins and (candidate.identity.is_subset or candidate.yields)
            if adds:
                own = (e for e in before[path] if e.identity.is_same_version(entry.identity))
                added = entry.rows - sum(each.rows for each in own)
                entry = replace(entry, checksum=candidate.checksum, rows=added)
            if adds and not (entry.rows or candidate.identity.is_subset):
                planner.done.add(candidate.checksum)
                reason = f"superseded by a newer file, {entry.source_name}"
                planner.report.skips.append(Note(path, reason))
            else:
                planner.count_loaded(path, entry)
                planner.report.replaced += path in replacing and not adds
        done += len(result.value) + len(result.failures)
        planner.observer.progress("loading", done, len(candidates))
