"""The options that decide what a load keeps of each file, and parsers for common arguments."""

import calendar
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from .errors import UsageError, argument

PathLike = str | os.PathLike[str]

DEFAULT_WAIT = 60.0  # seconds to wait for another writer
DEFAULT_TIMEOUT = 120.0  # seconds that a worker may spend on one file
PIXEL_CHOICES = ("retrieved", "observed")
# A Path keeps one slash of the two. One letter is a drive on Windows.
_ADDRESS = re.compile(r"(?P<scheme>[a-z][a-z0-9+.-]+):/|[\w.-]+@[\w.-]+:", re.IGNORECASE)


def without_secrets(given: PathLike) -> str | None:
    """Give only the kind of an address, since it may hold a password. A path gives None."""
    if address := _ADDRESS.match(os.fspath(given)):
        return f"{address['scheme']}://..." if address["scheme"] else "user@host:..."
    return None


def local_path(given: PathLike, cure: str = "give a path on this machine") -> Path:
    """Give the path, with ~ expanded. An address is refused."""
    if address := without_secrets(given):
        raise UsageError(f"aodlake cannot use an address ({address}); {cure}")
    return Path(given).expanduser()


def refuse_a_database(output: Path) -> None:
    """Refuse an output file that would take the place of a DuckDB database."""
    if output.is_file():
        with output.open("rb") as handle:
            if handle.read(12)[8:] == b"DUCK":
                raise UsageError(f"{output} is a database, and would be lost; choose another name")


def day_of(value: object) -> date:
    """Give the day of a date or a moment, such as a pandas Timestamp. Raises ValueError."""
    return datetime.fromisoformat(str(value)).date()


def parse_day(name: str, value: date | str | None) -> str | None:
    """Give a date argument as YYYY-MM-DD. `name` is what an error calls it."""
    try:
        return None if value is None else day_of(value).isoformat()
    except ValueError:
        raise UsageError(f"{name} must be a date, YYYY-MM-DD; got {value!r}") from None


def end_of_month(day: date) -> date:
    return day.replace(day=calendar.monthrange(day.year, day.month)[1])


def split_list(given: str | Sequence[str]) -> list[str]:
    """List the values of an option that may be repeated, or hold several with commas."""
    return [
        part for text in ([given] if isinstance(given, str) else given) for part in text.split(",")
    ]


class BoundingBox(NamedTuple):
    """A box by its edges in degrees, all included. West greater than east crosses the dateline."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def parse(cls, value: str | Sequence[float], name: str = "bbox") -> "BoundingBox":
        try:
            edges = value.split(",") if isinstance(value, str) else value
            box = cls(*(float(edge) + 0.0 for edge in edges))
        except (TypeError, ValueError):
            raise UsageError(f"{name} must be four numbers, W,S,E,N; got {value!r}") from None
        if not (-180 <= box.west <= 180 and -180 <= box.east <= 180):
            raise UsageError(f"{name} is W,S,E,N, and its longitudes must lie in -180..180")
        if not -90 <= box.south <= box.north <= 90:
            raise UsageError(f"{name} is W,S,E,N, with -90 <= S <= N <= 90")
        return box

    def overlap(self, other: "BoundingBox") -> list["BoundingBox"]:
        """Give the boxes that the two share: none, one, or two if they meet at both ends."""
        south, north = max(self.south, other.south), min(self.north, other.north)
        shared = [
            (max(ours[0], theirs[0]), min(ours[1], theirs[1]))
            for ours in self.spans()
            for theirs in other.spans()
        ]
        spans = sorted(span for span in shared if span[0] <= span[1] and south <= north)
        if len(spans) > 1 and (spans[0][0], spans[-1][1]) == (-180, 180):
            spans = [(spans[-1][0], spans[0][1]), *spans[1:-1]]
        return [BoundingBox(west, south, east, north) for west, east in spans]

    def spans(self) -> list[tuple[float, float]]:
        """Give its ranges of longitude: two if it crosses the dateline, or else one."""
        if self.west <= self.east:
            return [(self.west, self.east)]
        return [(self.west, 180.0), (-180.0, self.east)]

    def holds(self, lat: Any, lon: Any) -> Any:
        """Say for each point whether the box holds it. Takes numpy arrays of doubles."""
        east_of, west_of = lon >= self.west, lon <= self.east
        in_longitude = east_of & west_of if self.west <= self.east else east_of | west_of
        return in_longitude & (lat >= self.south) & (lat <= self.north)

    def __str__(self) -> str:
        return ",".join(repr(edge).removesuffix(".0") for edge in self)


@dataclass(frozen=True)
class LoadOptions:
    bbox: BoundingBox | None = None
    pixels: str = "retrieved"
    # By table, for files that do not name their columns: (field, column index) overrides.
    column_maps: Mapping[str, tuple[tuple[str, int], ...]] = field(default_factory=dict)
    columns: tuple[str, ...] | None = None  # the measurements to keep; None is all

    def __post_init__(self) -> None:
        if self.pixels not in PIXEL_CHOICES:
            raise UsageError(f"pixels must be retrieved or observed; got {self.pixels!r}")


def parse_age(name: str, text: str | timedelta) -> timedelta:
    if isinstance(text, timedelta):
        return text
    if not (match := re.fullmatch(r"([1-9]\d{0,4})([dh])", str(text))):
        raise UsageError(f"{argument(name)} is days or hours, such as 3d or 12h; got {text!r}")
    return timedelta(hours=int(match[1]) * (24 if match[2] == "d" else 1))
