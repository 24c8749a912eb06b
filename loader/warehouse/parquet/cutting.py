"""Leaving rows out: those that the user has removed, and those outside a mask."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ...mask import Mask
from ..manifest import Entry, read_footer, row_column
from ..tombstones import Cut
from .writing import StagedFile


def is_picked(rows: pa.Table, cuts: Iterable[Cut]) -> NDArray[np.bool_]:
    """Say for each row whether any of the cuts picks it."""
    by_any = np.zeros(len(rows), bool)
    for cut in cuts:
        by_this = np.ones(len(rows), bool)
        if cut.start:
            by_this &= rows["date"].to_numpy() >= np.datetime64(cut.start)
        if cut.end:
            by_this &= rows["date"].to_numpy() <= np.datetime64(cut.end)
        if cut.outside:
            by_this &= ~cut.outside.holds(rows["lat"].to_numpy(), rows["lon"].to_numpy())
        by_any |= by_this
    return by_any


def without(rows: pa.Table, cuts: Sequence[Cut]) -> pa.Table:
    """Give the rows that none of the cuts picks."""
    if cuts and (is_cut := is_picked(rows, cuts)).any():
        return rows.filter(~is_cut)
    return rows


def within(rows: pa.Table, mask: Mask | None) -> pa.Table:
    """Give the rows whose positions are in the mask, if there is one."""
    if (
        mask is None
        or (is_held := mask.holds(rows["lat"].to_numpy(), rows["lon"].to_numpy())).all()
    ):
        return rows
    return rows.filter(is_held)


def copy_without(
    path: Path,
    into: StagedFile,
    keep: Callable[[Entry], bool],
    cuts: Mapping[str, Iterable[Cut]],
    salvage: bool = False,
) -> None:
    """Carry over the entries to keep, each less its own cuts, which go by its row key."""
    from . import reading  # noqa: PLC0415  (slow, and loading needs only `without`)

    column, counts = row_column(read_footer(path).entries), Counter[str]()

    def write(rows: pa.Table) -> None:
        keys = rows[column].cast(pa.string()).to_numpy()
        is_cut = np.zeros(len(rows), bool)
        for key in cuts.keys() & reading.count_by(rows, column).keys():
            is_cut |= (keys == key) & is_picked(rows, cuts[key])
        rows = rows.filter(~is_cut)
        counts.update(reading.count_by(rows, column))
        into.write(rows)

    kept, _ = reading.carry_over(path, into.schema, keep, write, salvage)
    into.entries += [replace(entry, rows=counts[entry.row_key]) for entry in kept]
