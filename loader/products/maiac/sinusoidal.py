"""Pixel centres on the MODIS sinusoidal grid, from a file's own grid definition."""

import math
from dataclasses import dataclass

import numpy as np

from ...errors import BadInput, DamagedInput
from ...formats.arrays import Array, each_step
from ...formats.hdf4 import odl
from ...identity import Extent

RADIUS = 6371007.181
TILE_SIDE = 1111950.5196666667
TILE_PIXELS = 1200
# Longitude is rounded to 2**-20 degree (0.1 m), since the bits below that do not compress.
_STEPS_PER_DEGREE = 2.0**20


@dataclass(frozen=True)
class Grid:
    """A rectangle of pixels on the sinusoidal projection, by its outer edges in metres."""

    left: float
    top: float
    right: float
    bottom: float
    rows: int
    columns: int
    radius: float = RADIUS

    @classmethod
    def of_tile(cls, tile: str) -> "Grid":
        """Give a whole tile's grid, with its edges to the micrometre, as the granules state them."""
        east, north = int(tile[1:3]) - 18, 9 - int(tile[4:6])
        left, top, right, bottom = (
            round(n_tiles * TILE_SIDE, 6) for n_tiles in (east, north, east + 1, north - 1)
        )
        return cls(left, top, right, bottom, TILE_PIXELS, TILE_PIXELS)

    @classmethod
    def from_metadata(cls, structure: odl.Block, name: str) -> "Grid | None":
        values = next(
            (b.values for b in structure.walk() if b.values.get("GridName") == name), None
        )
        if values is None:
            return None
        if values.get("Projection") != "GCTP_SNSOID":
            raise BadInput(
                f"its grid is {values.get('Projection')}, not sinusoidal; "
                "download the granule without reprojection"
            )
        try:
            left, top = odl.numbers(values["UpperLeftPointMtrs"])
            right, bottom = odl.numbers(values["LowerRightMtrs"])
            radius = odl.numbers(values.get("ProjParams", "(0)"))[0] or RADIUS
            grid = cls(left, top, right, bottom, int(values["YDim"]), int(values["XDim"]), radius)
        except (KeyError, ValueError):
            grid = None
        if grid is None or not grid._is_on_the_map():
            raise DamagedInput("its grid definition is damaged")
        return grid

    def _is_on_the_map(self) -> bool:
        half_width = math.pi * self.radius * 1.000001
        return (
            6.3e6 < self.radius < 6.4e6
            and -half_width <= self.left < self.right <= half_width
            and -half_width / 2 <= self.bottom < self.top <= half_width / 2
            and self.rows > 0
            and self.columns > 0
        )

    def place_in(self, tile: "Grid") -> tuple[int, int] | None:
        """Give its first row and column in `tile`, if it is a window of that grid's own pixels."""
        side = (tile.right - tile.left) / tile.columns
        edges = [
            tile.top - self.top,
            self.left - tile.left,
            tile.top - self.bottom,
            self.right - tile.left,
        ]
        row, column, end_row, end_column = whole = [round(edge / side) for edge in edges]
        is_window = (
            np.allclose(np.divide(edges, side), whole, rtol=0, atol=0.01)
            and (end_row - row, end_column - column) == (self.rows, self.columns)
            and 0 <= min(whole) <= max(whole) <= tile.columns
        )
        return (row, column) if is_window else None

    def is_part_of(self, tile: "Grid") -> bool:
        area = (self.right - self.left) * (self.top - self.bottom)
        return area < 0.9999 * (tile.right - tile.left) * (tile.top - tile.bottom)

    def centres(self, first_row: int, end_row: int) -> tuple[Array, Array]:
        """Give each row's latitude and each pixel's longitude: beyond 180 when off the Earth."""
        y = self.top - (np.arange(first_row, end_row) + 0.5) * (self.top - self.bottom) / self.rows
        x = self.left + (np.arange(self.columns) + 0.5) * (self.right - self.left) / self.columns
        lat = y / self.radius
        lon = np.degrees(x / self.radius) * _STEPS_PER_DEGREE / np.cos(lat)[:, None]
        np.rint(lon, out=lon)
        lon /= _STEPS_PER_DEGREE
        return np.degrees(lat), lon

    def extent(self) -> Extent:
        """Give the whole degrees that hold every pixel centre."""
        half_x = (self.right - self.left) / self.columns / 2
        half_y = (self.top - self.bottom) / self.rows / 2
        south, north = (self.bottom + half_y) / self.radius, (self.top - half_y) / self.radius
        nearest_equator = min(max(0.0, south), north)
        lons = [
            min(max(math.degrees(x / self.radius / math.cos(lat)), -180), 180)
            for x in (self.left + half_x, self.right - half_x)
            for lat in (south, north, nearest_equator)
        ]
        return (
            math.floor(min(lons)),
            math.floor(math.degrees(south)),
            math.ceil(max(lons)),
            math.ceil(math.degrees(north)),
        )


def first_cell_of(tile: str) -> tuple[int, int]:
    """Give the row and the column of a tile's corner, in the grid of all tiles."""
    return int(tile[4:6]) * TILE_PIXELS, int(tile[1:3]) * TILE_PIXELS


def tiles_of(west: Array, south: Array, east: Array, north: Array) -> set[str]:
    """Name the tiles that these thin strips touch. A tile is 10 degrees of arc on each side."""
    shrinking = np.cos(np.radians([south, north]))
    west, east = (west * shrinking).min(0), (east * shrinking).max(0)
    first, last = np.floor(west / 10 + 18).astype(int), np.ceil(east / 10 + 17).astype(int)
    strip, across = each_step(first, np.maximum(last - first + 1, 1))
    down = ((90 - (south + north)[strip] / 2) // 10).astype(int)
    return {f"h{n // 100:02}v{n % 100:02}" for n in np.unique(across * 100 + down).tolist()}
