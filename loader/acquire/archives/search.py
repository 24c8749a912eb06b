"""What a search of any archive asks for, and the granules that it finds."""

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from datetime import datetime
from typing import ClassVar

from ...products.names import GranuleName
from ...products.product import Download, FileType
from ..inbox import FetchReport
from ..transport import Transport

MAX_BYTES = 2 * 2**30  # of a granule
SAFE_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,210}")


@dataclass(frozen=True)
class RemoteGranule:
    file_name: str
    file_type: FileType
    name: GranuleName
    url: str
    size: int | None  # exact
    approximate_size: float | None
    checksum: tuple[str, str] | None  # algorithm and value
    needs_login: bool = True


@dataclass(frozen=True)
class Search(ABC):
    table: str
    download: Download
    start: datetime
    end: datetime
    url: str | None  # of a server in the archive's place
    tiles: tuple[str, ...]  # or the sector
    updated_since: datetime | None = field(default=None, kw_only=True)

    needs_login: ClassVar[bool]
    tells_changes: ClassVar[bool]  # it heeds `updated_since`
    unsettled_days: ClassVar[int]  # for so long, granules may yet arrive or be withdrawn

    @property
    @abstractmethod
    def key(self) -> tuple[object, ...]:
        """What tells it from other searches of the same days."""

    @abstractmethod
    def find(self, transport: Transport, report: FetchReport) -> list[RemoteGranule]:
        """List what the archive has, and report what is wrong with the list."""

    @abstractmethod
    def tile_of(self, name: GranuleName) -> str | None: ...

    def offered(self, transport: Transport, report: FetchReport) -> list[RemoteGranule]:
        """List the best version of each acquisition."""
        ranked = sorted(self.find(transport, report), key=lambda granule: granule.name.rank)
        best = {granule.name.acquisition: granule for granule in ranked}
        return sorted(best.values(), key=lambda granule: granule.file_name)
