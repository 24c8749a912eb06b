"""A list of stations, from text, a workbook or a DataFrame. IDs stay the text that was typed."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..errors import BadInput, count_of, in_words
from ..formats.text.cells import plain_number
from ..formats.text.table import Table, read_table
from .model import Hints, Places, named, some_of, split_off_names, words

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


def read_stations(path: Path, hints: Hints) -> Places:
    def is_header(cells: Sequence[str]) -> bool:
        lats, lons = _candidates(cells, "lat", hints.lat), _candidates(cells, "lon", hints.lon)
        # A title such as "Monitors, with lat and lon" names both in one cell.
        return bool(set(lats) - set(lons) and set(lons) - set(lats))

    table = read_table(path, is_header, hints.layer, hints.encoding)
    if table is None:
        raise BadInput("no columns for latitude and longitude; name them with --lat and --lon")
    return _stations(table, hints)


def stations_in_frame(frame: Any, hints: Hints) -> Places:
    frame = frame.reset_index() if any(frame.index.names) else frame
    cells = frame.astype(object).where(frame.notna(), "").map(str).to_numpy().tolist()
    places = _stations(Table(list(map(str, frame.columns)), list(enumerate(cells, 1))), hints)
    if len(places.names) == len(frame):  # so they can keep their types
        typed = frame.rename(columns=str)
        places.others = {name: typed.get(name, own) for name, own in places.others.items()}
    return places


def _stations(table: Table, hints: Hints) -> Places:
    header = [name or f"column_{n}" for n, name in enumerate(table.header, 1)]
    lat, lon = _heading(header, "lat", hints.lat), _heading(header, "lon", hints.lon)
    at_lat, at_lon = header.index(lat), header.index(lon)
    rows: dict[tuple[str, ...], int] = {}
    unplaced, warnings = [], table.warnings
    for line, cells in table.rows:
        if {cells[at_lat].lower(), cells[at_lon].lower()} <= _NO_VALUE or cells[0].startswith("# "):
            unplaced.append(f"line {line} ({next(filter(None, cells), '')[:30]})")
        else:
            rows.setdefault(tuple(cells), line)
    if not rows:
        raise BadInput("it lists no station with a position")
    if unplaced:
        warnings.append(f"left out, for want of a position: {some_of(unplaced)}")
    lats = [_degrees(cells[at_lat], "lat", line) for cells, line in rows.items()]
    lons = [_degrees(cells[at_lon], "lon", line) for cells, line in rows.items()]
    _check_ranges(lats, lons, list(rows.values()), f"--lat {lon!r} --lon {lat!r}")
    columns: dict[str, list[str | None]] = {}
    for index, name in enumerate(header):
        values = [cells[index] or None for cells in rows]
        if index not in (at_lat, at_lon) and (any(values) or table.header[index]):
            columns[f"{name}_{index + 1}" if name in columns else name] = values
    names, others = split_off_names(columns, hints, len(rows))
    lons = [round(value - 360, 10) if value > 180 else value for value in lons]
    return Places(names, lats, lons, others, None, warnings + warnings_about(names))


def _check_ranges(lats: list[float], lons: list[float], lines: list[int], swap: str) -> None:
    could_be_swapped = all(abs(lon) <= 90 for lon in lons) and all(abs(lat) <= 360 for lat in lats)
    for lat, lon, line in zip(lats, lons, lines, strict=True):
        if abs(lat) <= 90 and -180 <= lon <= 360:
            continue
        cure = "positions must be in degrees"
        if abs(lon) <= 90 and abs(lat) <= 360:
            cure = "they look swapped" + (f", so try {swap}" if could_be_swapped else "")
        raise BadInput(f"line {line}: latitude {lat:g} and longitude {lon:g} are no place; {cure}")


def warnings_about(names: Sequence[str]) -> list[str]:
    warnings = []
    if repeated := [name for name, count in Counter(names).items() if count > 1 and name]:
        warnings.append(f"several rows share an ID, and each is kept: {some_of(repeated)}")
    if unnamed := names.count(""):
        warnings.append(f"there is no ID for {count_of(unnamed, 'place')}")
    if totals := [name for name in names if name.lower() in ("total", "sum", "mean", "average")]:
        warnings.append(f"this row is read as a place, though it may be none: {some_of(totals)}")
    if changed := [n for n in names if re.fullmatch(r"\d{4}-\d\d-\d\d|\d[.,]\d+E\+\d+", n)]:
        warnings.append(f"a spreadsheet may have changed these IDs: {some_of(changed)}")
    return warnings
