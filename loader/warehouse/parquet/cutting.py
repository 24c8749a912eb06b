"""Leaving rows out: those that the user has removed, and those outside a mask."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ...formats.arrays import Area
from ..manifest import Entry, read_footer, row_column
from ..tombstones import Cut, boxes_of
from .writing import StagedFile


def _rows_by_site(rows: pa.Table) -> dict[str, NDArray[np.bool_]]:
    names, numbers = np.unique(rows["site"].to_numpy(), return_inverse=True)
    return {name: numbers == n for n, name in enumerate(names)}


def is_picked(rows: pa.Table, cuts: Sequence[Cut]) -> NDArray[np.bool_]:
    """Say for each row whether any of the cuts picks it."""
    by_any = np.zeros(len(rows), bool)
    sites = _rows_by_site(rows) if any(cut.site for cut in cuts) else {}
    for cut in cuts:
        if cut.site and cut.site not in sites:
            continue
        by_this = sites[cut.site].copy() if cut.site else np.ones(len(rows), bool)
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


def within(rows: pa.Table, mask: Area | None) -> pa.Table:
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
    cuts: Mapping[str, Sequence[Cut]],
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
    for entry in kept:
        boxes = dict.fromkeys((*entry.boxes, *boxes_of(cuts.get(entry.row_key, ()))))
        into.entries.append(replace(entry, rows=counts[entry.row_key], boxes=tuple(boxes)))
