"""An open HDF4 file. Use it only in a worker process: damaged input can crash the library."""

import math
import mmap
import os
from contextlib import ExitStack, suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np

from ...errors import BadInput, DamagedInput
from ..arrays import Array
from ..scaling import Scaling
from . import odl
from .descriptors import DescriptorTable
from .directory import Directory, Unusual
from .types import DTYPES, TEXT, AttributeValue, attribute_size, decode_attribute

if TYPE_CHECKING:
    from .library import Library

# The largest real array, a 16-layer MAIAC float, is 92 MB. The longest axis is about 6,000.
MAX_AXIS_LENGTH = 100_000
MAX_ARRAY_BYTES = 256 * 2**20


class DataSet:
    """One named array. Its size is checked against the limits before anything is allocated."""

    def __init__(
        self, file: "HdfFile", name: str, shape: tuple[int, ...], kind: int, ref: int
    ) -> None:
        self._file, self._ref, self.name, self.shape = file, ref, name, shape
        if kind not in DTYPES or kind == TEXT:
            raise DamagedInput(f"array {name} does not hold plain numbers")
        self.dtype = DTYPES[kind]
        self._size = math.prod(shape) * self.dtype.itemsize
        if self._size > MAX_ARRAY_BYTES or not all(0 <= n <= MAX_AXIS_LENGTH for n in shape):
            raise BadInput(
                f"array {name} has shape {shape}, over the limit of {MAX_AXIS_LENGTH:,} per axis "
                f"and {MAX_ARRAY_BYTES >> 20} MB; no real granule does"
            )

    def _numbers(self, name: str, count: int) -> tuple[float, ...] | None:
        value = self._file.attribute(self.name, name)
        if value is not None and (isinstance(value, str) or len(value) != count):
            raise DamagedInput(f"array {self.name} has an unusable {name}")
        return value

    @cached_property
    def scaling(self) -> Scaling:
        """The array's scaling, from the MODIS attributes. Other producers spell them otherwise."""
        (scale,) = self._numbers("scale_factor", 1) or [1.0]
        (offset,) = self._numbers("add_offset", 1) or [0.0]
        (fill,) = self._numbers("_FillValue", 1) or [None]
        limits = self._numbers("valid_range", 2)
        if not (1e-12 < abs(scale) < 1e12 and math.isfinite(offset)):
            raise DamagedInput(f"array {self.name} has scale {scale}, offset {offset}")
        # An unsigned range kept in a signed type reads backwards, and says nothing.
        valid_range = (limits[0], limits[1]) if limits and limits[0] <= limits[1] else None
        return Scaling(scale, offset, fill, valid_range)

    @cached_property
    def unit(self) -> str:
        """The stated unit, if any. MOD04 spells the attribute with an s, and MAIAC without."""
        stated = self._file.attribute(self.name, "units") or self._file.attribute(self.name, "unit")
        return stated.strip() if isinstance(stated, str) else ""

    def require_scaling(self) -> None:
        """Raise DamagedInput if an integer array has lost its scale factor or fill value.

        It is for a quantity that cannot be whole numbers, which would then read 1000 times high.
        """
        if self.dtype.kind != "f" and (self.scaling.scale == 1 or self.scaling.fill is None):
            lost = "scale_factor" if self.scaling.scale == 1 else "_FillValue"
            raise DamagedInput(f"array {self.name} has lost its {lost}")

    def misshapen(self, expected: object) -> BadInput:
        return BadInput(
            f"array {self.name} has shape {self.shape}, expected {expected}; "
            "download the granule again, as the producer made it"
        )

    def read(self) -> Array:
        """Read the whole array, in native byte order."""
        return np.require(self.read_unswapped(), self.dtype, ["WRITEABLE"])

    def read_unswapped(self) -> Array:
        """Read the whole array, in whichever byte order spares a copy. It may be read-only."""
        array = self.read_inflated()
        return self.read_with_pyhdf() if array is None else array

    def read_inflated(self) -> Array | None:
        """Read the array as it is stored, big-endian; or give None if it is not one zlib stream."""
        try:
            raw = self._file.descriptors.inflate_array(self._ref, self._size)
        except BadInput as error:
            raise type(error)(f"array {self.name}: {error.args[0]}") from None
        if raw is None:
            return None
        return np.frombuffer(raw, self.dtype.newbyteorder(">")).reshape(self.shape)

    def read_with_pyhdf(self) -> Array:
        if self._size == 0:
            return np.empty(self.shape, self.dtype)
        if self._file.library.describe(self.name)[0] != self.shape:
            raise self.misshapen(self._file.library.describe(self.name)[0])
        self._file.verify_chunks()
        return self._file.library.read(self.name).reshape(self.shape)


class HdfFile:
    """An HDF4 file's arrays and attributes.

    It asks the quick directory first, and the library for whatever that finds unusual.
    """

    def __init__(self, path: str | Path) -> None:
        self._path = os.fspath(path)
        self._datasets: dict[str, DataSet] = {}
        self._attributes: dict[str | None, dict[str, tuple[int, int, int]]] = {}
        self._chunks_verified = False
        with ExitStack() as stack:
            with Path(path).open("rb") as handle:
                data = stack.enter_context(mmap.mmap(handle.fileno(), 0, access=mmap.ACCESS_READ))
            self.descriptors = DescriptorTable(data)
            self._cleanup = stack.pop_all()

    def close(self) -> None:
        self._cleanup.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @cached_property
    def _directory(self) -> Directory:
        return Directory(self.descriptors)

    @cached_property
    def library(self) -> "Library":
        from .library import Library  # noqa: PLC0415  (most files are read without pyhdf)

        return Library(self._path, self._cleanup)

    def verify_chunks(self) -> None:
        if not self._chunks_verified:
            self.descriptors.verify_chunks(MAX_ARRAY_BYTES)
            self._chunks_verified = True

    def attribute(self, array: str | None, name: str) -> AttributeValue:
        """Give an attribute of an array, or of the file if `array` is None."""
        with suppress(Unusual):
            if array not in self._attributes:
                owner = self._directory.arrays[array] if array else self._directory.root
                self._attributes[array] = self._directory.attributes(owner)
            if name not in self._attributes[array]:
                return None
            kind, count, ref = self._attributes[array][name]
            raw = self._directory.attribute_bytes(ref, attribute_size(name, kind, count))
            return decode_attribute(raw, kind, ">")
        return self.library.attribute(array, name)

    def text(self, name: str) -> str | None:
        value = self.attribute(None, name)
        return value if isinstance(value, str) else None

    def metadata(self, name: str) -> odl.Block:
        """Parse the ODL text that may run over `name.0`, `name.1`...; empty if there is none."""
        parts: list[str] = []
        while len(parts) < 64 and (part := self.text(f"{name}.{len(parts)}")) is not None:
            parts.append(part)
        return odl.parse("".join(parts))

    @cached_property
    def names(self) -> list[str]:
        with suppress(Unusual):
            return list(self._directory.arrays)[::-1]
        return self.library.names()

    def __contains__(self, name: str) -> bool:
        return name in self.names

    def _describe(self, name: str) -> tuple[tuple[int, ...], int, int]:
        with suppress(Unusual):
            return self._directory.describe(self._directory.arrays[name])
        return self.library.describe(name)

    def optional(self, *names: str) -> DataSet | None:
        """Give the first of these arrays that the file has, if any."""
        for name in names:
            if name not in self._datasets and name in self:
                self._datasets[name] = DataSet(self, name, *self._describe(name))
            if name in self._datasets:
                return self._datasets[name]
        return None

    def required(self, name: str) -> DataSet:
        dataset = self.optional(name)
        if dataset is None:
            raise BadInput(f"required array {name} is missing; download the whole granule")
        return dataset
