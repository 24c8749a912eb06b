"""A list of stations, from text, a workbook or a DataFrame. IDs stay the text that was typed."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...errors import BadInput, count_of, in_words
from ...formats.text.cells import plain_number
from ...formats.text.table import Table, read_table
from ..model import Hints, Places, named, some_of, words
from .points import is_placeholder, points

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
_UNITS = {"deg", "degree", "degrees", "dd", "decimal", "n", "e", "north", "east", "wgs"}
_NUMBER = r"(\d+(?:\.\d*)?|\.\d+)"
_SEXAGESIMAL = re.compile(
    rf"([nsew])?\s*([+-])?{_NUMBER}\s*[°º]?(?:\s*{_NUMBER}\s*['\u2032\u2019](?:\s*{_NUMBER}\s*(?:\"|\u2033|\u201d|''))?)?\s*([nsew])?"
)
_PAIR_HEADINGS = {
    *("coordinates", "coordinate", "coords", "geolocation", "geometry", "thegeom", "wkt"),
    *("latlon", "latlong", "latlng", "latitudelongitude"),
    *("lonlat", "longlat", "lnglat", "longitudelatitude"),
}
_NO_VALUE = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-"}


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
        raise BadInput(f"{in_words(found or ['no column'])} could be {axis}; choose with --{axis}")
    return found[0]


def _degrees(cell: str, axis: str, line: int) -> float:
    """Parse decimal degrees, or degrees, minutes and seconds, with a sign or a compass letter."""
    text, letters = plain_number(cell, has_decimal_commas=True), _AXES[axis][2]
    text = text.lstrip("'").replace("\N{FULLWIDTH FULL STOP}", ".")
    if re.fullmatch(rf"[+-]?{_NUMBER}(e[+-]?\d+)?", text):
        return float(text)
    if match := _SEXAGESIMAL.fullmatch(text):
        before, sign, *parts, after = match.groups("")
        if (letter := before + after) in letters and len(letter + sign) < 2:
            size = sum(float(part or 0) / 60**power for power, part in enumerate(parts))
            return -size if letter + sign in ("-", letters[1]) else size
    raise BadInput(f"line {line}: {cell!r} is no {axis} in degrees")


def _has_both_axes(cells: Sequence[str], hints: Hints) -> bool:
    lats, lons = _candidates(cells, "lat", hints.lat), _candidates(cells, "lon", hints.lon)
    # A title such as "Monitors, with lat and lon" names both in one cell.
    return bool(set(lats) - set(lons) and set(lons) - set(lats))


def _pair_columns(cells: Sequence[str]) -> list[int]:
    return [n for n, cell in enumerate(cells) if "".join(words(cell)) in _PAIR_HEADINGS]


def _with_pairs_split(table: Table) -> Table:
    """Split a column that holds both coordinates into two."""
    at = _pair_columns(table.header)[0]
    heading = table.header[at]
    order = "".join(words(heading))
    is_assumed = False
    for line, cells in table.rows:
        text = cells.pop(at)
        well_known = re.fullmatch(r"point\s*\((.*)\)", text, re.IGNORECASE)
        inner = well_known[1] if well_known else text.strip("()[] ")
        pair = next((p for gap in (";", ",", None) if len(p := inner.split(gap)) == 2), None)
        if pair is None and text.lower() not in _NO_VALUE:
            raise BadInput(f"line {line}: {text!r} is not a latitude and a longitude")
        cells += (pair or ["", ""])[:: -1 if well_known or order.startswith(("lon", "lng")) else 1]
        is_assumed |= bool(pair and not well_known and not order.startswith(("lat", "lon", "lng")))
    if is_assumed:
        table.warnings.append(f"in {heading!r}, the latitude is taken to come first")
    table.header[at : at + 1] = []
    table.header += [f"{heading} (latitude)", f"{heading} (longitude)"]
    return table


def read_stations(path: Path, hints: Hints) -> Places:
    table = read_table(path, lambda row: _has_both_axes(row, hints), hints.layer, hints.encoding)
    if table is None and not (hints.lat or hints.lon):
        table = read_table(
            path, lambda row: len(row) > 1 and bool(_pair_columns(row)), hints.layer, hints.encoding
        )
    if table is None:
        raise BadInput("no columns for latitude and longitude; name them with --lat and --lon")
    return _stations(table, hints)[0]


def stations_in_frame(frame: Any, hints: Hints) -> Places:
    frame = frame.reset_index() if any(frame.index.names) else frame
    cells = frame.astype(object).where(frame.notna(), "").map(str).to_numpy().tolist()
    table = Table(list(map(str, frame.columns)), list(enumerate(cells, 1)))
    places, lines = _stations(table, hints)
    typed = frame.rename(columns=str).iloc[[line - 1 for line in lines]]
    places.others = {name: typed.get(name, own) for name, own in places.others.items()}
    return places


def _stations(table: Table, hints: Hints) -> tuple[Places, list[int]]:
    """Make places of a table's rows. Give the line on which each was found too."""
    is_named = hints.lat or hints.lon or _has_both_axes(table.header, hints)
    if not is_named and _pair_columns(table.header):
        table = _with_pairs_split(table)
        hints = replace(hints, lat=table.header[-2], lon=table.header[-1])
    header = [name or f"column_{n}" for n, name in enumerate(table.header, 1)]
    lat, lon = _heading(header, "lat", hints.lat), _heading(header, "lon", hints.lon)
    at_lat, at_lon = header.index(lat), header.index(lon)
    placed, unplaced = [], []
    for line, cells in table.rows:
        position = _position(cells, at_lat, at_lon, line)
        if position is None:
            unplaced.append(f"line {line} ({next(filter(None, cells), '')[:30]})")
        else:
            placed.append((line, cells, *position))
    if not placed:
        raise BadInput("it lists no station with a position")
    if unplaced:
        left_out = count_of(len(unplaced), "row")
        table.warnings.append(f"left out {left_out} without a position: {some_of(unplaced)}")
    lines, rows, lats, lons = map(list, zip(*placed, strict=True))
    _check_ranges(lats, lons, lines, f"--lat {lon!r} --lon {lat!r}")
    columns: dict[str, list[str | None]] = {}
    for index, name in enumerate(header):
        values = [cells[index] or None for cells in rows]
        if index not in (at_lat, at_lon) and (any(values) or table.header[index]):
            columns[f"{name}_{index + 1}" if name in columns else name] = values
    lons = [round(value - 360, 10) if value > 180 else value for value in lons]
    places, first_rows = points(lats, lons, columns, hints)
    places.warnings[:0] = table.warnings
    places.taken += [f"{lat!r} as latitude", f"{lon!r} as longitude"]
    return places, [lines[row] for row in first_rows]


def _position(cells: list[str], at_lat: int, at_lon: int, line: int) -> tuple[float, float] | None:
    if {cells[at_lat].lower(), cells[at_lon].lower()} & _NO_VALUE or cells[0].startswith("# "):
        return None
    position = _degrees(cells[at_lat], "lat", line), _degrees(cells[at_lon], "lon", line)
    return None if is_placeholder(*position) else position


def _check_ranges(lats: list[float], lons: list[float], lines: list[int], swap: str) -> None:
    could_be_swapped = all(abs(lon) <= 90 for lon in lons) and all(abs(lat) <= 360 for lat in lats)
    for lat, lon, line in zip(lats, lons, lines, strict=True):
        if abs(lat) <= 90 and -180 <= lon <= 360:
            continue
        cure = "positions must be in degrees"
        if abs(lon) <= 90 and abs(lat) <= 360:
            cure = "they look swapped" + (f", so try {swap}" if could_be_swapped else "")
        raise BadInput(f"line {line}: latitude {lat:g} and longitude {lon:g} are no place; {cure}")
