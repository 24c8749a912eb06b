"""The planner's side of one load: it hands out tasks, commits their changes and keeps the report."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import PurePath
from typing import TypeVar

from ..masks.masking import Masking
from ..progress import Observer
from ..report import LoadReport, Note
from ..warehouse.commit import Change, commit
from ..warehouse.index import Index
from ..warehouse.manifest import Entry
from ..warehouse.run_log import RunLog, name_of
from .settings import Settings
from .workers.executors import Executor
from .workers.tasks import Result, Task

T = TypeVar("T")


@dataclass
class Planner:
    settings: Settings
    index: Index
    executor: Executor
    observer: Observer
    log: RunLog
    report: LoadReport
    masking: Callable[[str], Masking]  # by table
    failed: set[str] = field(default_factory=set)  # paths
    done: set[str] = field(default_factory=set)  # checksums

    def __post_init__(self) -> None:
        self.row_removals = cache(self.index.tombstones.row_removals)

    def chunks(self, items: list[T], most: int) -> list[list[T]]:
        """Split items into lists of up to `most`, small enough that every worker gets several."""
        size = max(1, min(most, len(items) // (4 * self.executor.workers)))
        return [items[start : start + size] for start in range(0, len(items), size)]

    def prepare(self, tasks: Iterable[Task[T]]) -> Iterator[Result[T]]:
        """Run tasks and yield results as they come, leaving the caller to commit their changes."""
        for result in self.executor.run(tasks, self.settings):
            for path, failure in result.failures.items():
                self.fail({path: failure.reason}, failure.is_damaged)
            self.report.skips += [Note(*skip) for skip in result.empty.items()]
            yield result

    def perform(self, tasks: Iterable[Task[T]]) -> Iterator[Result[T]]:
        """Run tasks and yield results as they come, each with its changes committed."""
        for result in self.prepare(tasks):
            for change in result.changes:
                self.commit(change)
            yield result

    def commit(self, change: Change) -> None:
        reason = f"its rows in {change.target} were damaged; load it again"
        last_seen = self.index.inputs.paths() if change.lost else {}
        self.fail({last_seen.get(e.checksum, e.source_name): reason for e in change.lost})
        commit(self.index, change)

    def fail(self, failures: Mapping[str, str], is_damaged: bool = False) -> None:
        for path, reason in failures.items():
            if path not in self.failed:
                self.failed.add(path)
                self.report.failures.append(Note(path, reason))
                self.log.fail(name_of(path), reason, is_damaged, PurePath(path).parent)

    def count_loaded(self, path: str, entry: Entry) -> None:
        self.done.add(entry.checksum)
        self.report.loaded += 1
        self.report.rows += entry.rows
        self.report.warnings += [Note(path, warning) for warning in entry.warnings]
