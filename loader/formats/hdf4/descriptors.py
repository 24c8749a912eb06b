"""The HDF4 data descriptor table, read to find each array's zlib stream.

The HDF4 library does not check a stream's checksum, and returns wrong numbers for damaged
bytes. Inflating the stream ourselves checks it, and is several times faster.
"""

import struct
from collections.abc import Callable, Iterator
from mmap import mmap
from typing import NamedTuple

import numpy as np
from zlib_ng import zlib_ng

from ...errors import BadInput, DamagedInput
from . import MAGIC

MAX_DESCRIPTORS = 200_000  # real granules have under 3,000

_NULL, _LINKED, _COMPRESSED, _CHUNK, _SCIENTIFIC_DATA, _DATA_GROUP = 1, 20, 40, 61, 702, 720
_OF_DATA = (_LINKED, _COMPRESSED, _CHUNK, _SCIENTIFIC_DATA)
_SPECIAL = 0x4000
_SPECIAL_LINKED, _SPECIAL_EXTERNAL, _SPECIAL_COMPRESSED = 1, 2, 3
_CODER_DEFLATE = 4
_NO_DATA = 0xFFFFFFFF
_DESCRIPTOR_BYTES = 12
_LENGTH_BITS = 2**31 - 1  # an offset and a length share one integer, which is quicker than a pair


def damaged(cause: str) -> BadInput:
    return DamagedInput(f"damaged HDF4 file ({cause})")


class Span(NamedTuple):
    start: int
    end: int


def _stream_named_by(header: bytes) -> tuple[int, int]:
    """Give the ref and the inflated size of a header's zlib stream, or zeros."""
    if len(header) < 14:
        return 0, 0
    kind, _, size, ref, _, coder = struct.unpack_from(">HHIHHH", header)
    return (ref, size) if (kind, coder) == (_SPECIAL_COMPRESSED, _CODER_DEFLATE) else (0, 0)


class DescriptorTable:
    def __init__(self, data: bytes | mmap, need: Callable[[Span], object] = lambda _: None) -> None:
        """`need` is told of each part of the table before it is read, for a file that is still on its way."""
        self._data, self._need = data, need
        table = np.frombuffer(b"".join(self._blocks()), ">u4").astype(np.int64).reshape(-1, 3)
        table = table[(table[:, 0] >> 16 != _NULL) & (table[:, 1] != _NO_DATA)]
        self._keys, offsets, lengths = table.T  # a key is a tag, then a ref, of 16 bits each
        if (offsets + lengths).max(initial=0) > len(data):
            raise self._truncated()
        spans = (offsets << 31 | lengths).tolist()
        self._spans: dict[int, int] = dict(zip(self._keys.tolist(), spans, strict=True))
        for offset in offsets[self._keys >> 16 & 0xC000 == _SPECIAL].tolist():
            if data[offset : offset + 2] == _SPECIAL_EXTERNAL.to_bytes(2):
                raise BadInput("its data is stored in another file; repack it into one")

    def _truncated(self) -> BadInput:
        return DamagedInput(f"truncated HDF4 file (it ends at byte {len(self._data):,})")

    def _blocks(self) -> Iterator[bytes]:
        offset, total, seen = len(MAGIC), 0, set()
        while offset:
            if offset in seen:
                raise damaged("its descriptor table loops")
            seen.add(offset)
            if offset + 6 > len(self._data):
                raise self._truncated()
            self._need(Span(offset, offset + 6))
            count, following = struct.unpack_from(">HI", self._data, offset)
            total += max(count, 1)
            if total > MAX_DESCRIPTORS:
                raise damaged(f"over {MAX_DESCRIPTORS:,} descriptors")
            end = offset + 6 + count * _DESCRIPTOR_BYTES
            if end > len(self._data):
                raise self._truncated()
            self._need(Span(offset, end))
            yield self._data[offset + 6 : end]
            offset = following

    def refs(self, tag: int) -> list[int]:
        refs: list[int] = (self._keys[self._keys >> 16 == tag] & 0xFFFF).tolist()
        return refs

    def length(self, tag: int, ref: int) -> int:
        return self._spans.get(tag << 16 | ref, 0) & _LENGTH_BITS

    def span(self, tag: int, ref: int) -> Span:
        offset = self._spans.get(tag << 16 | ref, 0) >> 31
        return Span(offset, offset + self.length(tag, ref))

    def records(self) -> list[Span]:
        """Locate all that describes the file and its arrays, but for the header before each one's data."""
        keys = (divmod(key, 2**16) for key in self._spans)
        return [self.span(*key) for key in keys if key[0] & ~_SPECIAL not in _OF_DATA]

    def _data_ref(self, group_ref: int) -> int:
        group = self.element(_DATA_GROUP, group_ref)
        members = struct.iter_unpack(">HH", group[: len(group) // 4 * 4])
        return next((ref for tag, ref in members if tag == _SCIENTIFIC_DATA), 0)

    def header_of(self, group_ref: int) -> Span:
        """Locate an array's header, with the compressed stream that follows it, which is nearly always its own."""
        start, end = self.span(_SCIENTIFIC_DATA | _SPECIAL, self._data_ref(group_ref))
        streams = (self.span(_COMPRESSED, ref) for ref in self.refs(_COMPRESSED))
        return Span(start, next((own.end for own in streams if own.start == end), end))

    def stream_of(self, group_ref: int) -> list[Span]:
        """Locate an array's zlib stream. If it is in linked blocks, give all that the file has of those."""
        header = self.element(_SCIENTIFIC_DATA | _SPECIAL, self._data_ref(group_ref))
        if self.length(_COMPRESSED, ref := _stream_named_by(header)[0]):
            return [self.span(_COMPRESSED, ref)]
        blocks = (self.span(_LINKED, each) for each in self.refs(_LINKED))
        return [self.span(_COMPRESSED | _SPECIAL, ref), *blocks]

    def element(self, tag: int, ref: int, longest: int = _LENGTH_BITS) -> bytes:
        """Give an element's bytes: empty when the file has no such element, or it is too long."""
        span = self._spans.get(tag << 16 | ref, 0)
        offset, length = span >> 31, span & _LENGTH_BITS
        return self._data[offset : offset + length] if length <= longest else b""

    def inflate_array(self, group_ref: int, size: int) -> bytes | None:
        """Give an array's verified bytes, or None when it is not stored as one zlib stream."""
        found = self._deflated(self.element(_SCIENTIFIC_DATA | _SPECIAL, self._data_ref(group_ref)))
        if found and size != found[1]:
            raise damaged("an array's shape and stored size disagree")
        return found and _inflate(*found)

    def verify_chunks(self, max_size: int) -> None:
        """Check the stream of every deflated chunk, for arrays that pyhdf will read."""
        remaining = 8 * max_size
        for ref in self.refs(_CHUNK | _SPECIAL):
            if found := self._deflated(self.element(_CHUNK | _SPECIAL, ref)):
                remaining -= found[1]
                if found[1] > max_size or remaining < 0:
                    raise damaged("its chunks claim an impossible size")
                _inflate(*found)

    def _deflated(self, header: bytes) -> tuple[bytes, int] | None:
        ref, size = _stream_named_by(header)
        if not size:
            return None
        stream = self.element(_COMPRESSED, ref) or self._linked(_COMPRESSED, ref)
        if not stream:
            raise damaged("an array's compressed data is missing")
        return stream, size

    def _linked(self, tag: int, ref: int) -> bytes:
        """Join the blocks of an element that outgrew its space on a rewrite."""
        header = self.element(tag | _SPECIAL, ref)
        if len(header) < 16:
            return b""
        kind, length, _, _, link = struct.unpack_from(">HIIIH", header)
        joined, seen = bytearray(), set()
        while kind == _SPECIAL_LINKED and link and link not in seen:
            seen.add(link)
            refs = self.element(_LINKED, link)
            link, *blocks = np.frombuffer(refs[: len(refs) // 2 * 2], ">u2").tolist() or [0]
            for block in filter(None, blocks):
                joined += self.element(_LINKED, block)
                if len(joined) > len(self._data):
                    raise damaged("an array's blocks repeat")
        return bytes(joined[:length])


def _inflate(stream: bytes, size: int) -> bytes:
    # Granules are mostly runs of a fill value, on which zlib-ng is quicker than libdeflate.
    inflater = zlib_ng.decompressobj()
    try:
        inflated = inflater.decompress(stream, max_length=size + 1)
    except zlib_ng.error:  # type: ignore[misc]  # its stub declares an instance
        raise damaged("compressed data fails its checksum") from None
    if not inflater.eof:  # so the checksum was never reached
        raise damaged("compressed data fails its checksum")
    if len(inflated) != size:
        raise damaged("compressed data has the wrong length")
    return inflated
