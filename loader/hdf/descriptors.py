"""The HDF4 data descriptor table, read to find each array's zlib stream.

The HDF4 library does not check a stream's checksum, and returns wrong numbers for damaged
bytes. Inflating the stream ourselves checks it, and is several times faster.
"""

import struct
from collections.abc import Iterator
from mmap import mmap

import deflate
import numpy as np

from ..errors import BadInput

MAGIC = b"\x0e\x03\x13\x01"
MAX_DESCRIPTORS = 200_000  # real granules have under 3,000
REDOWNLOAD = "download it again"

_NULL, _LINKED, _COMPRESSED, _CHUNK, _SCIENTIFIC_DATA, _DATA_GROUP = 1, 20, 40, 61, 702, 720
_SPECIAL = 0x4000
_SPECIAL_LINKED, _SPECIAL_EXTERNAL, _SPECIAL_COMPRESSED = 1, 2, 3
_CODER_DEFLATE = 4
_NO_DATA = 0xFFFFFFFF
_DESCRIPTOR = np.dtype([("key", ">u4"), ("offset", ">u4"), ("length", ">u4")])


def damaged(cause: str) -> BadInput:
    return BadInput(f"damaged HDF4 file ({cause}); {REDOWNLOAD}")


class DescriptorTable:
    def __init__(self, data: bytes | mmap) -> None:
        self._data = data
        table = np.frombuffer(b"".join(self._blocks()), _DESCRIPTOR)
        table = table[(table["key"] >> 16 != _NULL) & (table["offset"] != _NO_DATA)]
        end = int((table["offset"].astype(np.int64) + table["length"]).max(initial=0))
        if end > len(data):
            raise self._truncated()
        # Vdata, the bulk of the table, is left to pyhdf.
        table = table[~np.isin(table["key"] >> 16, (1962, 1963))]
        self._elements = {key: (offset, length) for key, offset, length in table.tolist()}
        for key, (offset, _) in self._elements.items():
            is_special = key >> 16 & 0xC000 == _SPECIAL
            if is_special and data[offset : offset + 2] == _SPECIAL_EXTERNAL.to_bytes(2):
                raise BadInput("its data is stored in another file; repack it into one")

    def _truncated(self) -> BadInput:
        return BadInput(f"truncated HDF4 file (it ends at byte {len(self._data):,}); {REDOWNLOAD}")

    def _blocks(self) -> Iterator[bytes]:
        offset, total, seen = len(MAGIC), 0, set()
        while offset:
            if offset in seen:
                raise damaged("its descriptor table loops")
            seen.add(offset)
            if offset + 6 > len(self._data):
                raise self._truncated()
            count, following = struct.unpack_from(">HI", self._data, offset)
            total += max(count, 1)
            if total > MAX_DESCRIPTORS:
                raise damaged(f"over {MAX_DESCRIPTORS:,} descriptors")
            end = offset + 6 + count * _DESCRIPTOR.itemsize
            if end > len(self._data):
                raise self._truncated()
            yield self._data[offset + 6 : end]
            offset = following

    def _element(self, tag: int, ref: int) -> bytes:
        offset, length = self._elements.get(tag << 16 | ref, (0, 0))
        return self._data[offset : offset + length]

    def inflate_array(self, group_ref: int, size: int) -> bytearray | None:
        """An array's verified bytes, or None when it is not stored as one zlib stream."""
        group = self._element(_DATA_GROUP, group_ref)
        for tag, ref in struct.iter_unpack(">HH", group[: len(group) // 4 * 4]):
            if tag == _SCIENTIFIC_DATA:
                found = self._deflated(self._element(tag | _SPECIAL, ref))
                if found is None:
                    return None
                if found[1] != size:
                    raise damaged("an array's shape and stored size disagree")
                return _inflate(*found)
        return None

    def verify_chunks(self, max_size: int) -> None:
        """Check the stream of every deflated chunk, for arrays that pyhdf will read."""
        remaining = 8 * max_size
        for key in self._elements:
            if key >> 16 == _CHUNK | _SPECIAL and (
                found := self._deflated(self._element(key >> 16, key & 0xFFFF))
            ):
                remaining -= found[1]
                if found[1] > max_size or remaining < 0:
                    raise damaged("its chunks claim an impossible size")
                _inflate(*found)

    def _deflated(self, header: bytes) -> tuple[bytes, int] | None:
        if len(header) < 14:
            return None
        kind, _, size, ref, _, coder = struct.unpack_from(">HHIHHH", header)
        if kind != _SPECIAL_COMPRESSED or coder != _CODER_DEFLATE or size == 0:
            return None
        stream = self._element(_COMPRESSED, ref) or self._linked(_COMPRESSED, ref)
        if not stream:
            raise damaged("an array's compressed data is missing")
        return stream, size

    def _linked(self, tag: int, ref: int) -> bytes:
        """An element that outgrew its place on a rewrite, and went on in further blocks."""
        header = self._element(tag | _SPECIAL, ref)
        if len(header) < 16:
            return b""
        kind, length, _, _, link = struct.unpack_from(">HIIIH", header)
        joined, seen = bytearray(), set()
        while kind == _SPECIAL_LINKED and link and link not in seen:
            seen.add(link)
            refs = self._element(_LINKED, link)
            link, *blocks = np.frombuffer(refs[: len(refs) // 2 * 2], ">u2").tolist() or [0]
            for block in filter(None, blocks):
                joined += self._element(_LINKED, block)
                if len(joined) > len(self._data):
                    raise damaged("an array's blocks repeat")
        return bytes(joined[:length])


def _inflate(stream: bytes, size: int) -> bytearray:
    try:
        inflated: bytearray = deflate.zlib_decompress(stream, size)
    except deflate.DeflateError:
        raise damaged("compressed data fails its checksum") from None
    if len(inflated) != size:
        raise damaged("compressed data ends early")
    return inflated
