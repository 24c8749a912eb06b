"""The plan for a source of satellite granules."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from math import inf
from pathlib import Path

from ..gaps import Holding
from ..masks.mask import Mask
from ..products import PRODUCTS, parse_name
from ..products.product import OptionalColumn
from ..warehouse.index import Index
from ..warehouse.index.tables import version_text
from ..warehouse.layout import Warehouse
from ..warehouse.listing import Item, Listing, Year
from ..warehouse.run_log import now
from . import ranges
from .archives.search import RemoteGranule
from .credentials import find_token
from .download import download, is_whole
from .inbox import FetchReport
from .plan import Plan, today
from .queue import DownloadQueue, Outcome
from .source import Servers, Source, time_span
from .transport import Transport

_OUTRANKED = (
    "a later version than the archive's is held, but not for all these places; load that file again "
    "with them"
)
_SUBSET = re.compile("subset|psgs", re.IGNORECASE)
_MOST_TRIES = 2  # a granule that will not load is then left alone for a week
_BYTES_A_GRANULE, _BYTES_A_FILE = 700, 8000  # a manifest entry, and a day's file without its rows


def _shifted(day: str, days: int) -> str:
    return (date.fromisoformat(day[:10]) + timedelta(days)).isoformat()


class GranulePlan(Plan):
    wanted: Sequence[RemoteGranule]

    def __init__(
        self, source: Source, servers: Servers, warehouse: Warehouse, study: str, twin: int
    ) -> None:
        super().__init__(source, servers)
        self._search = search = source.search(servers)
        self.table, self._product = search.table, PRODUCTS[search.table]
        self.mask = Mask.of_box(source.bbox) if source.bbox else source.places
        label = search.download.label or next(iter(self._product.labels))
        self.listing = Listing(warehouse, study, (*search.key, twin), label)
        self._offered: dict[str, RemoteGranule] = {}
        self._suspects: Collection[str] = ()
        self._left_out: dict[str, list[OptionalColumn]] = {}  # by the name of a wanted file

    def connect(self) -> Transport:
        token = find_token() if self._search.needs_login else None
        return Transport(token, self.servers.trusted_origins, self.servers.login_url)

    def search(self, transport: Transport, index: Index) -> None:
        self.ask(self._search.tiles)
        started, holding = now(), Holding(index, self.table, self.mask, self.lacks)
        first, last = self.source.days
        # Recent days are always listed whole; of earlier ones, only what has changed.
        relisted, since, recent = {}, started, _shifted(last, -self._search.unsettled_days)
        for number, year in self.listing.years.items():
            start, end = year.first_day, year.last_day
            days = [item.first_day for item in year.items.values() if _is_due(item, holding)]
            days += _unlisted_ends(year)
            if end >= recent:
                days += [max(start, recent), end]
            if days:
                relisted[number] = min(days), max(days)
            if relisted.get(number) != (start, end):
                since = min(since, year.listed_at)
        report = FetchReport(failures=self.failures)
        for start, end in relisted.values():
            self._take_in(transport, report, start, end)
        if since < started and self._search.tells_changes:
            # A day early, since CMR takes a while to index, and clocks differ.
            moment = datetime.fromisoformat(_shifted(since, -1))
            self._take_in(transport, report, first, last, moment)
        self._note_what_is_listed(started)
        self._choose(holding)

    def _take_in(
        self,
        transport: Transport,
        report: FetchReport,
        start: str,
        end: str,
        since: datetime | None = None,
    ) -> None:
        """Search these days, and bring their items up to date."""
        begins, ends = time_span(start, end)
        begins, ends = max(begins, self.source.span[0]), min(ends, self.source.span[1])
        search = replace(self._search, start=begins, end=ends, updated_since=since)
        listed = set()
        for granule in search.offered(transport, report):
            item = self._item(granule)
            if start <= item.first_day <= end and (item.tile in search.tiles or not search.tiles):
                listed.add(key := granule.name.acquisition)
                known = self._known(item)
                if since and known and known.version > item.version:
                    continue
                self._offered[key] = granule
                if not known or (known.name, known.content) != (item.name, item.content):
                    self.listing.put(key, item)
        if not (since or self.failures):  # the rest have been withdrawn
            items = self.listing.years[begins.year].items
            for key in items.keys() - listed:
                if start <= items[key].first_day <= end:
                    del items[key]
                    self.listing.changed.add(begins.year)

    def _known(self, item: Item) -> Item | None:
        return self.listing.years[int(item.first_day[:4])].items.get(item.acquisition or "")

    def _item(self, granule: RemoteGranule) -> Item:
        # A lidar's track that began on the day before the first runs into it.
        name, day = granule.name, max(granule.name.day.isoformat(), self.source.days[0])
        content = f"{granule.size or ''}{granule.checksum[1][:12] if granule.checksum else ''}"
        return Item(
            granule.file_name,
            day,
            day,
            self._search.tile_of(name),
            name.acquisition,
            version_text((1, *name.rank)),
            content,
        )

    def _note_what_is_listed(self, started: str) -> None:
        years = self.listing.years
        offered = {item.tile or "" for year in years.values() for item in year.items.values()}
        tiles: list[str | None] = [tile or None for tile in sorted(self._search.tiles or offered)]
        for number, year in years.items():
            listed_at, listed = year.listed_at, year.listed
            # After a failure the list is not whole, so the next search must go as far back.
            if not self.failures:
                listed = [year.first_day, year.last_day]
                if number in self.listing.changed or listed_at < _shifted(started, -7):
                    listed_at = started
            if (year.tiles, year.listed_at, year.listed) != (tiles or [None], listed_at, listed):
                year.tiles, year.listed_at, year.listed = tiles or [None], listed_at, listed
                self.listing.changed.add(number)

    def _choose(self, holding: Holding) -> None:
        due = []
        for year in self.listing.years.values():
            for key, item in year.items.items():
                self.n_found += 1
                if holding.outranks_and_lacks(item):
                    (self.warnings if item.cause else self.failures)[item.name] = _OUTRANKED
                    self.listing.update(item, cause=_OUTRANKED)
                elif not holding.would_gain(item):
                    self.n_held += holding.has(item)
                    self._forget_failure(item)
                elif key in self._offered and _is_due(item, holding):
                    due.append((bool(item.cause), item.first_day, key))
                elif item.cause:
                    self.warnings[item.name] = f"{item.cause}; it is tried again once a week"
        # What failed before goes last, so that it cannot keep the others waiting.
        self.wanted = [self._offered[key] for *_, key in sorted(due)]
        optional = self._product.optional_columns
        for each in self.wanted:
            columns = holding.not_to_keep(each.name.acquisition)
            self._left_out[each.file_name] = [optional[name] for name in columns]

    def _forget_failure(self, item: Item) -> None:
        self.listing.update(item, cause=None, n_tries=0, tried_on=None)

    def leave_out_what_is_in(self, folder: Path, suspects: Collection[str]) -> None:
        _, ending, magic = self._search.download.file_type
        wanted, self._suspects = {each.name.acquisition: each for each in self.wanted}, suspects
        for path in folder.rglob("*"):
            is_candidate = path.name.lower().endswith(ending) and path.name not in suspects
            name = is_candidate and not _SUBSET.search(path.name) and parse_name(path.name)
            if name and (granule := wanted.get(name.acquisition)):
                size = granule.size if path.name == granule.file_name else None
                if name.rank >= granule.name.rank and is_whole(path, magic, size):
                    del wanted[name.acquisition]
        self.wanted = list(wanted.values())

    def queue(
        self, transport: Transport, folder: Path, most_bytes: float = inf
    ) -> DownloadQueue[RemoteGranule]:
        def get(granule: RemoteGranule) -> int:
            path = folder / granule.file_name  # which a run that was killed may have left
            is_reusable = path.name not in self._suspects and not ranges.is_part(path)
            if is_reusable and is_whole(path, granule.file_type.magic, granule.size):
                return path.stat().st_size
            unwanted = {name for own in self._left_out[granule.file_name] for name in own.arrays}
            return download(transport, granule, folder, unwanted)

        return DownloadQueue(transport, self.wanted, get, limit=most_bytes)

    def settle(
        self,
        outcomes: Sequence[Outcome[RemoteGranule]],
        causes: Mapping[str, str],
        index: Index,
    ) -> None:
        holding = Holding(
            index, self.table, self.mask, self.lacks, [o.wanted.name.acquisition for o in outcomes]
        )
        for outcome in outcomes:
            item = self._known(self._item(outcome.wanted))
            assert item
            if not holding.would_gain(item):
                self._forget_failure(item)
                continue
            cause = outcome.failure or causes.get(item.name, "it holds only part of that granule")
            self.failures[item.name] = cause
            n_tries = item.n_tries + (not outcome.failure)
            self.listing.update(item, cause=cause, n_tries=n_tries, tried_on=today())

    @property
    def bytes_to_download(self) -> float:
        return sum(
            (each.approximate_size or 0)
            * (1 - sum(c.share for c in self._left_out[each.file_name]))
            for each in self.wanted
        )

    @property
    def likely_bytes_on_disk(self) -> float:
        download, share = self._search.download, 1.0
        if self.mask is not None:
            n_tiles = len(next(iter(self.listing.years.values())).tiles)
            share = min(share, self.mask.area_km2 / (n_tiles * download.granule_km2))
        # The angles and positions take much of the space, and little of the download.
        n_bytes = (self.bytes_to_download + super().bytes_to_download) / 2
        pixels = n_bytes * download.stored_per_byte * share
        n_days = len({granule.name.day for granule in self.wanted})
        return pixels + _BYTES_A_GRANULE * len(self.wanted) + _BYTES_A_FILE * n_days


def _is_due(item: Item, holding: Holding) -> bool:
    has_tries = item.n_tries < _MOST_TRIES or (item.tried_on or "") < _shifted(today(), -7)
    return holding.would_gain(item) and has_tries


def _unlisted_ends(year: Year) -> list[str]:
    """Give the first and last days of the parts of a year that have never been listed."""
    if not year.listed:
        return [year.first_day, year.last_day]
    before = [year.first_day, year.listed[0]] if year.first_day < year.listed[0] else []
    return before + ([year.listed[1], year.last_day] if year.last_day > year.listed[1] else [])
