"""A list of stations, from text, a workbook or a DataFrame. IDs stay the text that was typed."""

from math import isnan
from pathlib import Path
from typing import Any

from ...errors import BadInput, argument, count_of
from ...formats.text.cells import tidy
from ...formats.text.table import Table
from ..model import Hints, Places, some_of
from .points import points
from .positions import (
    Row,
    position_headings,
    read_positions,
    table_with_positions,
    taken_as_position,
)


def read_stations(path: Path, hints: Hints) -> Places:
    if (table := table_with_positions(path, hints)) is None:
        raise BadInput(
            f"no columns for latitude and longitude; name them with {argument('lat')} and {argument('lon')}"
        )
    lines = (row for frame in table.frames for row in frame.itertuples())
    rows = [(line, list(map(tidy, cells))) for line, *cells in lines]
    return _stations(table, rows, hints)[0]


def stations_in_frame(frame: Any, hints: Hints) -> Places:
    frame = frame.reset_index() if any(frame.index.names) else frame
    cells = frame.astype(object).where(frame.notna(), "").map(str).to_numpy().tolist()
    table = Table(list(map(str, frame.columns)), iter([]))
    places, lines = _stations(table, list(enumerate(cells, 1)), hints)
    typed = frame.rename(columns=str).iloc[[line - 1 for line in lines]]
    places.others = {name: typed.get(name, own) for name, own in places.others.items()}
    return places


def _stations(table: Table, numbered: list[Row], hints: Hints) -> tuple[Places, list[int]]:
    """Make places of a table's rows. Give the line on which each was found too."""
    header = [name or f"column_{n}" for n, name in enumerate(table.header, 1)]
    headings = position_headings(header, hints)
    indexes = [header.index(heading) for heading in headings]
    coordinates = [
        ["" if cells[0].startswith("# ") else cells[index] for _, cells in numbered]
        for index in indexes
    ]
    positions = read_positions(headings, coordinates, [n for n, _ in numbered], table.warnings)
    placed, unplaced = [], []
    for (line, cells), lat, lon in zip(numbered, *(own.tolist() for own in positions), strict=True):
        if isnan(lat):
            label = "" if 0 in indexes else cells[0][:30]  # most likely its ID
            unplaced.append(f"line {line} ({label})" if label else f"line {line}")
        else:
            placed.append((line, cells, lat, lon))
    if not placed:
        raise BadInput("it lists no station with a position")
    if unplaced:
        left_out = count_of(len(unplaced), "row")
        table.warnings.append(f"left out {left_out} without a position: {some_of(unplaced)}")
    lines, rows, lats, lons = map(list, zip(*placed, strict=True))
    columns: dict[str, list[str | None]] = {}
    for index, name in enumerate(header):
        values = [cells[index] or None for cells in rows]
        if index not in indexes and (any(values) or table.header[index]):
            columns[f"{name}_{index + 1}" if name in columns else name] = values
    places, first_rows = points(lats, lons, columns, hints)
    places.warnings[:0] = table.warnings
    places.taken += taken_as_position(headings)
    return places, [lines[row] for row in first_rows]
