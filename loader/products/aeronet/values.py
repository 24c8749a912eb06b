"""AERONET's cells as dates, times and numbers. What could be read two ways is refused."""

import re
from datetime import date
from functools import lru_cache

import numpy as np

from ...formats.arrays import Array
from ...formats.text.cells import plain_number

FILL_BELOW = -998
_MISSING = {"", "n/a", "#n/a", "na", "nan", "null"}
_CLOCK = re.compile(r"(\d\d?):(\d\d?):(\d\d?)(?:[.,]0+)?\s*([AP]M)?", re.IGNORECASE)
_DAY = re.compile(r"(\d{1,4})([:/.-])(\d\d?)\2(\d{1,4})")
RESAVED = "a spreadsheet may have changed it, so load the file as it was downloaded"


class BadCell(ValueError):
    def __init__(self, cause: str, index: int = 0) -> None:
        super().__init__(cause)
        self.index = index


@lru_cache(maxsize=4096)
def parse_day(text: str, day_of_year: str) -> date:
    """Parse a date, and check it against the day of the year if that is given.

    Day and month are never guessed: a date that could be read both ways needs the day of the year.
    """
    match = _DAY.fullmatch(text.strip())
    if match is None or 4 not in (len(match[1]), len(match[4])):
        raise BadCell(f"the date {text!r} is not dd:mm:yyyy; {RESAVED}")
    first, middle, last = int(match[1]), int(match[3]), int(match[4])
    if len(match[1]) == 4:
        readings = [(first, middle, last)]
    else:
        readings = [(last, middle, first)] + ([(last, first, middle)] if match[2] != ":" else [])
    days = set()
    for reading in readings:
        try:
            days.add(date(*reading))
        except ValueError:
            continue
    if ordinal := re.match(r"\s*(\d+)", day_of_year):
        days = {day for day in days if day.timetuple().tm_yday == int(ordinal[1])}
    if len(days) != 1 or not 1990 < min(days).year < 2200:
        problem = (
            "could be day or month first" if len(days) > 1 else "is no date or not its Day_of_Year"
        )
        raise BadCell(f"the date {text!r} {problem}; {RESAVED}")
    return days.pop()


def parse_seconds(text: str) -> int:
    """Parse a time of day as seconds since midnight."""
    if match := _CLOCK.fullmatch(text.strip()):
        hours, minutes, seconds = int(match[1]), int(match[2]), int(match[3])
        if match[4] and hours <= 12:
            hours = hours % 12 + (12 if match[4].upper() == "PM" else 0)
        if hours < 24 and minutes < 60 and seconds < 60:
            return hours * 3600 + minutes * 60 + seconds
    raise BadCell(f"the time {text!r} is not hh:mm:ss; {RESAVED}")


def parse_numbers(
    cells: list[str], name: str, limits: tuple[float, float], has_decimal_commas: bool
) -> Array:
    """Parse a column's cells as numbers, NaN where missing.

    The limits catch a decimal point that was read as a separator.
    """
    try:
        values = np.array(cells, np.float64)
    except ValueError:
        values = np.empty(len(cells))
        for index, cell in enumerate(cells):
            text = plain_number(cell, has_decimal_commas)
            try:
                values[index] = np.nan if text in _MISSING else float(text)
            except ValueError:
                raise BadCell(f"{name} is {cell!r}, not a number; {RESAVED}", index) from None
    values[(values < FILL_BELOW) & (values > -10_000)] = np.nan
    wrong = (values < limits[0]) | (values > limits[1])
    if wrong.any():
        index = int(wrong.argmax())
        raise BadCell(
            f"{name} is {cells[index]}, outside {limits[0]}..{limits[1]}; {RESAVED}", index
        )
    return values
