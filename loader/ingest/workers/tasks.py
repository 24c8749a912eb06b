"""The orders that go to workers and the results that come back. Plain data, quick to import."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Generic, NamedTuple, TypeVar

from ...errors import BadInput
from ...identity import Identity
from ...options import BoundingBox, LoadOptions
from ...products import PRODUCTS
from ...warehouse.commit import Change
from ...warehouse.layout import Warehouse
from ...warehouse.manifest import Selection, key_of
from ...warehouse.tombstones import Cut
from ..discover import Found

if TYPE_CHECKING:
    from .context import TaskContext

T = TypeVar("T")


@dataclass(frozen=True)
class Settings:
    warehouse: Warehouse
    options: LoadOptions
    force: bool
    timeout: float  # seconds that a worker may spend on one file
    is_demo: bool = False
    boxes: Mapping[str, BoundingBox] = field(default_factory=dict)

    def options_for(self, table: str) -> LoadOptions:
        """With the box that `remove --outside` has left the table with, if it lies within ours."""
        box = self.boxes.get(table)
        if box and self.options.bbox:
            box = box if box.overlap(self.options.bbox) == [box] else None
        return replace(self.options, bbox=box) if box else self.options

    def selection(self, table: str) -> Selection:
        options = self.options_for(table)
        bbox = str(options.bbox) if options.bbox else None
        return Selection(bbox, options.pixels if PRODUCTS[table].has_pixels else None)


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
    joins: str | None = None  # for a subset, the file that holds the rest of its granule

    @property
    def key(self) -> str:
        return key_of(self.identity, self.checksum)

    @property
    def path(self) -> str:
        return self.found.path


class Failure(NamedTuple):
    """Why an input file did not load."""

    reason: str
    is_damaged: bool = False  # so another download may mend it


@dataclass
class Result(Generic[T]):
    """Workers change nothing that a reader sees. Only the planner commits, so work can be redone."""

    value: T
    changes: list[Change]
    failures: dict[str, Failure]
    empty: dict[str, str]


class Task(ABC, Generic[T]):
    """Work for a worker process. It is pickled, so its fields are plain data."""

    @abstractmethod
    def run(self, context: "TaskContext") -> T: ...


@dataclass(frozen=True)
class Order(Generic[T]):
    task: Task[T]
    settings: Settings
    without: frozenset[str] = frozenset()  # inputs that killed an earlier attempt
