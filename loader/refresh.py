"""Bringing what is derived, the summaries, the gaps, the changes and the catalog, up to date with the tree."""
# ruff: noqa: PLC0415  (a load with nothing new is spared DuckDB's import)

import re
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, NamedTuple

from . import changes, gaps
from .catalog.fingerprint import is_current
from .catalog.location import CatalogSpec, StaleMonths
from .catalog.templates import rule_digests
from .errors import CatalogInUse
from .masks import files as masks
from .products import TABLES, Columns, schemas
from .progress import Observer
from .report import Note
from .summaries import files as summary_files
from .warehouse import health, scan, tree, unkept
from .warehouse.index import Index, open_index
from .warehouse.layout import Warehouse
from .warehouse.lock import write_lock
from .warehouse.parquet import schema_files
from .warehouse.run_log import EMPTY_LOG, RunLog, start_log

if TYPE_CHECKING:
    from .summaries.summariser import Summariser


def stale_months(warehouse: Warehouse, folders: Collection[str]) -> StaleMonths:
    """Give the months to read from pixels while these folders' summaries are stale."""
    months = [re.fullmatch(r"\w+/year=(\d{4})/month=([1-9]|1[012])", folder) for folder in folders]
    if not (all(months) and summary_files.are_complete(warehouse)):
        return None
    return frozenset(f"{month[1]}-{month[2]:0>2}-01" for month in months if month)


def refusal(faults: list[str]) -> str | None:
    """Give what catalog.duckdb says in place of any answer, since its clients see no warning."""
    return f"aodlake: {faults[0]}" if faults else None


@contextmanager
def summariser(warehouse: Warehouse, columns: Columns | None = None) -> Iterator["Summariser"]:
    from .catalog.connection import connect
    from .summaries.summariser import Summariser

    with closing(connect(CatalogSpec(warehouse, columns=columns))) as connection:
        yield Summariser(warehouse, connection)


class Refreshed(NamedTuple):
    stale: StaleMonths
    failures: list[Note]
    faults: list[str]  # for which the warehouse gives no answers


def bring_up_to_date(
    index: Index,
    observer: Observer,
    columns: Columns | None = None,
    distrusted: Collection[str] = (),
    log: RunLog | None = None,
) -> Refreshed:
    """Remake the stale summaries, and then the catalog if it would change.

    Hold the write lock. The catalog comes last, so an older one serves until the summaries can.
    Any changes are logged as those of the run that has this `log`, or else of a new one.
    """
    warehouse, faults = index.warehouse, scan.sync(index, TABLES)
    unkept.refresh(index, TABLES)
    warehouse.keep_spare_marker()
    for digest in {digest for table in TABLES for digest in index.holdings.masks(table)}:
        masks.keep_spare(warehouse, digest)
    stale_folders = summary_files.stale_folders(index, rule_digests()) | set(distrusted)
    # A summary without an unreadable file would leave it out in silence.
    unreadable = {file.rpartition("/")[0] for file in faults if not tree.is_litter(file)}
    unindexed = {
        f.rpartition("/")[0] for f in faults if not (index.in_file(f) or tree.is_litter(f))
    }
    held_back = {
        f for f in (stale_folders & unreadable) | unindexed if f.split("/")[0] in rule_digests()
    }
    failed = {}
    if stale_folders - held_back or not summary_files.are_complete(warehouse):
        from .summaries.summariser import write_stale

        with summariser(warehouse, columns) as working:
            failed = write_stale(working, index, stale_folders - held_back, distrusted, observer)
    gaps.refresh(index)
    stale = stale_months(warehouse, held_back | failed.keys())
    health.note_faults(warehouse, found := health.faults(index, TABLES, faults))
    cure = "its pixels are read in its place, so run `aodlake verify`"
    notes = [Note(f, f"no summary could be made ({why}); {cure}") for f, why in failed.items()]
    if not is_current(spec := CatalogSpec(warehouse, None, stale, columns, refusal(found))):
        from .catalog import build

        try:
            build.refresh(spec)
        except CatalogInUse as error:  # our own queries can do without it
            notes.append(Note(warehouse.catalog.name, str(error)))
    changes.record(index, log, unreadable)
    return Refreshed(stale, notes, found)


def lock_and_refresh(
    warehouse: Warehouse,
    observer: Observer,
    wait: float,
    distrusted: Collection[str] = (),
    log: RunLog | None = None,
) -> Refreshed:
    """Take the write lock, and bring all that is derived up to date."""
    with write_lock(warehouse, wait), open_index(warehouse) as index:
        finish_setting_up(warehouse)
        return bring_up_to_date(index, observer, distrusted=distrusted, log=log)


def untrue_summaries(warehouse: Warehouse) -> list[str]:
    """Give the month folders whose summary disagrees with their pixels."""
    from .summaries.summariser import untrue

    if not is_set_up(warehouse):
        return []
    with summariser(warehouse) as working:
        return untrue(working)


def is_set_up(warehouse: Warehouse) -> bool:
    """Say whether it has the files without which no query can run."""
    return (warehouse.log / EMPTY_LOG).exists() and not warehouse.lacks_schema_files(TABLES)


def finish_setting_up(warehouse: Warehouse) -> None:
    """Write the files that `is_set_up` looks for. Hold the write lock."""
    start_log(warehouse)
    if warehouse.lacks_schema_files(TABLES):
        schema_files.write_lacking(warehouse, schemas())
