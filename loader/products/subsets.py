"""Granules that a data centre has cut down, to a region or to a few arrays."""

from collections.abc import Callable, Sequence

import numpy as np
import pyarrow as pa

from ..errors import in_words
from ..formats.arrays import Array
from .source import Source

_MOST_NAMED = 4


def each_pixel_once(
    subsets: Sequence[pa.Table], keys: Callable[[pa.Table], list[Array]]
) -> pa.Table:
    """Join subsets into a row for each pixel, in the order of the keys.

    Each column has the first value that any subset gives, and a flag is true if any subset says so.
    """
    rows = pa.concat_tables(subsets).combine_chunks()
    if not len(rows):
        return rows
    own_keys = keys(rows)
    order = np.lexsort(own_keys[::-1])  # stable
    is_repeat = np.logical_and.reduce([np.diff(key[order]) == 0 for key in own_keys])
    starts = np.flatnonzero(np.append(True, ~is_repeat))
    columns = []
    for column in rows.columns:
        has_value = (column if column.type == pa.bool_() else column.is_valid()).to_numpy()
        first = np.minimum.reduceat(np.where(has_value[order], order, len(rows)), starts)
        columns.append(column.take(np.where(first < len(rows), first, order[starts])))
    return pa.Table.from_arrays(columns, schema=rows.schema)


def warn_of_empty_columns(source: Source, columns: Sequence[str]) -> None:
    if columns:
        more = [f"{len(columns) - _MOST_NAMED} more"] if columns[_MOST_NAMED:] else []
        source.warn(
            f"a subset, with nothing for {in_words([*columns[:_MOST_NAMED], *more], 'and')}"
        )
