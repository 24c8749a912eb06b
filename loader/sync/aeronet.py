"""The plan for AERONET, whose files are made on request."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

from ..fetch import aeronet
from ..fetch.queue import DownloadQueue, Outcome
from ..fetch.transport import Transport
from ..warehouse import health
from ..warehouse.index import Index
from ..warehouse.listing import Item, Listing, Year, days_by_year
from ..warehouse.run_log import now
from .plan import Plan, Servers, today
from .study import Source, Study


class AeronetPlan(Plan):
    table = "aeronet"
    wanted: Sequence[aeronet.Request]

    def __init__(self, study: Study, source: Source, servers: Servers, twin: int) -> None:
        super().__init__(study, source, servers)
        self.mask, self._level = source.places, source.level or aeronet.DEFAULT_LEVEL
        self._box = source.bbox if self.mask is None else self.mask.bounds
        where = source.bbox or source.sites or (self.mask and self.mask.digest)
        self.listing = Listing(study.warehouse, study.name, (self._level, where, twin), self.table)

    def connect(self) -> Transport:
        return Transport(None)

    def search(self, transport: Transport, index: Index) -> None:
        source, listing = self.source, self.listing
        requests = aeronet.requests_for(
            source.sites, self._box, source.span, self._level, self.servers.aeronet_url, transport
        )
        known = {name: item for year in listing.years.values() for name, item in year.items.items()}
        days = days_by_year(*(moment.date().isoformat() for moment in source.span))
        listing.years = {number: Year(*own, [None], now()) for number, own in days.items()}
        lost = {entry.source_name for entry in health.missing(index)}
        is_any_held = index.has_product(self.table, self.table) or bool(index.removed())
        wanted = []
        for request in requests:
            name = request.file_name
            item = known.get(name) or Item(name, str(request.first_day), str(request.last_day))
            if item.state == "loaded" and (name in lost or not is_any_held):
                item = replace(item, state=None)
            listing.put(name, item)
            is_answered = item.state in ("loaded", "empty") and item.tried_on
            if not (is_answered and request.is_settled_on(date.fromisoformat(item.tried_on or ""))):
                wanted.append(request)
        self.wanted, self.n_found, self.n_held = wanted, len(requests), len(requests) - len(wanted)

    def queue(self, transport: Transport, folder: Path) -> DownloadQueue[aeronet.Request]:
        return aeronet.queue_of(transport, self.wanted, folder, self.study.scratch_bytes)

    def settle(
        self, outcomes: Sequence[Outcome[aeronet.Request]], causes: Mapping[str, str], index: Index
    ) -> None:
        for outcome in outcomes:
            request = outcome.wanted
            item = self.listing.years[request.first_day.year].items[request.file_name]
            if cause := outcome.failure or self.failures.get(item.name):
                self.failures[item.name] = cause
                if item.state != "loaded":  # or else an earlier answer still stands
                    self.listing.update(item, state="failed", cause=cause)
            else:
                state = "loaded" if outcome.size else "empty"
                self.listing.update(item, state=state, cause=None, tried_on=today())
