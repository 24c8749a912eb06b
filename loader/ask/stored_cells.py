"""The daily totals of each native cell in some blocks, straight from a product's files, for dense.py and cube.py.

Passing them through DuckDB takes half as long again. SQL still judges the quality, once for every QA word.
"""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ..catalog.parameters import LOCAL_DAY_REACH, SHARED
from ..formats.arrays import Array
from ..options import BoundingBox
from ..products import BY_LABEL, VARIABLES
from ..products.columns import in_bbox
from ..warehouse import tree
from ..warehouse.layout import days_of, month_folder, parse_file_name, product_of
from .region import Region
from .request import Request
from .steps import Steps

_LABELS = ("platform", "collection")
HONOURED = {*_LABELS, *Region._fields, "start_date", "end_date", "months", "local_day"}
HONOURED |= {"quality", "product", "variable"}
REJECTED = 2**16  # what a pixel that the quality rule rejects adds to its cell's count


class Room(NamedTuple):
    """Arrays to add up in. A spare block comes first, which takes every pixel that is not wanted."""

    counts: Array  # by day, block and cell
    sums: Array  # the same, of the AOD. If they are complex, its square is their imaginary part


def can_read(request: Request, product: str) -> bool:
    """Say whether this module honours all that the request selects by."""
    values = request.values
    others = (values[each.name] for each in SHARED if each.name not in HONOURED)
    has_one_rule = BY_LABEL[product].quality_word and not VARIABLES[request.variable].rule
    return bool(has_one_rule) and all(value is None for value in others)


class StoredCells:
    def __init__(self, steps: Steps, product: str, blocks: Array, lats: Array) -> None:
        """`blocks` are as the files number them, in order. `lats` has a latitude in each."""
        steps.rows("from _checked(_check_kept($variable, $own))", own=product)
        self._session, self._request = steps.session, steps.request
        self._product, self._blocks = product, blocks
        self.has_met_askew = False  # pixels that have no cell, and so were left out
        self._days_held: dict[str, set[date]] = {}  # by file
        self._south, self._north = lats.min() - 1, lats.max() + 1
        self._table, self._word = BY_LABEL[product].table, str(BY_LABEL[product].quality_word)
        self._day = "local_date" if steps.request.local_day else "date"
        rules = (f"_{self._table}_is_{name}(range::integer)" for name in ("best", "recommended"))
        judged = (
            f"select _has_quality($quality, {', '.join(rules)}) from range(65536) order by range"
        )
        is_kept = steps.frame(judged).to_numpy(bool).ravel()
        self._count_of = np.where(is_kept, 1, REJECTED).astype(np.int32)
        # Where each block begins in a day's array. Both ends stand for the blocks beyond.
        self._before = blocks[0] - 1
        self._starts = np.zeros(blocks[-1] - self._before + 2, np.intp)
        self._starts[blocks - self._before] = 64 * np.arange(1, len(blocks) + 1)
        region = Region.of(steps.request.values)
        self._box = region != Region() and region.closed_by(BoundingBox(-180, -90, 180, 90))

    def room(self, n_days: int, kind: type) -> Room:
        shape = n_days, len(self._blocks) + 1, 64
        return Room(np.empty(shape, np.int32), np.empty(shape, kind))

    def total(self, days: Sequence[date], room: Room) -> tuple[Array, Array]:
        """Give the counts and the sums of an unbroken run of days. They last until `room` is used again."""
        counts, sums = (each[: len(days)] for each in room)

        def fill() -> None:
            counts[:], sums[:] = 0, 0
            for day, rows in self._pixels(days):
                self._add(rows, counts[nth := (day - days[0]).days], sums[nth])

        self._session.run(fill)
        return counts[:, 1:], sums[:, 1:]

    def _pixels(self, days: Sequence[date]) -> Iterator[tuple[date, pa.RecordBatch]]:
        labels = [name for name in _LABELS if getattr(self._request, name)]
        names = ["block", "cell_in_block", self._word, self._request.variable]
        names += [*labels, *(["lat", "lon"] if self._box else [])]
        months = self._request.months
        asked = [day for day in days if not months or day.month in months]
        for file in self._files(days):
            # Each file is offered for five local days, and most hold only one.
            if file in self._days_held and self._days_held[file].isdisjoint(asked):
                continue
            with pa.OSFile(str(self._session.warehouse.root / file)) as handle:
                reader = pq.ParquetFile(handle, read_dictionary=labels, pre_buffer=False)
                groups = list(self._row_groups(reader.metadata))
                self._days_held[file] = {
                    first + timedelta(n)
                    for _, first, last in groups
                    for n in range((last - first).days + 1)
                }
                for n, first, last in groups:
                    if own := [day for day in asked if first <= day <= last]:
                        is_mixed = first < last  # as near midnight, or in a month's file
                        group = reader.read_row_group(
                            n, names + [self._day] * is_mixed, use_threads=False
                        )
                        for name in labels:
                            group = group.filter(
                                pc.equal(group[name], getattr(self._request, name))
                            )
                    for day in own:
                        of_day = (
                            group.filter(pc.equal(group[self._day], day)) if is_mixed else group
                        )
                        yield from ((day, rows) for rows in of_day.to_batches())

    def _files(self, days: Sequence[date]) -> Iterator[str]:
        reach = LOCAL_DAY_REACH * self._request.local_day
        filed = {str(days[0] + timedelta(n)) for n in range(-reach, len(days) + reach)}
        for folder in sorted({month_folder(self._table, day) for day in filed}):
            for file in sorted(tree.listing(self._session.warehouse, folder).files):
                extent = parse_file_name(file)[1]
                is_near = not extent or (extent[1] <= self._north and extent[3] >= self._south)
                if (
                    filed.intersection(days_of(file))
                    and is_near
                    and product_of(file) == self._product
                ):
                    yield file

    def _row_groups(self, footer: Any) -> Iterator[tuple[int, date, date]]:
        """Give each row group that may hold any of the blocks, with its first and last day."""
        columns = list(map(footer.schema.names.index, (self._day, "block")))
        for n in range(footer.num_row_groups):
            days, blocks = (footer.row_group(n).column(each).statistics for each in columns)
            if blocks.null_count:
                self.has_met_askew = True
            if blocks.has_min_max and np.ptp(
                np.searchsorted(self._blocks, [blocks.min, blocks.max + 1])
            ):
                yield n, days.min, days.max

    def _add(self, rows: pa.RecordBatch, counts: Array, sums: Array) -> None:
        variable = self._request.variable
        if rows["block"].null_count or rows[variable].null_count:
            rows = rows.filter(pc.and_(rows["block"].is_valid(), rows[variable].is_valid()))
        at = self._starts.take(
            np.subtract(rows["block"].to_numpy(), self._before, dtype=np.intp), mode="clip"
        )
        if self._box:
            at *= in_bbox(self._box, rows["lat"].to_numpy(), rows["lon"].to_numpy())
        at += rows["cell_in_block"].to_numpy()
        own = self._count_of.take(rows[self._word].to_numpy(), mode="wrap")
        np.add.at(counts.ravel(), at, own)
        kept = np.empty(len(at), sums.dtype)
        np.multiply(rows[variable].to_numpy(), own == 1, out=kept.real)
        if sums.dtype.kind == "c":
            np.square(kept.real, out=kept.imag)
        np.add.at(sums.ravel(), at, kept)
