"""Reading places from any kind of file."""

import logging
import os
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from ...errors import AodlakeError, BadInput, PlacesWarning, describe_os_error, in_words
from ...errors import warn as give_warning
from ..model import GIS_ENDINGS, ZIP_ENDINGS, Hints, Places
from .stations import read_stations, stations_in_frame

LOG = logging.getLogger("aodlake.places")


def warn(text: str) -> None:
    give_warning(text, PlacesWarning)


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
    source = as_frame(source)
    if hasattr(source, "columns") and (hints.lat or hints.lon or not has_geometry(source)):
        return _with_types(stations_in_frame(source, hints), source)
    from .geometries import read_geometries  # noqa: PLC0415  (the geo extra)

    return _with_types(read_geometries(source, hints), source)


def _with_types(places: Places, source: Any) -> Places:
    """Note the type of each of a DataFrame's columns, and give the IDs theirs."""
    if isinstance(source, pd.DataFrame):
        frame = source.reset_index() if any(source.index.names) else source
        types = {str(name): kind for name, kind in frame.dtypes.items()}
        places.types = {name: types[name] for name in places.others if name in types}
        if (kind := types.get(places.id_heading)) is not None and all(places.names):
            # A feature without an ID has been numbered in words.
            with suppress(ValueError, TypeError):
                plain = kind.categories.dtype if isinstance(kind, pd.CategoricalDtype) else kind
                places.ids, places.types["name"] = (
                    pd.Series(places.names, dtype=object).astype(plain),
                    kind,
                )
    return places


def is_pandas(source: Any) -> bool:
    return isinstance(source, pd.DataFrame | pd.Series)


def as_frame(source: Any) -> Any:
    """Turn any table that speaks Arrow, such as Polars's or DuckDB's, into a DataFrame of the same types."""
    if is_pandas(source) or not hasattr(source, "__arrow_c_stream__"):
        return source
    table = pa.table(source)
    # pandas cannot yet work on the string views that Polars gives.
    plain = [pa.field(each.name, _without_views(each.type)) for each in table.schema]
    return table.cast(pa.schema(plain)).to_pandas(types_mapper=pd.ArrowDtype)


def _without_views(kind: pa.DataType) -> pa.DataType:
    if pa.types.is_dictionary(kind):
        return pa.dictionary(pa.int32(), _without_views(kind.value_type), kind.ordered)
    return pa.large_string() if kind == pa.string_view() else kind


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
