"""The kinds of value that an argument takes, each checked alike in Python and in SQL."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import UTC, datetime

from ..options import day_of
from .quoting import list_literal


@dataclass(frozen=True)
class Kind:
    name: str  # as a ready analysis's header writes it
    wanted: str  # completes "must be"
    convert: Callable[[str], object]  # raises ValueError
    check: str = "1"  # SQL that gives 1 or raises, for the argument {name}


def one_of(choices: Iterable[str]) -> Kind:
    choices = list(choices)
    return Kind(
        "|".join(choices),
        f"one of {', '.join(choices)}",
        lambda text: choices[choices.index(text)],
        f"_one_of('{{name}}', {{name}}, {list_literal(choices)})",
    )


def _between(name: str, low: float, high: float, wanted: str = "") -> Kind:
    def convert(text: str) -> float:
        if not low <= (number := float(text)) <= high:
            raise ValueError(text)
        return number

    wanted = wanted or f"a number from {low} to {high}"
    return Kind(name, wanted, convert, f"_within('{{name}}', {{name}}, {low}, {high})")


def months_of(text: str) -> list[int]:
    """Read months from a list, or from a range such as 11-2."""
    if ends := re.fullmatch(r"(\d+) ?(?:-|\.\.) ?(\d+)", text):
        first, last = (months_of(end)[0] for end in ends.groups())
        return [(first - 1 + step) % 12 + 1 for step in range((last - first) % 12 + 1)]
    months = [int(month) for month in text.strip("[](){}, ").replace(",", " ").split()]
    if not months or not all(1 <= month <= 12 for month in months):
        raise ValueError(text)
    return months


def _collection(text: str) -> str:
    if not re.fullmatch(_COLLECTION, text):
        raise ValueError(text)
    return text.replace(".", "").zfill(3)


def _utc_time(text: str) -> datetime:
    moment = datetime.fromisoformat(text)
    return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment


def _truth(text: str) -> bool:
    return ["false", "true"].index(text.lower()) == 1


def _with_check(name: str, wanted: str, convert: Callable[[str], object], test: str) -> Kind:
    got = "coalesce({name}::varchar, 'NULL')"
    check = f"_require({test}, '{{name}} must be {wanted}; got ' || {got})"
    return Kind(name, wanted, convert, check)


_COLLECTION = r"\d\d?\d?|\d\.[1-9]"
_MONTH = "([1-9]|1[012])"

NUMBER = _between("number", -1e12, 1e12, "a number")
POSITIVE = _between("positive", 1e-12, 1e12, "a number above 0")
SHARE = _between("share", 0, 1, "a share from 0 to 1")
MINUTES = _between("minutes", 0, 14400)
LATITUDE = _between("latitude", -90, 90)
LONGITUDE = _between("longitude", -180, 180)
INTEGER = Kind("integer", "a whole number", int)
TEXT = Kind("text", "text", str)
DATE = Kind("date", "a date, YYYY-MM-DD", day_of, "_plain_date('{name}', {name})")
TIME = Kind("time", "a UTC time, such as 2018-11-15T19:00", _utc_time)
BOOLEAN = _with_check("boolean", "true or false", _truth, "try_cast({name} as boolean) is not null")
MONTHS = _with_check(
    "months",
    "a list of months from 1 to 12, such as [6, 7, 8, 9]",
    months_of,
    rf"regexp_full_match({{name}}::varchar, '\[{_MONTH}(, ?{_MONTH})*\]')",
)
COLLECTION = _with_check(
    "collection",
    "a collection, such as 061 or 6.1",
    _collection,
    f"regexp_full_match({{name}}::varchar, '{_COLLECTION}')",
)


def kind_named(name: str) -> Kind:
    """Give the kind of this name, or else one of the choices that it joins by |."""
    named = (NUMBER, POSITIVE, LATITUDE, LONGITUDE, INTEGER, TEXT, DATE, TIME, BOOLEAN)
    return next((kind for kind in named if kind.name == name), None) or one_of(name.split("|"))
