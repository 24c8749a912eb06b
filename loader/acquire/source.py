"""What `fetch` is asked for, or one source of a study, and the search of the archive that has it."""

import os
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time
from typing import Any, Self

from ..errors import UsageError, argument, in_words
from ..masks.mask import Mask
from ..options import BoundingBox, day_of, parse_age, parse_day
from ..products import PRODUCTS, downloads_named, table_of_download
from ..products.product import Download
from .archives.cmr import CmrSearch
from .archives.noaa import BucketSearch, interval_of
from .archives.search import Search

_BOX_DEGREES = 10  # places are asked for in one box for each such square


@dataclass(frozen=True)
class Servers:
    """Others in the place of the archives, and of Earthdata Login."""

    cmr_url: str | None
    aeronet_url: str | None
    noaa_url: str | None
    login_url: str | None
    trusted_origins: Collection[str]

    def or_from_environment(self) -> Self:
        urls: dict[str, Any] = {
            name: getattr(self, name) or os.environ.get(f"AODLAKE_{name.upper()}")
            for name in ("cmr_url", "aeronet_url", "noaa_url")
        }
        return replace(self, **urls)


def time_span(
    start: date | str | None, end: date | str | None, last: str | None = None
) -> tuple[datetime, datetime]:
    """Give the first and the last moment, in UTC, of some days or of the time up to now."""
    now = datetime.now(UTC).replace(tzinfo=None)
    if bool(last) == bool(start) or (last and end):
        raise UsageError(f"give {argument('start')} (and {argument('end')}), or {argument('last')}")
    if last:
        return now - parse_age("last", last), now
    first = day_of(parse_day("start", start))
    if first > (final := min(day_of(parse_day("end", end or now)), now.date())):
        raise UsageError("start is after end, or after today")
    return datetime.combine(first, time.min), datetime.combine(final, time(23, 59, 59))


@dataclass(frozen=True)
class Source:
    product: str  # in capitals
    span: tuple[datetime, datetime]
    places: Mask | None = None
    bbox: BoundingBox | None = None
    tiles: Sequence[str] = ()
    collection: str | None = None
    sector: str | None = None
    every: str | None = None
    sites: Sequence[str] = ()
    level: float | None = None
    columns: tuple[str, ...] | None = None  # the measurements to keep; None is all
    label: str = ""  # what a message calls it, in a study

    def __post_init__(self) -> None:
        wheres = ("places", "bbox", "tiles", "sites")
        if len(where := [argument(name) for name in wheres if getattr(self, name)]) > 1:
            raise UsageError(f"give only one of {in_words(where, 'and')}")
        foreign = (
            ("tiles", "collection", "sector", "every") if self.is_aeronet else ("sites", "level")
        )
        for name in (name for name in foreign if getattr(self, name)):
            raise UsageError(f"{argument(name)} is not for {self.product}")
        product = PRODUCTS[table_of_download(self.product)]
        if self.columns is not None and not product.optional_columns:
            raise UsageError(
                f"{argument('columns')} is not for {self.product}, which is kept whole"
            )
        if self.is_aeronet and not where:
            raise UsageError(
                f"AERONET needs {in_words(map(argument, ('sites', 'bbox', 'places')))}"
            )

    @property
    def is_aeronet(self) -> bool:
        return self.product == "AERONET"

    @property
    def days(self) -> tuple[str, str]:
        return self.span[0].date().isoformat(), self.span[1].date().isoformat()

    def search(self, servers: Servers) -> Search:
        found = downloads_named(self.product)
        table, download = found[0]
        if download.buckets:
            download = self._of_sector([each for _, each in found])
            every = None if self.every is None else interval_of(self.every)
            return BucketSearch(
                table, download, *self.span, servers.noaa_url, (download.sector,), every
            )
        if self.sector or self.every:
            raise UsageError(f"sector and every are for GOES, and not for {download.names[0]}")
        collection = self.collection
        if self.product == download.nrt_short_name:
            collection = f"{(collection or download.version).upper().removesuffix('NRT')}NRT"
        tiles, boxes = self._tiles_and_boxes(table, download)
        return CmrSearch.of(table, download, self.span, servers.cmr_url, collection, tiles, boxes)

    def _tiles_and_boxes(
        self, table: str, download: Download
    ) -> tuple[Sequence[str], list[BoundingBox]]:
        if self.tiles and not download.is_tiled:
            raise UsageError(f"{argument('tiles')} is for MCD19A2")
        if self.places is not None and download.is_tiled:
            return sorted(PRODUCTS[table].reader.tiles_of(*self.places.strips)), []
        return self.tiles, self._boxes

    @property
    def _boxes(self) -> list[BoundingBox]:
        if self.places is None:
            return [self.bbox] if self.bbox else []
        return [BoundingBox(*box) for box in self.places.boxes(_BOX_DEGREES).tolist()]

    def _of_sector(self, downloads: Sequence[Download]) -> Download:
        """Choose the sector, and refuse what would download scans to no purpose."""
        name, sectors = downloads[0].names[0], {each.sector: each for each in downloads}
        if self.tiles or self.collection:
            raise UsageError(f"{name} has no tile or collection; it has a sector")
        sector = (self.sector or downloads[0].sector).lower().replace("_", "-")
        if sector not in sectors:
            raise UsageError(f"the sector must be {in_words(sectors)}; got {self.sector!r}")
        sight, boxes = sectors[sector].sight, self._boxes
        if sight and boxes and not any(BoundingBox(*sight).overlap(box) for box in boxes):
            raise UsageError(
                f"the sector {sector} of {name} lies within {BoundingBox(*sight)}, and sees none of "
                "that place; check it, or choose another sector or satellite"
            )
        return sectors[sector]
