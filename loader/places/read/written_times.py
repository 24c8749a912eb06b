"""The times in one set of columns, as their clock showed them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import cached_property

import numpy as np

from ...errors import BadInput, argument
from ...formats.arrays import Array
from ...formats.text import dates
from ...formats.text.dates import Stamp
from ..model import words
from .measurements import Distinct, Measurements
from .time_columns import TimeColumns

_EPOCH, _MICROSECOND = datetime(1970, 1, 1), timedelta(microseconds=1)
_NO_TIME = np.iinfo(np.int64).min


@dataclass
class Written:
    """Each different time is held once."""

    columns: TimeColumns
    distinct: Distinct
    times: list[datetime | None]
    clocks: list[timedelta | None]  # of those that have a time; 24:00 is a whole day
    zones: list[tzinfo | None]
    step: str  # day, month or year, or "time" if any is not midnight
    is_of_a_frame: bool

    @property
    def named(self) -> str:
        return self.columns.named

    @property
    def has_clock(self) -> bool:
        return any(clock is not None for clock in self.clocks)

    @property
    def are_dates(self) -> bool:
        """Say whether no time of day is meant. pandas keeps a date as its midnight."""
        said = {word for heading in self.columns.headings for word in words(heading)}
        may_be_dates = self.is_of_a_frame and not said & {"time", "datetime", "timestamp"}
        return not self.has_clock or (
            may_be_dates and self.step != "time" and not self.columns.clock
        )

    @cached_property
    def as_written(self) -> Array:
        return self._of_rows(self.times)

    @cached_property
    def offsets(self) -> Array:
        """Each row's hours from UTC, or NaN."""
        pairs = zip(self.times, self.zones, strict=True)
        own = [zone.utcoffset(moment) if moment and zone else None for moment, zone in pairs]
        hours = [np.nan if each is None else each.total_seconds() / 3600 for each in own]
        return np.array(hours).take(self.distinct.of_row)

    def in_utc(self) -> Array:
        """Give each row's time. One that a change of the clocks repeats or skips has none."""
        pairs = list(zip(self.times, self.zones, strict=True))
        if any(moment and not zone for moment, zone in pairs):
            raise BadInput(
                f"{self.named} names no time zone; give one, as in {argument('timezone', 'UTC')}, "
                f"{argument('timezone', 'Asia/Kolkata')} or {argument('timezone', '-08:00')}, "
                f"or match days with {argument('period', 'day')}"
            )
        return self._of_rows(dates.in_utc(t, zone) if t and zone else None for t, zone in pairs)

    def _of_rows(self, times: Iterable[datetime | None]) -> Array:
        counts = ((t - _EPOCH) // _MICROSECOND if t else _NO_TIME for t in times)
        return np.fromiter(counts, np.int64).view("M8[us]").take(self.distinct.of_row)


def read_written(
    rows: Measurements, columns: TimeColumns, date_format: str | None, zone: tzinfo | str | None
) -> Written:
    """Read the columns. `zone` is that of the times which name none, or the heading of each row's own."""
    distinct = rows.distinct(columns.headings + ([zone] if isinstance(zone, str) else []))
    form = dates.as_strptime(date_format) if date_format else None
    has_clock = bool(form and re.search("%[HI]", form))
    stamps: list[Stamp | None] = []
    try:
        for _, cells in distinct.rows():
            stamps.append(_stamp(cells, columns, form if has_clock else None))
        texts = dict.fromkeys(stamp.day for stamp in stamps if stamp)
        if not texts:
            raise BadInput(f"no row has a date in {columns.date[0]!r}")
        in_parts = len(columns.date) > 1 or all(re.fullmatch(r"\d{4}", text) for text in texts)
        usual = ("%Y", "%Y-%m", "%Y-%m-%d")[len(columns.date) - 1] if in_parts else None
        days, form = dates.read_dates(texts, None if has_clock else form or usual)
    except dates.Unreadable as error:
        at = next((n for n, s in enumerate(stamps) if s and s.day == error.text), len(stamps))
        raise BadInput(f"line {distinct.lines[at]}: {error}") from None

    def zone_of(stamp: Stamp, last_cell: str) -> tzinfo | None:
        if stamp.zone or columns.are_utc:
            return stamp.zone or UTC
        if isinstance(zone, str):
            return dates.zone_named(last_cell) if last_cell else None
        return zone

    clocks = [stamp.clock for stamp in stamps if stamp]
    step = "day" if re.search("%[dj]", form) else "year" if form == "%Y" else "month"
    return Written(
        columns,
        distinct,
        [stamp and _moment(days[stamp.day], stamp.clock) for stamp in stamps],
        clocks,
        [s and zone_of(s, cell) for s, cell in zip(stamps, distinct.columns[-1], strict=True)],
        "time" if any(clocks) else step,
        rows.frame is not None,
    )


def _moment(day: date, clock: timedelta | None) -> datetime:
    return datetime.combine(day, time()) + (clock or timedelta())


def _stamp(cells: Sequence[str], columns: TimeColumns, form: str | None) -> Stamp | None:
    """Join a row's cells into one stamp. A cell without a digit, such as NA or Total, gives None."""
    *cells, last = cells[: len(columns.headings)]
    start, end = dates.split_range(last)
    cells.append(end if columns.is_end_of_range else start)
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
