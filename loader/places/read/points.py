"""Making places of rows that each have a point, whatever file they came from."""

import re
from collections import Counter
from collections.abc import Sequence

from ...errors import count_of
from ..model import Columns, Hints, Places, some_of, words
from .ids import identify, sounds_like_an_id

_DATE_WORDS = {"date", "day", "time", "datetime", "timestamp", "hour", "local", "utc", "gmt"}


def points(
    lats: Sequence[float], lons: Sequence[float], columns: Columns, hints: Hints
) -> tuple[Places, list[int]]:
    """Make one place of all rows with the same ID and position. Give each place's first row too.

    Columns that differ between a place's rows are left out, or one day's measurement would
    stand beside another day's AOD.
    """
    positions = list(zip(lats, lons, strict=True))
    names, others, taken, heading = identify(columns, positions, hints)
    first_rows: dict[tuple[str, tuple[float, float]], int] = {}
    firsts = [
        first_rows.setdefault(key, row)
        for row, key in enumerate(zip(names, positions, strict=True))
    ]
    varying = [
        heading
        for heading, values in others.items()
        if any(row != first and values[row] != values[first] for row, first in enumerate(firsts))
    ]
    rows = list(first_rows.values())
    places = Places(
        [names[row] for row in rows],
        [lats[row] for row in rows],
        [lons[row] for row in rows],
        {h: [values[row] for row in rows] for h, values in others.items() if h not in varying},
        taken=[taken],
        id_heading=heading,
    )
    if not hints.is_id_needed:  # nor then is any other column
        return places, rows
    if varying:
        places.warnings.append(
            f"{len(names):,} rows are of {count_of(len(rows), 'place')}, so these columns, which "
            f"vary at a place, are left out: {some_of(varying, 6)}; `aodlake match` keeps every row"
        )
    if dated := [h for h, values in places.others.items() if _dates_a_measurement(h, values)]:
        measured = [
            h for h, values in places.others.items() if h in dated or _are_numbers(h, values)
        ]
        places.others = {h: values for h, values in places.others.items() if h not in measured}
        places.warnings.append(
            f"its rows are dated, and a place gets the AOD of every day, so {some_of(measured, 6)} "
            "are left out; `aodlake match` gives each measurement the AOD of its own date"
        )
    places.warnings += _warnings_about(places.names)
    return places, rows


def _are_numbers(heading: str, values: Sequence[object]) -> bool:
    is_a_number = (re.fullmatch(r"-?(0|[1-9]\d*)([.,]\d+)?", str(value)) for value in values)
    return any(is_a_number) and not sounds_like_an_id(heading)


def _dates_a_measurement(heading: str, values: Sequence[object]) -> bool:
    is_a_date = re.search(r"\d[-/.]\d+[-/.]\d|^\d{8}$", str(values[0]))
    return bool(is_a_date) and set(words(heading)) <= _DATE_WORDS


def _warnings_about(names: Sequence[str]) -> list[str]:
    warnings = []
    if repeated := [name for name, count in Counter(names).items() if count > 1 and name]:
        warnings.append(f"several positions share an ID, and each is kept: {some_of(repeated)}")
    if unnamed := names.count(""):
        warnings.append(f"there is no ID for {count_of(unnamed, 'place')}")
    if totals := [name for name in names if name.lower() in ("total", "sum", "mean", "average")]:
        warnings.append(f"this row is read as a place, though it may be none: {some_of(totals)}")
    if changed := [n for n in names if re.fullmatch(r"\d{4}-\d\d-\d\d|\d[.,]\d+E\+\d+", n)]:
        warnings.append(f"a spreadsheet may have changed these IDs: {some_of(changed)}")
    return warnings
