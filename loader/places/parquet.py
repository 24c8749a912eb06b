"""A set of places as the Parquet file that SQL reads."""
# ruff: noqa: PLC0415  (the geo extra)

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ..errors import WarehouseError, needs_extra
from .model import Places

_ROW_GROUP = 256  # so that several threads can unpack an index
# What `extract` gives. A user's own column of such a name gets `place_` before it.
RESULT_COLUMNS = (
    *("name", "product", "date", "n_pixels", "aod_mean", "aod_std", "aod_daily_mean", "n_days"),
    *("share_of_days", "period", "lat", "lon"),
)


def _columns(places: Places) -> dict[str, Sequence[Any]]:
    columns: dict[str, Sequence[Any]] = {
        "name": places.names if places.ids is None else places.ids,
        "lat": places.lats,
        "lon": places.lons,
    }
    for heading, values in places.others.items():
        # To SQL, `Name` is `name`; and a leading underscore marks our own columns.
        while heading.lower() in {*RESULT_COLUMNS, *map(str.lower, columns)} or heading[:1] in "_":
            heading = f"place_{heading}"
        columns[heading] = values
    return columns


def as_array(values: Sequence[Any]) -> pa.Array:
    """Make a column of a user's values. Those of mixed types become text."""

    try:
        array = pa.array(values)
    except pa.ArrowException:
        return pa.array(list(map(str, values)))
    return array.cast(pa.string()) if array.type == pa.null() else array


def write(places: Places, path: Path) -> None:

    columns = {heading: as_array(values) for heading, values in _columns(places).items()}
    columns |= {axis: columns[axis].cast(pa.float64()) for axis in ("lat", "lon")}
    if places.shapes is not None:
        from .index import index_columns

        columns |= index_columns(places.shapes)
    with pa.OSFile(str(path), "wb") as sink:
        rows = None if places.shapes is None else _ROW_GROUP
        pq.write_table(pa.table(columns), sink, rows, compression="snappy", use_dictionary=False)


def read(path: Path, column: str) -> list[Any]:

    try:
        with pa.OSFile(str(path)) as file:
            values: list[Any] = pq.ParquetFile(file).read([column])[column].to_pylist()
    except (OSError, pa.ArrowException):
        raise WarehouseError(f"{path} cannot be read; add those places again") from None
    return values


def has_polygons(path: Path) -> bool:
    return path.name.endswith(".polygons.parquet")


def shapes(path: Path) -> list[Any] | None:
    """Give a set's polygons, or None if it holds points."""
    if not has_polygons(path):
        return None
    with needs_extra("geo"):
        import shapely

    return list(shapely.from_wkb(read(path, "_outline")))
