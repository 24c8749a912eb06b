"""Step 3 for polygons or many boxes, by whole days, in numpy: each cell's totals first, and then each block's.

Polygons may take every pixel that is held. Adding to an array takes a third of the time of SQL's hash table,
and a weighted mean needs each cell's totals anyway.
"""

from collections.abc import Callable, Iterator
from datetime import date, timedelta
from itertools import cycle
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from ..formats.arrays import Array
from ..summaries.partial import add_sums
from ..threads import THREADS, in_order
from .steps import Steps
from .stored_cells import StoredCells

_CELLS_AT_ONCE = 2_000_000  # on each thread, at 20 bytes each
_SLOTS_AT_ONCE = 1000  # so few that their arrays stay in the processor's cache
_REJECTED = 2**16  # what a rejected pixel adds to a cell's count
_POOLED = ("calendar_month", "calendar_season", "all")


class _Stretch(NamedTuple):
    days: list[date]
    counts: Array  # by day, block and cell
    sums: Array  # the same, with the squares in the imaginary part
    totals: pa.Table


class DenseTotals:
    """Adds one product's pixels that lie on its grid to `_totals`, and any weighted means to `_means`."""

    def __init__(self, steps: Steps, product: str, weights: Array | None) -> None:
        self._steps, self._product = steps, product
        slots = steps.frame("from _slots_of_product('_slots', $own) order by slot", own=product)
        self._stored, self._nth = np.unique(slots.stored_block.to_numpy(), return_inverse=True)
        self._lats = slots.lat.to_numpy()
        self._places, self._blocks = slots.place.to_numpy(), slots.block.to_numpy()
        self._bits = slots.own_bits.to_numpy("<u8")
        [self._cut] = np.nonzero(~self._bits)  # the slots that lack some cells of their block
        self._is_own = np.unpackbits(
            self._bits[self._cut].view(np.uint8), bitorder="little"
        ).reshape(-1, 64)
        self._weights = np.empty((0, 64)) if weights is None else weights[slots.slot]
        # By period, the sum and the number of each cell's daily means.
        self._open: dict[object, tuple[Array, Array]] = {}
        self._means: list[pd.DataFrame] = []

    def add(self) -> None:
        if not len(self._nth):
            return
        n_blocks = len(self._stored)
        cells = StoredCells(self._steps, self._product, self._stored, self._lats)
        shape = max(min(_CELLS_AT_ONCE // (64 * n_blocks), 366), 1), n_blocks, 64
        # Fresh memory is slow, so each stretch takes the arrays of one that is done.
        spare = cycle(
            (np.empty(shape, np.int32), np.empty(shape, complex)) for _ in range(THREADS + 1)
        )
        stretches = zip(self._stretches(shape[0]), spare, strict=False)
        for stretch in in_order(lambda own: self._total(cells, own[0], *own[1]), stretches):
            self._keep(stretch)
        self._close(lambda _: True)
        if self._means:
            self._steps.session.connection.register("_new_means", pd.concat(self._means))
            self._steps.rows("insert into _means by name from _new_means")

    def _keep(self, stretch: _Stretch) -> None:
        self._steps.session.connection.register("_new_totals", stretch.totals)
        self._steps.rows("insert into _totals by name from _new_totals")
        if len(self._weights):
            self._weigh(stretch.days, stretch.counts, stretch.sums.real)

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

    def _total(self, cells: StoredCells, days: list[date], counts: Array, sums: Array) -> _Stretch:
        counts, sums = counts[: len(days)], sums[: len(days)]

        def fill() -> None:
            counts[:], sums[:] = 0, 0
            for day, at, is_kept, aod in cells.on(days):
                np.add.at(counts[day].ravel(), at, _REJECTED - np.int32(_REJECTED - 1) * is_kept)
                add_sums(sums[day].ravel(), at, aod * is_kept)

        self._steps.session.run(fill)
        totals = pa.concat_tables(map(self._block_totals, days, counts, sums))
        return _Stretch(days, counts, sums, totals)

    def _block_totals(self, day: date, counts: Array, sums: Array) -> pa.Table:
        """Give the rows that _place_totals would."""
        seen = np.packbits(counts.astype(np.uint16) > 0, bitorder="little").view("<u8")
        n_all, total = counts.sum(axis=1, dtype=np.int64)[self._nth], sums.sum(axis=1)[self._nth]
        # A polygon that was seen only in cells on its edge has a weighted mean too, and so needs a row.
        is_near = n_all > 0
        for start in range(0, len(self._cut), _SLOTS_AT_ONCE):
            some = slice(start, start + _SLOTS_AT_ONCE)
            cut, is_own = self._cut[some], self._is_own[some]
            n_all[cut] = (counts[self._nth[cut]] * is_own).sum(axis=1)
            total[cut] = (sums[self._nth[cut]] * is_own).sum(axis=1)
        is_seen = is_near if len(self._weights) else n_all > 0
        n_rejected, n = np.divmod(n_all, _REJECTED)
        columns = {
            **{"place": self._places, "block": pa.array(self._blocks, mask=n == 0)},
            **{"n": n, "n_rejected": n_rejected, "total": total.real, "squares": total.imag},
            **{"bits": seen[self._nth] & self._bits, "product": pa.repeat(self._product, len(n))},
        }
        return pa.table(columns | {"date": pa.repeat(day, len(n))}).filter(is_seen)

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
