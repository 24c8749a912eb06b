"""What every source's plan gives to a run, whether its files are granules or come from AERONET."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from ..masks.mask import Mask
from ..warehouse.index import Index
from ..warehouse.listing import WHOLE, Listing
from .inbox import Wanted
from .queue import DownloadQueue, Outcome
from .study import Source, Study
from .transport import Transport


@dataclass(frozen=True)
class Servers:
    cmr_url: str | None
    aeronet_url: str | None
    trusted_origins: Sequence[str]
    login_url: str | None
    noaa_url: str | None


def today() -> str:
    return datetime.now(UTC).date().isoformat()


class Plan(ABC):
    """One source's files to download. Making it only checks the source; `search` fills it."""

    table: str
    mask: Mask | None  # what to keep of each file
    listing: Listing

    def __init__(self, study: Study, source: Source, servers: Servers) -> None:
        self.study, self.source, self.servers = study, source, servers
        self.wanted: Sequence[Wanted] = []
        self.n_found = self.n_held = 0
        self.failures: dict[str, str] = {}
        self.error: str | None = None  # why it could not be searched, or not carried out
        self.warnings: dict[str, str] = {}

    def ask(self, tiles: Sequence[str] = ()) -> None:
        """Note in the listing what the source asks for, so that it shows even if no search succeeds."""
        first, last = (moment.date().isoformat() for moment in self.source.span)
        self.listing.ask(first, last, WHOLE if self.mask is None else self.mask.digest, tiles)

    @abstractmethod
    def connect(self) -> Transport: ...

    @abstractmethod
    def search(self, transport: Transport, index: Index) -> None:
        """Find what the archive has that the warehouse lacks."""

    @abstractmethod
    def queue(self, transport: Transport, folder: Path) -> DownloadQueue[Any]: ...

    @abstractmethod
    def settle(
        self, outcomes: Sequence[Outcome[Any]], causes: Mapping[str, str], index: Index
    ) -> None:
        """Note what became of some downloads. `causes` has, by name, why a load failed or skipped any."""

    @property
    def bytes_to_download(self) -> float:
        return sum(each.approximate_size or 0 for each in self.wanted)

    @property
    def likely_bytes_on_disk(self) -> float:
        return 0
