"""One load, start to finish: discover, identify, plan, flatten, commit."""

import os
import time
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import TYPE_CHECKING

from ..catalog.fingerprint import is_current
from ..catalog.location import CatalogSpec
from ..errors import count_of, in_words
from ..masks.masking import Masking
from ..options import PathLike
from ..products import PRODUCTS, TABLES, Columns
from ..progress import Observer
from ..refresh import bring_up_to_date
from ..report import LoadReport, Note
from ..warehouse import scan, tree, unkept
from ..warehouse.commit import write_tombstones
from ..warehouse.index import open_index
from ..warehouse.layout import Warehouse
from ..warehouse.lock import write_lock
from ..warehouse.run_log import RunLog, logged_run
from .batches import load_batches
from .checks import screen
from .discover import discover
from .identify import identify_files
from .merge import merge_sources
from .plan import plan_round
from .planner import Planner
from .schemas import SetUpTables, widen_old_files
from .settings import Settings
from .unpack import unpack
from .workers.executors import Executor
from .workers.tasks import Result

if TYPE_CHECKING:
    from ..masks.mask import Mask


def run_load(
    paths: Sequence[PathLike],
    settings: Settings,
    executor: AbstractContextManager[Executor],
    observer: Observer,
    wait: float,
    mask_of: "Callable[[str], Mask | None]" = lambda _: None,
    log: RunLog | None = None,
) -> LoadReport:
    """Load the paths, as a run of its own or as a part of the one that has this `log`.

    `mask_of` gives what to keep of a table. It raises UsageError if that cannot be done.
    """
    started, warehouse, report = time.monotonic(), settings.warehouse, LoadReport()
    if not warehouse.exists():
        # A mistyped path should not leave an empty warehouse behind.
        found = discover(paths, warehouse)
        if found.problems and not found.files:
            return LoadReport(failures=[Note(*problem) for problem in found.problems.items()])
    with write_lock(warehouse, wait, observer.message):
        if not warehouse.exists():
            warehouse.update_marker()
        with (
            nullcontext(log)
            if log
            else logged_run(warehouse, _in_numbers(paths), report.counts) as run,
            open_index(warehouse) as index,
            executor as running,
            ThreadPoolExecutor(1) as aside,
        ):
            report.run_id = run.run_id

            @cache
            def masking(table: str) -> Masking:
                lacks = PRODUCTS[table].lacks(settings.options.columns)
                return Masking(warehouse, mask_of(table), lacks, settings.force)

            _load(Planner(settings, index, running, observer, run, report, masking), paths, aside)
    report.failures.sort()
    report.passed_over.sort()
    report.seconds = time.monotonic() - started
    return report


def _in_numbers(paths: Sequence[PathLike]) -> str:
    """Say what a load was given, as "2 files and 1 folder"."""
    kinds = Counter(
        "folder" if os.path.isdir(path) else "file" if os.path.exists(path) else "pattern"  # noqa: PTH110, PTH112
        for path in paths
    )
    return in_words([count_of(n, kind) for kind, n in sorted(kinds.items())] or ["nothing"], "and")


def _load(planner: Planner, paths: Iterable[PathLike], aside: ThreadPoolExecutor) -> None:
    warehouse = planner.settings.warehouse
    discovery = discover(paths, warehouse)
    planner.fail(discovery.problems)
    planner.report.passed_over += [Note(*each) for each in discovery.passed_over.items()]
    set_up = catalog_ready = None
    if (
        planner.settings.force
        or warehouse.lacks_schema_files(TABLES)
        or not is_current(CatalogSpec(warehouse))
    ):
        set_up = planner.executor.submit(SetUpTables(), planner.settings)
        if not (warehouse.catalog.exists() or any(tree.data_files(warehouse, TABLES))):
            catalog_ready = aside.submit(_start_catalog, warehouse, set_up)
    candidates = identify_files(planner, list(discovery.files.values()))
    if set_up:
        set_up.result()  # or a scan of the tree might meet no schema files
    candidates = screen(planner, candidates)
    while candidates:
        plan = plan_round(candidates, planner)
        planner.report.skips += plan.skips
        for batch in plan.batches:  # before any query can meet a row without them
            unkept.note(warehouse, batch.table, {n for c in batch.candidates for n in c.lacks})
        if plan.batches or plan.to_merge:
            _keep_the_demo_apart(planner.settings)
            set_up = set_up or planner.executor.submit(SetUpTables(), planner.settings)
        wanted = [*(c for batch in plan.batches for c in batch.candidates), *plan.to_merge]
        list(unpack(planner, (candidate.found for candidate in wanted)))
        load_batches(planner, plan.batches)
        merge_sources(planner, plan.to_merge)
        candidates = plan.waiting
    _forget_removals(planner)
    columns = set_up.result().value if set_up else None
    if columns:
        scan.sync(planner.index, TABLES)
        widen_old_files(planner, columns)
    if catalog_ready:
        catalog_ready.result()
    refreshed = bring_up_to_date(planner.index, planner.observer, columns, (), planner.log)
    planner.report.warnings += refreshed.failures
    planner.report.warnings += [Note(str(warehouse.root), text) for text in refreshed.faults]
    planner.report.needs_repair = bool(refreshed.faults)


def _start_catalog(warehouse: Warehouse, set_up: Future[Result[Columns]]) -> None:
    """Build a new warehouse's catalog and its empty summaries.

    It runs beside the workers, since it takes longer than a granule.
    """
    from ..catalog import build  # noqa: PLC0415  (most loads are spared DuckDB's import)
    from ..summaries import summariser as summaries  # noqa: PLC0415  (most loads are spared DuckDB's import)

    build.refresh(CatalogSpec(warehouse, columns=set_up.result().value))
    summaries.start_empty(warehouse)


def _forget_removals(planner: Planner) -> None:
    """Drop the tombstones of what was loaded with --force, which is wanted again, whole."""
    if planner.settings.force:
        index, dropped = planner.index, []
        for held in filter(None, map(index.with_checksum, planner.done)):
            identity = held.entry.identity
            dropped += index.tombstones.removals(identity.table, identity.acquisition)
            if not identity.is_merged:
                dropped += filter(None, [index.tombstones.of(identity.table, held.entry.key)])
        write_tombstones(index, [], dropped)


def _keep_the_demo_apart(settings: Settings) -> None:
    """Mark the demo's warehouse, and let nothing else into it."""
    if settings.is_demo:
        settings.warehouse.update_marker(synthetic="only")
    else:
        settings.warehouse.refuse_if_demo()
