"""What a source file is, as plain data that crosses processes and fits in a footer."""

from dataclasses import dataclass
from typing import Any, NamedTuple

# (collection, 1 for standard or 0 for near-real-time, production stamp). The greater one wins.
Rank = tuple[int, int, int]
Extent = tuple[int, int, int, int]  # west, south, east, north, in whole degrees
CellRuns = tuple[tuple[int, int], ...]  # the first and the last `cell_1deg` of each run


class Window(NamedTuple):
    """The part of its granule that a subset covers. See products/windows.py."""

    spans: tuple[tuple[str, int, int], ...]  # a column, with its least and greatest value
    outline: tuple[tuple[float, float], ...] | None = None  # latitudes and longitudes
    lacks: tuple[str, ...] = ()  # columns for which it has no array

    @classmethod
    def from_json(cls, fields: list[Any]) -> "Window":
        spans, outline, lacks = fields
        ring = None if outline is None else tuple(map(tuple, outline))
        return cls(tuple(map(tuple, spans)), ring, tuple(lacks))


@dataclass(frozen=True)
class Identity:
    table: str
    product: str
    granule_id: str
    acquisition: str  # the same for every version of one observation
    date: str  # the ISO day it is filed under
    platform: str | None = None
    collection: str | None = None
    rank: Rank = (0, 0, 0)
    # Known for fixed tiles. It goes into the file name, so that region queries skip the file.
    extent: Extent | None = None
    # Some products' files overlap, and are merged row by row into one file per partition (a day or
    # a month). The manifest then has the first day of each partition that this source went into.
    is_merged: bool = False
    partitions: tuple[str, ...] = ()
    # Holds only part of its acquisition, so the rest is still worth downloading.
    is_subset: bool = False

    @property
    def precedence(self) -> tuple[int, ...]:
        """The order of an acquisition's files, of which the greatest is held.

        A whole file goes above a subset, and then rank decides.
        """
        return (int(self.is_merged or not self.is_subset), *self.rank)

    def is_same_version(self, other: "Identity") -> bool:
        return self.rank == other.rank or self.granule_id == other.granule_id

    def to_json(self) -> dict[str, Any]:
        fields = dict(vars(self))
        fields["slots"] = fields.pop("partitions")  # its name on disk
        return fields

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "Identity":
        fields = fields | {"partitions": fields["slots"]}
        values: dict[str, Any] = {
            name: tuple(value) if isinstance(value := fields[name], list) else value
            for name in cls.__dataclass_fields__
        }
        return cls(**values)
