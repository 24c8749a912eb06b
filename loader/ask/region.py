"""The region that a query asked for, which its map covers whether or not it has data there."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from duckdb import DuckDBPyConnection

from ..errors import quietly
from ..options import BoundingBox
from .request import Request
from .runner import BAD_ARGUMENTS

_BOUNDS = "select min(west), min(south), max(east), max(north) from _pieces_of_places($1, _reach_km($2, $3))"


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


def regions_of(connection: DuckDBPyConnection, requests: Sequence[Request]) -> list[Region]:
    """Give the box of each request, or else the one around its places, if it has either."""
    found = []
    for request in requests:
        if (region := Region.of(request.values)) != Region():
            found.append(region)
        elif request.places:
            with quietly(), suppress(*BAD_ARGUMENTS):
                given = [request.places, request.radius_km, request.box_pixels]
                found.append(
                    Region(*connection.execute(request.with_clause + _BOUNDS, given).fetchall()[0])
                )
    return found
