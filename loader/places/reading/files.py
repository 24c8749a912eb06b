"""Reading places from any kind of file, and writing them in the form that SQL reads."""

import logging
import os
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ...errors import AodlakeError, BadInput, PlacesWarning, describe_os_error, in_words
from ...products.columns import DOUBLE, column, strings
from ..model import GIS_ENDINGS, ZIP_ENDINGS, Hints, Places
from .stations import read_stations, stations_in_frame

LOG = logging.getLogger("aodlake.places")
_ROW_GROUP = 256  # so that several threads can unpack an index
# What `extract` gives. A user's own column of such a name gets `place_` before it.
RESULT_COLUMNS = (
    *("name", "product", "date", "n_pixels", "aod_mean", "aod_std", "aod_daily_mean", "n_days"),
    *("share_of_days", "period", "lat", "lon"),
)


def warn(text: str) -> None:
    warnings.warn(text, PlacesWarning, stacklevel=4)


@contextmanager
def naming_the_source(source: Any) -> Iterator[str]:
    """Give what messages call a path, a DataFrame or shapes, and put it before any error."""
    kind = "the DataFrame" if hasattr(source, "columns") else "the shapes"
    label = os.fspath(source) if isinstance(source, str | os.PathLike) else kind
    try:
        yield label
    except OSError as error:
        raise AodlakeError(f"{label}: {describe_os_error(error)}") from None
    except BadInput as error:
        raise AodlakeError(f"{label}: {error}") from None


def read_places(source: Any, hints: Hints) -> Places:
    """Read places from a path, a DataFrame or shapes, and warn of whatever had to be assumed.

    Which columns were taken is logged, as it is no cause for a warning.
    """
    is_path = isinstance(source, str | os.PathLike)
    with naming_the_source(source) as label:
        places = _read(Path(source), hints) if is_path else _read_object(source, hints)
    if hints.is_id_needed:
        LOG.info("%s: took %s", label, in_words(places.taken, "and"))
    for text in places.warnings:
        warn(f"{label}: {text}")
    return places


def _read_object(source: Any, hints: Hints) -> Places:
    if hasattr(source, "columns") and (hints.lat or hints.lon or not has_geometry(source)):
        return stations_in_frame(source, hints)
    from .geometries import read_geometries  # noqa: PLC0415  (the geo extra)

    return read_geometries(source, hints)


def has_geometry(frame: Any) -> bool:
    return hasattr(type(frame), "crs") and hasattr(frame, "geometry")


def _is_gis(path: Path) -> bool:
    names = [path.name]
    if path.suffix.lower() in ZIP_ENDINGS:
        try:
            with zipfile.ZipFile(path) as archive:
                names = archive.namelist()
        except zipfile.BadZipFile as error:
            raise BadInput(f"it cannot be read: {error}") from None
    return any(name.lower().endswith(GIS_ENDINGS) for name in names)


def _read(path: Path, hints: Hints) -> Places:
    path = path.expanduser()
    if not _is_gis(path):
        return read_stations(path, hints)
    path.stat()
    from .gis import read_gis  # noqa: PLC0415  (the geo extra)

    return read_gis(path, hints)


def as_array(values: Sequence[Any]) -> pa.Array:
    """Make a column of a user's values. Those of mixed types become text."""
    if isinstance(values, list) and all(
        value is None or isinstance(value, str) for value in values
    ):
        return strings(values)
    try:
        array = pa.array(values)
    except pa.ArrowException:
        return strings(list(map(str, values)))
    return array.cast(pa.string()) if array.type == pa.null() else array


def write_places(places: Places, path: Path) -> None:
    columns: dict[str, Any] = {
        "name": strings(places.names),
        "lat": column(np.array(places.lats), DOUBLE),
        "lon": column(np.array(places.lons), DOUBLE),
    }
    for heading, values in places.others.items():
        # To SQL, `Name` is `name`; and a leading underscore marks our own columns.
        while heading.lower() in {*RESULT_COLUMNS, *map(str.lower, columns)} or heading[:1] in "_":
            heading = f"place_{heading}"
        columns[heading] = as_array(values)
    if places.shapes is not None:
        from ..index import index_columns  # noqa: PLC0415  (the geo extra)

        columns |= index_columns(places.shapes)
    with pa.OSFile(str(path), "wb") as sink:
        rows = None if places.shapes is None else _ROW_GROUP
        pq.write_table(pa.table(columns), sink, rows, compression="snappy", use_dictionary=False)
