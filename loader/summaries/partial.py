"""Totals of the pixels that no summary can tell apart, made while a load has them in memory.

They are judged by the product's summary.sql, which is thus spared reading the file again.
"""

import math
from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from ..formats.arrays import Array
from ..products.columns import column

_FEW_VALUES = 64  # in a range this short, numbers that no row has waste little room
_FEW_KINDS = 2**15  # so few fit in 16 bits, can index an array, and need no hashing


def _cells(degrees: Array) -> Array:
    """Number the cells, and the whole degrees between them."""
    floor = np.floor(degrees).astype(np.int16)
    numbers: Array = floor * 2 + (floor != degrees)
    return numbers


def _numbered(trait: Array) -> tuple[Array, int]:
    """Number a trait's values from 0, and give the numbers' limit."""
    low, high = int(trait.min()), int(trait.max())
    if high - low < _FEW_VALUES:
        return trait - low, high - low + 1
    # Of all the QA words that there could be, a granule has a few dozen.
    offsets = np.subtract(trait, low, dtype=np.intp)
    is_used = np.zeros(high - low + 1, bool)
    is_used[offsets] = True
    numbers = np.cumsum(is_used, dtype=np.int32) - 1
    return numbers.take(offsets, mode="wrap"), int(numbers[-1]) + 1


def _kinds(traits: Iterable[Array], n_rows: int) -> tuple[Array, int]:
    """Number the rows so that those alike in every trait share a number, and give the numbers' limit."""
    varying = [(numbers, count) for numbers, count in map(_numbered, traits) if count > 1]
    limit = math.prod(count for _, count in varying)
    kind: Array = np.zeros(n_rows, np.int16 if limit < _FEW_KINDS else np.int64)
    for numbers, count in varying:
        kind *= count
        kind += numbers
    if limit <= max(n_rows, _FEW_KINDS):
        return kind.astype(np.intp, copy=False), limit
    used = column(kind, pa.int64()).dictionary_encode()
    return used.indices.to_numpy().astype(np.intp), len(used.dictionary)


def partial_summary_by(quality: str, rows: pa.RecordBatch) -> pa.RecordBatch:
    """Give one pixel of each kind, with the count, total and squares of that kind.

    `quality` names the one column that the rules read, which holds up to 16 bits.
    Rows without an AOD are left out.
    """
    lat, lon, word = (rows[name].to_numpy() for name in ("lat", "lon", quality))
    aod, platform = rows["aod_550"].to_numpy(False), rows["platform"].indices.to_numpy()
    lacks_aod = np.isnan(aod).view(np.int8)
    days = (rows[name].view(pa.int32()).to_numpy() for name in ("date", "local_date"))
    collection = rows["collection"].indices.fill_null(-1).to_numpy()
    traits = (_cells(lat), _cells(lon), word, platform, lacks_aod, collection, *days)
    kind, limit = _kinds(traits, len(rows))
    example = np.empty(limit, np.int64)
    example[kind] = np.arange(len(kind))
    counts, totals, squares = (np.bincount(kind, each, limit) for each in (None, aod, aod * aod))
    kept = np.flatnonzero((counts > 0) & ~np.isnan(totals))
    names = ["platform", "collection", "lat", "lon", quality, "date", "local_date"]
    return pa.record_batch(
        {name: rows[name].take(example[kept]) for name in names}
        | {
            "n": column(counts[kept], pa.int64()),
            "total": column(totals[kept], pa.float64()),
            "squares": column(squares[kept], pa.float64()),
        }
    )
