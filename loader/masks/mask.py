"""A mask: a part of the globe, as cells of 1/128 degree, which are under a kilometre wide.

A load with places keeps only the pixels whose centres lie in their mask. The cells belong to no
product, so one mask serves all, and two can be joined or compared exactly.
"""

import hashlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, Self

import numpy as np

from ..formats.arrays import Array, each_step
from ..options import BoundingBox

PER_DEGREE = 128
_ROWS, _COLUMNS = 180 * PER_DEGREE, 360 * PER_DEGREE
_WIDTH = _COLUMNS + 1  # with a spare cell, so that no run goes on into the next row
_KM_PER_DEGREE = np.pi * 6371.0088 / 180
_SLACK_KM = 0.001  # for positions that were rounded when they were stored
_RUNS_AT_ONCE = 200_000
_MOST_LABELS = 4
ELSEWHERE = "elsewhere"


@dataclass(frozen=True, eq=False)
class Mask:
    # Cells are numbered by rows from 90 S and 180 W. These are the first of each run, and the one after its last.
    edges: Array
    labels: tuple[str, ...] = ()  # what it was made of, such as "within 10 km of 200 points"
    is_box: bool = False  # made of boxes alone

    @classmethod
    def of_runs(cls, rows: Array, firsts: Array, lasts: Array) -> Self:
        """Make a mask of runs that may overlap, each by its row and its first and last column."""
        starts = rows * _WIDTH + firsts
        order = np.argsort(starts)
        starts, ends = starts[order], np.maximum.accumulate((rows * _WIDTH + lasts + 1)[order])
        is_gap = starts[1:] > ends[:-1]
        starts, ends = np.r_[starts[:1], starts[1:][is_gap]], np.r_[ends[:-1][is_gap], ends[-1:]]
        return cls(np.column_stack([starts, ends]).ravel().astype(np.int64))

    @classmethod
    def of_box(cls, box: BoundingBox) -> "Mask":
        def cells(low: float, high: float, count: int) -> tuple[int, int]:
            first = min(int(low * PER_DEGREE), count - 1)
            return first, max(first, int(np.ceil(high * PER_DEGREE)) - 1)

        first, last = cells(box.south + 90, box.north + 90, _ROWS)
        rows = np.arange(first, last + 1)
        spans = (cells(west + 180, east + 180, _COLUMNS) for west, east in box.spans())
        whole = union(cls.of_runs(rows, *np.outer(span, np.ones_like(rows))) for span in spans)
        return cls(whole.edges, (f"in the box {box}",), is_box=True)

    @classmethod
    def of_circles(cls, lats: Any, lons: Any, km: Any) -> "Mask":
        """Make the mask of every cell that one of these circles touches."""
        circles = np.array(np.broadcast_arrays(lats, lons, km), float).reshape(3, -1)
        n_runs = 2 * circles[2].max(initial=0) / _KM_PER_DEGREE * PER_DEGREE + 2  # of one circle
        step = max(int(_RUNS_AT_ONCE / n_runs), 1)
        return union(_circles(*circles[:, n : n + step]) for n in range(0, circles.shape[1], step))

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.edges.astype("<i8").tobytes()).hexdigest()[:16]

    @property
    def runs(self) -> tuple[Array, Array, Array]:
        """Each run's row, and its first and last column."""
        rows, firsts = np.divmod(self.edges[::2], _WIDTH)
        return rows, firsts, self.edges[1::2] - 1 - rows * _WIDTH

    @property
    def strips(self) -> tuple[Array, Array, Array, Array]:
        """Each run's western, southern, eastern and northern edge."""
        rows, firsts, lasts = self.runs
        return lon_of(firsts), lat_of(rows), lon_of(lasts + 1), lat_of(rows + 1)

    @property
    def area_km2(self) -> float:
        rows, firsts, lasts = self.runs
        widths = (lasts - firsts + 1) * np.cos(np.radians(lat_of(rows + 0.5)))
        return float(widths.sum() * (_KM_PER_DEGREE / PER_DEGREE) ** 2)

    @property
    def bounds(self) -> BoundingBox:
        return BoundingBox(*self.boxes(360)[0].tolist())

    def __bool__(self) -> bool:
        return bool(len(self.edges))

    def __or__(self, other: "Mask") -> "Mask":
        # Two sets of places may have one label, which must not then stand for both.
        is_namesake = self.labels and set(self.labels) <= set(other.labels) and self - other
        own = (ELSEWHERE,) if is_namesake else self.labels
        labels = tuple(dict.fromkeys((*other.labels, *own)))[:_MOST_LABELS]
        return Mask(self._combined(other, np.logical_or), labels, self.is_box and other.is_box)

    def __sub__(self, other: "Mask") -> "Mask":
        return Mask(self._combined(other, lambda ours, theirs: ours & ~theirs))

    def _combined(self, other: "Mask", rule: Callable[[Array, Array], Array]) -> Array:
        edges = np.union1d(self.edges, other.edges)
        changes: Array = edges[np.diff(rule(self._has(edges), other._has(edges)), prepend=False)]
        return changes

    def _has(self, cells: Array) -> Array:
        return (np.searchsorted(self.edges, cells, "right") & 1).astype(bool)

    def holds(self, lat: Array, lon: Array) -> Array:
        """Say for each position whether it is in the mask. A cell includes its edges."""
        y, x = np.broadcast_arrays(row_at(lat), column_at(lon))
        is_held = self._has(_cell(np.floor(y), np.floor(x)))
        on_edge = (y == np.floor(y)) | (x == np.floor(x))
        y, x = y[on_edge], x[on_edge]
        for row in (np.floor(y), np.ceil(y) - 1):
            for column in (np.floor(x), np.ceil(x) - 1):
                is_held[on_edge] |= self._has(_cell(row, column))
        return is_held

    def boxes(self, degrees: int) -> Array:
        """Give its bounds within each square of so many degrees: west, south, east and north."""
        side = degrees * PER_DEGREE
        rows, firsts, lasts = self.runs
        run, step = each_step(firsts // side, lasts // side - firsts // side + 1)
        firsts, lasts = (
            np.maximum(firsts[run], step * side),
            np.minimum(lasts[run] + 1, (step + 1) * side),
        )
        squares, square = np.unique(rows[run] // side * _WIDTH + step, return_inverse=True)
        bounds = np.full((4, len(squares)), np.inf)
        for bound, values in zip(bounds, (firsts, rows[run], -lasts, -rows[run] - 1), strict=True):
            np.minimum.at(bound, square, values)
        west, south, east, north = np.abs(bounds)
        return np.column_stack([lon_of(west), lat_of(south), lon_of(east), lat_of(north)])


def row_at(lat: Array) -> Array:
    return np.asarray((np.asarray(lat, float) + 90) * PER_DEGREE)


def column_at(lon: Array) -> Array:
    return np.asarray((np.asarray(lon, float) + 180) * PER_DEGREE)


def lat_of(row: Array) -> Array:
    return row / PER_DEGREE - 90


def lon_of(column: Array) -> Array:
    return column / PER_DEGREE - 180


def _cell(row: Array, column: Array) -> Array:
    cells: Array = row.clip(0, _ROWS - 1) * _WIDTH + column.clip(0, _COLUMNS - 1)
    return cells.astype(np.int64)


def union(masks: Iterable[Mask]) -> Mask:
    return reduce(Mask.__or__, masks, NOWHERE)


def _circles(lats: Array, lons: Array, km: Array) -> Mask:
    reach = np.minimum((km + _SLACK_KM) / _KM_PER_DEGREE, 180)
    south, north = (row_at(lats + side * reach).clip(0, _ROWS - 1).astype(int) for side in (-1, 1))
    circle, rows = each_step(south, north - south + 1)
    centre, reach = np.radians(lats[circle]), np.radians(reach[circle])
    # In each row, a circle is widest at one of its edges, or where a meridian touches it.
    edges = np.radians([lat_of(rows), lat_of(rows + 1)])
    with np.errstate(all="ignore"):
        widest = np.arcsin((np.sin(centre) / np.cos(reach)).clip(-1, 1)).clip(*edges)
        lat = np.array([*edges, widest])
        cosine = (np.cos(reach) - np.sin(centre) * np.sin(lat)) / (np.cos(centre) * np.cos(lat))
    half = np.degrees(np.arccos(np.nan_to_num(cosine, nan=-1).clip(-1, 1))).max(axis=0)
    firsts, lasts = (
        np.floor(column_at(lons[circle] + side * half)).astype(int) for side in (-1, 1)
    )
    # Whatever lies past the dateline comes round on the other side.
    turns = np.repeat([0, _COLUMNS, -_COLUMNS], len(rows))
    firsts = np.maximum(np.tile(firsts, 3) + turns, 0)
    lasts = np.minimum(np.tile(lasts, 3) + turns, _COLUMNS - 1)
    is_run = firsts <= lasts
    return Mask.of_runs(np.tile(rows, 3)[is_run], firsts[is_run], lasts[is_run])


NOWHERE = Mask(np.empty(0, np.int64), is_box=True)
