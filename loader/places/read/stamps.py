"""What a row's time marks: the start of an interval, its end, or an instant; and how long that interval is."""

import re
import tomllib
from collections.abc import Iterable, Iterator
from functools import cache
from importlib import resources
from typing import NamedTuple

import numpy as np

from ...formats.arrays import Array
from ..model import words
from .measurements import Measurements

MINUTE, HOUR, DAY = (np.timedelta64(minutes * 60_000_000, "us") for minutes in (1, 60, 1440))
_USUAL_STEPS = np.array([5, 10, 15, 20, 30, 60]) * MINUTE
_IN_A_TITLE = re.compile(
    r"\b(?P<span>hour|period|interval|time)s?[\s-]+(?P<mark>ending|beginning|starting)\b"
    r"|\b(?P<part>end|start|beginning) of (?:the |each )?(?P<whole>hour|period|interval|averaging)",
    re.IGNORECASE,
)
_DURATIONS = {"sampleduration", "averagingtime", "averagingperiod"}
_DURATION = re.compile(r"(\d+)?[\s-]*(min|h|d)", re.IGNORECASE)


class Layout(NamedTuple):
    """What is known of a file's times, besides their values."""

    name: str = ""
    stamp: str | None = None
    minutes: int | None = None
    zone: str | None = None


def _keys(headings: Iterable[str]) -> set[str]:
    return {"".join(words(heading)) for heading in headings}


@cache
def _known() -> list[tuple[set[str], Layout]]:
    text = resources.files(__package__).joinpath("layouts.toml").read_text("utf-8")
    return [(_keys(each.pop("headings")), Layout(**each)) for each in tomllib.loads(text)["layout"]]


def _stated(titles: Iterable[str]) -> Iterator[Layout]:
    for title in titles:
        if said := _IN_A_TITLE.search(title):
            yield Layout(
                "its title",
                "end" if (said["mark"] or said["part"]).lower().startswith("end") else "start",
                60 if (said["span"] or said["whole"]).lower() == "hour" else None,
                "UTC" if re.search(r"\b(GMT|UTC)\b(?!\s*[+-]\s*\d)", title) else None,
            )


def layout_of(rows: Measurements) -> Layout:
    """Give what the file's title says, or else what is known of the agency that has such headings."""
    own = _keys(rows.header)
    known = (layout for headings, layout in _known() if headings <= own)
    return next(_stated(rows.titles), None) or next(known, Layout())


def durations(rows: Measurements) -> Array | None:
    """Give each row's own length, if a column has it in words such as 24 HOUR."""
    for heading in rows.header:
        if _keys([heading]) <= _DURATIONS:
            distinct = rows.distinct([heading])
            said = [_DURATION.match(text) for text in distinct.columns[0]]
            units = {"min": MINUTE, "h": HOUR, "d": DAY}
            lengths = [each and int(each[1] or 1) * units[each[2].lower()] for each in said]
            if any(said):
                return np.array(lengths, "m8[us]").take(distinct.of_row)
    return None


def gaps_between(moments: Array, places: Array) -> Array:
    """Give the time from each of a place's different times to its next."""
    is_timed = ~np.isnat(moments)
    moments, places = moments[is_timed], places[is_timed]
    order = np.lexsort([moments, places])
    gaps: Array = np.diff(moments[order])[np.diff(places[order]) == 0]
    return gaps[gaps > np.timedelta64(0, "us")]


def regular_step(gaps: Array) -> np.timedelta64 | None:
    """Give the step of a series that has one, of a day at most. Rows may be missing from it."""
    if not len(gaps):
        return None
    lengths, counts = np.unique(gaps, return_counts=True)
    step: np.timedelta64 = lengths[counts.argmax()]
    is_shown = counts.max() > 1 or step in _USUAL_STEPS
    fits = step <= DAY and not step % MINUTE and (gaps % step).astype(bool).mean() <= 0.1
    return step if is_shown and fits else None


def are_on_the_hour(moments: Array) -> bool:
    known = moments[~np.isnat(moments)]
    return bool((known == known.astype("M8[h]")).all())
