"""The mask of a set of places: what a load keeps for them, and what an answer about them needs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import UsageError, count_of, needs_extra
from ..formats.arrays import Array, each_step
from .mask import Mask, column_at, lat_of, lon_of, row_at, union

BESIDE_KM = 3  # takes in every MAIAC cell that a polygon touches
DEFAULT_RADIUS_KM = 25
_MAX_RADIUS_KM = 2000
_STEP = 1 / 128  # degrees between the points of an outline
_STEP_KM = 1.1  # from any point of an outline to the centre of the cell of the nearest such point


def of_places(
    lats: Sequence[float],
    lons: Sequence[float],
    shapes: Sequence[Any] | None,
    radius_km: float | None,
) -> Mask:
    """Give the mask of these points, or of these polygons if there are any."""
    if radius_km is not None and not 0 < radius_km <= _MAX_RADIUS_KM:
        raise UsageError(
            f"the radius must be above 0 and at most {_MAX_RADIUS_KM} km; got {radius_km:g}"
        )
    if shapes is None:
        km, noun = radius_km or DEFAULT_RADIUS_KM, "point"
        mask = Mask.of_circles(lats, lons, km)
    else:
        km, noun = max(radius_km or 0, BESIDE_KM), "polygon"
        mask = of_polygons(shapes, km)
    return replace(mask, labels=(f"within {km:g} km of {count_of(len(lats), noun)}",), is_box=False)


def of_polygons(shapes: Sequence[Any], km: float) -> Mask:
    """Give the mask of these polygons, and of all within so many kilometres of their outlines."""
    with needs_extra("geo"):
        import shapely  # noqa: PLC0415

    rings = shapely.get_rings(parts := shapely.get_parts(shapes), return_index=True)
    points, ring = shapely.get_coordinates(rings[0], return_index=True)
    lons, lats = shapely.get_coordinates(shapely.segmentize(shapely.boundary(parts), _STEP)).T
    rows, firsts, lasts = Mask.of_runs(*_cells_at(lats, lons)).runs
    run, columns = each_step(firsts, lasts - firsts + 1)
    beside = Mask.of_circles(lat_of(rows[run] + 0.5), lon_of(columns + 0.5), km + _STEP_KM)
    is_edge = ring[:-1] == ring[1:]
    return union(
        [beside, _inside(points[:-1][is_edge], points[1:][is_edge], rings[1][ring[1:][is_edge]])]
    )


def _cells_at(lats: Array, lons: Array) -> tuple[Array, Array, Array]:
    columns = column_at(lons.clip(max=180 - _STEP / 2)).astype(np.int64)
    return row_at(lats.clip(max=90 - _STEP / 2)).astype(np.int64), columns, columns


def _inside(starts: Array, ends: Array, polygon: Array) -> Mask:
    """Fill polygons from their edges: along each row's middle, from one crossing to the next."""
    y1, y2 = row_at(starts[:, 1]) - 0.5, row_at(ends[:, 1]) - 0.5
    first, end = (np.ceil(pick(y1, y2)).astype(np.int64) for pick in (np.minimum, np.maximum))
    edge, rows = each_step(first, end - first)
    lons = starts[edge, 0] + (rows - y1[edge]) / (y2 - y1)[edge] * (ends - starts)[edge, 0]
    order = np.lexsort((lons, rows, polygon[edge]))
    rows, columns, _ = _cells_at(lat_of(rows[order] + 0.5), lons[order])
    return Mask.of_runs(rows[::2], columns[::2], columns[1::2])
