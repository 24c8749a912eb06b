"""What a load has learned of each input file."""

from dataclasses import dataclass
from pathlib import PurePath
from typing import NamedTuple

from ..errors import BadInput, one_line
from ..identity import Identity
from ..warehouse.manifest import key_of
from ..warehouse.tombstones import Cut
from .discover import Found


class Identified(NamedTuple):
    found: Found
    checksum: str = ""
    identity: Identity | None = None
    note: str = ""  # for a file that is not data, what it is
    refusal: BadInput | None = None  # of a sound member of an archive


ARCHIVE = "an archive"


@dataclass(frozen=True)
class Candidate:
    """An input file that a product has recognised."""

    found: Found
    checksum: str
    identity: Identity
    cuts: tuple[Cut, ...] = ()  # rows that the user has removed
    joins: str | None = None  # the file that holds the rest of its granule, which it adds to
    yields: bool = False  # to the held values of its own version
    least_rows: int = 0  # with fewer, it may be only a part of what it would replace
    mask: str | None = None  # the digest of the mask to cut it to
    lacks: tuple[str, ...] = ()  # the columns not to keep

    @property
    def key(self) -> str:
        return key_of(self.identity, self.checksum)

    @property
    def path(self) -> str:
        return self.found.path

    @property
    def name(self) -> str:
        return one_line(PurePath(self.path).name)


class Failure(NamedTuple):
    """Why an input file did not load."""

    reason: str
    is_damaged: bool = False  # so another download may mend it
