"""Choosing the columns that say when each row was measured, from their headings and values."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ...errors import BadInput, argument, in_words
from ...formats.text.dates import is_date, split_stamp
from ..model import named, words

Samples = Mapping[str, Sequence[str]]  # a few values under each heading

_UTC_WORDS = {"utc", "gmt", "z", "zulu"}
_LOCAL_WORDS = {"local", "lst", "lt"}
_DATE_WORDS = {"date", "datetime", "day", "time", "timestamp", "fecha", "data", "datum", "日期"}
_DATE_WORDS |= {"yyyymmdd", "时间", "dt", "epoch"}
_PARTS = {
    "year": {"year", "yr", "yyyy", "año", "ano", "jahr", "年"},
    "month": {"month", "mon", "mo", "mes", "mês", "monat", "月"},
    "day": {"day", "dd", "dia", "día", "tag", "日"},
    "hour": {"hour", "hr", "hh", "time", "hora", "heure", "stunde", "时", "時"},
    "minute": {"minute", "minutes", "min"},
}
_QUALIFIERS = {*_UTC_WORDS, *_LOCAL_WORDS, "observed", "of", "obs"}
# Such a date is about the record or the station, or one moment of a daily row.
_OTHER_SUBJECTS = {"last", "change", "changed", "modified", "updated", "established", "closed"}
_OTHER_SUBJECTS |= {"birth", "dob", "extraction", "certification", "max", "peak", "installed"}
_END_WORDS = {"to", "end", "stop", "until", "fin"}
_AIRNOW = {"validdate", "validtime"}  # which are in UTC without saying so


class TimeColumns(NamedTuple):
    """One way in which a table says when a row was measured."""

    date: list[str]  # one column, or those of year, month and day
    clock: list[str]  # those of the time of day, if the date's column lacks it

    @property
    def headings(self) -> list[str]:
        return self.date + self.clock

    @property
    def are_utc(self) -> bool:
        return "utc" in map(_zone_said, self.headings)


def names_a_time(cells: Sequence[str], wanted: Sequence[str]) -> bool:
    """Say whether a row could be the header of a table that says when."""
    if wanted:
        return wanted[0].casefold() in map(str.casefold, cells)
    known = _DATE_WORDS | _PARTS["year"] | _PARTS["month"] | _PARTS["hour"]
    # A report's title rows may give its own dates, beside their labels.
    has_a_value = any(is_date(split_stamp(cell).day) for cell in cells)
    filled = [cell for cell in cells if cell]
    return len(filled) > 1 and not has_a_value and any(known & set(words(cell)) for cell in filled)


def _zone_said(heading: str) -> str:
    said = words(heading)
    if _UTC_WORDS & set(said) or "".join(said) in _AIRNOW:
        return "utc"
    return "local" if _LOCAL_WORDS & set(said) else ""


def _role(heading: str, values: Sequence[str]) -> str | None:
    """Say what a column holds: a date, which may have a time; a clock's time; or one part."""
    said = set(words(heading))
    if not values:
        return None
    if _mostly([re.fullmatch(r"\d{1,4}(\.0)?", value) for value in values]):
        own = said - _QUALIFIERS
        return next((part for part, known in _PARTS.items() if own and own <= known), None)
    stamps = [split_stamp(value) for value in values]
    if _mostly([stamp.clock is not None and not stamp.day for stamp in stamps]):
        return None if said & {"offset", "duration", "zone", "sunrise", "sunset"} else "hour"
    # An ID or a measurement may look like 20200115 or 2020.1.
    is_a_number = _mostly([re.fullmatch(r"\d+(\.\d+)?", value) for value in values])
    if (said & _DATE_WORDS or not is_a_number) and _mostly([is_date(s.day) for s in stamps]):
        return "date"
    return None


def _mostly(findings: Sequence[object]) -> bool:
    return sum(map(bool, findings)) > len(findings) / 2


def choose(samples: Samples, wanted: Sequence[str], prefers_local: bool) -> list[TimeColumns]:
    """List the ways in which the table gives a time, the best first: one in UTC, and one not."""
    if wanted:
        return [_as_named([named(list(samples), each) for each in wanted], samples)]
    roles = {
        heading: role
        for heading, values in samples.items()
        if not _OTHER_SUBJECTS & set(words(heading)) and (role := _role(heading, values))
    }
    starts = {h: role for h, role in roles.items() if not _END_WORDS & set(words(h))}
    ways = _ways(starts, samples) or _ways(roles, samples)
    if not ways:
        raise BadInput(
            f"no column holds dates; name it with {argument('time')}, or use `aodlake extract` for a list of places"
        )
    chosen: list[TimeColumns] = []
    for in_utc in (not prefers_local, prefers_local):
        own = [way for way in ways if way.are_utc == in_utc]
        # Of a date and the same date with its time, the latter says more.
        own = [way for way in own if _has_clock(way, samples)] or own
        if len(own) > 1 and not chosen:
            either = in_words([" + ".join(map(repr, way.headings)) for way in own])
            raise BadInput(f"{either} could be the time; choose with {argument('time')}")
        chosen += own if len(own) == 1 else []
    return chosen


def _has_clock(way: TimeColumns, samples: Samples) -> bool:
    return bool(way.clock) or any(split_stamp(v).clock is not None for v in samples[way.date[0]])


def _ways(roles: Mapping[str, str], samples: Samples) -> list[TimeColumns]:
    def having(role: str, beside: str | None = None) -> list[str]:
        found = [heading for heading in roles if roles[heading] == role]
        if beside is None:
            return found
        zone = _zone_said(beside)
        # A date in local time never goes with an hour in UTC.
        return [h for h in found if _zone_said(h) == zone] or [
            h for h in found if not zone or not _zone_said(h)
        ]

    dates = [[heading] for heading in having("date")]
    if not dates:
        for year in having("year"):
            month = having("month", year)[:1]
            dates.append([year, *month, *having("day", year)[: len(month)]])
    ways = []
    for date in dates:
        alone = TimeColumns(date, [])
        is_a_day = len(date) == 3 or roles[date[0]] == "date"
        hours = having("hour", date[0]) if is_a_day and not _has_clock(alone, samples) else []
        ways += [TimeColumns(date, [h, *having("minute", h)[:1]]) for h in hours] or [alone]
    return ways


def _as_named(headings: Sequence[str], samples: Samples) -> TimeColumns:
    """Take a date and then its time of day, or year, month, day, hour and minute in that order."""
    first = samples[headings[0]]
    is_a_year = _mostly([re.fullmatch(r"(19|20)\d\d(\.0)?", value) for value in first])
    roles = [_role(heading, samples[heading]) for heading in headings]
    if roles[:2] == ["hour", "date"]:
        headings = [headings[1], headings[0], *headings[2:]]
    n_of_date = 3 if is_a_year else 1
    if len(headings) > n_of_date + 2:
        raise BadInput(
            f"{argument('time')} takes a date, an hour and a minute, or those with year, month and day"
        )
    return TimeColumns(list(headings[:n_of_date]), list(headings[n_of_date:]))


def zone_column(samples: Samples, wanted: str | None) -> str | None:
    """Give the column of each row's time zone, if --timezone names it or its heading says so."""
    if wanted:
        return next((h for h in samples if h.casefold() == wanted.casefold()), None)
    known = ("timezone", "tz", "utcoffset", "gmtoffset", "localtimezone")
    return next((h for h in samples if "".join(words(h)) in known and samples[h]), None)
