"""When each row of a file of measurements was measured: on which local day, or at which time."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo

import numpy as np

from ...errors import BadInput, argument, count_of
from ...formats.arrays import Array
from ...formats.text import dates
from ...formats.text.dates import Stamp
from ..model import TimeHints
from . import time_columns
from .measurements import Distinct, Measurements
from .time_columns import TimeColumns

_TIMED = ("window", "hour", "overpass")
_MIDNIGHT_HOURS = 3
_EPOCH, _MICROSECOND = datetime(1970, 1, 1), timedelta(microseconds=1)
_NO_TIME = np.iinfo(np.int64).min


@dataclass
class Times:
    period: str  # as in `extract`, or "window"
    moments: Array  # of each row: a time in UTC, or the start of a local day
    taken: str  # which columns, and how they were read, in words

    @property
    def are_timed(self) -> bool:
        return self.period in _TIMED


@dataclass
class _Written:
    """The distinct times of one set of columns, as their clock showed them."""

    columns: TimeColumns
    distinct: Distinct
    times: list[datetime | None]
    zones: list[tzinfo | None]
    step: str  # day, month or year, or "time" if any is not midnight
    n_without_clock: int

    @property
    def named(self) -> str:
        return " + ".join(map(repr, self.columns.headings))

    def of_rows(self, times: Sequence[datetime | None]) -> Array:
        counts = ((t - _EPOCH) // _MICROSECOND if t else _NO_TIME for t in times)
        return np.fromiter(counts, np.int64).view("M8[us]").take(self.distinct.of_row)


def read_times(rows: Measurements, hints: TimeHints, period: str | None, lons: Array) -> Times:
    """Read the rows' times, as `period` needs them. Without one, the times themselves choose it."""
    zone_column = time_columns.zone_column(rows.samples, hints.timezone)
    zone = dates.zone_named(hints.timezone) if hints.timezone and not zone_column else None
    is_by_day = period not in (None, *_TIMED)
    prefers_local = is_by_day or zone not in (None, UTC)
    ways = time_columns.choose(rows.samples, hints.headings, prefers_local)
    written = _read(rows, ways[0], hints, zone_column)
    # A day that starts at local midnight has a time of day in UTC, and a date in UTC is not local.
    if period is None and ways[0].are_utc and ways[1:] and _are_few_clocks(written):
        local = _read(rows, ways[1], hints, zone_column)
        written = local if local.step != "time" else written
    period = period or ("window" if written.step == "time" else written.step)
    _check_period(period, written)
    if period in _TIMED:
        return _in_utc(rows, written, period, zone)
    days = written.of_rows(written.times)
    if written.step == "time" and (written.columns.are_utc or set(written.zones) - {None} == {UTC}):
        days = _solar(days, lons, written.named)
    return Times(period, days.astype("M8[D]").astype("M8[us]"), f"{written.named} as the date")


def _are_few_clocks(written: _Written) -> bool:
    """Say whether the rows could be days: each place would have two times, for summer and winter."""
    return len({moment.time() for moment in written.times if moment}) < 20


def _check_period(period: str, written: _Written) -> None:
    if period in _TIMED and written.n_without_clock == sum(map(bool, written.times)):
        raise BadInput(
            f"{written.named} has no time of day; name its column with a second {argument('time')}"
        )
    coarser = {"month": ("day",), "year": ("day", "month", "season")}.get(written.step, ())
    if period.removeprefix("calendar_") in coarser:
        raise BadInput(
            f"{written.named} gives only a {written.step}, so {argument('period')} cannot be {period}"
        )


def _read(
    rows: Measurements, columns: TimeColumns, hints: TimeHints, zones: str | None
) -> _Written:
    distinct = rows.distinct(columns.headings + ([zones] if zones else []))
    form = dates.as_strptime(hints.date_format) if hints.date_format else None
    has_clock = bool(form and re.search("%[HI]", form))
    stamps: list[Stamp | None] = []
    try:
        for _, cells in distinct.rows():
            stamps.append(_stamp(cells, columns, form if has_clock else None))
        texts = dict.fromkeys(stamp.day for stamp in stamps if stamp)
        if not texts:
            raise BadInput(f"no row has a date in {columns.date[0]!r}")
        known = ("%Y", "%Y-%m", "%Y-%m-%d")[len(columns.date) - 1]
        is_known = len(columns.date) > 1 or all(re.fullmatch(r"\d{4}", text) for text in texts)
        days, form = dates.read_dates(texts, known if is_known else None if has_clock else form)
    except dates.Unreadable as error:
        at = next((n for n, s in enumerate(stamps) if s and s.day == error.text), len(stamps))
        raise BadInput(f"line {distinct.lines[at]}: {error}") from None
    clocks = [stamp.clock for stamp in stamps if stamp]
    step = "day" if re.search("%[dj]", form) else "year" if form == "%Y" else "month"
    return _Written(
        columns,
        distinct,
        [stamp and _moment(days[stamp.day], stamp.clock) for stamp in stamps],
        [stamp and stamp.zone for stamp in stamps],
        "time" if any(clocks) else step,
        clocks.count(None),
    )


def _moment(day: date, clock: timedelta | None) -> datetime:
    return datetime.combine(day, time()) + (clock or timedelta())


def _stamp(cells: Sequence[str], columns: TimeColumns, form: str | None) -> Stamp | None:
    """Join a row's cells into one stamp. A cell without a digit, such as NA or Total, gives None."""
    cells = cells[: len(columns.headings)]
    if not all(re.search(r"\d", cell) for cell in cells):
        return None
    cells = [cell.removesuffix(".0") for cell in cells]  # pandas makes a column with gaps floats
    day, clock = "-".join(cells[: len(columns.date)]), cells[len(columns.date) :]
    if form:
        return dates.split_as(" ".join([day, *clock]), form)
    if not clock:
        return dates.split_stamp(day)
    hour, minute = clock[0], "".join(clock[1:]) or "0"
    if hour.isdigit():
        hour, minute = (hour[:-2], hour[-2:]) if len(hour) > 2 else (hour, minute)
        hour = f"{hour}:{minute:0>2}"
    if (stamp := dates.split_stamp(hour)).clock is None:
        raise dates.Unreadable(" ".join(clock), "is no time of day")
    return stamp._replace(day=dates.split_stamp(day).day)


def _in_utc(rows: Measurements, written: _Written, period: str, given: tzinfo | None) -> Times:
    has_zone_column = len(written.distinct.columns) > len(written.columns.headings)
    if written.columns.are_utc and given not in (None, UTC):
        raise BadInput(f"{written.named} is in UTC, so it takes no other {argument('timezone')}")
    zone = UTC if written.columns.are_utc else given
    moments, used = [], set()
    for n, (moment, own) in enumerate(zip(written.times, written.zones, strict=True)):
        if moment and not (own := own or zone):
            if not (has_zone_column and (name := written.distinct.columns[-1][n])):
                raise BadInput(
                    f"{written.named} names no time zone; give one, as in {argument('timezone', 'UTC')}, "
                    f"{argument('timezone', 'Asia/Kolkata')} or {argument('timezone', '-08:00')}, "
                    f"or match days with {argument('period', 'day')}"
                )
            own = dates.zone_named(name)
        if moment and period == "hour":
            moment = moment.replace(minute=0, second=0, microsecond=0)
        moments.append(dates.in_utc(moment, own) if moment and own else None)
        used.add(own)
    of_rows = written.of_rows(moments)
    if changed := int((np.isnat(of_rows) & ~np.isnat(written.of_rows(written.times))).sum()):
        rows.warnings.append(
            f"a change of the clocks repeats or skips the time of {count_of(changed, 'row')}; "
            f"for a file in standard time all year, give {argument('timezone')} as an offset"
        )
    if written.n_without_clock:
        rows.warnings.append(f"dates without a time in {written.named} are taken for midnight")
    used.discard(None)
    where = f"in {used.pop()}" if len(used) == 1 else "in each row's own zone"
    return Times(period, of_rows, f"{written.named} as the time, {where}")


def _solar(utc: Array, lons: Array, named: str) -> Array:
    """Give the local solar time, as sql/macros/calendar.sql does for a pixel."""
    solar: Array = utc + (np.nan_to_num(lons) * 240e6).astype("m8[us]")
    hours = (solar - solar.astype("M8[D]"))[~np.isnat(solar)] / np.timedelta64(1, "h")
    if (np.minimum(hours, 24 - hours) < _MIDNIGHT_HOURS).mean() > 0.9:
        raise BadInput(
            f"the times in {named} are near local midnight, so their local day is unclear; "
            f"name a column of local dates with {argument('time')}"
        )
    return solar
