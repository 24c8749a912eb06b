"""Each row's own interval: some local days, or the time from a start to an end."""

from dataclasses import dataclass
from datetime import UTC, timedelta, tzinfo
from functools import partial

import numpy as np

from ...errors import BadInput, argument, count_of
from ...formats.arrays import Array
from ...formats.text import dates
from ..model import TimeHints
from . import stamps, time_columns
from .civil_days import Positions, check_are_local, local_days
from .measurements import Measurements
from .stamps import DAY, HOUR, MINUTE, Layout
from .written_times import Written, read_written

_TIMED = ("hour", "overpass")
_INSTANT = np.timedelta64(1, "us")
_UNITS = {"year": "Y", "month": "M"}


@dataclass
class Times:
    kind: str  # instant, interval, days, or a period of whole days as in `extract`
    moments: Array  # of each row: its time in UTC, or the start of its first local day
    starts: Array
    ends: Array  # which are not included
    taken: str  # which columns, and how they were read, in words


@dataclass
class _Rows:
    """What is known of when the rows were measured."""

    rows: Measurements
    first: Written
    last: Written | None  # their ends, if they have any
    layout: Layout
    stamp: str | None
    positions: Positions


def read_times(
    rows: Measurements,
    hints: TimeHints,
    period: str | None,
    places: Array,
    positions: Positions,
    by_local_day: bool,
) -> Times:
    """Read the rows' times, as `period` needs them. Without one, the times themselves choose it."""
    layout, is_by_day = stamps.layout_of(rows), period not in (None, *_TIMED)
    zone = _zone(rows, hints, layout)
    read = partial(read_written, rows, date_format=hints.date_format, zone=zone)
    prefers_local = is_by_day or (bool(hints.timezone) and zone is not UTC)
    ways = time_columns.choose(rows.samples, hints.headings, prefers_local)
    first = read(ways[0])
    if ways[0].are_utc and ways[1:] and period != "overpass" and _are_few_clocks(first):
        # In UTC a local day has a time of day, and a local hour may begin at half past.
        local = read(ways[1])
        are_days = not (period or layout.minutes) and local.step != "time"
        first = local if are_days or (period == "hour" and all(local.zones)) else first
    if not hints.headings:
        time_columns.check_none_unused(rows.samples, ways, first.step, needs_hours=not is_by_day)
    takes_ends = period in (None, "day", "overpass") and hints.stamp != "instant"
    end = time_columns.end_of(rows.samples, first.columns, hints) if takes_ends else None
    last = end and read(end)
    stamp = hints.stamp or first.columns.stamp or layout.stamp or _shown_by_hours(first)
    known = _Rows(rows, first, last, layout, stamp, positions)

    has_hours = "time" in (first.step, last and last.step) or bool(
        layout.minutes and first.has_clock
    )
    _check_period(period, first, hints)
    if is_by_day or not (has_hours or period or hints.stamp == "instant"):
        return _in_days(known, period, has_hours, by_local_day)
    if first.columns.are_utc and hints.timezone and zone is not UTC:
        raise BadInput(f"{first.named} is in UTC, so it takes no other {argument('timezone')}")
    has_offsets = isinstance(zone, str) and "offset" in zone.lower()
    if (first.columns.are_local or has_offsets) and not first.columns.are_utc:
        check_are_local(first.offsets, positions, first.named)
    return _in_hours(known, period, places)


def _zone(rows: Measurements, hints: TimeHints, layout: Layout) -> tzinfo | str | None:
    """Give the zone of times that name none, or the heading of each row's own."""
    column = time_columns.zone_column(rows.samples, hints.timezone)
    if hints.timezone:
        zone = column or dates.zone_named(hints.timezone)
        if layout.zone == "UTC" and zone is not UTC and not hints.headings:
            raise BadInput(f"its times are in UTC, so it takes no other {argument('timezone')}")
        return zone
    return dates.zone_named(layout.zone) if layout.zone else column


def _are_few_clocks(written: Written) -> bool:
    """Say whether reading the local times too is cheap enough to try: in a file of minutes it is not."""
    return len(set(written.clocks)) <= 96


def _shown_by_hours(written: Written) -> str | None:
    """Hours that run from 1 to 24 end their intervals."""
    clocks = set(written.clocks)
    return "end" if timedelta(1) in clocks and timedelta() not in clocks else None


def _check_period(period: str | None, written: Written, hints: TimeHints) -> None:
    if (period in _TIMED or hints.stamp == "instant") and not written.has_clock:
        raise BadInput(
            f"{written.named} has no time of day; name its column with a second {argument('time')}"
        )
    coarser = {"month": ("day",), "year": ("day", "month", "season")}.get(written.step, ())
    if period and period.removeprefix("calendar_") in coarser:
        raise BadInput(
            f"{written.named} gives only a {written.step}, so {argument('period')} cannot be {period}"
        )


def _in_days(known: _Rows, period: str | None, has_hours: bool, by_local_day: bool) -> Times:
    first, last, starts = known.first, known.last, known.first.as_written
    kind = period or ("day" if has_hours else first.step)

    def days_of(written: Array) -> Array:
        if not by_local_day:
            written = written - (has_hours * np.nan_to_num(first.offsets) * 3600e6).astype("m8[us]")
        elif has_hours or kind == "day":
            written = local_days(written, first.offsets, known.positions, has_hours, first.named)
        return written.astype("M8[D]").astype("M8[us]")

    if not last:
        is_end = known.stamp == "end" and not first.are_dates  # so midnight ends the day before
        days = days_of(starts - _INSTANT if is_end else starts)
        return Times(kind, days, days, days, f"{first.named} as the date")
    ends, days = _ends(known, starts, last.as_written), days_of(starts)
    may_be_times = last.has_clock and last.are_dates
    if may_be_times and (last.as_written - starts == DAY)[~np.isnat(ends)].all():
        raise BadInput(
            f"{last.named} is always the next midnight, so a row could be one day or two; "
            "give its last day as a date, with .dt.date"
        )
    last_days = days_of(np.where(ends - starts < DAY, starts, ends - _INSTANT))
    kind = "days" if not period or (last_days > days).any() else period
    taken = f"{_from_to(first, last)} as the days"
    return Times(kind, np.where(np.isnat(ends), ends, days), days, last_days + DAY, taken)


def _from_to(first: Written, last: Written) -> str:
    return first.named if last.named == first.named else f"{first.named} to {last.named}"


def _ends(known: _Rows, starts: Array, ends: Array) -> Array:
    """Give the end of each row's interval. An end date is included, and an end time is not."""
    assert known.last
    if known.last.are_dates:
        written, unit = known.last.as_written, _UNITS.get(known.last.step, "D")
        ends = ends + ((written.astype(f"M8[{unit}]") + 1).astype("M8[us]") - written)
    elif known.last.columns.date == known.first.columns.date:  # as from 23:00 to 00:00
        ends = np.where(ends <= starts, ends + DAY, ends)
    for line in known.positions.lines[ends <= starts][:1]:
        raise BadInput(f"line {line}: its end, in {known.last.named}, is not after its start")
    return ends


def _in_utc(known: _Rows, written: Written) -> Array:
    moments = written.in_utc()
    if changed := int((np.isnat(moments) & ~np.isnat(written.as_written)).sum()):
        known.rows.warnings.append(
            f"a change of the clocks repeats or skips the time of {count_of(changed, 'row')}; "
            f"for a file in standard time all year, give {argument('timezone')} as an offset"
        )
    return moments


def _in_hours(known: _Rows, period: str | None, places: Array) -> Times:
    first, moments = known.first, _in_utc(known, known.first)
    zones = set(first.zones) - {None}
    where = f"in {zones.pop()}" if len(zones) == 1 else "in each row's own zone"
    if known.last:
        ends = _ends(known, moments, _in_utc(known, known.last))
        taken = f"{_from_to(first, known.last)} as the interval, {where}"
        return Times("interval", np.where(np.isnat(ends), ends, moments), moments, ends, taken)

    gaps = stamps.gaps_between(moments, places)
    step, stamp = stamps.regular_step(gaps), known.stamp
    if period == "hour":
        starts = _hours(first, moments, stamp == "end", step)
        return Times(
            "interval", starts, starts, starts + HOUR, f"{first.named} as the hour, {where}"
        )
    is_hourly = stamps.are_on_the_hour(first.as_written) or stamps.are_on_the_hour(moments)
    if stamp == "instant" or not (stamp or step or is_hourly):
        return Times("instant", moments, moments, moments, f"{first.named} as an instant, {where}")
    if not stamp:
        raise BadInput(
            f"the times in {first.named} could mark the start of each interval or its end; "
            f"give {argument('stamp', 'start')}, {argument('stamp', 'end')} or {argument('stamp', 'instant')}"
        )
    if known.layout.minutes:
        step = known.layout.minutes * MINUTE
    elif not step and not is_hourly and (gaps % HOUR).any():
        raise BadInput(
            f"the times in {first.named} have no regular step, so each one's interval is unknown; "
            f"give {argument('end_time')}, {argument('period', 'hour')} or {argument('stamp', 'instant')}"
        )
    step = step or HOUR
    own = stamps.durations(known.rows)
    lengths = step if own is None else np.where(np.isnat(own), step, own)
    starts = moments - lengths if stamp == "end" else moments
    length = f"{step // MINUTE} minutes" if own is None else "its duration"
    taken = f"{first.named} as the {stamp} of {length}, {where}"
    return Times("interval", moments, starts, starts + lengths, taken)


def _hours(written: Written, moments: Array, are_ends: bool, step: np.timedelta64 | None) -> Array:
    """Give the start of each row's hour, by its own clock."""
    past = written.as_written - written.as_written.astype("M8[h]")
    # A local hour that is written in UTC may begin at half or a quarter to.
    if step == HOUR and np.isin(past[~np.isnat(past)] // MINUTE, (0, 30, 45)).all():
        past = np.where(written.offsets == 0, 0 * HOUR, past)
    starts: Array = moments - (np.where(past.astype(bool), past, HOUR) if are_ends else past)
    return starts
