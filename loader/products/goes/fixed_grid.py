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
        import pyproj  # noqa: PLC0415  (slow, and a load never needs it)

        first, second = pyproj.Proj(self.proj)(first, second, inverse=inverse)
        return first, second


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
def positions(grid: Grid) -> Array:
    """Give the latitudes and the longitudes of the pixels, row by row. Off the Earth they are NaN.

    Each is where a line of sight meets the ellipsoid. pyproj takes several times as long.
    """
    own = grid.projection
    x, y = np.array(grid.x), np.array(grid.y)[:, None]
    # The line's direction is 1 toward the Earth's centre, and so far east and north.
    east, north = (
        (np.tan(x) / np.cos(y), np.tan(y))
        if own.sweep == "x"
        else (np.tan(x), np.tan(y) / np.cos(x))
    )
    distance, flattened = 1 + own.height / own.semi_major, (own.semi_major / own.semi_minor) ** 2
    square = 1 + east**2 + flattened * north**2
    with np.errstate(invalid="ignore"):
        reach = (distance - np.sqrt(distance**2 - square * (distance**2 - 1))) / square
    outward = distance / reach - 1
    lat = np.degrees(np.arctan(flattened * north / np.sqrt(outward**2 + east**2)))
    lon = np.degrees(np.arctan(east / outward)) + own.lon
    lon -= 360 * np.rint(lon / 360)
    steps: Array = np.rint(np.stack([lat.ravel(), lon.ravel()]) * _STEPS_PER_DEGREE)
    return steps.astype(np.float32) / np.float32(_STEPS_PER_DEGREE)  # which holds them exactly
