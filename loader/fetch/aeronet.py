"""Downloading observations from AERONET's web service, which needs no login."""

import io
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from difflib import get_close_matches
from pathlib import Path
from typing import IO

import httpx

from ..errors import UsageError, in_words
from ..options import BoundingBox, PathLike, end_of_month, local_path
from ..progress import Observer
from .download import MAX_BYTES
from .inbox import FetchReport, only_fetch_into, receive
from .transport import FetchError, Transient, Transport

AERONET_URL = "https://aeronet.gsfc.nasa.gov"
LEVELS = {1.0: "10", 1.5: "15", 2.0: "20"}
_SETTLED_AFTER = timedelta(days=30)  # until then, a site may still be sending a period's data


@dataclass(frozen=True)
class Request:
    file_name: str
    last_day: date
    parameters: dict[str, str]
    approximate_size: float | None = None


def fetch(
    sites: Sequence[str],
    box: BoundingBox | None,
    span: tuple[datetime, datetime],
    level: float,
    folder: PathLike,
    dry_run: bool,
    base_url: str | None,
    transport: Transport,
    observer: Observer,
) -> FetchReport:
    if bool(sites) == bool(box):
        raise UsageError("for AERONET, give --site or --bbox")
    if level not in LEVELS:
        raise UsageError(f"--level must be {in_words(map(str, LEVELS))}; got {level}")
    inbox, base_url = local_path(folder), (base_url or AERONET_URL).rstrip("/")
    places = _boxes(box) if box else _known_sites(transport, base_url, sites)
    requests = list(_requests(places, span[0].date(), span[1].date(), LEVELS[level]))
    wanted = [request for request in requests if not _is_settled(inbox, request)]
    report = FetchReport(len(requests), len(requests) - len(wanted), list(wanted))
    if dry_run:
        return report
    with only_fetch_into(inbox):
        for done, request in enumerate(wanted, start=1):  # one at a time: it is a small service
            try:
                size = _download(transport, f"{base_url}/cgi-bin/print_web_data_v3", request, inbox)
            except FetchError as error:
                report.failures[request.file_name] = str(error)
            else:
                report.found -= not size
                report.bytes += size
                report.downloaded += [inbox / request.file_name] if size else []
            observer.progress("downloading", done, len(wanted))
    return report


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
        raise FetchError(f"{base_url} did not answer with AERONET's list of sites")
    chosen = {}
    for site in sites:
        if (key := site.strip().lower().replace(" ", "_")) not in known:
            close = [known[each] for each in get_close_matches(key, known)]
            hint = f"; did you mean {in_words(close)}?" if close else ""
            raise UsageError(f"AERONET has no site {site!r}{hint}")
        chosen[re.sub(r"[^\w-]", "_", known[key])] = {"site": known[key]}
    return chosen


def _requests(
    places: dict[str, dict[str, str]], first: date, last: date, level: str
) -> Iterator[Request]:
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
            form = {f"AOD{level}": "1", "AVG": "10", "if_no_html": "1"}
            yield Request(
                f"{start:%Y%m%d}_{end:%Y%m%d}_{name}.lev{level}", end, place | days | form
            )
            start = end + timedelta(days=1)


def _is_settled(inbox: Path, request: Request) -> bool:
    path = inbox / request.file_name
    return (
        path.is_file()
        and date.fromtimestamp(path.stat().st_mtime) > request.last_day + _SETTLED_AFTER
    )


def _copy(transport: Transport, url: httpx.URL, file: IO[bytes]) -> None:
    with transport.get(url, {}) as reply:
        for chunk in transport.chunks(reply):
            file.write(chunk)
            if file.tell() > MAX_BYTES:
                raise FetchError(
                    f"the reply is over the limit of {MAX_BYTES >> 30} GB; ask for less"
                )


def _download(transport: Transport, url: str, request: Request, inbox: Path) -> int:
    """Download one request's file and give its size, or 0 if there are no observations."""
    address = httpx.URL(url, params=request.parameters)
    return receive(
        inbox / request.file_name,
        lambda part: transport.with_retries(lambda: _attempt(transport, address, part)),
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
