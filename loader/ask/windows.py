"""Step 4 for windows of whole days, in numpy: each day's totals are added to the windows that are open.

A cohort's windows overlap, and a join would hold a row for every day of each.
"""

from collections.abc import Iterator, Sequence
from datetime import date
from functools import reduce
from itertools import groupby, pairwise, starmap
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from ..formats.arrays import Array, each_step
from .steps import Steps

_SUMS = ("n", "n_rejected", "total", "squares", "n_rows")  # of a slot; then any carried ones
_OF_DAYS = ("n_days", "total_of_days", "n_days_in_part")
_WINDOWS_AT_ONCE = 16_384  # so few that their arrays stay in the processor's cache
_DAYS_AT_ONCE = 5
_EPOCH = date(1970, 1, 1)


class Days(NamedTuple):
    """The totals of a day, or of some in a row. Each array ends in a row of zeros, which a closed window takes."""

    first: int
    last: int
    sums: Array  # by place
    first_seen: Array  # by place, or 0
    last_seen: Array
    bits: Array  # by slot

    def then(self, later: "Days") -> "Days":
        return Days(
            *(self.first, later.last, self.sums + later.sums),
            np.where(self.first_seen, self.first_seen, later.first_seen),
            *(np.maximum(self.last_seen, later.last_seen), self.bits | later.bits),
        )


class Windows:
    """One product's totals in each row of `_windows`. A slot is a block of one place."""

    def __init__(self, steps: Steps, product: str, slots: pd.DataFrame, n_carried: int = 0) -> None:
        """`slots` has each one's place and block, in the order of the places."""
        self._steps, self._product, self._n_carried = steps, product, n_carried
        self._places, self._blocks = slots.place.to_numpy(), pa.array(slots.block, pa.int32())
        windows = steps.frame("select place, opens, closes, length_class from _windows")
        self._place, self._opens, self._closes = (
            windows[name].to_numpy() for name in ("place", "opens", "closes")
        )
        # Windows of like length that open in turn also close nearly in turn.
        edges = np.flatnonzero(np.diff(windows.length_class, prepend=-1, append=-1))
        lengths = self._closes - self._opens
        self._classes = [
            (own, lengths[own].min(), lengths[own].max()) for own in starmap(slice, pairwise(edges))
        ]
        self._n_places = max(self._place.max(initial=0), self._places.max(initial=0)) + 1
        n_slots = np.bincount(self._places, minlength=self._n_places)
        self._n_slots = n_slots[self._place]
        self._owners, self._slots = (
            each.astype(np.int32)
            for each in each_step((np.cumsum(n_slots) - n_slots)[self._place], self._n_slots)
        )
        self._first_slots = np.append(0, np.cumsum(self._n_slots))
        self._bits = np.zeros(len(self._slots), np.uint64)
        self._sums = np.zeros((len(windows), len(_SUMS + _OF_DAYS) + 2 * n_carried))
        self._first_seen, self._last_seen = np.zeros((2, len(windows)), np.int32)
        in_part = steps.rows("from _days_in_part('_tiles', '_looks', $own)", own=product)
        self._in_part = dict(in_part)
        self._waiting: list[Days] = []
        self.n_kept = self.n_all = 0  # pixels

    def day(self, day: date, slots: Array | slice, sums: Sequence[Array], bits: Array) -> Days:
        """Total some slots' `_SUMS` by place. Any thread may."""
        places = self._places[slots]
        own: list[Array] = [np.bincount(places, each, self._n_places + 1) for each in sums]
        n, _, total, _, n_rows, *_ = own
        is_in_part = np.zeros(len(n))
        is_in_part[self._in_part.get(day, [])] = 1
        own += [n > 0, total / np.maximum(n, 1), is_in_part * n_rows]
        of_slots = np.zeros(len(self._places) + 1, np.uint64)
        of_slots[:-1][slots] = bits
        number = (day - _EPOCH).days
        seen_on = (n > 0) * np.int32(number)
        return Days(number, number, np.column_stack(own), seen_on, seen_on, of_slots)

    def add(self, day: Days) -> None:
        """Add a day that is later than any so far."""
        n_kept, n_rejected = (int(day.sums[:, n].sum()) for n in (0, 1))
        self.n_kept, self.n_all = self.n_kept + n_kept, self.n_all + n_kept + n_rejected
        if day.sums.any():
            self._waiting.append(day)
        if len(self._waiting) == _DAYS_AT_ONCE:
            self._add_waiting()

    def _add_waiting(self) -> None:
        """Give the windows that surely hold all these days their total, and the others each day in turn."""
        days, self._waiting = self._waiting, []
        if not days:
            return
        together = reduce(Days.then, days)
        for own, shortest, longest in self._classes:
            start, end = self._opening(own, together.last - shortest, together.first)
            self._add_to(start, end := max(start, end), together)
            for day in days:
                low, high = self._opening(own, day.first - longest, day.first)
                self._add_to(low, min(start, high), day)
                self._add_to(max(end, low), high, day)

    def _opening(self, among: slice, first_day: int, last_day: int) -> tuple[int, int]:
        """Give the range of the windows that open on these days."""
        bounds = np.array([first_day, last_day + 1], self._opens.dtype)
        start, end = among.start + np.searchsorted(self._opens[among], bounds)
        return start, end

    def _add_to(self, start: int, end: int, days: Days) -> None:
        """Add to those of a range of windows that have not closed. All have opened."""
        for low in range(start, end, _WINDOWS_AT_ONCE):
            some = slice(low, min(low + _WINDOWS_AT_ONCE, end))
            is_open = self._closes[some] >= days.last
            places = np.where(is_open, self._place[some], -1)
            self._sums[some] += days.sums.take(places, axis=0, mode="wrap")
            first, last = self._first_seen[some], self._last_seen[some]
            first += days.first_seen.take(places, mode="wrap") * (first == 0)
            np.maximum(last, days.last_seen.take(places, mode="wrap"), out=last)
            own = slice(self._first_slots[some.start], self._first_slots[some.stop])
            bits = days.bits.take(self._slots[own], mode="wrap")
            self._bits[own] |= bits if is_open.all() else bits * is_open.repeat(self._n_slots[some])

    def register(self) -> None:
        """Give SQL `_window_sums`, with a row for each window, and `_window_blocks`."""
        self._add_waiting()
        sums, n_sums = self._sums.T, len(_SUMS)
        columns = dict(zip(_SUMS + _OF_DAYS, [*sums[:n_sums], *sums[-3:]], strict=True))
        columns |= {"key": np.arange(len(self._sums), dtype=np.int32)}
        columns |= {"first_seen": self._first_seen, "last_seen": self._last_seen}
        for n in range(self._n_carried):
            own = sums[n_sums + 2 * n :][:2]
            columns[f"_carried_{n}"] = pa.StructArray.from_arrays(list(own), ["total", "n"])
        blocks = {"key": self._owners, "place": self._place[self._owners], "bits": self._bits}
        connection = self._steps.session.connection
        connection.register("_window_sums", pa.table(columns))
        connection.register(
            "_window_blocks", pa.table(blocks | {"block": self._blocks.take(self._slots)})
        )


def of_totals(steps: Steps, product: str, totals: str, n_carried: int) -> Windows:
    """Add up a product's rows of the query `totals`, which are those of step 3."""
    sums = ", ".join(f"coalesce(sum(t.{name}), 0)::double" for name in _SUMS[:-1])
    carried = "".join(
        f", coalesce(sum(_carried_{n}.{part}), 0)::double"
        for n in range(n_carried)
        for part in ("total", "n")
    )
    steps.make(
        "_slot_days",
        f"""
        select
            place, block, date, coalesce(bit_or(bits), 0) as bits, {sums}, 1 as n_rows {carried}
        from ({totals}) as t where product = $own group by place, block, date
        """,
        own=product,
    )
    steps.make(
        "_own_slots",
        "select place, block, row_number() over (order by place, block) - 1 as slot"
        " from _slot_days group by place, block",
    )
    windows = Windows(steps, product, steps.frame("from _own_slots order by slot"), n_carried)
    rows = steps.session.connection.sql(
        "select date, slot, t.* exclude (place, block, date) from _slot_days as t join _own_slots as s"
        " on s.place = t.place and s.block is not distinct from t.block order by date"
    )

    def add_each_day() -> None:
        pieces = (own for batch in rows.arrow() for own in _by_day(batch))
        for day, own in groupby(pieces, lambda piece: piece["date"][0].as_py()):
            _, slots, bits, *sums = (c.to_numpy() for c in pa.Table.from_batches(own).columns)
            windows.add(windows.day(day, slots, sums, bits))

    steps.session.run(add_each_day, lambda: False)
    return windows


def _by_day(rows: pa.RecordBatch) -> Iterator[pa.RecordBatch]:
    days = rows["date"].view(pa.int32()).to_numpy()
    edges = np.flatnonzero(np.diff(days, prepend=-1, append=-1))
    return (rows[first:end] for first, end in pairwise(edges))
