"""Dates, times of day and time zones, as people write them."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

from ...errors import BadInput, argument

# With every separator made a hyphen.
_MONTH_FORMATS = ("%Y-%m", "%m-%Y", "%b-%Y", "%B-%Y", "%Y-%b")
_DAY_FORMATS = (
    *("%Y-%m-%d", "%Y%m%d", "%Y-%b-%d", "%d-%m-%Y", "%m-%d-%Y", "%d-%m-%y", "%m-%d-%y", "%y-%m-%d"),
    *("%d-%b-%Y", "%d-%B-%Y", "%d-%b-%y", "%b-%d-%Y", "%B-%d-%Y", "%d%b%Y"),
)
_SEPARATORS = re.compile(r"[-/.,\s年月日]+")
_OFFSET = re.compile(r"(?:utc|gmt)?\s*([+-]?)(\d\d?)(?::?(\d\d)|(\.\d+))?", re.IGNORECASE)
_STAMP = re.compile(
    r"(?:(?P<day>.*?)(?:T|,?\s+|\s+-\s+))??"
    r"(?P<hour>\d\d?)(?::(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?|(?=\s*[ap]\.?m))"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?P<zone>z|utc|gmt|(?:utc|gmt)?[+-]\d\d?(?::?\d\d)?)?",
    re.IGNORECASE,
)
# Without spaces around it, a hyphen after a date and a time begins an offset.
_RANGE = re.compile(
    r"(.*\d:\d\d.*?)(?:\s+(?:-|to)\s+|\s*[\u2013~]\s*)(.*\d:\d\d.*)"
    r"|(\d\d?:\d\d)-(\d\d?:\d\d)|(\d\d?)\s*[-\u2013]\s*(\d\d?)|(\d{4})\s*[-\u2013]\s*(\d{4})"
)
_COMPACT = re.compile(r"((?:19|20)\d{6})[T ]?(\d\d)(\d\d)?(\d\d)?(Z)?")
_UNIX_TIME = re.compile(r"(1[0-8]\d{8})(?:\d{3}|\.\d+)?")  # in seconds or milliseconds
# 1998 to 2036, in a cell without its format.
_SPREADSHEET_DAY = re.compile(r"(3[6-9]|4\d)\d{3}(\.\d+)?")
_NO_SUCH_ZONE = "give a name such as Asia/Kolkata, UTC, or an offset from it such as -08:00"


class Stamp(NamedTuple):
    """A cell split into its parts. The date is still text, since one cell may not show its order."""

    day: str
    clock: timedelta | None = None
    zone: tzinfo | None = None


class Unreadable(BadInput):
    def __init__(self, text: str, cause: str) -> None:
        super().__init__(f"{text!r} {cause}")
        self.text = text


def split_stamp(text: str) -> Stamp:
    """Split the time of day and the zone off a date. Any of them may be missing."""
    if text[:1].isdigit() and ":" not in text:
        if found := _COMPACT.fullmatch(text):
            return split_stamp("{} {}:{}:{}".format(*found.groups("00")) + (found[5] or ""))
        if found := _UNIX_TIME.fullmatch(text):
            return split_stamp(str(datetime.fromtimestamp(int(found[1]), UTC)))
        if _SPREADSHEET_DAY.fullmatch(text):
            moment = datetime(1899, 12, 30) + timedelta(seconds=round(86400 * float(text)))
            return split_stamp(str(moment)) if "." in text else Stamp(str(moment.date()))
    if not (found := _STAMP.fullmatch(text)):
        return Stamp(text)
    hour, minute = int(found["hour"]), int(found["minute"] or 0)
    second = float((found["second"] or "0").replace(",", "."))
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"].lower() == "p")
    clock = timedelta(seconds=3600 * hour + 60 * minute + second)
    if clock > timedelta(1) or minute > 59 or second > 60:  # 24:00 ends a day
        return Stamp(text)
    return Stamp(found["day"] or "", clock, zone_named(found["zone"]) if found["zone"] else None)


def split_range(text: str) -> tuple[str, str]:
    """Split a cell such as 11:00 - 12:00 into its start and its end, which is empty if it has none."""
    if not (found := _RANGE.fullmatch(text)):
        return text, ""
    start, end = filter(None, found.groups())
    if (day := split_stamp(start).day) and not split_stamp(end).day:
        end = f"{day} {end}"
    return start, end


def split_as(text: str, form: str) -> Stamp:
    """Split a cell whose whole format is known, as `strptime` takes it."""
    try:
        moment = datetime.strptime(text, form)
    except ValueError:
        raise Unreadable(text, f"does not have the format {form}") from None
    midnight = moment.replace(hour=0, minute=0, second=0, microsecond=0)
    return Stamp(moment.date().isoformat(), moment - midnight, moment.tzinfo)


def as_strptime(form: str) -> str:
    """Take a format as `strptime` does, or as it is said: DD/MM/YYYY."""
    if "%" not in form:
        said = {"yyyy": "%Y", "yy": "%y", "mmm": "%b", "mm": "%m", "dd": "%d"}
        said |= {"hh:mm:ss": "%H:%M:%S", "hh:mm": "%H:%M"}
        form = re.sub("|".join(said), lambda part: said[part[0].lower()], form, flags=re.IGNORECASE)
    if "%y" not in form.lower():
        raise BadInput(f"the date format {form!r} has no year; write it like %d/%m/%Y")
    return form


def _parsed(text: str, form: str) -> date | None:
    if form == "%y-%m-%d" and "/" in text:  # next to nobody writes 18/11/15 for 15 November 2018
        return None
    if form == "%Y%m%d" and len(text) != 8:  # strptime would take 202011 for 1 January
        return None
    with suppress(ValueError, re.error):
        return datetime.strptime(*(_SEPARATORS.sub("-", t).strip("-") for t in (text, form))).date()
    return None


def is_date(text: str) -> bool:
    days = (_parsed(text, form) for form in (*_DAY_FORMATS, *_MONTH_FORMATS))
    # The very last date stands for "no end".
    return any(day and (1900 <= day.year < 2200 or day == date.max) for day in days)


def read_dates(texts: Collection[str], form: str | None) -> tuple[dict[str, date], str]:
    """Read dates that share one format, which is found if it is not given. Give that too.

    Dates that could be read in two ways are refused.
    """
    forms = [form] if form else [*_DAY_FORMATS, *_MONTH_FORMATS]
    first = next(iter(texts))
    readings = {f: [_parsed(text, f) for text in texts] for f in forms if _parsed(first, f)}
    whole = {f: days for f, days in readings.items() if None not in days}
    if not whole:
        best = min(readings.values(), key=lambda days: days.count(None), default=[None])
        like = f"in the format {form}" if form else f"written like {first!r}" if readings else ""
        cause = (
            f"is no date {like}"
            if like
            else f"is no date that is known; give {argument('date_format')}"
        )
        raise Unreadable(list(texts)[best.index(None)], cause)
    (taken, days), *others = whole.items()
    for other, other_days in others:
        for text, *both in zip(texts, days, other_days, strict=True):
            if both[0] != both[1]:
                raise BadInput(_either(text, both, [taken, other]))
    return {text: day for text, day in zip(texts, days, strict=True) if day}, taken


def _either(text: str, days: Sequence[date | None], forms: Sequence[str]) -> str:
    separator = found[0] if (found := _SEPARATORS.search(text)) else "-"
    said = " or ".join(f"{day.day} {day:%B %Y}" for day in days if day)
    options = " or ".join(argument("date_format", form.replace("-", separator)) for form in forms)
    return f"{text!r} could be {said}; choose with {options}"


@lru_cache(1000)
def zone_named(name: str) -> tzinfo:
    """Give the time zone of this name, or of this offset from UTC."""
    if name.upper() in ("Z", "UTC", "GMT"):
        return UTC
    if found := _OFFSET.fullmatch(name.replace("\N{MINUS SIGN}", "-")):
        sign, hours, minutes, fraction = found.groups("")
        offset = timedelta(hours=float(hours + fraction), minutes=int(minutes or 0))
        if offset <= timedelta(hours=14):
            return timezone(-offset if sign == "-" else offset)
    # An abbreviation such as CST or IST means several zones.
    known = {each.lower(): each for each in available_timezones() if "/" in each}
    if (key := name.lower().replace(" ", "_")) not in known:
        raise BadInput(f"no time zone is called {name!r}; {_NO_SUCH_ZONE}")
    return ZoneInfo(known[key])


def in_utc(written: datetime, zone: tzinfo) -> datetime | None:
    """Convert a clock's time to UTC. Gives None for one that a change of the clocks repeats or skips."""
    offset = zone.utcoffset(written)
    if offset is None or offset != zone.utcoffset(written.replace(fold=1)):
        return None
    return written - offset
