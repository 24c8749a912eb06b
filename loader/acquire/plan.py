"""What every source's plan gives to a run, whether its files are granules or come from AERONET."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from datetime import UTC, datetime
from math import inf
from pathlib import Path
from typing import Any

from ..masks.mask import Mask
from ..products import PRODUCTS
from ..warehouse.index import Index
from ..warehouse.listing import WHOLE, Listing
from .inbox import Wanted
from .queue import DownloadQueue, Outcome
from .source import Servers, Source
from .transport import Transport


def today() -> str:
    return datetime.now(UTC).date().isoformat()


class Plan(ABC):
    """One source's files to download. Making it only checks the source; `search` fills it."""

    table: str
    mask: Mask | None  # what to keep of each file
    listing: Listing

    def __init__(self, source: Source, servers: Servers) -> None:
        self.source, self.servers = source, servers
        self.wanted: Sequence[Wanted] = []
        self.n_found = self.n_held = 0
        self.failures: dict[str, str] = {}
        self.error: str | None = None  # why it could not be searched, or not carried out
        self.warnings: dict[str, str] = {}

    def ask(self, tiles: Sequence[str] = ()) -> None:
        """Note in the listing what the source asks for, so that it shows even if no search succeeds."""
        mask = WHOLE if self.mask is None else self.mask.digest
        self.listing.ask(*self.source.days, mask, self.lacks, tiles)

    @property
    def lacks(self) -> tuple[str, ...]:
        """The columns that are not wanted."""
        return PRODUCTS[self.table].lacks(self.source.columns)

    @abstractmethod
    def connect(self) -> Transport: ...

    @abstractmethod
    def search(self, transport: Transport, index: Index) -> None:
        """Find what the archive has that the warehouse lacks."""

    @abstractmethod
    def leave_out_what_is_in(self, folder: Path, suspects: Collection[str]) -> None:
        """Want no more what a folder has, unless its file is among the suspects."""

    @abstractmethod
    def queue(
        self, transport: Transport, folder: Path, most_bytes: float = inf
    ) -> DownloadQueue[Any]: ...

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
