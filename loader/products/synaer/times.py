"""SYNAER's YYYYMMDD and HHMMSS.SSS as times, when float32 may have rounded the day."""

from contextlib import suppress
from datetime import date, datetime, timedelta

import numpy as np

from ...formats.arrays import Array
from .layout import Mismatch

# ENVISAT flew 501 orbits in 35 days, then 431 in 30 after it was lowered in October 2010.
# Each phase is anchored on the start time in the name of one of its Level 1 products.
_LOWERED_AT_ORBIT = 45222
_BEFORE = (27459, datetime(2007, 6, 1, 9, 9), timedelta(days=35) / 501)
_AFTER = (52111, datetime(2012, 2, 15, 19, 31), timedelta(days=30) / 431)
_LAST_ORBIT = 60_000
_TOLERANCE = timedelta(hours=6)  # an orbit lasts 100 minutes; the wrong day is 24 hours off


def orbit_time(orbit: int) -> datetime:
    anchor, time, period = _BEFORE if orbit < _LOWERED_AT_ORBIT else _AFTER
    return time + (orbit - anchor) * period


def _days_stored_as(stored: float, is_float32: bool) -> list[date]:
    """Give every real date that would be stored as this number, the literal one first."""
    days = []
    for number in (int(stored), int(stored) - 1, int(stored) + 1):
        if (float(np.float32(number)) if is_float32 else number) == stored:
            with suppress(ValueError):
                days.append(date(number // 10000, number // 100 % 100, number % 100))
    return days


def to_times(
    dates: Array, clocks: Array, is_float32: bool, orbit: int | None, indexes: tuple[int, int]
) -> tuple[Array, Array]:
    """Give UTC times, NaT where missing, and a mask of where the day could not be settled."""
    expected = orbit_time(orbit) if orbit is not None and orbit < _LAST_ORBIT else None
    times = np.full(len(dates), "NaT", "datetime64[us]")
    is_uncertain = np.zeros(len(dates), bool)
    options = {d: _days_stored_as(d, is_float32) for d in set(dates[~np.isnan(dates)].tolist())}
    for line in np.flatnonzero(~np.isnan(dates + clocks)):
        hours, rest = divmod(float(clocks[line]), 10000)
        minutes, seconds = divmod(rest, 100)
        if not options[dates[line]]:
            raise Mismatch(f"column {indexes[0]} (date) holds {dates[line]:.0f} in line {line}")
        if minutes > 59 or seconds >= 61:
            raise Mismatch(f"column {indexes[1]} (time) holds {clocks[line]:.3f} in line {line}")
        clock = timedelta(hours=hours, minutes=minutes, seconds=round(seconds, 3))
        choices = [datetime(d.year, d.month, d.day) + clock for d in options[dates[line]]]
        settled = [c for c in choices if expected and abs(c - expected) < _TOLERANCE]
        times[line] = (settled or choices)[0]
        is_uncertain[line] = len(choices) > 1 and not settled
    return times, is_uncertain
