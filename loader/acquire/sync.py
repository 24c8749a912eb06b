"""One sync, start to finish: search, download, load, delete the downloads, compact."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePath
from typing import Any

from ..errors import count_of
from ..ingest.load import run_load
from ..ingest.settings import Settings
from ..ingest.workers.executors import local_executor
from ..maintenance.compact import compact_tree
from ..maintenance.migrations import migrate, prepare_for_load
from ..masks import files as masks
from ..masks.mask import Mask
from ..options import DEFAULT_TIMEOUT, BoundingBox, LoadOptions
from ..products import PRODUCTS, TABLES, nothing_listed, parse_name
from ..progress import Observer
from ..refresh import is_set_up, lock_and_refresh
from ..report import LoadReport, Note
from ..warehouse import fs, health, listing, scan
from ..warehouse.index import Index, open_index, peek_at_index
from ..warehouse.lock import write_lock
from ..warehouse.run_log import RunLog, logged_run
from .inbox import only_fetch_into
from .plan import Plan
from .planner import plan_for
from .queue import DownloadQueue, Outcome
from .report import SourceReport, SyncReport
from .source import Servers
from .study import Study, naming
from .transport import FetchError, Transport

# A load starts once so many files are waiting, or the first has waited so long, or room is short.
BATCH_FILES, BATCH_SECONDS = 1000, 60
_SECONDS_BETWEEN_MESSAGES = 60


@dataclass
class _OnlyMessages(Observer):
    """Passes on what a load says, and not its progress, which is only that of one batch."""

    observer: Observer

    def message(self, text: str) -> None:
        self.observer.message(text)


@dataclass
class Run:
    study: Study
    servers: Servers
    observer: Observer
    jobs: int | None
    wait: float
    report: SyncReport = field(init=False)

    def __post_init__(self) -> None:
        self._warehouse = self.study.warehouse
        self._scratch = self._warehouse.private / "downloads"
        self._log: RunLog | None = None
        self._logged = set[str]()  # the names of failed files
        self._n_done = self._n_wanted = 0
        self._began = self._last_message = 0.0

    def carry_out(self, dry_run: bool) -> SyncReport:
        started, self.report = time.monotonic(), SyncReport(str(self._warehouse.root), dry_run)
        plans = self._plans()
        with ExitStack() as stack:
            transports = [stack.enter_context(closing(plan.connect())) for plan in plans]
            if dry_run:
                migrate(self._warehouse, self.wait)
            else:
                self._prepare_warehouse()
                stack.enter_context(only_fetch_into(self._scratch, "sync", self._warehouse.root))
                self._log = stack.enter_context(
                    logged_run(self._warehouse, "sync", self.report.counts)
                )
                self.report.run_id = self._log.run_id
                self._catch_up(plans)
            searched = self._search(dict(zip(plans, transports, strict=True)))
            if not dry_run:
                self._fetch_and_load(plans, searched)
                self._compact({plan.table for plan in plans})
            for plan in plans:
                self.report.failures += [Note(*each) for each in plan.failures.items()]
                self.report.failures += (
                    [Note(plan.source.product, plan.error)] if plan.error else []
                )
                self.report.warnings += [Note(*each) for each in plan.warnings.items()]
        self.report.warnings = list(dict.fromkeys(self.report.warnings))
        self.report.seconds = time.monotonic() - started
        return self.report

    def _plans(self) -> list[Plan]:
        plans: list[Plan] = []
        for source in self.study.sources:
            twin = [plan.source.product for plan in plans].count(source.product)
            with naming(source.label):
                plans.append(plan_for(source, self.servers, self._warehouse, self.study.name, twin))
        return plans

    def _prepare_warehouse(self) -> None:
        self.report.warnings += prepare_for_load(self._warehouse, self.wait)
        self._warehouse.refuse_if_demo()
        if not self._warehouse.exists():
            with write_lock(self._warehouse, self.wait, self.observer.message):
                self._warehouse.update_marker()
        self._warehouse.make_folder(self._scratch)

    def _catch_up(self, plans: list[Plan]) -> None:
        """Bring the index up to date, and store the masks, by which the gaps are judged."""
        if not is_set_up(self._warehouse):
            self._load([], LoadOptions(), None)
        with (
            write_lock(self._warehouse, self.wait, self.observer.message),
            open_index(self._warehouse) as index,
        ):
            scan.sync(index, TABLES)
            for mask in (plan.mask for plan in plans if plan.mask is not None):
                masks.write(self._warehouse, mask)

    def _fail(self, plan: Plan, error: str) -> None:
        plan.error = error
        if self._log:
            self._log.note_error(f"{plan.source.product}: {error}")

    def _search(self, transports: dict[Plan, Transport]) -> dict[Plan, Transport]:
        """Fill the plans, and give those whose archive answered."""
        searched: dict[Plan, Transport] = {}
        is_current = not self.report.dry_run
        with closing(health.index_to_read(self._warehouse, TABLES, is_current)) as index:
            self._options = {plan.table: self._options_of(plan, index) for plan in transports}
            for plan, transport in transports.items():
                self.observer.progress("searching", len(searched), len(transports))
                try:
                    with naming(plan.source.label):
                        plan.search(transport, index)
                except FetchError as error:
                    self._fail(plan, f"the search failed: {error}")
                    continue
                searched[plan] = transport
                sizes = round(plan.bytes_to_download), round(plan.likely_bytes_on_disk)
                counts = plan.n_found, plan.n_held, len(plan.wanted)
                self.report.sources.append(SourceReport(plan.source.product, *counts, *sizes))
                if not plan.n_found:
                    plan.warnings[plan.source.product] = nothing_listed(plan.source.product)
        return searched

    def _options_of(self, plan: Plan, index: Index) -> LoadOptions:
        """Give the options that a table was loaded with, which all its granules must share."""
        for held in index.holdings.selections(plan.table):
            box = BoundingBox.parse(held.bbox) if held.bbox else None
            if box and (plan.mask is None or plan.mask - Mask.of_box(box)):
                plan.warnings[plan.table] = (
                    f"this table keeps only the box {box}, so the rest is left out"
                )
            return LoadOptions(box, held.pixels or LoadOptions.pixels)
        return LoadOptions()

    def _note(self, plan: Plan) -> None:
        """Save a plan's listing, and log its new failures."""
        assert self._log
        plan.listing.save()
        for name in plan.failures.keys() - self._logged:
            self._log.fail(name, plan.failures[name])
            self._logged.add(name)

    def _fetch_and_load(self, plans: list[Plan], searched: dict[Plan, Transport]) -> None:
        for plan in plans:
            self._note(plan)
        kept = (path for plan in plans for path in plan.listing.paths)
        listing.forget_others(self._warehouse, self.study.name, kept)
        self._refresh()  # the gaps, should it be killed
        self._clear_scratch({each.file_name for plan in searched for each in plan.wanted})
        self._n_wanted, self._began = sum(len(plan.wanted) for plan in searched), time.monotonic()
        for plan, source in zip(searched, self.report.sources, strict=True):
            if plan.wanted:
                self.observer.message(source.summary())
        for plan, transport in searched.items():
            with plan.queue(transport, self._scratch, self.study.scratch_bytes) as queue:
                for batch in self._batches(queue):
                    self._load_batch(plan, batch)
                    queue.release(sum(outcome.size for outcome in batch))
                    self._tell_time_left()
            if isinstance(queue.stop, FetchError):
                self._fail(plan, queue.what_was_left)
            elif queue.stop:
                raise queue.stop

    def _clear_scratch(self, wanted: set[str]) -> None:
        """Delete the downloads that a killed run left, unless this one wants them."""
        for path in self._scratch.iterdir():
            if path.name not in wanted and (parse_name(path.name) or path.match("*.lev[12][05]")):
                fs.remove(path)

    def _batches(self, queue: DownloadQueue[Any]) -> Iterator[list[Outcome[Any]]]:
        """Yield the finished downloads in batches. More arrive while each is loaded."""
        batch: list[Outcome[Any]] = []
        size, since = 0, 0.0
        while not queue.is_finished:
            if outcome := queue.take(0.1):
                since = since if batch else time.monotonic()
                batch.append(outcome)
                size += outcome.size
                self._n_done += 1
                self.observer.progress("syncing", self._n_done, self._n_wanted)
            is_full = len(batch) >= BATCH_FILES or size >= self.study.scratch_bytes / 2
            is_late = not outcome and (
                queue.is_short_of_room or time.monotonic() - since > BATCH_SECONDS
            )
            if batch and (is_full or is_late or queue.is_finished):
                yield batch
                batch, size = [], 0

    def _load_batch(self, plan: Plan, batch: Sequence[Outcome[Any]]) -> None:
        paths = [self._scratch / outcome.wanted.file_name for outcome in batch if outcome.size]
        options = replace(self._options[plan.table], columns=plan.source.columns)
        loaded = self._load(paths, options, plan.mask) if paths else LoadReport()
        skips, failures = (
            {PurePath(path).name: why for path, why in notes}
            for notes in (loaded.skips, loaded.failures)
        )
        plan.failures |= failures
        self._logged |= failures.keys()
        with closing(peek_at_index(self._warehouse)) as index:
            plan.settle(batch, skips | failures, index)
        self._note(plan)
        for path in paths:
            path.unlink(missing_ok=True)
        self.report.downloaded += len(paths)
        self.report.bytes += sum(outcome.size for outcome in batch)
        self.report.loaded += loaded.loaded
        self.report.rows += loaded.rows
        # What it says of the warehouse as a whole, a later batch may mend.
        own = (note for note in loaded.warnings if note.path != str(self._warehouse.root))
        self.report.warnings += [Note(PurePath(path).name, why) for path, why in own]

    def _load(self, paths: Sequence[Path], options: LoadOptions, mask: Mask | None) -> LoadReport:
        settings = Settings(self._warehouse, options, False, DEFAULT_TIMEOUT, is_from_archive=True)
        executor, observer = local_executor(self.jobs), _OnlyMessages(self.observer)
        return run_load(paths, settings, executor, observer, self.wait, lambda _: mask, self._log)

    def _tell_time_left(self) -> None:
        """Say how far the run has come, for a log, which shows no bar."""
        moment, n_left = time.monotonic(), self._n_wanted - self._n_done
        if n_left and (
            not self._last_message or moment - self._last_message > _SECONDS_BETWEEN_MESSAGES
        ):
            self._last_message = moment
            minutes = math.ceil((moment - self._began) / self._n_done * n_left / 60)
            left = (
                count_of(minutes, "minute")
                if minutes < 120
                else count_of(round(minutes / 60), "hour")
            )
            self.observer.message(
                f"{self._n_done:,} of {self._n_wanted:,} files done; about {left} left"
            )

    def _compact(self, tables: set[str]) -> None:
        """Merge small files, and finish whatever a killed run left of the summaries."""
        schemas = {table: PRODUCTS[table].reader.SCHEMA for table in sorted(tables)}
        compact_tree(self._warehouse, schemas, self.wait, self.observer)
        self.report.failures += [Note(str(self._warehouse.root), text) for text in self._refresh()]

    def _refresh(self) -> list[str]:
        return lock_and_refresh(self._warehouse, self.observer, self.wait, log=self._log).faults
