"""A raster's cells as places: which native cells each overlaps, and by how much.

A million cells are too many to treat as polygons. So each native cell, which is small enough to have straight sides,
is measured in the raster's own rows and columns, where the raster's cells are unit squares.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyproj

from ..errors import AodlakeError
from ..formats.arrays import Array
from ..options import BoundingBox
from . import rasters
from .weights import areas_of

MOST_CELLS = 20_000_000
_MESH = 300  # points along each side, to find a raster's extent
_PAIRS_AT_ONCE = 16_384  # so few that their arrays stay in the processor's cache
_SLIVER = 1e-3  # of the smaller cell; native corners are rounded to a tenth of this
_TORN = 50  # a native cell that is so many times as wide as its neighbours lies on the projection's seam


class Overlaps(NamedTuple):
    """A row for each pair of a raster's cell and a native cell that overlap."""

    cell: Array
    native: Array
    area: Array
    has_centre: Array  # the native cell's centre is in the raster's


@dataclass(frozen=True)
class Raster:
    crs: pyproj.CRS
    transform: Any  # from column and row to x and y
    height: int
    width: int

    @classmethod
    def read(cls, path: str) -> "Raster":
        with rasters.opened(path) as file:
            if file.height * file.width > MOST_CELLS:
                raise AodlakeError(
                    f"{path}: its {file.height * file.width:,} cells are over the limit of {MOST_CELLS:,}; "
                    "coarsen it, or cut it into parts"
                )
            if file.transform.is_identity:
                raise AodlakeError(f"{path}: it does not say where its cells lie")
            raster = cls(pyproj.CRS(file.crs.to_wkt()), file.transform, file.height, file.width)
            if not np.isfinite(raster.mesh()[0]).any():
                raise AodlakeError(f"{path}: by its coordinate system, none of it is on the Earth")
            return raster

    @cached_property
    def _from_degrees(self) -> pyproj.Transformer:
        return pyproj.Transformer.from_crs("OGC:CRS84", self.crs, always_xy=True)

    def x_y(self, rows: Array, columns: Array) -> tuple[Array, Array]:
        own = self.transform
        return own.c + own.a * columns, own.f + own.e * rows

    def lat_lon(self, rows: Array, columns: Array) -> tuple[Array, Array]:
        """Give the positions of these rows and columns, which count from its corner. Off the Earth they are NaN."""
        lon, lat = self._from_degrees.transform(*self.x_y(rows, columns), direction="INVERSE")
        lat, lon = (np.where(abs(lat) <= 90, each, np.nan) for each in (lat, lon))
        return lat, np.where(abs(lon) > 180, (lon + 180) % 360 - 180, lon)

    def mesh(self, down: float = 0, across: float = 0) -> tuple[Array, Array]:
        """Give positions all over it and along its edges, or so many cells from those."""
        columns, rows = np.meshgrid(*(np.linspace(0, n, _MESH) for n in (self.width, self.height)))
        return self.lat_lon(rows.ravel() + down, columns.ravel() + across)

    def box(self) -> BoundingBox:
        lat, lon = self.mesh()
        return BoundingBox(np.nanmin(lon), np.nanmin(lat), np.nanmax(lon), np.nanmax(lat))

    def overlaps(self, lat: Array, lon: Array) -> Iterator[Overlaps]:
        """Take the corners of a patch of native cells, which are then numbered row by row."""
        x, y = (_corners(each) for each in self._from_degrees.transform(lon, lat))
        lat, lon = _corners(lat), _corners(lon)
        is_real = np.isfinite(x + y).all(axis=0) & (abs(lon.mean(axis=0)) <= 180)
        native = np.flatnonzero(is_real)
        x, y = x.take(native, axis=1), y.take(native, axis=1)
        is_round = self.crs.is_geographic and abs(abs(self.width * self.transform.a) - 360) < 1e-6
        if self.crs.is_geographic:  # it may run from 0 to 360
            middle = self.transform.c + self.transform.a * self.width / 2
            x = x - 360 * np.rint((x - x[0]) / 360)
            x -= 360 * np.rint((x[0] - middle) / 360)
        x, y = (x - self.transform.c) / self.transform.a, (y - self.transform.f) / self.transform.e
        if not len(native):
            return
        reach = np.ptp(x, axis=0) + np.ptp(y, axis=0)
        limits = (-self.width, 2 * self.width) if is_round else (0, self.width)
        (left, wide), (top, high) = _span(x, *limits), _span(y, 0, self.height)
        n_pairs = wide * high * (reach < _TORN * np.median(reach))
        sizes = areas_of(np.stack([lon.T, lat.T], axis=-1))[native]
        whole = ((x[2] - x[0]) * (y[3] - y[1]) - (y[2] - y[0]) * (x[3] - x[1])) / 2
        is_within = (np.ptp(np.floor(x), axis=0) == 0) & (np.ptp(np.floor(y), axis=0) == 0)
        own_column, own_row = np.floor(x.mean(axis=0)), np.floor(y.mean(axis=0))
        ends = np.cumsum(n_pairs)
        cuts = np.searchsorted(ends, np.arange(_PAIRS_AT_ONCE, ends[-1], _PAIRS_AT_ONCE))
        for some in np.split(np.arange(len(native)), np.unique(cuts)):
            nth = np.repeat(some, n_pairs[some])
            if not len(nth):
                continue
            step = np.arange(len(nth)) + (ends[nth[0]] - n_pairs[nth[0]]) - (ends - n_pairs)[nth]
            down, across = np.divmod(step, wide[nth])
            row, column = top[nth] + down, left[nth] + across
            share, [cut] = np.ones(len(nth)), np.nonzero(~is_within[nth])
            own = nth[cut]
            moved = x.take(own, axis=1) - column[cut], y.take(own, axis=1) - row[cut]
            share[cut] = _in_unit_square(*moved) / whole[own]
            found = Overlaps(
                (row * self.width + column % self.width).astype(np.int32),
                native[nth].astype(np.int32),
                (share * sizes[nth]).astype(np.float32),
                (row == own_row[nth]) & (column == own_column[nth]),
            )
            is_touched = share > _SLIVER * np.minimum(1, 1 / abs(whole[nth]))
            yield Overlaps(*(each[is_touched] for each in found))


def _corners(values: Array) -> Array:
    """Give each cell's four corners, in order round it."""
    four = values[:-1, :-1], values[:-1, 1:], values[1:, 1:], values[1:, :-1]
    return np.reshape(four, (4, -1))


def _span(corners: Array, low: int, high: int) -> tuple[Array, Array]:
    """Give the first row or column that each cell reaches, and how many."""
    first = np.floor(corners.min(axis=0)).clip(low, high).astype(np.int64)
    end = np.ceil(corners.max(axis=0)).clip(low, high).astype(np.int64)
    return first, np.maximum(end - first, 0)


def _in_unit_square(x: Array, y: Array) -> Array:
    """Give the signed area that each outline encloses of the square, by summing the area under each side."""
    area = np.zeros(x.shape[1])
    for one, other in ((0, 1), (1, 2), (2, 3), (3, 0)):
        first, last, run = x[one].clip(0, 1), x[other].clip(0, 1), x[other] - x[one]
        run[run == 0], rise = 1, y[other] - y[one]
        start, end = (y[one] + rise * ((at - x[one]) / run).clip(0, 1) for at in (first, last))
        low, high = np.minimum(start, end), np.maximum(start, end) + 1e-9
        floor, ceiling = low.clip(0, 1), high.clip(0, 1)
        within, above = (ceiling - floor) * (ceiling + floor) / 2, high - np.clip(1, low, high)
        area -= (last - first) * (within + above) / (high - low)
    return area
