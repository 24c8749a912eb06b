"""Reading places from any kind of file."""

import logging
import os
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ...errors import AodlakeError, BadInput, PlacesWarning, describe_os_error, in_words
from ..model import GIS_ENDINGS, ZIP_ENDINGS, Hints, Places
from .stations import read_stations, stations_in_frame

LOG = logging.getLogger("aodlake.places")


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
