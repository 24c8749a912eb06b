"""A set of places, whatever file it came from, and how its columns are recognised."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..errors import BadInput, in_words

Columns = Mapping[str, Sequence[Any]]

JSON_ENDINGS = (".geojson", ".json", ".topojson", ".geojsonl", ".geojsons", ".jsonl", ".ndjson")
GIS_ENDINGS = (*JSON_ENDINGS, ".gpkg", ".shp", ".kml")
ZIP_ENDINGS = (".zip", ".kmz")

_USUAL_IDS = ("id", "siteid", "stationid", "monitorid", "geoid", "sitecode", "stationcode")
_ID_WORDS = {"id", "code", "geoid", "gid", "fips", "aqsid", "number", "num", "no"}
_NAME_WORDS = {"name", "site", "station", "monitor", "location", "place", "city", "label"}


@dataclass(frozen=True)
class Hints:
    """The user's choice of columns and layer, for a file that leaves them unclear."""

    id: str | None = None
    lat: str | None = None
    lon: str | None = None
    layer: str | None = None
    encoding: str | None = None
    preferred_id: str | None = None  # taken if there is such a column
    is_id_needed: bool = True


@dataclass
class Places:
    names: list[str]
    lats: Sequence[float]  # of a polygon, a point inside it
    lons: Sequence[float]
    others: Columns
    shapes: Sequence[Any] | None = None  # valid shapely polygons, in degrees within ±180
    warnings: list[str] = field(default_factory=list)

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


def id_column(columns: Columns, wanted: str | None) -> str | None:
    """Choose the column that identifies the places.

    One that tells all rows apart comes before one that does not, and then an ID before a name.
    """
    if wanted is not None:
        return named(list(columns), wanted)
    distinct = [name for name, values in columns.items() if len(set(values)) == len(values)]
    for headings in (distinct, list(columns)):
        for likely in (
            [h for h in headings if "".join(words(h)) in _USUAL_IDS],
            [h for h in headings if _ID_WORDS & set(words(h))],
            [h for h in headings if words(h) == ["name"]],
            [h for h in headings if _NAME_WORDS & set(words(h))],
        ):
            if len(likely) == 1:
                return likely[0]
            if likely:
                raise BadInput(f"{in_words(likely)} could be the ID; choose with --id")
    if len(columns) > 1:
        raise BadInput(f"cannot tell which of {in_words(columns, 'and')} is the ID; say with --id")
    return next(iter(columns), None)


def split_off_names(columns: Columns, hints: Hints, count: int) -> tuple[list[str], Columns]:
    """Give the places' names, and the other columns.

    Without an ID column, places are numbered from 1.
    """
    wanted = hints.id or next((h for h in columns if h.lower() == hints.preferred_id), None)
    heading = id_column(columns, wanted) if hints.is_id_needed else None
    if heading is None:
        return [str(number + 1) for number in range(count)], columns
    names = ["" if value is None else str(value) for value in columns[heading]]
    return names, {name: values for name, values in columns.items() if name != heading}


def some_of(names: Sequence[object], most: int = 3) -> str:
    """List the first few names in words, and count the rest."""
    rest = [f"{len(names) - most:,} more"] if len(names) > most else []
    return in_words([*map(str, names[:most]), *rest], "and")
