"""Downloading what neither the inbox nor the warehouse has."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import UsageError
from ..identity import Rank
from ..masks.shortfall import Shortfall
from ..options import PathLike, day_of, local_path
from ..products import parse_name
from ..progress import Observer
from ..warehouse import fs, run_log, tombstones, tree
from ..warehouse.damage import FileFault
from ..warehouse.layout import Warehouse, month_folder, parse_file_name
from ..warehouse.manifest import read_footer
from .archives.search import RemoteGranule, Search
from .download import download, is_whole
from .inbox import FetchReport, only_fetch_into
from .queue import DownloadQueue, download_all
from .transport import Transport

if TYPE_CHECKING:
    from ..masks.mask import Mask

_TRIED_AGAIN = ".aodlake-fetched-twice"
_BEYOND_ANY_VERSION = (sys.maxsize, 0, 0)


def fetch(
    search: Search,
    folder: PathLike,
    warehouse: Warehouse,
    dry_run: bool,
    transport: Transport,
    observer: Observer,
    mask: "Mask | None" = None,
) -> FetchReport:
    inbox, report = local_path(folder), FetchReport()
    offered = search.offered(transport, report)
    suspects = _worth_another_try(inbox, warehouse)
    held = _held(inbox, offered, warehouse, search, suspects, Shortfall(warehouse, mask))
    wanted = [g for g in offered if held.get(g.name.acquisition, ()) < g.name.rank]
    report.wanted, report.held = list(wanted), len(offered) - len(wanted)
    if not dry_run:
        with only_fetch_into(inbox):
            try:
                queue = DownloadQueue(transport, wanted, partial(download, transport, folder=inbox))
                download_all(queue, inbox, report, observer)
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


def time_span(
    start: date | str | None, end: date | str | None, last: str | None
) -> tuple[datetime, datetime]:
    now = datetime.now(UTC).replace(tzinfo=None)
    if bool(last) == bool(start) or (last and end):
        raise UsageError("give --start (and --end), or --last")
    if last:
        if not (match := re.fullmatch(r"([1-9]\d{0,4})([dh])", last)):
            raise UsageError(f"--last is days or hours, such as 3d or 12h; got {last!r}")
        return now - timedelta(hours=int(match[1]) * (24 if match[2] == "d" else 1)), now
    try:
        first, final = (day_of(day) for day in (start, end or now))
    except ValueError:
        raise UsageError("--start and --end are dates, YYYY-MM-DD") from None
    if first > final:
        raise UsageError("--start is after --end")
    return datetime.combine(first, time.min), datetime.combine(final, time(23, 59, 59))


def _held(
    inbox: Path,
    offered: list[RemoteGranule],
    warehouse: Warehouse,
    search: Search,
    suspects: set[str],
    shortfall: Shortfall,
) -> dict[str, Rank]:
    """Give the best version of each acquisition that is here already."""
    versions: list[tuple[Rank, str]] = []
    _, ending, magic = search.download.file_type
    sizes = {granule.file_name: granule.size for granule in offered}
    acquisitions = {granule.name.acquisition for granule in offered}
    for parent, _, names in os.walk(inbox):
        for file in names:
            name = (
                parse_name(file) if file.lower().endswith(ending) and file not in suspects else None
            )
            is_subset = re.search("subset|psgs", file, re.IGNORECASE)
            is_relevant = name and name.acquisition in acquisitions and not is_subset
            if name and is_relevant and is_whole(Path(parent, file), magic, sizes.get(file)):
                versions.append((name.rank, name.acquisition))
    if warehouse.exists():
        days = {granule.name.day.isoformat() for granule in offered}
        versions += _loaded(warehouse, search.table, days, shortfall)
    return {acquisition: rank for rank, acquisition in sorted(versions)}


def _loaded(
    warehouse: Warehouse, table: str, days: set[str], shortfall: Shortfall
) -> Iterator[tuple[Rank, str]]:
    warehouse.marker()
    entries = []
    for folder in {month_folder(table, day) for day in days}:
        for file in tree.listing(warehouse, folder).files:
            if parse_file_name(file)[0] in days:
                with suppress(FileFault):  # what it held is then worth having again
                    entries += read_footer(warehouse.root / file).entries
    for file in {tombstones.month_file(table, day) for day in days}:
        for tombstone in tombstones.read(warehouse.root / file):
            if tombstone.is_removed:
                yield _BEYOND_ANY_VERSION, tombstone.entry.identity.acquisition
    whole = (
        entry.identity
        for entry in entries
        if not (entry.identity.is_subset or shortfall.lacks(entry))
    )
    yield from ((identity.rank, identity.acquisition) for identity in whole)
