"""Bringing what is derived, the summaries and then the catalog, up to date with the tree."""
# ruff: noqa: PLC0415  (a load with nothing new is spared DuckDB's import)

import re
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, NamedTuple

from .catalog.fingerprint import StaleMonths, is_current
from .catalog.templates import rule_digests
from .products import TABLES, Columns
from .progress import Observer
from .report import Note
from .warehouse import health, scan, summary_files, tree
from .warehouse.index import Index
from .warehouse.layout import Warehouse
from .warehouse.parquet import schema_files

if TYPE_CHECKING:
    from .summaries import Summariser


def stale_months(warehouse: Warehouse, folders: Collection[str]) -> StaleMonths:
    """The months to read from pixels while these folders' summaries are behind."""
    months = [re.fullmatch(r"\w+/year=(\d{4})/month=([1-9]|1[012])", folder) for folder in folders]
    if not (all(months) and summary_files.are_complete(warehouse)):
        return None
    return frozenset(f"{month[1]}-{month[2]:0>2}-01" for month in months if month)


def refusal(doubles: list[str]) -> str | None:
    """What catalog.duckdb says in place of any answer, since its clients see no warning."""
    return f"aodlake: {doubles[0]}" if doubles else None


@contextmanager
def summariser(warehouse: Warehouse, columns: Columns | None = None) -> Iterator["Summariser"]:
    from .catalog import build
    from .summaries import Summariser

    with closing(
        build.connect(build.CatalogSpec(warehouse, columns=columns), attach=True)
    ) as connection:
        build.hide_progress_bar(connection)
        yield Summariser(warehouse, connection)


class Refreshed(NamedTuple):
    stale: StaleMonths
    failures: list[Note]


def bring_up_to_date(
    index: Index,
    observer: Observer,
    columns: Columns | None = None,
    distrusted: Collection[str] = (),
) -> Refreshed:
    """Hold the write lock. The catalog comes last, so an older one serves until the summaries can."""
    warehouse, faults = index.warehouse, scan.sync(index, TABLES)
    warehouse.keep_spare_marker()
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
        from .summaries import write_stale

        with summariser(warehouse, columns) as working:
            failed = write_stale(working, index, stale_folders - held_back, distrusted, observer)
    stale = stale_months(warehouse, held_back | failed.keys())
    refused = refusal(health.doubles(index))
    if not is_current(warehouse, stale, refused):
        from .catalog import build

        build.refresh(build.CatalogSpec(warehouse, stale=stale, columns=columns, refusal=refused))
    if not warehouse.mounted_catalog.exists():  # it may be older; writing it again moves them
        schema_files.move_former(warehouse, TABLES)
    cure = "its pixels are read in its place, so run `aodlake verify`"
    return Refreshed(
        stale, [Note(f, f"no summary could be made ({why}); {cure}") for f, why in failed.items()]
    )
