"""A file's arrays and attributes, read straight from the records that the HDF4 library writes.

The library reads all of a MOD04 granule's thousand attributes on opening it, which costs as much
as inflating its arrays. This reads the ones asked for, and leaves anything unusual to pyhdf.
"""

import struct
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

from .descriptors import DescriptorTable

_NUMBER_TYPE, _DIMENSIONS, _DATA_GROUP = 106, 701, 720
_VDATA_HEADER, _VDATA, _VGROUP = 1962, 1963, 1965
_BIG_ENDIAN = 1
_MAX_MEMBERS = 5000


class Unusual(Exception):
    """The file is not laid out as expected, whether it is damaged or merely different."""


@dataclass(frozen=True)
class Group:
    """A Vgroup: the file as a whole, one array, or one dimension."""

    name: bytes
    kind: bytes
    refs_by_tag: Mapping[int, Sequence[int]]

    def members(self, tag: int) -> Sequence[int]:
        return self.refs_by_tag.get(tag, ())


def _two_names(record: bytes, start: int) -> tuple[bytes, bytes]:
    """Read a record's name and class, each of which follows its length."""
    middle = start + 2 + int.from_bytes(record[start : start + 2])
    end = middle + 2 + int.from_bytes(record[middle : middle + 2])
    if end > len(record):
        raise Unusual
    return record[start + 2 : middle], record[middle + 2 : end]


# Granules of one product repeat these records byte for byte.
@lru_cache(maxsize=2048)
def _parse_group(record: bytes) -> Group:
    count = int.from_bytes(record[:2])
    name, kind = _two_names(record, 2 + 4 * count)
    if count > _MAX_MEMBERS:
        raise Unusual
    numbers = struct.unpack_from(f">{2 * count}H", record, 2)
    refs_by_tag = defaultdict(list)
    for tag, ref in zip(numbers[:count], numbers[count:], strict=True):
        refs_by_tag[tag].append(ref)
    return Group(name, kind, refs_by_tag)


@lru_cache(maxsize=2048)
def _parse_attribute(header: bytes) -> tuple[bytes, int, int] | None:
    """Give an attribute's name, HDF4 type and number of values; None for any other Vdata."""
    if len(header) < 20:
        raise Unusual
    _, records, _, fields, kind, _, _, order, field_name = struct.unpack_from(">HIHHHHHHH", header)
    if fields != 1:
        raise Unusual
    name, purpose = _two_names(header, 20 + field_name)
    if purpose not in (b"Attr0.0", b"SDSVar", b"CoordVar"):
        raise Unusual
    return (name, kind, records * order) if purpose == b"Attr0.0" else None


class Directory:
    def __init__(self, table: DescriptorTable) -> None:
        self._table = table
        groups = (self._group(ref) for ref in reversed(table.refs(_VGROUP)))
        root = next((group for group in groups if group.kind == b"CDF0.0"), None)
        if root is None:
            raise Unusual
        self.root = root

    def _record(self, tag: int, ref: int) -> bytes:
        if not (record := self._table.element(tag, ref, longest=2**15)):
            raise Unusual
        return record

    def _group(self, ref: int) -> Group:
        return _parse_group(self._record(_VGROUP, ref))

    @cached_property
    def arrays(self) -> dict[str, Group]:
        groups = [self._group(ref) for ref in self.root.members(_VGROUP)]
        if any(group.kind not in (b"Var0.0", b"Dim0.0") for group in groups):
            raise Unusual
        # Of two arrays with one name, the library takes the first.
        return {g.name.decode("latin-1"): g for g in reversed(groups) if g.kind == b"Var0.0"}

    def describe(self, array: Group) -> tuple[tuple[int, ...], int, int]:
        """Give an array's shape, its HDF4 type, and the ref that leads to its data."""
        try:
            (dimensions,), (number,), (data,) = map(
                array.members, (_DIMENSIONS, _NUMBER_TYPE, _DATA_GROUP)
            )
            record = self._record(_DIMENSIONS, dimensions)
            shape = struct.unpack_from(f">{int.from_bytes(record[:2])}I", record, 2)
            _, kind, _, byte_order = self._record(_NUMBER_TYPE, number)
        except (ValueError, struct.error):
            raise Unusual from None
        if byte_order != _BIG_ENDIAN:
            raise Unusual
        return shape, kind, data

    def attributes(self, owner: Group) -> dict[str, tuple[int, int, int]]:
        """Give each attribute's HDF4 type, number of values and ref, by name."""
        found = {}
        for ref in owner.members(_VDATA_HEADER):
            if attribute := _parse_attribute(self._record(_VDATA_HEADER, ref)):
                found[attribute[0].decode("latin-1")] = (attribute[1], attribute[2], ref)
        return found

    def attribute_bytes(self, ref: int, size: int) -> bytes:
        if self._table.length(_VDATA, ref) != size:
            raise Unusual
        return self._table.element(_VDATA, ref)
