"""The region that a query asked for, which its map covers whether or not it has data there."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from duckdb import DuckDBPyConnection

from ...options import BoundingBox
from ..warnings.parts import Question
from ..warnings.selection import quietly


class Region(NamedTuple):
    """A box whose edges may be open. West greater than east crosses the dateline."""

    west: float | None = None
    south: float | None = None
    east: float | None = None
    north: float | None = None

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> "Region":
        edges = (values.get(edge) for edge in cls._fields)
        return cls(*(None if edge is None else float(edge) for edge in edges))

    def closed_by(self, other: BoundingBox) -> BoundingBox:
        """Give the box that takes each open edge from the other."""
        pairs = zip(self, other, strict=True)
        return BoundingBox(*(theirs if own is None else own for own, theirs in pairs))


def regions_of(connection: DuckDBPyConnection, question: Question) -> Iterator[Region]:
    """Give the box that was asked for, or else the one around the places, if there is either."""
    values = question.values
    if (region := Region.of(values)) != Region():
        yield region
    elif values.get("places"):
        query = f"{question.with_clause} from _box_of_places($1, $2)"
        given = [values["places"], values.get("radius_km")]  # a macro for polygons has no radius
        with quietly():
            found = connection.execute(query, given).fetchall()
        yield Region(*found[0])
