"""The index with which plain SQL finds the polygons that hold a point. sql/places/positions.sql reads it.

The globe is cut into cells, and each cell into 8 by 8 spots. For each polygon and cell, one number
has a bit for each spot that lies inside the polygon, and another for each spot that its outline may
touch. Only a point in such a spot needs the outline, and then only the edges beside its row of spots.

Sizes are powers of two, so that SQL and numpy put every point in the very same spot.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from ..errors import needs_extra
from ..formats.arrays import Array, each_step

with needs_extra("geo"):
    import shapely

_SIDE = 8
_CELLS_IN_A_ROW = 2**20  # more than there can be
_FINEST = 2**9  # cells to a degree
_CELLS_WANTED = 500_000  # at most; more make the index slower to read than they save
_SLACK = 1e-6  # of a spot, for rounding along an edge


def _cells_per_degree(shapes: Sequence[Any]) -> int:
    west, south, east, north = shapely.bounds(shapely.get_parts(shapes)).T
    area = float(((east - west) * (north - south)).sum())
    return min(int(2 ** max(math.floor(math.log2(_CELLS_WANTED / area) / 2), 0)), _FINEST)


def _edges(shape: Any) -> Array:
    """Give a row of lon1, lat1, lon2, lat2 for each edge of a shape, with lat1 <= lat2."""
    points, ring = shapely.get_coordinates(
        shapely.get_rings(shapely.get_parts(shape)), return_index=True
    )
    edges = np.hstack([points[:-1], points[1:]])[ring[:-1] == ring[1:]]
    northward: Array = np.where((edges[:, 1] > edges[:, 3])[:, None], edges[:, [2, 3, 0, 1]], edges)
    return northward


def _floor(values: Array) -> Array:
    return np.floor(values).astype(np.int64)


def _by_row(edges: Array) -> tuple[Array, Array]:
    """Pair each edge, measured in spots, with each row of spots that it meets."""
    first = _floor(edges[:, 1])
    return each_step(first, _floor(edges[:, 3]) - first + 1)


def _spots(edges: Array) -> tuple[Array, Array, Array]:
    """Give one part's cells, and each one's bits for inside and for the outline.

    The edges are measured in spots.
    """
    origin = _floor(edges.reshape(-1, 2).min(axis=0) - 1) // _SIDE
    width, height = _floor(edges.reshape(-1, 2).max(axis=0) + 1) // _SIDE - origin + 1
    which, row = _by_row(edges)
    x1, y1, x2, y2 = edges[which].T

    def x_at(y: Array, if_level: Array) -> Array:
        with np.errstate(all="ignore"):
            x = np.where(y1 == y2, if_level, x1 + (np.clip(y, y1, y2) - y1) / (y2 - y1) * (x2 - x1))
        return np.asarray(x - origin[0] * _SIDE)

    low, middle, high = x_at(row, x1), x_at(row + 0.5, x1), x_at(row + 1, x2)
    is_crossed, row = (y1 <= row + 0.5) & (row + 0.5 < y2), row - origin[1] * _SIDE
    crossings, outline = np.zeros((2, height * _SIDE, width * _SIDE), np.uint8)
    np.bitwise_xor.at(crossings, (row[is_crossed], _floor(middle[is_crossed])), 1)
    first = _floor(np.minimum(low, high) - _SLACK)
    segment, column = each_step(first, _floor(np.maximum(low, high) + _SLACK) - first + 1)
    outline[row[segment], column] = 1

    def as_bits(spots: Array) -> Array:
        cells = spots.reshape(height, _SIDE, width, _SIDE).swapaxes(1, 2).reshape(-1, _SIDE**2)
        return np.packbits(cells, axis=1, bitorder="little").view("<u8").ravel()

    rows, columns = np.divmod(np.arange(height * width), width)
    cells = (rows + origin[1]) * _CELLS_IN_A_ROW + columns + origin[0]
    return cells, as_bits(np.bitwise_xor.accumulate(crossings, axis=1)), as_bits(outline)


def _corner(cells: Array) -> tuple[Array, Array]:
    """Give the row and column of each cell's south-western spot."""
    row, column = np.divmod(cells + _CELLS_IN_A_ROW // 2, _CELLS_IN_A_ROW)
    return row * _SIDE, (column - _CELLS_IN_A_ROW // 2) * _SIDE


def _cells(shape: Any, spots_per_degree: int) -> pa.StructArray:
    parts = [_spots(_edges(part) * spots_per_degree) for part in shapely.get_parts(shape)]
    cells, *of_parts = map(np.concatenate, zip(*parts, strict=True))
    is_used = (of_parts[0] | of_parts[1]) != 0
    distinct, which = np.unique(cells[is_used], return_inverse=True)
    inside, outline = np.zeros((2, len(distinct)), np.uint64)
    for bits, own in zip((inside, outline), of_parts, strict=True):
        np.bitwise_or.at(bits, which, own[is_used])
    row, column = _corner(distinct)
    return pa.StructArray.from_arrays(
        [row, column, inside & ~outline, outline],
        ["spot_row", "spot_column", "inside", "outline"],
    )


def _rows(shape: Any, spots_per_degree: int) -> pa.StructArray:
    edges = _edges(shape)
    which, row = _by_row(edges * spots_per_degree)
    order = np.argsort(row, kind="stable")
    rows, starts = np.unique(row[order], return_index=True)
    listed = pa.StructArray.from_arrays(list(edges[which[order]].T), ["x1", "y1", "x2", "y2"])
    by_row = pa.ListArray.from_arrays(np.append(starts, len(row)), listed)
    return pa.StructArray.from_arrays([rows, by_row], ["spot_row", "edges"])


def _as_lists(arrays: list[pa.StructArray]) -> pa.ListArray:
    return pa.ListArray.from_arrays(np.cumsum([0, *map(len, arrays)]), pa.concat_arrays(arrays))


def index_columns(shapes: Sequence[Any]) -> dict[str, Any]:
    spots_per_degree = _cells_per_degree(shapes) * _SIDE
    return {
        "_spots_per_degree": [spots_per_degree] * len(shapes),
        "_cells": _as_lists([_cells(shape, spots_per_degree) for shape in shapes]),
        "_rows": _as_lists([_rows(shape, spots_per_degree) for shape in shapes]),
        "_outline": shapely.to_wkb(shapes),
    }
