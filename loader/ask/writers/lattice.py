"""The evenly spaced grid on which a result's rows lie, for rasters and arrays."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...errors import NoRows, QueryError, warn
from ...formats.arrays import Array
from ...options import BoundingBox
from ...products.goes.fixed_grid import STEP, Projection
from ...products.maiac.sinusoidal import RADIUS, TILE_PIXELS
from ..region import Region
from ..request import Request

SINUSOIDAL = f"+proj=sinu +lon_0=0 +x_0=0 +y_0=0 +R={RADIUS} +units=m"
METRES_PER_DEGREE = np.radians(RADIUS)
_NO_GRID = "its rows lie on no regular grid; make one with grid() or a product's map, or save them as .geoparquet"
_FINEST_DEGREES = 0.001
_ROUNDING = 1e-6  # of a cell; an edge that is so near a cell's takes in no further cell
_MESH = 401  # points along each side of a region, to find its extent in a projection
_MOST_PADDING = 50_000_000  # cells in all layers, or four times those of the data if that is more
# All that shows a grid.
POSITIONS = (
    "lat",
    "lon",
    "tile",
    "row_index",
    "satellite_lon",
    "resolution",
)
_NOT_VALUES = (
    "lat",
    "lon",
    "year",
    "month",
    "season_year",
    "resolution",
    "row_index",
    "col_index",
    "satellite_lon",
)


@dataclass(frozen=True)
class Axis:
    first: float  # the lowest centre
    step: float
    indexes: Array  # of each row
    size: int

    @classmethod
    def of(cls, positions: Array, edge: float, step: float) -> "Axis":
        """Make the axis that holds these positions, with cells counted from `edge`."""
        cells = np.floor((positions - edge) / step).astype(np.int64)
        lowest = cells.min()
        return cls(edge + (lowest + 0.5) * step, step, cells - lowest, int(np.ptp(cells)) + 1)

    def covering(self, positions: Array) -> "Axis":
        """Lengthen the axis to reach these positions, of which those out of sight are infinite."""
        cells = (positions[np.isfinite(positions)] - self.first) / self.step + 0.5
        start = int(np.floor(cells.min(initial=0) + _ROUNDING))
        end = int(np.ceil(cells.max(initial=self.size) - _ROUNDING))
        return Axis(self.first + start * self.step, self.step, self.indexes - start, end - start)

    @property
    def centres(self) -> Array:
        return np.round(self.first + self.step * np.arange(self.size), 9)


@dataclass(frozen=True)
class Lattice:
    x: Axis
    y: Axis
    proj: str | None = None  # its projection, in metres; None is longitude and latitude
    project: Callable[..., tuple[Array, Array]] = lambda lon, lat: (lon, lat)

    @property
    def cells(self) -> int:
        return self.x.size * self.y.size

    def centres(self) -> tuple[Array, Array]:
        """Give the latitude and longitude of every cell of a projected grid. Off the Earth they are NaN."""
        x, y = np.meshgrid(self.x.centres, self.y.centres)
        if self.proj == SINUSOIDAL:
            lat = y / METRES_PER_DEGREE
            lon = x / METRES_PER_DEGREE / np.cos(np.radians(lat))
        else:
            lon, lat = self.project(x, y, inverse=True)
        is_on_earth = np.abs(lon) <= 180
        return np.where(is_on_earth, lat, np.nan), np.where(is_on_earth, lon, np.nan)

    def locate(self, lat: Array, lon: Array) -> tuple[Array, ...]:
        """Give the row and the column of the cell with each of these centres."""
        x, y = self.project(lon, lat)
        pairs = (y, self.y), (x, self.x)
        return tuple(
            np.floor((own - axis.first) / axis.step + 0.5).astype(np.intp) for own, axis in pairs
        )

    def covering(self, box: BoundingBox) -> "Lattice":
        west, south, east, north = box
        spans = [(west, east)] if west <= east else [(west, 180), (-180, east)]
        lons = np.concatenate([np.linspace(*span, _MESH) for span in spans])
        # A projection is widest at the equator.
        lats = np.append(np.linspace(south, north, _MESH), np.clip(0, south, north))
        x, y = self.project(*np.meshgrid(lons, lats))
        return replace(self, x=self.x.covering(x), y=self.y.covering(y))


def _sinusoidal(lon: Array, lat: Array) -> tuple[Array, Array]:
    return lon * np.cos(np.radians(lat)) * METRES_PER_DEGREE, lat * METRES_PER_DEGREE


def _one_value(frame: Any, column: str) -> float:
    if frame[column].nunique() > 1:
        raise QueryError(f"its rows differ in {column}; save each on its own")
    return float(frame[column].iloc[0])


def _native_step(frame: Any) -> float:
    """Give a pixel's side in degrees of arc, by how latitude falls from row to row of one tile."""
    own = frame[frame["tile"] == frame["tile"].iloc[0]]
    rows, fall = np.ptp(own["row_index"].to_numpy(float)), np.ptp(own["lat"].to_numpy(float))
    return 10 / (round(10 * rows / fall) if rows and fall else TILE_PIXELS)


def _inferred_step(positions: Array) -> float | None:
    """Give the longest step that reaches every position, or None if they are all the same."""
    distinct = np.unique(positions.round(9))
    if len(distinct) == 1:
        return None
    for step in np.diff(distinct).min() / np.arange(1, 11):
        steps = (distinct - distinct[0]) / step
        if step >= _FINEST_DEGREES * 0.999 and np.abs(steps - steps.round()).max() < 1e-4:
            return float(np.ptp(distinct) / steps[-1].round())
    raise QueryError(_NO_GRID)


def _as_seen_from(projection: Projection, lat: Array, lon: Array) -> Lattice:
    step, (x, y) = STEP * projection.height, projection.transform(lon, lat)
    # A file's grid may be shifted from the usual one, whose edges lie at 0.
    edges = [0 if abs(each[0] / step % 1 - 0.5) < 0.01 else each[0] - step / 2 for each in (x, y)]
    if not all(
        (abs((each - edge) / step % 1 - 0.5) < 0.1).all()
        for each, edge in zip((x, y), edges, strict=True)
    ):
        raise QueryError(_NO_GRID)
    axes = Axis.of(x, edges[0], step), Axis.of(y, edges[1], step)
    return Lattice(*axes, projection.proj, projection.transform)


def lattice_of(frame: Any, request: Request | None = None) -> Lattice:
    """Give the grid that was asked for. Rows that come without a request must show their own."""
    if frame.empty:
        raise NoRows("the result has no rows, so there is no grid")
    if not {"lat", "lon"} <= set(frame.columns):
        raise QueryError("a gridded result needs rows with lat and lon, as grid() gives")
    if frame[["lat", "lon"]].isna().any(axis=None):
        raise QueryError("some rows have no lat or lon; leave them out")
    lat, lon = frame["lat"].to_numpy(float), frame["lon"].to_numpy(float)
    has_tiles = {"tile", "row_index"} <= set(frame.columns)
    if has_tiles or (request and request.name == "maiac_map"):
        step = (_native_step(frame) if has_tiles else 10 / TILE_PIXELS) * METRES_PER_DEGREE
        x, y = _sinusoidal(lon, lat)
        return Lattice(Axis.of(x, 0, step), Axis.of(y, 0, step), SINUSOIDAL, _sinusoidal)
    if "satellite_lon" in frame:
        return _as_seen_from(Projection(_one_value(frame, "satellite_lon")), lat, lon)
    if request and request.resolution:
        return Lattice(
            Axis.of(lon, -180, request.resolution), Axis.of(lat, -90, request.resolution)
        )
    if "resolution" in frame or ((lat % 1 == 0.5) & (lon % 1 == 0.5)).all():
        step = _one_value(frame, "resolution") if "resolution" in frame else 1
        return Lattice(Axis.of(lon, -180, step), Axis.of(lat, -90, step))
    if {"granule_id", "observed_at", "name"} & set(frame.columns):  # pixels, or places
        raise QueryError(_NO_GRID)
    across, up = _inferred_step(lon), _inferred_step(lat)
    across, up = across or up or 1, up or across or 1
    return Lattice(
        Axis.of(lon, lon.min() - across / 2, across), Axis.of(lat, lat.min() - up / 2, up)
    )


def with_times_of_day(frame: Any) -> Any:
    """Give a result by hour or by overpass with each row's time, from its label, as its date."""
    if "period" in frame and "date" in frame:
        labels = frame["period"].dropna().astype(str)
        if len(labels) and labels.str.fullmatch(r"\d{4}-\d\d-\d\d \d\d:\d\d(:\d\d)?").all():
            return frame.assign(date=frame["period"].astype("datetime64[us]"))
    return frame


def layer_columns(frame: Any) -> list[str]:
    """Name what tells apart the rows of one cell: the product, and the date or else the period."""
    has_dates = "date" in frame and frame["date"].notna().all()
    when = ["date"] if has_dates else [name for name in ("period", "season") if name in frame][:1]
    return [*(["product"] if "product" in frame else []), *when]


def value_columns(frame: Any) -> list[str]:
    names = [name for name in frame.select_dtypes("number") if name not in (*_NOT_VALUES, "name")]
    if not names:
        raise QueryError("a gridded result needs a column of numbers, besides lat and lon")
    return names


def refuse_repeats(keys: Any, names: list[str]) -> None:
    if keys.duplicated().any():
        raise QueryError(f"several rows share one {', '.join(names)}; aggregate with grid() first")


def gridded(frame: Any, request: Request | None) -> tuple[Lattice, list[str]]:
    """Give a result's lattice and layer columns, refusing two rows in one cell of a layer."""
    lattice, layers = lattice_of(frame, request), layer_columns(frame)
    keys = frame[layers].assign(x=lattice.x.indexes, y=lattice.y.indexes)
    refuse_repeats(keys, [*layers, "lat", "lon"])
    return lattice, layers


def over_regions(
    lattice: Lattice, frame: Any, regions: Sequence[Region], n_layers: int, most_cells: int
) -> Lattice:
    """Widen a result's lattice to the regions, unless that makes a layer of over `most_cells`.

    Nor does it where a huge file would be nearly empty.
    """
    lat, lon, wider = frame["lat"], frame["lon"], lattice
    for region in regions:
        data = BoundingBox(lon.min(), lat.min(), lon.max(), lat.max())
        # A cell's centre may lie beyond the one edge that is given, which crosses no dateline.
        if region.west is not None and region.east is None:
            data = data._replace(east=max(data.east, region.west))
        if region.east is not None and region.west is None:
            data = data._replace(west=min(data.west, region.east))
        wider = wider.covering(region.closed_by(data))
    allowed = min(most_cells, max(_MOST_PADDING // n_layers, 4 * lattice.cells))
    if wider.cells <= max(allowed, lattice.cells):
        return wider
    warn(
        f"the region has {wider.cells:,} cells, most of them empty, so the result covers only the "
        "data; narrow the region, or coarsen the grid, for maps that line up"
    )
    return lattice
