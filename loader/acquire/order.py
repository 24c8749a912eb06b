"""From a product's name and a user's choices to a search of the archive that has it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING

from ..errors import UsageError, in_words
from ..options import BoundingBox
from ..products import DOWNLOAD_NAMES, PRODUCTS, downloads_named
from ..products.product import Download
from .archives.cmr import CmrSearch
from .archives.noaa import BucketSearch, interval_of
from .archives.search import Search

if TYPE_CHECKING:
    from ..masks.mask import Mask

_BOX_DEGREES = 10  # places are asked for in one box for each such square


@dataclass(frozen=True)
class Request:
    """What `fetch` is asked for, or one source of a study."""

    product: str
    span: tuple[datetime, datetime]
    places: "Mask | None" = None
    bbox: BoundingBox | None = None
    tiles: Sequence[str] = ()
    collection: str | None = None
    sector: str | None = None
    every: str | None = None

    def search(self, cmr_url: str | None, noaa_url: str | None) -> Search:
        found = downloads_named(self.product)
        if not found:
            names = ", ".join([*DOWNLOAD_NAMES, "AERONET"])
            raise UsageError(f"the product must be one of {names}; got {self.product!r}")
        table, download = found[0]
        if download.buckets:
            download = self._of_sector([each for _, each in found])
            every = None if self.every is None else interval_of(self.every)
            return BucketSearch(table, download, *self.span, noaa_url, (download.sector,), every)
        if self.sector or self.every:
            raise UsageError(f"sector and every are for GOES, and not for {download.names[0]}")
        collection = self.collection
        if self.product.upper() == download.nrt_short_name:
            collection = f"{(collection or download.version).upper().removesuffix('NRT')}NRT"
        tiles, boxes = self._tiles_and_boxes(table, download)
        return CmrSearch.of(table, download, self.span, cmr_url, collection, tiles, boxes)

    def _tiles_and_boxes(
        self, table: str, download: Download
    ) -> tuple[Sequence[str], list[BoundingBox]]:
        if self.tiles and (self.bbox or not download.is_tiled):
            raise UsageError("--tile is for MCD19A2, in place of --bbox")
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
