"""Listing NOAA's public buckets, whose keys are SHORT_NAME/YYYY/DDD/HH/FILE."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import partial
from urllib.parse import quote
from xml.etree import ElementTree

import httpx

from ...errors import UsageError
from ...products import PRODUCTS
from ...products.names import GranuleName, ScanName
from ..inbox import FetchReport
from ..transport import FetchError, Transient, Transport
from .search import SAFE_NAME, RemoteGranule, Search

BUCKET_URL = "https://{bucket}.s3.amazonaws.com"
_MAX_PAGE_BYTES = 16 * 2**20  # a full page has a thousand keys
_MAX_PAGES = 1000  # for one day
_DAY = timedelta(days=1)


def interval_of(every: str) -> timedelta:
    """Read an interval such as 1h or 30min."""
    match = re.fullmatch(r"(\d{1,4}) ?(h|m|min)", every.strip().lower())
    minutes = int(match[1]) * (60 if match[2] == "h" else 1) if match else 0
    if not 0 < minutes <= 24 * 60:
        raise UsageError(
            f"every is minutes or hours up to a day, such as 30min or 1h; got {every!r}"
        )
    return timedelta(minutes=minutes)


@dataclass(frozen=True)
class BucketSearch(Search):
    every: timedelta | None

    needs_login = tells_changes = False
    unsettled_days = 3

    @property
    def key(self) -> tuple[object, ...]:
        return self.download.names[0], self.download.sector, self.every

    def tile_of(self, name: GranuleName) -> str | None:
        return self.download.sector

    def find(self, transport: Transport, report: FetchReport) -> list[RemoteGranule]:
        found = []
        for n in range((self.end.date() - self.start.date()).days + 1):
            scans = list(self._scans_of(transport, self.start.date() + n * _DAY))
            # The whole day is thinned first, so that the same scans are chosen whenever a search starts.
            kept = self._thinned([start for start, _ in scans])
            found += [g for start, g in scans if start in kept and self.start <= start <= self.end]
        report.found += len(found)
        return found

    def _thinned(self, starts: list[datetime]) -> set[datetime]:
        """Keep the first scan of each interval, counted from midnight."""
        if self.every is None:
            return set(starts)
        firsts = {
            (start - datetime.combine(start.date(), time.min)) // self.every: start
            for start in sorted(starts, reverse=True)
        }
        return set(firsts.values())

    def _scans_of(
        self, transport: Transport, day: date
    ) -> Iterator[tuple[datetime, RemoteGranule]]:
        """Give a day's files, each with the minute at which its scan began."""
        buckets = [bucket for first_day, bucket in self.download.buckets if first_day <= day]
        if not buckets:
            return
        base = f"{self.url.rstrip('/')}/{{bucket}}" if self.url else BUCKET_URL
        base = base.replace("{bucket}", buckets[-1])
        parse_name, file_type = PRODUCTS[self.table].parse_name, self.download.file_type
        for key, size in _objects(transport, base, f"{self.download.short_name}/{day:%Y/%j}/"):
            file_name = key.rpartition("/")[2]
            is_granule = SAFE_NAME.fullmatch(file_name) and file_name.endswith(file_type.ending)
            name = parse_name(file_name) if is_granule and parse_name else None
            if isinstance(name, ScanName) and name.day == day:
                url = f"{base}/{quote(key)}"
                granule = RemoteGranule(file_name, file_type, name, url, size, size, None, False)
                yield name.start.replace(second=0, microsecond=0), granule


def _objects(transport: Transport, base: str, prefix: str) -> Iterator[tuple[str, int]]:
    """Give the key and the size of all that is under a prefix. A short page does not end them."""
    query = {"list-type": "2", "prefix": prefix}
    for _ in range(_MAX_PAGES):
        objects, token = transport.with_retries(partial(_page, transport, base, query))
        yield from objects
        if token is None:
            return
        if token == query.get("continuation-token"):
            break
        query["continuation-token"] = token
    raise FetchError(f"the listing of {prefix} does not end")


def _page(
    transport: Transport, base: str, query: dict[str, str]
) -> tuple[list[tuple[str, int]], str | None]:
    """Give a page's keys and sizes, and the token for the next page if there is one."""
    with transport.get(f"{base}/?{httpx.QueryParams(query)}", {}) as reply:
        body = transport.body(reply, _MAX_PAGE_BYTES)
    try:
        page = ElementTree.fromstring(body)
        is_truncated = {"true": True, "false": False}[page.findtext("{*}IsTruncated", "")]
        token = page.findtext("{*}NextContinuationToken")
        objects = [
            (each.findtext("{*}Key", ""), int(each.findtext("{*}Size", "")))
            for each in page.iterfind("{*}Contents")
        ]
        if is_truncated and not token:
            raise ValueError(token)
    except (ElementTree.ParseError, LookupError, ValueError):
        raise Transient(f"{reply.url.host} did not answer with a whole listing") from None
    return objects, token if is_truncated else None
