"""Step 3 for polygons with weights, by whole days, in numpy: each cell's totals first, and then each block's.

A weighted mean has a group for each cell and day, which takes SQL several times as long.
"""

from collections.abc import Callable, Iterator
from datetime import date, timedelta
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa

from ..formats.arrays import Array
from ..summaries.partial import add_sums
from .steps import Steps

_CELLS_AT_ONCE = 6_000_000
# So few that their arrays stay in the processor's cache.
_PIXELS_AT_ONCE, _SLOTS_AT_ONCE = 65_536, 1000
_REJECTED = 2**16  # what a rejected pixel adds to a cell's count
_POOLED = ("calendar_month", "calendar_season", "all")


class DenseTotals:
    """Adds one product's pixels that lie on its grid to `_totals`, and their weighted means to `_means`."""

    def __init__(self, steps: Steps, product: str, weights: Array) -> None:
        self._steps, self._product = steps, product
        steps.make("_own_slots", "from _slots_of_product('_slots', $own)", own=product)
        slots = steps.frame("from _own_slots order by slot")
        self._places, self._blocks, self._nth = (
            slots[name].to_numpy() for name in ("place", "block", "nth_block")
        )
        self._bits = slots.own_bits.to_numpy("<u8")
        [self._cut] = np.nonzero(~self._bits)  # the slots that lack some cells of their block
        self._is_own = np.unpackbits(
            self._bits[self._cut].view(np.uint8), bitorder="little"
        ).reshape(-1, 64)
        self._weights = weights[slots.slot]
        # By period, the sum and the number of each cell's daily means.
        self._open: dict[object, tuple[Array, Array]] = {}
        self._means: list[pd.DataFrame] = []

    def add(self) -> None:
        if not len(self._nth):
            return
        n_blocks = self._nth.max() + 1
        shape = max(min(_CELLS_AT_ONCE // (64 * n_blocks), 366), 1), n_blocks, 64
        counts, sums = np.empty(shape, np.int32), np.empty(shape, complex)
        for first, last in self._stretches(len(counts)):
            days = [first + timedelta(n) for n in range((last - first).days + 1)]
            self._steps.session.run(
                partial(self._total_cells, days, counts[: len(days)], sums[: len(days)])
            )
            totals = map(self._block_totals, days, counts, sums)
            self._steps.session.connection.register("_new_totals", pa.concat_tables(totals))
            self._steps.rows("insert into _totals by name from _new_totals")
            self._weigh(days, counts, sums.real)
        self._close(lambda _: True)
        if self._means:
            self._steps.session.connection.register("_new_means", pd.concat(self._means))
            self._steps.rows("insert into _means by name from _new_means")

    def _stretches(self, most_days: int) -> Iterator[tuple[date, date]]:
        """Give runs of days that together hold every day on which the product may have pixels."""
        days = self._steps.column(
            "from _days_with_looks('_looks', $own, $start_date, $end_date, $local_day)",
            own=self._product,
        )
        while days:
            n_days = sum((day - days[0]).days < most_days for day in days[:most_days])
            yield days[0], days[n_days - 1]
            days = days[n_days:]

    def _total_cells(self, days: list[date], counts: Array, sums: Array) -> None:
        """Fill arrays by day, block and cell."""
        own = {"product": self._product, "start_date": days[0], "end_date": days[-1]}
        query, values = self._steps.bound("from _pixels_by_block('_own_slots', $shared)", **own)
        counts[:], sums[:], first_day = 0, 0, (days[0] - date(1970, 1, 1)).days
        batches = self._steps.session.connection.sql(query, params=values).arrow(_PIXELS_AT_ONCE)
        for batch in batches:
            day = batch["date"].view(pa.int32()).to_numpy() - first_day
            block, cell = batch["nth_block"].to_numpy(), batch["cell_in_block"].to_numpy()
            at = ((day * counts.shape[1] + block) * 64 + cell).astype(np.intp)
            is_kept = batch["is_kept"].to_numpy(False)
            np.add.at(counts.ravel(), at, _REJECTED - np.int32(_REJECTED - 1) * is_kept)
            add_sums(sums.ravel(), at, batch["aod"].to_numpy() * is_kept)

    def _block_totals(self, day: date, counts: Array, sums: Array) -> pa.Table:
        """Give the rows that _place_totals would."""
        seen = np.packbits(counts.astype(np.uint16) > 0, bitorder="little").view("<u8")
        n_all, total = counts.sum(axis=1, dtype=np.int64)[self._nth], sums.sum(axis=1)[self._nth]
        # A polygon that was seen only in cells on its edge has a weighted mean too, and so needs a row.
        is_seen = n_all > 0
        for start in range(0, len(self._cut), _SLOTS_AT_ONCE):
            some = slice(start, start + _SLOTS_AT_ONCE)
            cut, is_own = self._cut[some], self._is_own[some]
            n_all[cut] = (counts[self._nth[cut]] * is_own).sum(axis=1)
            total[cut] = (sums[self._nth[cut]] * is_own).sum(axis=1)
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
            is_counted = np.isin(self._places, own.place)[:, None]
            is_seen, means = (n > 0)[self._nth] & is_counted, (total / np.maximum(n, 1))[self._nth]
            means *= is_counted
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
