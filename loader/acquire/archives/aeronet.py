"""Downloading observations from AERONET's web service, which needs no login."""

import io
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from difflib import get_close_matches
from functools import partial
from math import ceil, floor
from pathlib import Path
from typing import IO, TYPE_CHECKING

import httpx

from ...errors import UsageError, argument, in_words
from ...options import BoundingBox, end_of_month
from ..inbox import receive
from ..queue import DownloadQueue
from ..transport import FetchError, Transient, Transport
from .search import MAX_BYTES

if TYPE_CHECKING:
    from ...masks.mask import Mask

AERONET_URL = "https://aeronet.gsfc.nasa.gov"
DEFAULT_LEVEL = 1.5
LEVELS = {1.0: "10", 1.5: "15", 2.0: "20"}
# For so long after a day, its data may still arrive. Level 2 waits for the instrument's calibration.
_DAYS_TO_SETTLE = {1.0: 30, 1.5: 30, 2.0: 730}
# Seconds from one reply to the next request. AERONET publishes no limit, but does answer 429.
PAUSE, PAUSE_ELSEWHERE = 6.0, 1.0


@dataclass(frozen=True)
class Query:
    """One request to the service, and the file that its answer becomes."""

    file_name: str
    first_day: date
    last_day: date
    level: float
    url: httpx.URL
    approximate_size: float | None = None

    def is_settled_on(self, day: date) -> bool:
        """Say whether an answer on this day is the last word."""
        return (day - self.last_day).days > _DAYS_TO_SETTLE[self.level]

    def is_in(self, folder: Path) -> bool:
        path = folder / self.file_name
        return path.is_file() and self.is_settled_on(date.fromtimestamp(path.stat().st_mtime))


def requests_for(
    sites: Sequence[str],
    box: BoundingBox | None,
    span: tuple[datetime, datetime],
    level: float,
    base_url: str | None,
    transport: Transport,
) -> list[Query]:
    if level not in LEVELS:
        raise UsageError(f"{argument('level')} must be {in_words(map(str, LEVELS))}; got {level}")
    base_url = (base_url or AERONET_URL).rstrip("/")
    places = _boxes(box) if box else _known_sites(transport, base_url, sites)
    return list(_requests(places, span[0].date(), span[1].date(), level, base_url))


def box_around(places: "Mask") -> BoundingBox:
    """Give it in whole degrees, since it goes into files' names and must not give a home away."""
    west, south, east, north = places.bounds
    return BoundingBox.parse([floor(west), floor(south), ceil(east), ceil(north)])


def queue_of(
    transport: Transport, wanted: Sequence[Query], inbox: Path, limit: float = float("inf")
) -> DownloadQueue[Query]:
    """Make a queue that asks for one file at a time, since it is a small service."""
    return DownloadQueue(transport, wanted, partial(_download, transport, inbox), 1, limit)


def _boxes(box: BoundingBox) -> dict[str, dict[str, str]]:
    """Give the request parameters for a box, by name: one set on each side of the dateline."""
    return {
        f"box_{part}".replace(",", "_"): dict(
            zip(("lon1", "lat1", "lon2", "lat2"), str(part).split(","), strict=True)
        )
        for part in (box._replace(west=west, east=east) for west, east in box.spans())
    }


def _known_sites(
    transport: Transport, base_url: str, sites: Sequence[str]
) -> dict[str, dict[str, str]]:
    """Give the request parameters for each site, by name, and refuse an unknown site.

    Asked for a site that it does not know, the service answers with every site.
    """

    def listing() -> str:
        _copy(transport, httpx.URL(f"{base_url}/aeronet_locations_v3.txt"), content := io.BytesIO())
        return content.getvalue().decode(errors="replace")

    names = re.findall(r"^([^,\n]+),-?[\d.]+,", transport.with_retries(listing), re.MULTILINE)
    if not (known := {name.lower(): name for name in names}):
        raise FetchError(f"{httpx.URL(base_url).host} did not answer with AERONET's list of sites")
    chosen = {}
    for site in sites:
        if (key := site.strip().lower().replace(" ", "_")) not in known:
            close = [known[each] for each in get_close_matches(key, known)]
            hint = f"; did you mean {in_words(close)}?" if close else ""
            raise UsageError(f"AERONET has no site {site!r}{hint}")
        chosen[re.sub(r"[^\w-]", "_", known[key])] = {"site": known[key]}
    return chosen


def _requests(
    places: dict[str, dict[str, str]], first: date, last: date, level: float, base_url: str
) -> Iterator[Query]:
    """Give a request for each year of a site or month of a box, so that a failure loses little."""
    for name, place in places.items():
        start = first
        while start <= last:
            month = start.replace(month=12 if "site" in place else start.month, day=1)
            end = min(last, end_of_month(month))
            days = {
                f"{part}{suffix}": str(getattr(day, part))
                for day, suffix in ((start, ""), (end, "2"))
                for part in ("year", "month", "day")
            }
            form = {f"AOD{LEVELS[level]}": "1", "AVG": "10", "if_no_html": "1"}
            url = httpx.URL(f"{base_url}/cgi-bin/print_web_data_v3", params=place | days | form)
            file_name = f"{start:%Y%m%d}_{end:%Y%m%d}_{name}.lev{LEVELS[level]}"
            yield Query(file_name, start, end, level, url)
            start = end + timedelta(days=1)


def _copy(transport: Transport, url: httpx.URL, file: IO[bytes]) -> None:
    pause = PAUSE if str(url).startswith(AERONET_URL) else PAUSE_ELSEWHERE
    with ExitStack() as stack:
        stack.callback(transport.hold_back, pause)
        reply = stack.enter_context(transport.get(url, {}))
        for chunk in transport.chunks(reply):
            file.write(chunk)
            if file.tell() > MAX_BYTES:
                raise FetchError(
                    f"the reply is over the limit of {MAX_BYTES >> 30} GB; ask for less"
                )


def _download(transport: Transport, inbox: Path, request: Query) -> int:
    """Download one request's file and give its size, or 0 if there are no observations."""
    return receive(
        inbox / request.file_name,
        lambda part: transport.with_retries(lambda: _attempt(transport, request.url, part)),
    )


def _attempt(transport: Transport, url: httpx.URL, part: Path) -> int:
    with part.open("w+b") as file:
        _copy(transport, url, file)
        size = file.tell()
        file.seek(0)
        head = file.read(2**16)
        if not head.lstrip().startswith(b"AERONET"):
            raise FetchError(
                f"{url.host} answered with no AERONET data, as it does to a bad request"
            )
        if not re.search(rb"\d\d:\d\d:\d{4},\d\d:\d\d:\d\d,", head):
            return 0
        file.seek(-1, os.SEEK_END)
        if file.read() != b"\n":
            raise Transient("the reply stopped in the middle of a line")
    return size
