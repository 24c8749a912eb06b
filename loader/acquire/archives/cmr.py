"""Searching NASA's Common Metadata Repository for granules."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import Any
from urllib.parse import unquote, urlsplit

import httpx

from ...errors import UsageError
from ...options import BoundingBox
from ...products import PRODUCTS, parse_name
from ...products.names import GranuleName
from ...products.product import Download, FileType
from ..inbox import FetchReport
from ..transport import FetchError, Transient, Transport
from .search import SAFE_NAME, RemoteGranule, Search

CMR_URL = "https://cmr.earthdata.nasa.gov"
PAGE_SIZE = 2000  # the most that CMR gives
MAX_HITS = 1_000_000
_MAX_PAGE_BYTES = 256 * 2**20
_NAME_PATTERN = "readable_granule_name[]"
_TILES_AT_ONCE = 60  # each takes 53 characters, and CMR advises a GET of under 6,000
_TIME = "%Y-%m-%dT%H:%M:%SZ"
_UNITS = {"KB": 2**10, "MB": 2**20, "GB": 2**30}


@dataclass(frozen=True)
class CmrSearch(Search):
    parameters: tuple[tuple[str, str], ...]  # all but those of time and box
    boxes: tuple[BoundingBox, ...]  # each is asked for by itself

    needs_login = tells_changes = True
    unsettled_days = 60

    @classmethod
    def of(
        cls,
        table: str,
        download: Download,
        span: tuple[datetime, datetime],
        url: str | None,
        collection: str | None,
        tiles: Sequence[str],
        boxes: Sequence[BoundingBox],
    ) -> "CmrSearch":
        name, version = download.names[0], download.spell(collection or download.version)
        if download.nrt_short_name and "NRT" in version:
            name = download.nrt_short_name
        parameters = [
            ("short_name", download.short_name.format(name=name, version=version)),
            *([("version", version)] if version else []),
            ("page_size", str(PAGE_SIZE)),
            ("sort_key", "start_date"),
        ]
        for tile in tiles:
            if not re.fullmatch(r"h([0-2]\d|3[0-5])v(0\d|1[0-7])", tile.lower()):
                raise UsageError(f"a tile is h00v00 to h35v17; got {tile!r}")
            # No leading wildcard, of which CMR allows only five.
            parameters.append((_NAME_PATTERN, f"{name}.A*.{tile.lower()}.*"))
        if tiles:
            parameters.append(("options[readable_granule_name][pattern]", "true"))
        tiles = tuple(tile.lower() for tile in tiles)
        return cls(table, download, *span, url, tiles, tuple(parameters), tuple(boxes))

    @property
    def key(self) -> tuple[object, ...]:
        return self.parameters, self.boxes

    def tile_of(self, name: GranuleName) -> str | None:
        return PRODUCTS[self.table].tile_of(name.acquisition) or None

    def find(self, transport: Transport, report: FetchReport) -> list[RemoteGranule]:
        records, unlisted = self._records(transport)
        report.found += len(records)
        if unlisted:
            report.failures["CMR"] = (
                f"it counted {len(records) + unlisted:,} granules but listed {len(records):,}; "
                "the rest cannot be fetched until it lists them"
            )
        granules = []
        for record in records:
            try:
                granules.append(parse_record(record, self.download.file_type))
            except FetchError as error:
                report.failures[str(record.get("GranuleUR", "a CMR record"))[:100]] = str(error)
        # CMR also lists the day before's last granule, which ends at midnight.
        spans_days = PRODUCTS[self.table].partition is not None
        return [g for g in granules if spans_days or g.name.day >= self.start.date()]

    def _queries(self) -> Iterator[list[tuple[str, str]]]:
        """Give the parameters of each request."""
        tiles = [each for each in self.parameters if each[0] == _NAME_PATTERN]
        shared = [each for each in self.parameters if each[0] != _NAME_PATTERN]
        shared.append(("temporal", f"{self.start:{_TIME}},{self.end:{_TIME}}"))
        if self.updated_since:
            shared.append(("updated_since", f"{self.updated_since:{_TIME}}"))
        for first in () if self.boxes else range(0, len(tiles) or 1, _TILES_AT_ONCE):
            yield [*shared, *tiles[first : first + _TILES_AT_ONCE]]
        yield from ([*shared, ("bounding_box", str(box))] for box in self.boxes)

    def _records(self, transport: Transport) -> tuple[list[dict[str, Any]], int]:
        """Give the matching records, each once, and how many more CMR counts than it lists."""
        records: dict[str, dict[str, Any]] = {}
        address, unlisted = f"{(self.url or CMR_URL).rstrip('/')}/search/granules.umm_json", 0
        for query in self._queries():
            listed, hits = _all_pages(transport, httpx.URL(address, params=tuple(query)))
            records |= listed
            unlisted += max(hits - len(listed), 0)
        return list(records.values()), unlisted


def _all_pages(transport: Transport, url: httpx.URL) -> tuple[dict[str, dict[str, Any]], int]:
    """Give one request's records, and how many CMR counts. A short page does not end them."""
    listed: dict[str, dict[str, Any]] = {}
    for _ in range(2):  # granules that arrive or leave meanwhile can upset one pass
        records: dict[str, dict[str, Any]] = {}
        cursor, cursors = None, set()
        while True:
            hits, items, cursor = transport.with_retries(partial(_page, transport, url, cursor))
            if hits > MAX_HITS:
                raise FetchError(f"{hits:,} granules is over the limit of {MAX_HITS:,}; narrow it")
            before = len(records)
            records |= items
            if len(records) >= hits or len(records) == before or not cursor or cursor in cursors:
                break
            cursors.add(cursor)
        listed |= records
        if len(listed) >= hits:
            break
    return listed, hits


def _page(
    transport: Transport, url: httpx.URL, cursor: str | None
) -> tuple[int, dict[str, dict[str, Any]], str | None]:
    with transport.get(url, {"CMR-Search-After": cursor} if cursor else {}) as reply:
        body = transport.body(reply, _MAX_PAGE_BYTES)
    # CMR's documentation spells this header both ways.
    if "true" in (reply.headers.get("CMR-Time-Out"), reply.headers.get("CMR-Timed-Out")):
        raise Transient("CMR timed out and gave only some of the granules")
    try:
        page = json.loads(body)
        hits = int(reply.headers.get("CMR-Hits") or page["hits"])
        items = {item["meta"]["concept-id"]: item["umm"] for item in page["items"]}
    except (ValueError, KeyError, TypeError):
        raise Transient(f"{url.host} did not answer with CMR search results") from None
    return hits, items, reply.headers.get("CMR-Search-After")


def parse_record(record: dict[str, Any], file_type: FileType) -> RemoteGranule:
    try:
        return _parse_record(record, file_type)
    except (AttributeError, KeyError, TypeError, ValueError):
        raise FetchError("its CMR record is malformed") from None


def _parse_record(record: dict[str, Any], file_type: FileType) -> RemoteGranule:
    links = (
        link["URL"] for link in record.get("RelatedUrls", []) if link.get("Type") == "GET DATA"
    )
    url = next(
        (u for u in links if u.startswith("http") and urlsplit(u).path.endswith(file_type.ending)),
        None,
    )
    if url is None:
        raise FetchError(f"its CMR record has no link to an {file_type.ending} file")
    file_name = unquote(urlsplit(url).path.rpartition("/")[2])
    name = parse_name(file_name)
    if name is None or not SAFE_NAME.fullmatch(file_name):
        raise FetchError(f"the server names it {file_name[:100]!r}, which is no granule's name")
    files = record.get("DataGranule", {}).get("ArchiveAndDistributionInformation", [])
    named = [file for file in files if file.get("Name") == file_name]
    facts: dict[str, Any] = {}
    for entry in named or (files if len(files) == 1 else []):  # a file may be listed twice
        facts |= {key: value for key, value in entry.items() if value}
    size = int(facts["SizeInBytes"]) if facts.get("SizeInBytes") else None
    rounded = float(facts.get("Size", 0)) * _UNITS.get(facts.get("SizeUnit", ""), 0)
    digest = facts.get("Checksum")
    checksum = (str(digest["Algorithm"]), str(digest["Value"])) if digest else None
    return RemoteGranule(file_name, file_type, name, url, size, size or rounded or None, checksum)
