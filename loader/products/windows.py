"""What a subset is known to cover, cloudy or not. Only there does it replace an earlier version."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pyarrow as pa

from ..formats.arrays import Array
from ..identity import Window

# Under half of the smallest cell of any swath, and more than two versions differ in a position.
_SLACK_RADIANS = 1.4 / 6371
_SLACK_MICROSECONDS = 500_000  # under half of a scan


def span_of(name: str, values: Array, slack: int = 0) -> tuple[str, int, int]:
    """Give a column's range, in the whole numbers that it is stored as."""
    numbers = values.astype(np.int64)
    return name, int(numbers.min()) - slack, int(numbers.max()) + slack


def of_cells(lat: Array, lon: Array, times: Array | None, lacks: Sequence[str] = ()) -> Window:
    """Make a window from the positions of all a file's cells, by row and column.

    Scans overlap at a swath's edges, so the times count too.
    """
    lat, lon = np.broadcast_arrays(lat, lon)
    edge = [np.concatenate([a[0], a[1:, -1], a[-1, -2::-1], a[-2:0:-1, 0]]) for a in (lat, lon)]
    outline = np.transpose(edge).astype(float)[(abs(edge[0]) <= 90) & (abs(edge[1]) <= 180)]
    spans = []
    if times is not None and len(known := times[~np.isnat(times)]):
        spans.append(span_of("observed_at", known, _SLACK_MICROSECONDS))
    return Window(tuple(spans), tuple(map(tuple, outline.round(3).tolist())), tuple(lacks))


def covers(window: Window, rows: pa.Table) -> Array:
    """Say for each row whether it lies in the window."""
    is_inside = np.ones(len(rows), bool)
    for name, low, high in window.spans:
        values = rows[name].cast(pa.int64()).fill_null(low).to_numpy()
        is_inside &= (values >= low) & (values <= high)
    if window.outline is not None:
        lat, lon = (rows[name].to_numpy()[is_inside] for name in ("lat", "lon"))
        is_inside[is_inside] = bool(window.outline) and _in_outline(window.outline, lat, lon)
    return is_inside


def _unit_vectors(lat: Array, lon: Array) -> Array:
    lat, lon = np.radians([lat, lon], dtype=float)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def _in_outline(outline: Sequence[tuple[float, float]], lat: Array, lon: Array) -> Array:
    """Test on the plane that touches the globe at the outline's middle, which knows no pole or dateline."""
    corners = _unit_vectors(*np.transpose(outline))
    axes = np.linalg.svd(corners.mean(axis=0, keepdims=True))[2]  # to the middle, and two across

    def on_plane(vectors: Array) -> Array:
        toward, x, y = axes @ vectors.T
        return np.asarray((x + 1j * y) / toward)

    ring, points = on_plane(corners), on_plane(_unit_vectors(lat, lon))
    is_inside, is_on_edge = np.zeros((2, len(points)), bool)
    for start, end in pairwise([*ring, ring[0]]):
        offsets, side = points - start, end - start
        turned = offsets * side.conjugate()
        along = (turned.real / (abs(side) ** 2 or 1)).clip(0, 1)
        is_on_edge |= abs(offsets - along * side) < _SLACK_RADIANS
        is_level = (start.imag > points.imag) != (end.imag > points.imag)
        is_inside ^= is_level & ((turned.imag > 0) == (side.imag > 0))
    return np.asarray(is_inside | is_on_edge)
