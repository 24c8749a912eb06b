"""The imager's fixed grid of scan angles, and the positions of its pixels."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from ...errors import BadInput, DamagedInput
from ...formats.arrays import Array
from . import PRODUCT

if TYPE_CHECKING:
    from ...formats.netcdf.file import NetcdfFile

# The usual grid, which sql/products/goes/grid.sql has too.
STEP = 56e-6  # radians from one pixel to the next
SIDE = 5424  # pixels across the full disk
# Positions are rounded to 2**-16 degree (2 m), since the bits below that do not compress.
_STEPS_PER_DEGREE = 2.0**16


@dataclass(frozen=True)
class Projection:
    """A geostationary projection. Lengths are in metres."""

    lon: float
    height: float = 35786023.0
    semi_major: float = 6378137.0
    semi_minor: float = 6356752.31414
    sweep: str = "x"

    @property
    def proj(self) -> str:
        return (
            f"+proj=geos +lon_0={self.lon} +h={self.height} +a={self.semi_major} "
            f"+b={self.semi_minor} +sweep={self.sweep} +units=m"
        )

    @property
    def viewpoint(self) -> float:
        """The nearest of the longitudes that have a usual grid."""
        return min(PRODUCT.viewpoints, key=lambda usual: abs(usual - self.lon))

    @property
    def is_usual(self) -> bool:
        usual = Projection(self.viewpoint)
        lengths = ("height", "semi_major", "semi_minor")
        is_close = all(abs(getattr(self, name) - getattr(usual, name)) < 2 for name in lengths)
        return is_close and (self.lon, self.sweep) == (usual.lon, usual.sweep)

    def transform(self, first: Array, second: Array, inverse: bool = False) -> tuple[Any, Any]:
        """Turn longitudes and latitudes into x and y, or back. Out of sight they are infinite."""
        first, second = _projector(self.proj)(first, second, inverse=inverse)
        return first, second


@lru_cache(8)
def _projector(proj: str) -> Any:
    import pyproj  # noqa: PLC0415  (slow, and other products never need it)

    return pyproj.Proj(proj)


@dataclass(frozen=True)
class Grid:
    """A rectangle of pixels, by the scan angles of its columns and rows in radians."""

    projection: Projection
    x: tuple[float, ...]
    y: tuple[float, ...]

    @classmethod
    def of(cls, file: "NetcdfFile") -> "Grid":
        x, y = (file.required(axis).values() for axis in "xy")
        if not all(each.ndim == 1 and len(each) and (abs(each) < 0.2).all() for each in (x, y)):
            raise BadInput("its x and y are not scan angles in radians; download it unconverted")
        return cls(_projection(file), tuple(x.tolist()), tuple(y.tolist()))

    def part(self, rows: slice, columns: slice) -> "Grid":
        return replace(self, x=self.x[columns], y=self.y[rows])

    def row_and_column(self, pixels: Array) -> tuple[Array, Array]:
        """Locate pixels that are numbered row by row. np.divmod would take five times as long."""
        numbers = pixels.astype(np.int32)
        row = numbers // len(self.x)
        return row, numbers - row * len(self.x)

    @cached_property
    def place_on_disk(self) -> tuple[int, int] | None:
        """Its first row and column in the usual grid, if it is a window of that grid's own pixels."""
        firsts = []
        for steps in (-np.array(self.y) / STEP, np.array(self.x) / STEP):
            indexes = steps + (SIDE - 1) / 2
            firsts.append(round(indexes[0]))
            if not np.allclose(indexes, firsts[-1] + np.arange(len(indexes)), rtol=0, atol=0.01):
                return None
        return (firsts[0], firsts[1]) if self.projection.is_usual else None


def _projection(file: "NetcdfFile") -> Projection:
    mapping = file.required("goes_imager_projection")
    names = ("longitude_of_projection_origin", "perspective_point_height")
    numbers = [mapping.numbers(name, 1) for name in (*names, "semi_major_axis", "semi_minor_axis")]
    lon, height, major, minor = (own[0] if own else math.nan for own in numbers)
    sweep = mapping.text("sweep_angle_axis")
    if not (abs(lon) <= 360 and 3e7 < height < 4e7 and 6.3e6 < minor <= major < 6.4e6):
        raise DamagedInput("its goes_imager_projection is damaged")
    if sweep not in ("x", "y"):
        raise DamagedInput("its goes_imager_projection has no sweep_angle_axis")
    return Projection(round((lon + 180) % 360 - 180, 5), height, major, minor, sweep)


@lru_cache(192)  # a full disk has 165 blocks
def _known_positions(grid: Grid) -> Array:
    return np.full((2, len(grid.y) * len(grid.x)), np.nan, np.float32)


def positions(grid: Grid, pixels: Array | None = None) -> tuple[Array, Array]:
    """Give the latitude and longitude of these pixels, numbered row by row, or else of all.

    Off the Earth they are infinite. Each is worked out when it is first asked for, since most are cloudy.
    """
    known = _known_positions(grid)
    pixels = np.arange(known.shape[1]) if pixels is None else pixels
    if len(new := pixels[np.isnan(known[0]).take(pixels)]):
        row, column = grid.row_and_column(new)
        x, y = (np.multiply(axis, grid.projection.height) for axis in (grid.x, grid.y))
        lon, lat = grid.projection.transform(x.take(column), y.take(row), inverse=True)
        for held, angles in zip(known, (lat, lon), strict=True):
            # Once rounded, they fit float32 exactly.
            held[new] = np.rint(angles * _STEPS_PER_DEGREE) / _STEPS_PER_DEGREE
    return known[0].take(pixels), known[1].take(pixels)
