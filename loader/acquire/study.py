"""A study's file: which products, days and places a warehouse should hold."""

import os
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from ..errors import Spelling, UsageError, describe_os_error, in_words, spelt_as
from ..formats.text.encodings import decode
from ..options import BoundingBox, PathLike, day_of, local_path, split_list
from ..places import store
from ..places.model import Hints
from ..products import columns_named, table_of_download
from ..warehouse.layout import Warehouse
from .source import Source, time_span

DEFAULT_FILE = "aodlake.toml"
DEFAULT_SCRATCH_GB = 2
_HINTS = ("lat", "lon", "layer", "encoding")
_MAX_BYTES = 2**20
_OTHER_WORDS = {"start_date": "start", "end_date": "end", "from": "start", "to": "end"}
_OTHER_WORDS |= {"monitors": "places", "stations": "places", "box": "bbox", "version": "collection"}


@dataclass(frozen=True)
class Study:
    name: str  # its path from beside the warehouse, which tells it from other studies
    warehouse: Warehouse
    scratch_bytes: float
    sources: list[Source]


def _text(value: object) -> str:
    if not isinstance(value, str) or not value:
        raise ValueError(value)
    return value


def _positive(value: Any) -> float:
    if isinstance(value, bool) or not 0 < float(value) < 1e9:
        raise ValueError(value)
    return float(value)


def _names(value: Any) -> list[str]:
    return [_text(name.strip()) for name in split_list(value)]


def _tables(value: Any) -> list[dict[str, Any]]:
    return [dict(each) for each in ([value] if isinstance(value, dict) else value)]


Keys = Mapping[str, tuple[Callable[[Any], Any], str]]  # how to read each value, and what it must be

_TEXT, _NUMBER = (_text, "text in quotes"), (_positive, "a number above 0")
_DATE, _NAMES = (day_of, "a date, such as 2015-01-31"), (_names, "a list of names in quotes")
_OF_STUDY: Keys = {
    "warehouse": _TEXT,
    "scratch_gb": _NUMBER,
    "source": (_tables, "written [[source]]"),
}
_OF_SOURCE: Keys = {
    **{"product": _TEXT, "start": _DATE, "end": _DATE, "places": _TEXT, "radius_km": _NUMBER},
    **{
        "bbox": (BoundingBox.parse, "four numbers in degrees: [west, south, east, north]"),
        "tiles": _NAMES,
        "collection": (str, "text"),
    },
    **{"sites": _NAMES, "level": _NUMBER, "sector": _TEXT, "every": _TEXT},
    **{"box_pixels": _NUMBER, "columns": _NAMES},
    **dict.fromkeys(_HINTS, _TEXT),
}


@contextmanager
def naming(label: str) -> Iterator[None]:
    """Put a label before any error of use, which names keys and not options."""
    try:
        with spelt_as(Spelling.PYTHON):
            yield
    except UsageError as error:
        raise UsageError(f"{label}: {error}") from None


def read_study(file: PathLike | None, warehouse: PathLike | None) -> Study:
    """Read and check a study's file. A `warehouse` takes the place of the file's own."""
    path = local_path(file or DEFAULT_FILE)
    with naming(str(path)):
        fields = _checked(_parsed(path), _OF_STUDY, _OF_SOURCE, "under a [[source]]")
        if not fields.get("source"):
            raise UsageError("it has no [[source]]")
        own = path.parent / local_path(fields["warehouse"]) if "warehouse" in fields else None
    opened = Warehouse.at(
        warehouse or own or os.environ.get("AODLAKE_WAREHOUSE") or path.parent / "warehouse"
    )
    sources = [
        _source(f"{path}, source {n}", given, path.parent, opened)
        for n, given in enumerate(fields["source"], start=1)
    ]
    name = os.path.realpath(path.parent) + os.sep + path.name
    with suppress(ValueError):  # it is on another drive
        name = os.path.relpath(name, opened.root.parent)
    return Study(name, opened, 1e9 * fields.get("scratch_gb", DEFAULT_SCRATCH_GB), sources)


def _parsed(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as handle:
            content = handle.read(_MAX_BYTES + 1)
    except OSError as error:
        raise UsageError(
            f"{describe_os_error(error)}; `aodlake sync --help` shows a study's file"
        ) from None
    if len(content) > _MAX_BYTES:
        raise UsageError("over the limit of 1 MB, so it is no study's file")
    text = re.sub(r"\r\n?", "\n", decode(content, None)[0])
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        cure = "; write a path with / or in 'single quotes'" if "\\" in text else ""
        raise UsageError(f"it is not valid TOML: {error}{cure}") from None


def _checked(given: Mapping[str, Any], keys: Keys, others: Keys, elsewhere: str) -> dict[str, Any]:
    """Read a table's values. `others` are the keys that belong `elsewhere`."""
    values = {}
    for key, value in given.items():
        if key in others:
            raise UsageError(f"the key {key!r} belongs {elsewhere}")
        if key not in keys:
            close = get_close_matches(_OTHER_WORDS.get(key, key.lower()), keys, n=1)
            hint = f"did you mean {close[0]!r}?" if close else f"it may be {in_words(keys)}"
            raise UsageError(f"unknown key {key!r}; {hint}")
        read, wanted = keys[key]
        try:
            values[key] = read(value)
        except (ValueError, TypeError, AttributeError):
            raise UsageError(f"{key} must be {wanted}; got {value!r}") from None
    return values


def _source(label: str, given: Mapping[str, Any], folder: Path, warehouse: Warehouse) -> Source:
    with naming(label):
        fields = _checked(given, _OF_SOURCE, _OF_STUDY, "above the first [[source]]")
        for lacking in {"product", "start"} - fields.keys():
            raise UsageError(f"it needs a {lacking}")
        places = fields.pop("places", None)
        if places and not store.find(warehouse, places):
            places = folder / local_path(places)
        hints = Hints(**{key: fields.pop(key, None) for key in _HINTS})
        radius_km, box_pixels = (fields.pop(key, None) for key in ("radius_km", "box_pixels"))
        masks = store.masks_of(warehouse, places, radius_km, hints, box_pixels)
        span, product = (
            time_span(fields.pop("start"), fields.pop("end", None)),
            fields.pop("product"),
        )
        fields["columns"] = columns_named(fields.get("columns"))
        return Source(
            product.upper(), span, masks(table_of_download(product)), **fields, label=label
        )
