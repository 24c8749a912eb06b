"""Building Arrow columns from numpy, and the parts of a schema that products share."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa

from ..formats.arrays import Array
from ..identity import CellRuns, Identity
from ..options import BoundingBox

# Text with few distinct values. Parquet stores it, and every reader sees it, as a plain string.
# The index is wide because a compacted file has a granule_id for each of a day's granules.
LABEL = pa.dictionary(pa.int32(), pa.string())
TIMESTAMP = pa.timestamp("us")

# Parquet keeps these as integers, whose deltas take far less space than a dictionary of doubles.
HUNDREDTHS, THOUSANDTHS = pa.decimal32(5, 2), pa.decimal32(6, 3)

Masked = tuple[Array, Array]  # values, and where they are valid

DOUBLE = pa.float64()
_EPOCH = date(1970, 1, 1)
_STORAGE: dict[pa.DataType, np.dtype[Any]] = {
    TIMESTAMP: np.dtype("i8"),
    pa.date32(): np.dtype("i4"),
}


def field(
    name: str,
    kind: pa.DataType,
    encoding: str | None = None,
    codec: str | None = None,
    nullable: bool = True,
) -> pa.Field:
    """Declare a column. By default it gets zstd and a dictionary, which suits scaled integers."""
    chosen = {key: value for key, value in (("encoding", encoding), ("codec", codec)) if value}
    return pa.field(name, kind, nullable, chosen or None)


def identity_fields(has_collection: bool = True) -> list[pa.Field]:
    labels = ("product", "platform", "collection", "granule_id")
    return [
        *(
            field(name, LABEL, nullable=name == "collection" and not has_collection)
            for name in labels
        ),
        field("date", pa.date32(), "PLAIN", nullable=False),
    ]


# A large product stores it, since every statistic would otherwise work it out for each pixel.
LOCAL_DATE = field("local_date", pa.date32(), "PLAIN", nullable=False)


def position_fields(lon_encoding: str = "PLAIN") -> list[pa.Field]:
    return [
        field("lat", pa.float64(), "PLAIN", nullable=False),
        field("lon", pa.float64(), lon_encoding, nullable=False),
        field("cell_1deg", pa.int32(), "PLAIN", nullable=False),
    ]


def column(values: Array, kind: pa.DataType, valid: Array | None = None) -> pa.Array:
    """Wrap a numpy array, uncopied where it has the right type."""
    if kind == pa.bool_():
        data = np.packbits(values, bitorder="little")
    elif pa.types.is_decimal(kind):
        valid = (np.abs(values) < 999.0) & (True if valid is None else valid)
        with np.errstate(invalid="ignore"):  # what lies under a NULL is never read
            data = np.rint(values * 10.0**kind.scale).astype(np.int32)
    else:
        data = np.ascontiguousarray(values, _STORAGE.get(kind) or _numpy_type(kind))
    # Told their number, the Parquet writer takes a quicker way when all or none are NULL.
    bitmap, n_nulls = None, 0
    if valid is not None and (n_nulls := len(valid) - int(np.count_nonzero(valid))):
        bitmap = pa.py_buffer(np.packbits(valid, bitorder="little"))
    return pa.Array.from_buffers(kind, len(values), [bitmap, pa.py_buffer(data)], n_nulls)


@cache
def _numpy_type(kind: pa.DataType) -> np.dtype[Any]:
    return np.dtype(f"{'f' if pa.types.is_floating(kind) else 'i'}{kind.byte_width}")


def without_nan(values: Array, kind: pa.DataType = DOUBLE) -> pa.Array:
    """Make a column from floats, with NaN as NULL."""
    is_number = ~np.isnan(values)
    return column(np.where(is_number, values, 0), kind, is_number)


def times(values: Array) -> pa.Array:
    """Make a column from datetime64[us], with NaT as NULL."""
    return column(values.view(np.int64), TIMESTAMP, ~np.isnat(values))


def labels(texts: list[str], indices: Array) -> pa.Array:
    return pa.DictionaryArray.from_arrays(
        column(indices, LABEL.index_type), pa.array(texts, pa.string()), safe=False
    )


def identity_columns(identity: Identity, rows: int) -> dict[str, pa.Array]:
    zeros = np.zeros(rows, np.int32)
    day = (date.fromisoformat(identity.date) - _EPOCH).days
    texts = {name: getattr(identity, name) for name in ("product", "platform", "collection")}
    texts["granule_id"] = identity.granule_id
    columns = {name: labels([text], zeros) for name, text in texts.items() if text is not None}
    return columns | {"date": column(np.full(rows, day, np.int32), pa.date32())}


def position_columns(lat: Array, lon: Array) -> dict[str, pa.Array]:
    """Make the columns `lat`, `lon` and `cell_1deg`.

    `cell_1deg` lets area-weighted means skip the two largest columns, lat and lon.
    """
    return {
        "lat": column(lat, pa.float64()),
        "lon": column(lon, pa.float64()),
        "cell_1deg": column(_cell_1deg(lat, lon), pa.int32()),
    }


def _cell_1deg(lat: Array, lon: Array) -> Array:
    band = np.minimum(np.floor(lat).astype(np.int32), 89) + 90
    step = np.floor(lon).astype(np.int32) + 180
    step[step == 360] = 0
    cells: Array = band * 360 + step
    return cells


def local_dates(observed_at: pa.Array, lon: Array) -> pa.Array:
    """Make the column `local_date`, as _local_date of sql/macros/calendar.sql would."""

    def days(microseconds: Array, lon: Array) -> Array:
        numbers: Array = np.floor((microseconds + lon * 240e6) / 86400e6)
        return numbers

    times = observed_at.to_numpy().view(np.int64)
    first, last = days(times.min(), lon.min()), days(times.max(), lon.max())
    is_one_day = first == last  # as it nearly always is
    return column(
        np.full(len(lon), first, np.int32) if is_one_day else days(times, lon), pa.date32()
    )


def seen(lat: Array, lon: Array) -> CellRuns:
    """Give the 1-degree cells at which a granule looked, from all its positions, cloudy or not."""
    lat, lon = np.broadcast_arrays(lat, lon)
    is_placed = (np.abs(lat) <= 90) & (np.abs(lon) <= 180)
    is_seen = np.zeros(180 * 360, bool)
    is_seen[_cell_1deg(lat[is_placed], lon[is_placed])] = True
    starts, ends = np.flatnonzero(np.diff(is_seen, prepend=False, append=False)).reshape(-1, 2).T
    return tuple(zip(starts.tolist(), (ends - 1).tolist(), strict=True))


def in_bbox(bbox: BoundingBox, lat: Array, lon: Array) -> Array:
    # As doubles, so that float32 positions meet the edges exactly as they do in SQL.
    lat, lon = lat.astype(np.float64, copy=False), lon.astype(np.float64, copy=False)
    inside: Array = bbox.holds(lat, lon)
    return inside


def with_text(rows: pa.Table, name: str, text: str) -> pa.Table:
    """Give the table with `text` all the way down one of its columns."""
    index = rows.schema.get_field_index(name)
    return rows.set_column(index, rows.schema.field(index), pa.repeat(text, rows.num_rows))


def to_table(schema: pa.Schema, columns: Mapping[str, pa.Array], rows: int) -> pa.Table:
    """Make a table of this schema. A column that is not given is all NULL."""
    if unknown := columns.keys() - set(schema.names):
        raise KeyError(f"not in the schema: {sorted(unknown)}")
    arrays = [columns[f.name] if f.name in columns else pa.nulls(rows, f.type) for f in schema]
    return pa.Table.from_arrays(arrays, schema=schema)


@dataclass(frozen=True)
class Bits:
    """A field of a QA word. Bit 0 is the least significant."""

    first: int
    width: int

    def of(self, words: Array) -> Array:
        codes: Array = (words >> self.first) & ((1 << self.width) - 1)
        return codes
