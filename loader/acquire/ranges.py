"""Downloading only some arrays of an HDF4 granule, by byte ranges.

The file that is saved has them in their own places, and zeros for the rest. No array of zeros passes its checksum.
"""

import math
import mmap
import re
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from pathlib import Path

from httpx import URL, Response

from ..errors import BadInput
from ..formats.hdf4 import MAGIC
from ..formats.hdf4.descriptors import DescriptorTable, Span
from ..formats.hdf4.directory import Directory, Unusual
from ..formats.hdf4.file import MAX_ARRAY_BYTES
from ..formats.hdf4.types import DTYPES
from .archives.search import MAX_BYTES, RemoteGranule
from .transport import ComeBackLater, FetchError, Transient, Transport

AS_STORED = {"Accept-Encoding": "identity"}
_MARK = b"aodlake downloaded only a part of this file"
_HEAD = Span(0, 4096)
_NEAR = 32_768  # so few bytes come quicker than another request
_MOST_REQUESTS = 16
_CHANGED = "the file changed while it was being downloaded"


class _SentWhole(Exception):
    """The server gave the whole file, of so many bytes, and that has been saved."""


def is_part(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        file.seek(-len(_MARK), 2)
        return file.read() == _MARK
    return False


def download(
    transport: Transport,
    granule: RemoteGranule,
    path: Path,
    unwanted: Collection[str],
    save_whole: Callable[[Response], int],
) -> int:
    """Give the bytes that came. Raises Unusual for a file that is better downloaded whole."""
    try:
        remote = _RemoteFile(transport, granule, save_whole)
        streams = _fetch_arrays(remote, unwanted)
        remote.check_unchanged(streams)
    except _SentWhole as whole:
        return int(whole.args[0])
    except BadInput:  # the whole file's checksum will tell whether it was damaged on the way
        raise Unusual from None
    with path.open("xb") as file:
        for start, end in remote.held:
            file.seek(start)
            file.write(remote.data[start:end])
        file.seek(len(remote.data))
        file.write(_MARK)
    return remote.n_bytes


def _fetch_arrays(remote: "_RemoteFile", unwanted: Collection[str]) -> list[Span]:
    if remote.data[: len(MAGIC)] != MAGIC:
        raise Unusual
    # The rest of the table lies among the angles and the metadata, which end the file.
    table = DescriptorTable(remote.data, lambda span: remote.need([span], to_the_end=True))
    remote.need(table.records())
    directory = Directory(table)
    arrays = [
        directory.describe(own) for name, own in directory.arrays.items() if name not in unwanted
    ]
    remote.need(table.header_of(ref) for *_, ref in arrays)
    remote.need(streams := [span for *_, ref in arrays for span in table.stream_of(ref)])
    for shape, kind, ref in arrays:
        if (
            kind not in DTYPES
            or (size := math.prod(shape) * DTYPES[kind].itemsize) > MAX_ARRAY_BYTES
        ):
            raise Unusual
        if table.inflate_array(ref, size) is None:  # so it has no checksum
            raise Unusual
    return streams


def _joined(spans: Iterable[Span], gap: int) -> list[Span]:
    joined: list[Span] = []
    for span in sorted(spans):
        if joined and span.start <= joined[-1].end + gap:
            joined[-1] = Span(joined[-1].start, max(joined[-1].end, span.end))
        else:
            joined.append(span)
    return joined


class _RemoteFile:
    """A file on a server, of which `data` has the parts that are `held`."""

    def __init__(
        self, transport: Transport, granule: RemoteGranule, save_whole: Callable[[Response], int]
    ) -> None:
        self._transport, self._granule, self._save_whole = transport, granule, save_whole
        self._direct: URL | None = None  # where the last redirect led, which is signed for a while
        self._version: tuple[int, str | None, str | None] | None = None
        self._requests: list[Span] = []
        self.n_bytes = 0
        head = self._get(_HEAD)
        assert self._version
        self.data: mmap.mmap = mmap.mmap(-1, self._version[0])
        self.data[: len(head)] = head
        self.held: list[Span] = [Span(0, len(head))]

    def need(self, spans: Iterable[Span], to_the_end: bool = False) -> None:
        lacking = [
            span
            for span in spans
            if span.end > span.start
            and not any(a <= span.start and span.end <= b for a, b in self.held)
        ]
        for start, end in _joined(lacking, _NEAR):
            end = len(self.data) if to_the_end else end
            start = max([start, *(b for a, b in self.held if a <= start < b)])
            end = min([end, *(a for a, b in self.held if start < a < end <= b)])
            self.data[start:end] = self._get(Span(start, end))
            self.held = _joined([*self.held, Span(start, end)], 0)

    def check_unchanged(self, streams: list[Span]) -> None:
        """If the server names no version, ask again for the last checksum in each reply but the latest."""
        assert self._version
        for start, end in () if any(self._version[1:]) else self._requests[1:-1]:
            last = max((own.end for own in streams if start < own.end <= end), default=0)
            if last and self._get(Span(last - 4, last)) != self.data[last - 4 : last]:
                raise Transient(_CHANGED)

    def _get(self, span: Span) -> bytes:
        if len(self._requests) >= _MOST_REQUESTS:
            raise Unusual
        self._requests.append(span)
        if self._direct:
            try:
                return self._get_from(self._direct, span)
            except (Transient, ComeBackLater):
                raise
            except FetchError:  # it has expired, and the archive will sign another
                pass
        return self._get_from(self._granule.url, span)

    def _get_from(self, url: URL | str, span: Span) -> bytes:
        headers = AS_STORED | {"Range": f"bytes={span.start}-{span.end - 1}"}
        with self._transport.get(url, headers, self._granule.needs_login) as reply:
            if reply.status_code == 200:
                raise _SentWhole(self.n_bytes + self._save_whole(reply))
            said = re.fullmatch(r"bytes (\d+)-(\d+)/(\d+)", reply.headers.get("content-range", ""))
            if not said or not 0 < (size := int(said[3])) <= MAX_BYTES:
                raise Unusual
            version = size, reply.headers.get("etag"), reply.headers.get("last-modified")
            if self._version not in (None, version):
                raise Transient(_CHANGED)
            end = min(span.end, size)
            if (int(said[1]), int(said[2]) + 1, self._granule.size or size) != (
                span.start,
                end,
                size,
            ):
                raise Unusual
            body = self._transport.body(reply, end - span.start)
            self._version, self._direct = (
                version,
                None if reply.url == self._granule.url else reply.url,
            )
        if len(body) < end - span.start:
            raise Transient(f"a part of the download stopped at {len(body):,} bytes")
        self.n_bytes += len(body)
        return body
