"""Step 3 for polygons or many boxes, by whole days, in numpy: each cell's totals first, and then each block's.

Polygons may take every pixel that is held. Adding to an array takes a third of the time of SQL's hash table,
and a weighted mean needs each cell's totals anyway.
"""

from collections.abc import Callable, Iterator
from datetime import date, timedelta
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from ..formats.arrays import Array
from ..threads import THREADS, in_order
from .steps import Steps
from .stored_cells import REJECTED, Room, StoredCells
from .windows import Windows

_CELLS_AT_ONCE = 2_000_000  # on each thread, at 20 bytes each
_DAYS_AT_ONCE = 16
_ROWS_AT_ONCE = 250_000
_POOLED = ("calendar_month", "calendar_season", "all")


class _OfSlots(NamedTuple):
    """One day's totals of each slot."""

    n: Array
    n_rejected: Array
    total: Array
    squares: Array
    has_row: Array
    bits: Array


class _Stretch(NamedTuple):
    days: list[date]
    counts: Array  # by day, block and cell
    sums: Array  # the same, as in Room
    totals: list[Any]  # by day, as a table or for the windows


class DenseTotals:
    """Adds one product's pixels that lie on its grid to `_totals`, and any weighted means to `_means`.

    With `in_windows`, they go straight to `windows` instead.
    """

    def __init__(self, steps: Steps, product: str, weights: Array | None, in_windows: bool) -> None:
        self._steps, self._product = steps, product
        slots = steps.frame(
            "from _slots_of_product('_slots', $own) order by place, slot", own=product
        )
        self.windows = Windows(steps, product, slots) if in_windows else None
        self._stored, self._nth = np.unique(slots.stored_block.to_numpy(), return_inverse=True)
        self._lats = slots.lat.to_numpy()
        self._places, self._blocks = slots.place.to_numpy(), slots.block.to_numpy()
        self._bits = slots.own_bits.to_numpy("<u8")
        [self._cut] = np.nonzero(~self._bits)  # the slots that lack some cells of their block
        self._cut = self._cut[self._nth[self._cut].argsort()]  # so that the cells are read in turn
        is_own = np.unpackbits(self._bits[self._cut].view(np.uint8), bitorder="little")
        nth_cut, cells = np.divmod(np.flatnonzero(is_own), 64)
        owners = self._cut[nth_cut]
        self._cut_cells = 64 * self._nth[owners] + cells
        self._starts = np.flatnonzero(np.diff(owners, prepend=-1))  # of each owner's cells
        self._owners = owners[self._starts]
        self._weights = np.empty((0, 64)) if weights is None else weights[slots.slot]
        # By period, the sum and the number of each cell's daily means.
        self._open: dict[object, tuple[Array, Array]] = {}
        self._waiting: list[pa.Table] = []
        self._means: list[pd.DataFrame] = []

    def add(self) -> bool:
        """Say whether that was all. Pixels that lie askew of the grid are left out."""
        if not len(self._nth):
            return True
        n_blocks = len(self._stored)
        cells = StoredCells(self._steps, self._product, self._stored, self._lats)
        n_days = max(min(_CELLS_AT_ONCE // (64 * n_blocks), _DAYS_AT_ONCE), 1)
        # Fresh memory is slow, so each stretch takes the arrays of one that is done.
        spare = cycle(cells.room(n_days, np.complex128) for _ in range(THREADS + 1))
        stretches = zip(self._stretches(n_days), spare, strict=False)
        for stretch in in_order(lambda own: self._total(cells, *own), stretches):
            self._keep(stretch)
        self._insert()
        self._close(lambda _: True)
        if self._means:
            self._steps.session.connection.register("_new_means", pd.concat(self._means))
            self._steps.rows("insert into _means by name from _new_means")
        return not cells.has_met_askew

    def _keep(self, stretch: _Stretch) -> None:
        if self.windows:
            for day in stretch.totals:
                self.windows.add(day)
            return
        self._waiting += stretch.totals
        if len(self._weights):
            self._steps.session.connection.register("_new_totals", pa.concat_tables(stretch.totals))
            self._weigh(stretch.days, stretch.counts, stretch.sums.real)
        if sum(map(len, self._waiting)) > _ROWS_AT_ONCE:
            self._insert()

    def _insert(self) -> None:
        if self._waiting:
            self._steps.session.connection.register("_new_totals", pa.concat_tables(self._waiting))
            self._steps.rows("insert into _totals by name from _new_totals")
        self._waiting = []

    def _stretches(self, most_days: int) -> Iterator[list[date]]:
        """Give runs of days that together hold every day on which the product may have pixels."""
        days = self._steps.column(
            "from _days_with_looks('_looks', $own, $start_date, $end_date, $local_day)",
            own=self._product,
        )
        while days:
            n_days = sum((day - days[0]).days < most_days for day in days[:most_days])
            yield [days[0] + timedelta(n) for n in range((days[n_days - 1] - days[0]).days + 1)]
            days = days[n_days:]

    def _total(self, cells: StoredCells, days: list[date], room: Room) -> _Stretch:
        counts, sums = cells.total(days, room)
        totals = map(self._handed_on, days, map(self._slot_totals, counts, sums))
        return _Stretch(days, counts, sums, list(totals))

    def _slot_totals(self, counts: Array, sums: Array) -> _OfSlots:
        seen = np.packbits(counts.astype(np.uint16) > 0, bitorder="little").view("<u8")
        n_all = self._of_slots(counts, np.int64)
        has_row = n_all > 0
        # A polygon that was seen only in cells on its edge has a weighted mean too.
        if len(self._weights):
            has_row = counts.max(axis=1)[self._nth] > 0
        both = self._of_slots(sums, np.complex128)
        n, n_rejected = n_all & (REJECTED - 1), n_all // REJECTED
        return _OfSlots(n, n_rejected, both.real, both.imag, has_row, seen[self._nth] & self._bits)

    def _of_slots(self, of_cells: Array, kind: type) -> Array:
        sums: Array = np.zeros(len(self._nth), kind)
        if len(self._cut) < len(sums):
            sums = np.einsum("ij->i", of_cells, dtype=kind)[self._nth]
            sums[self._cut] = 0
        own = of_cells.take(self._cut_cells, mode="wrap")
        sums[self._owners] = np.add.reduceat(own, self._starts, dtype=kind)
        return sums

    def _handed_on(self, day: date, own: _OfSlots) -> Any:
        """Give the rows that _place_totals would, or else what the windows take."""
        if self.windows:
            return self.windows.day(day, slice(None), own[:-1], own.bits)
        columns = own._asdict() | {
            "place": self._places,
            "block": pa.array(self._blocks, mask=own.n == 0),
            "product": pa.repeat(self._product, len(own.n)),
            "date": pa.repeat(day, len(own.n)),
        }
        return pa.table(columns).drop_columns("has_row").filter(own.has_row)

    def _weigh(self, days: list[date], counts: Array, totals: Array) -> None:
        counted = self._steps.frame(
            "from _days_that_count('_new_totals', '_tiles', $period, $months, $min_coverage)"
        )
        for (day, moment), own in counted.groupby(["date", "moment"]):
            nth_day = days.index(day.date())
            n, total = counts[nth_day].astype(np.uint16), totals[nth_day]
            if self._steps.request.period not in _POOLED:
                self._close(moment.__ne__)
            # By slot, since `min_coverage` may leave a day out of one polygon, and not of its neighbour.
            is_left_out = ~np.isin(self._places, own.place)
            is_seen, means = (n > 0)[self._nth], (total / np.maximum(n, 1))[self._nth]
            is_seen[is_left_out], means[is_left_out] = False, 0
            if earlier := self._open.get(moment):
                means += earlier[0]
                is_seen = np.add(earlier[1], is_seen, dtype=np.int16)
            self._open[moment] = means, is_seen

    def _close(self, is_over: Callable[[object], bool]) -> None:
        for moment in list(filter(is_over, self._open)):
            sums, n_days = self._open.pop(moment)
            if n_days.dtype != bool:
                sums, n_days = sums / np.maximum(n_days, 1), n_days > 0
            of_slots = (np.einsum("ij,ij->i", self._weights, each) for each in (sums, n_days))
            total, weight = (np.bincount(self._places, each) for each in of_slots)
            [places] = np.nonzero(weight)
            means = pd.DataFrame({"place": places, "mean": total[places] / weight[places]})
            self._means.append(means.assign(product=self._product, moment=moment))
