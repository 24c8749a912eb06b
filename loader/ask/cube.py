"""`extract GRID.tif`: each cell of a raster is a place, and each period a layer."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np
import pandas as pd

from ..errors import NoRows, QueryError, UsageError, argument, in_words
from ..formats.arrays import Array
from ..options import BoundingBox
from ..places.raster_cells import Raster
from ..products import BY_LABEL
from ..threads import in_order
from .provenance import Origin
from .raster_weights import RasterWeights, patches_of, weigh
from .region import Region
from .request import Request
from .result import Result
from .session import Session
from .steps import Steps
from .stored_cells import HONOURED, REJECTED, StoredCells, can_read
from .writers import arrays
from .writers.periods import every_period
from .writers.stacks import Layer, Rows, Stack

_PERIODS = ("day", "month", "season", "year")
_TAKEN = {*HONOURED, "period", "every_day"}
_TYPES = {
    "aod_weighted_mean": np.float32,
    "coverage": np.float32,
    "n_pixels": np.int32,
    "n_rejected": np.int32,
}


def extract_cube(session: Session, path: str, request: Request) -> Result:
    _refuse_what_it_cannot_honour(request)
    raster, steps = Raster.read(path), Steps(session, request, {})
    steps.make("_looks", "from _looks($shared)")
    patches = patches_of(steps, raster)
    product = _the_product(path, request, patches)
    steps.request = request = replace(request, product=product)
    if not can_read(request, product):
        raise UsageError(f"a cube cannot be made of {product}'s {request.variable}")
    box = Region.of(request.values).closed_by(raster.box())
    steps.check_region_was_kept(**box._asdict())
    steps.rows("delete from _looks where product != $product")
    own_grids = patches.grid.isin(patches.grid[patches["product"] == product])
    patches = patches[own_grids & (patches["product"].fillna(product) == product)]
    rows, columns = np.indices((raster.height, raster.width)) + 0.5
    lat, lon = raster.lat_lon(rows, columns)
    layers = _Layers(steps, weigh(steps, raster, patches), lat, lon, raster.box())
    if (loaded := layers.days[layers.days.loaded.map(len) > 0]).empty:
        raise NoRows(_nothing_loaded(path))
    times = every_period(loaded, request)
    x, y = raster.x_y(rows[:, 0], columns[0])
    dataset = arrays.on_a_raster(times, y, x, raster.crs, (lat, lon), _TYPES)
    dataset.attrs["product"] = product
    stack = Stack(dataset, partial(layers.at, times))
    relation = session.connection.from_arrow(Rows(stack))
    return Result(session, relation, Origin.of_command("extract FILE", request), stack=stack)


def _refuse_what_it_cannot_honour(request: Request) -> None:
    for name, value in request.given.items():
        if name not in _TAKEN and (name, str(value).lower()) != ("weights", "area"):
            raise UsageError(f"a raster's cells weigh by area, and take no {argument(name)}")
    if request.period not in _PERIODS:
        raise UsageError(f"a cube's {argument('period')} is {in_words(_PERIODS)}")
    if request.product in BY_LABEL and not BY_LABEL[request.product].has_grid:
        raise UsageError(f"{request.product} has no fixed grid to weigh; average it with grid()")


def _nothing_loaded(path: str) -> str:
    return f"{path}: no MAIAC or GOES of that selection is loaded there; for a swath, use grid()"


def _the_product(path: str, request: Request, patches: pd.DataFrame) -> str:
    held = [
        own for own in patches["product"].dropna().unique() if BY_LABEL[own].has(request.variable)
    ]
    if not held:
        raise NoRows(_nothing_loaded(path))
    if held[1:]:
        raise UsageError(
            f"a cube takes one product, and there is {in_words(sorted(held), 'and')}; "
            f"choose with {argument('product')}"
        )
    return str(held[0])


class _Layers:
    """Works out a period at a time. It asks nothing more of SQL once it is made."""

    def __init__(
        self, steps: Steps, weights: RasterWeights, lat: Array, lon: Array, box: BoundingBox
    ) -> None:
        self._steps, self._weights, self._shape = steps, weights, lat.shape
        product, reach = str(steps.request.product), np.array([box.south, box.north])
        self._cells = StoredCells(steps, product, weights.blocks, reach)
        # Cells in one degree and one tile were loaded on the same days, so one stands in for them.
        lat, lon = (np.nan_to_num(each.ravel()) for each in (lat, lon))
        degree = np.floor(lat + 90) * 361 + np.floor(lon + 180)
        self._stand_in, kinds = pd.factorize((degree * 2**16 + weights.tile_of).astype(np.int64))
        first = np.empty(len(kinds), np.intp)
        first[self._stand_in] = np.arange(len(lat))
        self._n_stand_ins, tiles = (
            len(first),
            np.array([*weights.tiles, None])[weights.tile_of[first]],
        )
        stand_ins = pd.DataFrame({"lat": lat[first], "lon": lon[first], "tile": tiles})
        steps.session.connection.register(
            "_stand_ins", stand_ins.reset_index(names="place").dropna().astype({"tile": str})
        )
        self.days = steps.frame(
            "from _days_of_a_cube('_stand_ins', '_looks', $product, $period,"
            " $start_date, $end_date, $months, $local_day)"
        )

    def at(self, times: pd.DatetimeIndex) -> Iterator[Layer]:
        periods = (self.days[self.days["date"] == time] for time in times)
        return in_order(lambda own: self._layer(list(own.day.dt.date), list(own.loaded)), periods)

    def _layer(self, days: Sequence[date], loaded: Sequence[Array]) -> Layer:
        """As for a polygon: each native cell's mean by day, then over its days, and then over the cells by area."""
        weights = self._weights
        means, n_days = np.zeros((2, 64 * len(weights.blocks)), np.float32)
        totals = np.zeros((2, len(means)), np.int32)  # of the kept pixels, and of the rejected
        is_loaded, room = np.zeros(self._n_stand_ins, bool), self._cells.room(1, np.float32)
        for day, places in zip(days, loaded, strict=True):
            counts, sums = (each.ravel() for each in self._cells.total([day], room))
            if self._cells.has_met_askew:
                raise QueryError(
                    f"pixels of {day} lie askew of their grid, so they have no weights"
                )
            n = counts.astype(np.uint16)
            means += np.divide(sums, np.maximum(n, 1), out=sums)
            n_days += n > 0
            totals[0] += n
            totals[1] += counts // REJECTED
            is_loaded[np.asarray(places, int)] = True
        is_seen = np.minimum(totals[0], 1)
        with np.errstate(invalid="ignore"):
            mean = weights.areas @ (means / np.maximum(n_days, 1))
            mean /= weights.areas @ is_seen.astype(np.float32)
        coverage = np.max(
            [(own @ is_seen).astype(np.float32) / size for own, size in weights.own], axis=0
        )
        coverage[np.isnan(mean) & ~is_loaded[self._stand_in]] = np.nan
        of_cells = (sum(own @ each for own, _ in weights.own) for each in totals)
        values = (np.reshape(each, self._shape) for each in (mean, coverage, *of_cells))
        return dict(zip(_TYPES, values, strict=True))
