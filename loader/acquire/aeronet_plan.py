"""The plan for AERONET, whose files are made on request."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from math import inf
from pathlib import Path

from ..gaps import Downloads
from ..options import day_of
from ..warehouse.index import Index
from ..warehouse.layout import Warehouse
from ..warehouse.listing import Item, Listing
from ..warehouse.run_log import now
from .archives import aeronet
from .plan import Plan
from .queue import DownloadQueue, Outcome
from .source import Servers, Source
from .transport import Transport


class AeronetPlan(Plan):
    table = "aeronet"
    wanted: Sequence[aeronet.Query]

    def __init__(
        self, source: Source, servers: Servers, warehouse: Warehouse, study: str, twin: int
    ) -> None:
        super().__init__(source, servers)
        self.mask, self._level = source.places, source.level or aeronet.DEFAULT_LEVEL
        self._box = source.bbox if self.mask is None else aeronet.box_around(self.mask)
        where = source.bbox or source.sites or (self.mask and self.mask.digest)
        self.listing = Listing(warehouse, study, (self._level, where, twin), self.table)

    def connect(self) -> Transport:
        return Transport(None)

    def search(self, transport: Transport, index: Index) -> None:
        self.ask()
        source, listing, downloads = self.source, self.listing, Downloads(index, self.table)
        requests = aeronet.requests_for(
            source.sites, self._box, source.span, self._level, self.servers.aeronet_url, transport
        )
        known = {name: item for year in listing.years.values() for name, item in year.items.items()}
        for number, year in listing.years.items():
            year.items, year.listed = {}, [year.first_day, year.last_day]
            listing.changed.add(number)
        wanted = []
        for request in requests:
            days = str(request.first_day), str(request.last_day)
            item = known.get(request.file_name) or Item(request.file_name, *days)
            listing.put(item.name, item := replace(item, site=request.url.params.get("site")))
            is_settled = downloads.has(item) and request.is_settled_on(day_of(item.tried_on))
            if not (is_settled or downloads.was_removed(item)):
                wanted.append(request)
        self.wanted, self.n_found, self.n_held = wanted, len(requests), len(requests) - len(wanted)

    def leave_out_what_is_in(self, folder: Path, suspects: Collection[str]) -> None:
        self.wanted = [each for each in self.wanted if not each.is_in(folder)]

    def queue(
        self, transport: Transport, folder: Path, most_bytes: float = inf
    ) -> DownloadQueue[aeronet.Query]:
        self._folder = folder
        return aeronet.queue_of(transport, self.wanted, folder, most_bytes)

    def settle(
        self, outcomes: Sequence[Outcome[aeronet.Query]], causes: Mapping[str, str], index: Index
    ) -> None:
        for outcome in outcomes:
            request = outcome.wanted
            item = self.listing.years[request.first_day.year].items[request.file_name]
            if cause := outcome.failure or self.failures.get(item.name):
                self.failures[item.name] = cause
                self.listing.update(item, cause=cause)
            else:
                # Under a later end date, the same answer comes again with another name.
                content = (
                    index.inputs.checksum_of(str(self._folder / item.name)) if outcome.size else ""
                )
                state = "loaded" if content else "empty"
                self.listing.update(item, state=state, content=content, cause=None, tried_on=now())
