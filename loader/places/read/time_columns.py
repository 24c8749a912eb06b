"""Choosing the columns that say when each row was measured, from their headings and values."""

import re
from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import NamedTuple

from ...errors import BadInput, argument, in_words
from ...formats.text.dates import is_date, split_range, split_stamp
from ..model import TimeHints, named, words

Samples = Mapping[str, Sequence[str]]  # a few values under each heading

_UTC_WORDS = {"utc", "gmt", "z", "zulu"}
_LOCAL_WORDS = {"local", "lst", "lt"}
_DATE_WORDS = {"date", "datetime", "day", "time", "timestamp", "fecha", "data", "datum", "日期"}
_DATE_WORDS |= {"yyyymmdd", "时间", "dt", "epoch", "측정일시", "일시", "날짜"}
_PARTS = {
    "year": {"year", "yr", "yyyy", "año", "ano", "jahr", "年"},
    "month": {"month", "mon", "mo", "mm", "m", "mes", "mês", "monat", "月"},
    "day": {"day", "dd", "d", "dia", "día", "tag", "日"},
    "hour": {"hour", "hr", "hh", "time", "hora", "heure", "stunde", "时", "時"},
    "minute": {"minute", "minutes", "min"},
}
_START_WORDS = {"from", "start", "starting", "begin", "beginning", "inicio", "desde", "von"}
_START_WORDS |= {"first", "conception", "entry", "admission"}
_END_WORDS = {"to", "end", "ending", "stop", "until", "fin", "hasta", "bis"}
_QUALIFIERS = {*_UTC_WORDS, *_LOCAL_WORDS, *_START_WORDS, *_END_WORDS, "observed", "of", "obs"}
# Such a date is about the record or the station, or one moment of a daily row.
_OTHER_SUBJECTS = {"last", "change", "changed", "modified", "updated", "established", "closed"}
_OTHER_SUBJECTS |= {"birth", "dob", "extraction", "certification", "max", "peak", "installed"}
_NO_CLOCKS = {"offset", "duration", "zone", "sunrise", "sunset"}
_WITHIN_A_MONTH = {*_PARTS["day"], *_DATE_WORDS, "doy", "julian", "week", "wk"} - {"time", "data"}
_WITHIN_A_YEAR = {*_WITHIN_A_MONTH, *_PARTS["month"], "quarter", "season"}


class TimeColumns(NamedTuple):
    """One way in which a table says when a row was measured."""

    date: list[str]  # one column, or those of year, month and day
    clock: list[str]  # those of the time of day, if the date's column lacks it
    is_end_of_range: bool = False  # its last column has a start and an end, as 11:00 - 12:00

    @property
    def headings(self) -> list[str]:
        return self.date + self.clock

    @property
    def named(self) -> str:
        return " + ".join(map(repr, self.headings))

    @property
    def are_utc(self) -> bool:
        return "utc" in map(_zone_said, self.headings)

    @property
    def are_local(self) -> bool:
        return "local" in map(_zone_said, self.headings)

    @property
    def stamp(self) -> str | None:
        """Say whether the headings call it a start or an end."""
        said = {word for heading in self.headings for word in words(heading)}
        return "end" if said & _END_WORDS else "start" if said & _START_WORDS else None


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
    if _UTC_WORDS & set(said):
        return "utc"
    return "local" if _LOCAL_WORDS & set(said) else ""


def _role(heading: str, values: Sequence[str]) -> str | None:
    """Say what a column holds: a date, which may have a time; a clock's time; or one part."""
    said = set(words(heading))
    if not (values := [split_range(value)[0] for value in values]):
        return None
    if _mostly([re.fullmatch(r"\d{1,4}(\.0)?", value) for value in values]):
        own = said - _QUALIFIERS
        return next((part for part, known in _PARTS.items() if own and own <= known), None)
    stamps = [split_stamp(value) for value in values]
    if _mostly([stamp.clock is not None and not stamp.day for stamp in stamps]):
        return None if said & _NO_CLOCKS else "hour"
    # An ID or a measurement may look like 20200115 or 2020.1.
    is_a_number = _mostly([re.fullmatch(r"\d+(\.\d+)?", value) for value in values])
    if (said & _DATE_WORDS or not is_a_number) and _mostly([is_date(s.day) for s in stamps]):
        return "date"
    return None


def _mostly(findings: Sequence[object]) -> bool:
    return sum(map(bool, findings)) > len(findings) / 2


def _roles(samples: Samples) -> dict[str, str]:
    return {
        heading: role
        for heading, values in samples.items()
        if not _OTHER_SUBJECTS & set(words(heading)) and (role := _role(heading, values))
    }


def choose(samples: Samples, wanted: Sequence[str], prefers_local: bool) -> list[TimeColumns]:
    """List the ways in which the table gives a time, the best first: one in UTC, and one not."""
    if wanted:
        return [_as_named([named(list(samples), each) for each in wanted], samples)]
    roles = _roles(samples)
    ends = {h: role for h, role in roles.items() if _END_WORDS & set(words(h))}
    starts = {h: role for h, role in roles.items() if h not in ends}
    if "hour" not in starts.values() and set(ends.values()) <= {"hour", "minute"}:
        starts = roles  # as Date and Hour ending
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
            raise BadInput(
                f"{in_words([way.named for way in own])} could be the time; "
                f"choose with {argument('time')}, and name any end with {argument('end_time')}"
            )
        chosen += own if len(own) == 1 else []
    return chosen


def _has_clock(way: TimeColumns, samples: Samples) -> bool:
    return bool(way.clock) or any(each is not None for each in _clocks(samples[way.date[0]]))


def _clocks(values: Sequence[str]) -> list[timedelta | None]:
    return [split_stamp(split_range(value)[0]).clock for value in values]


def end_of(samples: Samples, start: TimeColumns, hints: TimeHints) -> TimeColumns | None:
    """Give the columns that end each row's interval, if it has any."""
    if hints.end_headings:
        own = [named(list(samples), each) for each in hints.end_headings]
        is_a_clock = {_role(h, samples[h]) for h in own} <= {"hour", "minute"}
        return TimeColumns(start.date, own) if is_a_clock else _as_named(own, samples)
    if _mostly([split_range(value)[1] for value in samples[start.headings[-1]]]):
        return start._replace(is_end_of_range=True)
    if start.stamp == "end" or (hints.headings and not start.stamp):
        return None
    ends = {h: role for h, role in _roles(samples).items() if _END_WORDS & set(words(h))}
    clocks = [TimeColumns(start.date, [h]) for h in ends if ends[h] == "hour"]
    ways = _ways(ends, samples) or clocks
    ways = [way for way in ways if way.are_utc == start.are_utc] or ways
    if not ways:
        if start.stamp and not hints.headings:
            _check_none_could_end(samples, start)
        return None
    # Beside a plain date, an end may be that of the monitor or of the study.
    are_timed = all(way.clock or any(_clocks(samples[way.date[0]])) for way in (start, ways[0]))
    if len(ways) > 1 or not (start.stamp or are_timed):
        cure = f"leave it out by naming {argument('time', start.headings)}"
        raise BadInput(
            f"{in_words([way.named for way in ways])} could end each row's interval; "
            f"name it with {argument('end_time')}" + f", or {cure}" * (not start.stamp)
        )
    return ways[0]


def _check_none_could_end(samples: Samples, start: TimeColumns) -> None:
    """Ask about any other date beside a start, such as last_day or birth_date."""
    for heading, values in samples.items():
        said = set(words(heading))
        is_a_date = _role(heading, values) == "date" or (said & _END_WORDS and said & _DATE_WORDS)
        if values and is_a_date and heading not in start.headings and not said & _START_WORDS:
            raise BadInput(
                f"{heading!r} could end each row's interval; name it with {argument('end_time')}, "
                f"or leave it out by naming {argument('time', start.headings)}"
            )


def check_none_unused(
    samples: Samples, ways: Sequence[TimeColumns], step: str, needs_hours: bool
) -> None:
    """Ask about a column that looks like a finer part of the time than was read, which is this `step`."""
    used = {heading for way in ways for heading in way.headings}
    for heading, values in samples.items():
        said = set(words(heading))
        if heading in used or not values or said & (_OTHER_SUBJECTS | _NO_CLOCKS):
            continue
        if said & _END_WORDS and ways[0].stamp == "start":
            continue
        finer = {"year": _WITHIN_A_YEAR, "month": _WITHIN_A_MONTH}.get(step, set())
        is_an_hour = needs_hours and step != "time" and _looks_like_an_hour(heading, values)
        if is_an_hour or said & (finer - {"m", "d"}) or (said and said <= finer):
            raise BadInput(
                f"{heading!r} looks like a part of the time, which {ways[0].named} gives only as a {step}; "
                f"name each part that counts with {argument('time')}, and any odd form with {argument('date_format')}"
            )


def _looks_like_an_hour(heading: str, values: Sequence[str]) -> bool:
    said = set(words(heading))
    if said and said - _QUALIFIERS <= _PARTS["hour"] and said & _PARTS["hour"]:
        return _mostly([re.search(r"\d", value) for value in values])
    are_hours = all(value.isdigit() and int(value) <= 24 for value in values)
    is_named = bool(said & _PARTS["hour"] - {"time"}) and not re.search(r"\d", heading)
    return (is_named and are_hours) or _role(heading, values) == "hour"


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
        alone, is_timed = TimeColumns(date, []), any(_clocks(samples[date[0]]))
        is_a_day = len(date) == 3 or roles[date[0]] == "date"
        hours = having("hour", date[0]) if is_a_day and not is_timed else []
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
