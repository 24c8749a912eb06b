"""The producers' file names: which acquisition a name stands for, and which version wins."""

import re
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta

from ..identity import Rank

_MODIS = re.compile(
    r"(?P<short_name>M[OY]D04_(?:L2|3K)|MCD19A2)(?P<nrt_prefix>N)?"
    r"\.A(?P<day>\d{7})\.(?P<time_or_tile>\d{4}|h\d\dv\d\d)\.(?P<collection>\d{3})"
    r"(?:\.(?P<stamp>\d{13}))?(?P<nrt_suffix>\.NRT)?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class GranuleName:
    granule_id: str
    short_name: str  # MOD04_L2, MYD04_3K, MCD19A2, 05kmAPro, VFM...
    acquisition: str  # the same for every version of one observation
    day: date
    collection: str | None
    rank: Rank
    is_nrt: bool = False
    start: datetime | None = None  # unless it holds a whole day


@dataclass(frozen=True, kw_only=True)
class ScanName(GranuleName):
    """A name that also says which satellite looked, and when."""

    platform: str
    start: datetime = field()  # which is required here
    end: datetime


def collection_rank(collection: str) -> int:
    """Give a number by which collections sort, since 051 is 5.1 and 006 is 6.0."""
    number = int(collection)
    return number * 10 if number < 10 else number


def from_day_of_year(digits: str, clock: str = "") -> datetime:
    """Read YYYYDDD, and then a time of day in the format `clock`. Raises ValueError."""
    moment = datetime.strptime(digits, f"%Y%j{clock}")
    if moment.strftime(f"%Y%j{clock}") != digits:  # day 366 of a common year
        raise ValueError(digits)
    return moment


def parse_modis_name(file_name: str) -> GranuleName | None:
    """Read a MODIS name, wherever it stands in `file_name`."""
    match = _MODIS.search(file_name)
    try:
        return _modis_name(match) if match else None
    except ValueError:  # digits that make no date
        return None


def _modis_name(match: re.Match[str]) -> GranuleName:
    short_name, time_or_tile = match["short_name"].upper(), match["time_or_tile"].lower()
    midnight, is_tile = from_day_of_year(match["day"]), time_or_tile.startswith("h")
    if (short_name == "MCD19A2") != is_tile:
        raise ValueError(match[0])
    start = None
    if not is_tile:
        start = midnight + timedelta(hours=int(time_or_tile[:2]), minutes=int(time_or_tile[2:]))
    is_nrt = bool(match["nrt_prefix"] or match["nrt_suffix"])
    acquisition = f"{short_name}.A{match['day']}.{time_or_tile}"
    # NRT files are distributed without the stamp that their metadata carries.
    stamp = f".{match['stamp']}" if match["stamp"] and not is_nrt else ""
    return GranuleName(
        granule_id=f"{short_name}{'N' if match['nrt_prefix'] else ''}.A{match['day']}"
        f".{time_or_tile}.{match['collection']}{stamp}{'.NRT' if match['nrt_suffix'] else ''}",
        short_name=short_name,
        acquisition=acquisition,
        day=midnight.date(),
        collection=match["collection"],
        rank=(collection_rank(match["collection"]), int(not is_nrt), int(match["stamp"] or 0)),
        is_nrt=is_nrt,
        start=start,
    )
