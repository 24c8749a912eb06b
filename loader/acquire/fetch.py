"""Downloading into a folder what neither it nor the warehouse has."""

from contextlib import closing, suppress
from pathlib import Path

from ..products import TABLES
from ..progress import Observer
from ..warehouse import fs, health, run_log
from ..warehouse.layout import Warehouse
from .inbox import FetchReport, only_fetch_into
from .planner import plan_for
from .queue import download_all
from .source import Servers, Source

_TRIED_AGAIN = ".aodlake-fetched-twice"


def fetch(
    source: Source,
    servers: Servers,
    inbox: Path,
    warehouse: Warehouse,
    dry_run: bool,
    observer: Observer,
) -> FetchReport:
    """Plan as a study's first sync would, and keep no listing."""
    plan, suspects = plan_for(source, servers, warehouse), _worth_another_try(inbox, warehouse)
    with closing(plan.connect()) as transport:
        with closing(health.index_to_read(warehouse, TABLES, is_current=False)) as index:
            plan.search(transport, index)
        plan.leave_out_what_is_in(inbox, suspects)
        held = plan.n_found - len(plan.wanted)
        report = FetchReport(plan.n_found, held, list(plan.wanted), failures=plan.failures)
        if not dry_run:
            with only_fetch_into(inbox):
                try:
                    download_all(plan.queue(transport, inbox), inbox, report, observer)
                finally:
                    _note_tried_again(inbox, suspects & {path.name for path in report.downloaded})
    return report


def _worth_another_try(inbox: Path, warehouse: Warehouse) -> set[str]:
    """Name the files that a load found damaged, and that have not been fetched again.

    If the second copy fails too, so would a third.
    """
    names = set(run_log.damaged_inputs(warehouse, days=30))
    with suppress(FileNotFoundError):
        names -= set((inbox / _TRIED_AGAIN).read_text().split())
    return names


def _note_tried_again(inbox: Path, names: set[str]) -> None:
    if names:
        with fs.writing(inbox), (inbox / _TRIED_AGAIN).open("a") as file:
            file.writelines(f"{name}\n" for name in sorted(names))
