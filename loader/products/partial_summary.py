"""Totals of the pixels that no summary can tell apart, made while a load has them in memory.

They are judged by the product's summary.sql, which is thus spared reading the file again.
"""

import numpy as np
import pyarrow as pa

from .columns import column


def partial_summary_by(quality: str, rows: pa.RecordBatch) -> pa.RecordBatch:
    """Give one pixel of each kind, with the count, total and squares of that kind.

    `quality` names the one column that the rules read, which holds up to 16 bits. The rows are of
    one granule. Those without an AOD are left out.
    """
    lat, lon, word = (rows[name].to_numpy() for name in ("lat", "lon", quality))
    aod = rows["aod_550"].to_numpy(zero_copy_only=False)
    # Floor plus ceiling numbers the cells, and the whole degrees between them.
    cell = np.floor(lat)
    cell += np.ceil(lat)
    cell *= 1024
    cell += np.floor(lon)
    cell += np.ceil(lon)
    key = cell.astype(np.int64) << 24
    key += (
        word.astype(np.int32, copy=False) << 8
        | rows["platform"].indices.to_numpy() << 1
        | np.isnan(aod)
    )
    kinds = column(key, pa.int64()).dictionary_encode()
    kind = kinds.indices.to_numpy().astype(np.intp)
    example = np.empty(len(kinds.dictionary), np.int64)
    example[kind] = np.arange(len(kind))
    totals = np.bincount(kind, aod)
    return (
        rows.select(["platform", "collection", "lat", "lon", quality])
        .take(column(example, pa.int64()))
        .append_column("n", column(np.bincount(kind), pa.int64()))
        .append_column("total", column(totals, pa.float64()))
        .append_column("squares", column(np.bincount(kind, aod * aod), pa.float64()))
        .filter(column(~np.isnan(totals), pa.bool_()))
    )
