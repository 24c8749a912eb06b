"""Each native cell's weight in a polygon: the area, or a raster's count, in the part that it covers."""

import json
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ..errors import needs_extra
from ..formats.arrays import Array

with needs_extra("geo"):
    import exactextract
    import shapely
    from exactextract.raster import NumPyRasterSource

_STRAIGHT = 0.02  # degrees; an edge that is this short is as good as straight on any grid
_SIDE = 2**16  # cells; more than any grid has
_SLIVER = 1e-6  # of a cell. A polygon that is drawn along cells' edges is off by about this.
_ALIKE = 1e-3  # on a grid of equal areas, cells differ only by the rounding of their corners
_CELLS_AT_ONCE = 50_000


class Grids(NamedTuple):
    """The products' grids, each by its number, as sql/places/grids.sql has them."""

    position: Callable[[int, Array, Array], tuple[Array, Array]]  # from lat and lon to y and x
    centre: Callable[[int, Array, Array], tuple[Array, Array]]  # from row and column to lat and lon


def of_cells(
    polygons: Sequence[tuple[int, int, Any]], measure: str, grids: Grids
) -> tuple[pa.Table, Array]:
    """Weigh the cells of each place, grid and shape. Give a row for each block that it touches, and its 64 weights.

    The `measure` is area, or else the path of a raster.
    """
    keys, covered = [np.empty((0, 4), np.int64)], [np.empty((0, 64))]
    for n, (rows, columns, shares) in enumerate(_coverage(polygons, grids)):
        blocks, block = np.unique(rows // 8 * _SIDE + columns // 8, return_inverse=True)
        covered.append(np.zeros((len(blocks), 64)))
        covered[-1][block, rows % 8 * 8 + columns % 8] = shares
        keys.append(
            np.column_stack(
                np.broadcast_arrays(n, polygons[n][1], blocks // _SIDE * 8, blocks % _SIDE * 8)
            )
        )
    (owner, grid, first_row, first_col), weights = np.concatenate(keys).T, np.concatenate(covered)
    bits = np.packbits(weights > 0, axis=1, bitorder="little").view("<u8").ravel()
    nth = weights.argmax(axis=1)
    samples = _corners(grids, grid, first_row + nth // 8, first_col + nth % 8)
    lon, lat = samples[:, 0].T
    if measure.lower() == "area":
        sizes = areas_of(samples)
        if len(sizes) and np.ptp(sizes) > _ALIKE * sizes.max():
            for slot, nth in _in_batches(*np.nonzero(weights)):
                weights[slot, nth] *= areas_of(
                    _corners(
                        grids, grid[slot], first_row[slot] + nth // 8, first_col[slot] + nth % 8
                    )
                )
    else:
        from . import rasters  # noqa: PLC0415  (GDAL is slow to import)

        shapes = np.array([shape for _, _, shape in polygons], object)
        with rasters.of_counts(measure) as raster:
            for slot, nth in _in_batches(*np.nonzero(weights)):
                parts = shapely.polygons(
                    _corners(
                        grids, grid[slot], first_row[slot] + nth // 8, first_col[slot] + nth % 8
                    )
                )
                is_cut = weights[slot, nth] < 1 - _SLIVER
                parts[is_cut] = shapely.intersection(parts[is_cut], shapes[owner[slot[is_cut]]])
                weights[slot, nth] = rasters.counts(raster, parts)
    places = np.array([place for place, _, _ in polygons], np.int64)[owner]
    table = {
        "slot": np.arange(len(owner)),
        "place": places,
        "grid": grid,
        "bits": bits,
        "lat": lat,
        "lon": (lon + 180) % 360 - 180,
    }
    return pa.table(
        table | {"first_row": first_row, "first_col": first_col, "weight": weights.sum(axis=1)}
    ), weights


def _in_batches(slots: Array, cells: Array) -> Iterator[tuple[Array, Array]]:
    for n in range(0, len(slots), _CELLS_AT_ONCE):
        yield slots[n : n + _CELLS_AT_ONCE], cells[n : n + _CELLS_AT_ONCE]


def _coverage(
    polygons: Sequence[tuple[int, int, Any]], grids: Grids
) -> Iterator[tuple[Array, Array, Array]]:
    """Give the rows and columns of the cells that each polygon touches, and the share of each that it covers."""
    own_grids = np.array([grid for _, grid, _ in polygons])
    shapes = np.array([shape for _, _, shape in polygons], object)
    for grid in set(own_grids.tolist()):
        shapes[own_grids == grid] = _on_grid(shapes[own_grids == grid], grid, grids)
    lattice = NumPyRasterSource(
        np.broadcast_to(np.int8(0), (_SIDE // 2, _SIDE)), 0, -_SIDE // 2, _SIDE, 0
    )
    for shape in shapes:
        feature = {"type": "Feature", "geometry": json.loads(shapely.to_geojson(shape))}
        [found] = exactextract.exact_extract(lattice, feature, ["cell_id", "coverage"])
        cells, shares = (np.asarray(found["properties"][name]) for name in ("cell_id", "coverage"))
        is_touched = shares > _SLIVER * min(shape.area, 1)
        rows, columns = np.divmod(cells[is_touched].astype(np.int64), _SIDE)
        yield rows, columns, shares[is_touched]


def _on_grid(shapes: Array, grid: int, grids: Grids) -> Array:
    """Measure shapes in cells, with y running north. What a geostationary imager cannot see is cut off."""

    def project(lon: Array, lat: Array) -> tuple[Array, Array]:
        y, x = grids.position(grid, lat, lon)
        return x, -y

    if np.isnan(project(*shapely.get_coordinates(shapes).T)).any():
        lon, lat = np.mgrid[-180:181, -90:91].astype(float)
        is_seen = ~np.isnan(project(lon.ravel(), lat.ravel())[0]).reshape(lon.shape)
        is_whole = is_seen[:-1, :-1] & is_seen[1:, :-1] & is_seen[:-1, 1:] & is_seen[1:, 1:]
        west, south = lon[:-1, :-1][is_whole], lat[:-1, :-1][is_whole]
        shapes = shapely.buffer(
            shapes & shapely.coverage_union_all(shapely.box(west, south, west + 1, south + 1)), 0
        )
    projected: Array = shapely.transform(
        shapely.segmentize(shapes, _STRAIGHT), project, interleaved=False
    )
    return projected


def _corners(grids: Grids, own_grids: Array, rows: Array, columns: Array) -> Array:
    """Give the longitude and latitude of each cell's corners, or zeros if it reaches off the Earth."""
    corners = np.zeros((len(rows), 4, 2))
    for grid in set(own_grids.tolist()):
        own = own_grids == grid
        y, x = (
            rows[own, None] + np.array([-0.5, -0.5, 0.5, 0.5]),
            columns[own, None] + np.array([-0.5, 0.5, 0.5, -0.5]),
        )
        lat, lon = (each.reshape(-1, 4) for each in grids.centre(grid, y.ravel(), x.ravel()))
        corners[own] = np.dstack([lon[:, :1] + (lon - lon[:, :1] + 180) % 360 - 180, lat])
    corners[np.isnan(corners).any(axis=(1, 2))] = 0
    return corners


def areas_of(corners: Array) -> Array:
    one, other = (corners[:, n + 2] - corners[:, n] for n in (0, 1))
    areas: Array = abs(one[:, 0] * other[:, 1] - one[:, 1] * other[:, 0]) / 2
    areas *= np.cos(np.radians(corners[:, :, 1].mean(axis=1)))
    return areas
