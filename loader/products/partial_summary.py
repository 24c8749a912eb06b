"""Totals of the pixels that no summary can tell apart, made while a load has them in memory.

They are judged by the product's summary.sql, which is thus spared reading the file again.
"""

import numpy as np
import pyarrow as pa

from ..formats.scaling import Array
from .columns import column

_DAY = 86_400_000_000  # microseconds
_PER_DEGREE = _DAY / 360
_MOST_CORRECTION = _DAY // 12  # of a suspect time, by sql/products/maiac/times.sql
_FOR_THE_LOCAL_DAY = ("observed_at", "is_time_suspect", "solar_zenith")


def _split_by_local_day(key: Array, rows: pa.RecordBatch, lon: Array) -> None:
    """Make the keys of different local days differ. Nearly always there is only one such day."""
    times = rows["observed_at"].to_numpy().view(np.int64)
    earliest = times.min() + lon.min() * _PER_DEGREE - _MOST_CORRECTION
    latest = times.max() + lon.max() * _PER_DEGREE + _MOST_CORRECTION
    if earliest // _DAY == latest // _DAY:
        return
    day, time_of_day = np.divmod(times + np.rint(lon * _PER_DEGREE).astype(np.int64), _DAY)
    key += (day - day.min()) << 44
    if "is_time_suspect" in rows.schema.names:
        # Near midnight its true time decides, so each such pixel is a kind of its own.
        is_near_midnight = (time_of_day + _MOST_CORRECTION) % _DAY <= 2 * _MOST_CORRECTION
        alone = np.flatnonzero(is_near_midnight & rows["is_time_suspect"].to_numpy(False))
        key[alone] = (1 << 62) + alone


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
    _split_by_local_day(key, rows, lon)
    kinds = column(key, pa.int64()).dictionary_encode()
    kind = kinds.indices.to_numpy().astype(np.intp)
    example = np.empty(len(kinds.dictionary), np.int64)
    example[kind] = np.arange(len(kind))
    totals = np.bincount(kind, aod)
    timing = [name for name in _FOR_THE_LOCAL_DAY if name in rows.schema.names]
    return (
        rows.select(["platform", "collection", "lat", "lon", quality, *timing])
        .take(column(example, pa.int64()))
        .append_column("n", column(np.bincount(kind), pa.int64()))
        .append_column("total", column(totals, pa.float64()))
        .append_column("squares", column(np.bincount(kind, aod * aod), pa.float64()))
        .filter(column(~np.isnan(totals), pa.bool_()))
    )
