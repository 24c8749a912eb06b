"""The lags, samplings and platforms of one `match`. Each combination gets a set of columns."""

import re
from collections.abc import Iterable, Mapping
from itertools import product
from typing import Any, NamedTuple

from ..errors import UsageError, argument

_MOST_DAYS, _MOST_COMBINATIONS = 36_525, 100


class Lag(NamedTuple):
    """The days from `last` before a row's own to `first` before it."""

    first: int
    last: int

    @classmethod
    def parse(cls, given: object) -> "Lag":
        said = re.fullmatch(r"(\d+)(?:\s*[-\u2013]\s*(\d+))?", str(given).strip())
        lag = said and cls(int(said[1]), int(said[2] or said[1]))
        if not lag or not lag.first <= lag.last <= _MOST_DAYS:
            raise UsageError(
                f"{argument('lag')} counts the days before a row's own, such as 0 or 1-7; got {given!r}"
            )
        return lag

    @property
    def name(self) -> str:
        return f"lag{self.first}" + f"_{self.last}" * (self.last > self.first)


class Selection(NamedTuple):
    """One platform and sampling."""

    given: dict[str, Any]  # all the arguments, with one value each
    ending: str  # of its columns' names


def _each(value: Any) -> list[Any]:
    if isinstance(value, str) or not isinstance(value, Iterable):
        return [] if value is None else [value]
    return list(dict.fromkeys(value))


def lags_of(given: Any) -> list[Lag]:
    return list(dict.fromkeys(map(Lag.parse, _each(given))))


def _name_of(sampling: Mapping[str, Any]) -> str:
    if "box_pixels" in sampling:
        return "{0}x{0}".format(sampling["box_pixels"])
    return f"{str(sampling['radius_km']).removesuffix('.0').replace('.', '_')}km"


def selections_of(given: Mapping[str, Any], n_lags: int) -> list[Selection]:
    """Give each platform with each sampling, named by whichever varies."""
    platforms = _each(given.get("platform"))
    samplings = [
        {name: each} for name in ("box_pixels", "radius_km") for each in _each(given.get(name))
    ]
    others = {k: None if k in ("box_pixels", "radius_km") else v for k, v in given.items()}
    selections = {}
    for platform, sampling in product(platforms or [None], samplings or [{}]):
        ending = f"_{platform}" if platforms[1:] else ""
        ending += f"_{_name_of(sampling)}" if samplings[1:] else ""
        selections[ending] = Selection(others | sampling | {"platform": platform}, ending)
    if (count := len(selections) * max(n_lags, 1)) > _MOST_COMBINATIONS:
        raise UsageError(f"{count} sets of columns are over the limit of {_MOST_COMBINATIONS}")
    return list(selections.values())
