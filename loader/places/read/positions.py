"""Finding a table's columns of latitude and longitude, and reading the positions in them."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...errors import BadInput, argument, in_words
from ...formats.arrays import Array
from ...formats.text.cells import NO_VALUE, plain_number
from ...formats.text.table import MAX_BYTES, Table, read_table
from ..model import Hints, named, words

Position = tuple[float, float]
Row = tuple[int, list[str]]  # with its line's number

_AXES = {
    "lat": (
        {
            *("lat", "latitude", "latitud", "latitudine", "breite", "breitengrad"),
            *("纬度", "緯度", "위도", "широта"),
        },
        "y",
        "ns",
    ),
    "lon": (
        {
            *("lon", "long", "lng", "longitude", "longitud", "longitudine", "länge", "längengrad"),
            *("经度", "經度", "経度", "경도", "долгота"),
        },
        "x",
        "ew",
    ),
}
_UNKNOWN = (-999, -9999)  # as agencies write it; so is 0, 0
_UNITS = {"deg", "degree", "degrees", "dd", "decimal", "n", "e", "north", "east", "wgs"}
_NUMBER = r"(\d+(?:\.\d*)?|\.\d+)"
_DECIMAL = re.compile(rf"[+-]?{_NUMBER}(e[+-]?\d+)?")
_SEXAGESIMAL = re.compile(
    rf"([nsew])?\s*([+-])?{_NUMBER}\s*[°º]?(?:\s*{_NUMBER}\s*['\u2032\u2019](?:\s*{_NUMBER}\s*(?:\"|\u2033|\u201d|''))?)?\s*([nsew])?"
)
_PAIR_HEADINGS = {
    *("coordinates", "coordinate", "coords", "geolocation", "geometry", "thegeom", "wkt"),
    *("latlon", "latlong", "latlng", "latitudelongitude"),
    *("lonlat", "longlat", "lnglat", "longitudelatitude"),
}


def _candidates(header: Sequence[str], axis: str, wanted: str | None) -> list[str]:
    if wanted is not None:
        return [heading for heading in header if heading.casefold() == wanted.casefold()]
    known, letter, _ = _AXES[axis]
    said = {heading: [w for w in words(heading) if w not in _UNITS] for heading in header}
    return (
        [h for h in header if len(said[h]) == 1 and said[h][0] in known]
        or [h for h in header if known & set(said[h])]
        or [h for h in header if said[h] == [letter]]
    )


def _heading(header: Sequence[str], axis: str, wanted: str | None) -> str:
    if wanted is not None:
        return named(header, wanted)
    found = _candidates(header, axis, None)
    if len(found) != 1:
        raise BadInput(
            f"{in_words(found or ['no column'])} could be {axis}; choose with {argument(axis)}"
        )
    return found[0]


def _form_of(cell: str) -> str:
    """Quote a cell without its digits, since it may be where someone lives."""
    return repr(re.sub(r"\d", "#", cell))


def _degrees(cell: str, axis: str, line: int) -> float:
    """Parse decimal degrees, or degrees, minutes and seconds, with a sign or a compass letter."""
    text, letters = plain_number(cell, has_decimal_commas=True), _AXES[axis][2]
    text = text.lstrip("'").replace("\N{FULLWIDTH FULL STOP}", ".")
    if _DECIMAL.fullmatch(text):
        return float(text)
    if match := _SEXAGESIMAL.fullmatch(text):
        before, sign, *parts, after = match.groups("")
        if (letter := before + after) in letters and len(letter + sign) < 2:
            size = sum(float(part or 0) / 60**power for power, part in enumerate(parts))
            return -size if letter + sign in ("-", letters[1]) else size
    raise BadInput(f"line {line}: {_form_of(cell)} is no {axis} in degrees")


def _has_both_axes(cells: Sequence[str], hints: Hints) -> bool:
    lats, lons = _candidates(cells, "lat", hints.lat), _candidates(cells, "lon", hints.lon)
    # A title such as "Monitors, with lat and lon" names both in one cell.
    return bool(set(lats) - set(lons) and set(lons) - set(lats))


def _pair_headings(cells: Sequence[str]) -> list[str]:
    return [cell for cell in cells if "".join(words(cell)) in _PAIR_HEADINGS]


def table_with_positions(path: Path, hints: Hints, max_bytes: int = MAX_BYTES) -> Table | None:
    """Open the table whose header names a position, in two columns or else in one."""
    choices = hints.layer, hints.encoding, max_bytes
    table = read_table(path, lambda row: _has_both_axes(row, hints), *choices)
    if table is None and not (hints.lat or hints.lon):
        return read_table(path, lambda row: len(row) > 1 and bool(_pair_headings(row)), *choices)
    return table


def position_headings(header: Sequence[str], hints: Hints) -> list[str]:
    """Give the headings of latitude and longitude, or that of the one column which holds both."""
    is_named = hints.lat or hints.lon or _has_both_axes(header, hints)
    if not is_named and (pairs := _pair_headings(header)):
        return pairs[:1]
    return [_heading(header, "lat", hints.lat), _heading(header, "lon", hints.lon)]


def taken_as_position(headings: Sequence[str]) -> list[str]:
    return [f"{headings[0]!r} as latitude", f"{headings[-1]!r} as longitude"]


def read_positions(
    headings: Sequence[str],
    columns: Sequence[Sequence[str]],
    lines: Sequence[int],
    warnings: list[str],
) -> tuple[Array, Array]:
    """Read the columns under those headings as latitudes and longitudes. A row without a position has NaN."""
    lats, lons = _plain_decimals(columns[0]), _plain_decimals(columns[-1])
    known: dict[tuple[str, ...], Position] = {}  # a daily file repeats each many times
    for n in np.flatnonzero(np.isnan(lats) | np.isnan(lons) | (len(columns) == 1)).tolist():
        if (cells := tuple(column[n] for column in columns)) not in known:
            pair = cells if cells[1:] else _split(headings[0], cells[0], lines[n], warnings)
            known[cells] = _position(*pair, line=lines[n])
        lats[n], lons[n] = known[cells]
    is_unknown = ((lats == 0) & (lons == 0)) | np.isin(lats, _UNKNOWN) | np.isin(lons, _UNKNOWN)
    lats[is_unknown] = lons[is_unknown] = np.nan
    swap = f"{argument('lat', headings[-1])} {argument('lon', headings[0])}"
    _check_ranges(lats, lons, lines, swap)
    lons[lons > 180] = [round(lon - 360, 10) for lon in lons[lons > 180].tolist()]
    return lats, lons


def _plain_decimals(cells: Sequence[str]) -> Array:
    """Read those that are such as -12.5, as nearly all are. The others are NaN."""
    texts = pa.array(cells, pa.string())
    is_plain = pc.match_substring_regex(texts, r"^-?\d+(\.\d+)?$")
    return np.array(pc.if_else(is_plain, texts, "nan").cast(pa.float64()))


def _split(heading: str, text: str, line: int, warnings: list[str]) -> list[str]:
    """Split a cell that holds both coordinates into latitude and longitude."""
    if text.lower() in NO_VALUE:
        return ["", ""]
    well_known = re.fullmatch(r"point\s*\((.*)\)", text, re.IGNORECASE)
    inner = well_known[1] if well_known else text.strip("()[] ")
    pair = next((p for gap in (";", ",", None) if len(p := inner.split(gap)) == 2), None)
    if pair is None:
        raise BadInput(f"line {line}: {_form_of(text)} is not a latitude and a longitude")
    order = "".join(words(heading))
    if well_known or order.startswith(("lon", "lng")):
        return pair[::-1]
    assumed = f"in {heading!r}, the latitude is taken to come first"
    if not order.startswith("lat") and assumed not in warnings:
        warnings.append(assumed)
    return pair


def _position(lat: str, lon: str, *, line: int) -> Position:
    if lat.lower() in NO_VALUE or lon.lower() in NO_VALUE:
        return np.nan, np.nan
    return _degrees(lat, "lat", line), _degrees(lon, "lon", line)


def _check_ranges(lats: Array, lons: Array, lines: Sequence[int], swap: str) -> None:
    is_wrong_swapped = (abs(lons) > 90) | (abs(lats) > 360)
    for n in np.flatnonzero((abs(lats) > 90) | (lons < -180) | (lons > 360)).tolist():
        cure = "positions must be in degrees"
        if not is_wrong_swapped[n]:
            cure = "they look swapped" + ("" if is_wrong_swapped.any() else f", so try {swap}")
        raise BadInput(f"line {lines[n]}: its latitude and longitude are no place; {cure}")
