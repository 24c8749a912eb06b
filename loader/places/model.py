"""A set of places, whatever file it came from, and the words of its headings."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..errors import BadInput, UsageError, argument, in_words

Columns = Mapping[str, Sequence[Any]]

JSON_ENDINGS = (".geojson", ".json", ".topojson", ".geojsonl", ".geojsons", ".jsonl", ".ndjson")
GIS_ENDINGS = (*JSON_ENDINGS, ".gpkg", ".shp", ".kml")
ZIP_ENDINGS = (".zip", ".kmz")
STAMPS = ("start", "end", "instant")


def _listed(headings: str | Sequence[str] | None) -> list[str]:
    return [headings] if isinstance(headings, str) else list(headings or [])


@dataclass(frozen=True)
class Hints:
    """The user's choice of columns and layer, for a file that leaves them unclear."""

    id: str | Sequence[str] | None = None  # several columns are joined by "-"
    lat: str | None = None
    lon: str | None = None
    layer: str | None = None
    encoding: str | None = None
    preferred_id: str | None = None  # taken if there is such a column
    is_id_needed: bool = True

    @property
    def id_headings(self) -> list[str]:
        return _listed(self.id)


@dataclass(frozen=True)
class TimeHints:
    """The user's word on when a file's rows were measured, for a file that leaves it unclear."""

    time: str | Sequence[str] | None = None  # several columns are a date and its time of day
    date_format: str | None = None
    timezone: str | None = None
    stamp: str | None = None  # what a row's time marks
    end_time: str | Sequence[str] | None = None

    def __post_init__(self) -> None:
        if self.stamp not in (None, *STAMPS):
            raise UsageError(f"{argument('stamp')} must be {in_words(STAMPS)}; got {self.stamp!r}")

    @property
    def headings(self) -> list[str]:
        return _listed(self.time)

    @property
    def end_headings(self) -> list[str]:
        return _listed(self.end_time)


@dataclass
class Places:
    names: list[str]
    lats: Sequence[float]  # of a polygon, a point inside it
    lons: Sequence[float]
    others: Columns
    shapes: Sequence[Any] | None = None  # valid shapely polygons, in degrees within ±180
    warnings: list[str] = field(default_factory=list)
    taken: list[str] = field(default_factory=list)  # which column was taken for what, in words
    id_heading: str = ""  # the one column from which the names came, if there is one
    ids: Sequence[Any] | None = None  # from a DataFrame, the names in their own type
    # From a DataFrame, pandas's type for `name` and the others.
    types: dict[str, Any] = field(default_factory=dict)

    @property
    def kind(self) -> str:
        return "points" if self.shapes is None else "polygons"


def words(heading: str) -> list[str]:
    """Split a heading into lower-case words: `SiteID` and `site_id` both give site and id."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).lower())


def named(headings: Sequence[str], wanted: str) -> str:
    """Find the heading that the user named, in another case if need be."""
    for matches in (
        [h for h in headings if h == wanted],
        [h for h in headings if h.casefold() == wanted.casefold()],
    ):
        if matches:
            return matches[0]
    raise BadInput(f"no column {wanted!r}; it has {in_words(headings or ['none'], 'and')}")


def some_of(names: Sequence[object], most: int = 3) -> str:
    """List the first few names in words, and count the rest."""
    rest = [f"{len(names) - most:,} more"] if len(names) > most else []
    return in_words([*map(str, names[:most]), *rest], "and")
