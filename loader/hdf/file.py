"""An open HDF4 file. Use it only in a worker process: damaged input can crash the library."""

import ctypes
import math
import mmap
import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
from pyhdf import hdfext
from pyhdf.error import HDF4Error
from pyhdf.SD import SD, SDC

from ..errors import BadInput
from . import odl
from .descriptors import REDOWNLOAD, DescriptorTable, damaged
from .scaling import Array, Scaling

# The largest real array, a 16-layer MAIAC float, is 92 MB. The longest axis is about 6,000.
MAX_AXIS_LENGTH = 100_000
MAX_ARRAY_BYTES = 256 * 2**20
MAX_ATTRIBUTE_BYTES = 2**20

DTYPES = {
    SDC.CHAR8: np.dtype("S1"),
    SDC.UCHAR8: np.dtype("u1"),
    SDC.INT8: np.dtype("i1"),
    SDC.UINT8: np.dtype("u1"),
    SDC.INT16: np.dtype("i2"),
    SDC.UINT16: np.dtype("u2"),
    SDC.INT32: np.dtype("i4"),
    SDC.UINT32: np.dtype("u4"),
    SDC.FLOAT32: np.dtype("f4"),
    SDC.FLOAT64: np.dtype("f8"),
}


@contextmanager
def library_errors() -> Iterator[None]:
    try:
        yield
    except (HDF4Error, ValueError) as error:  # pyhdf raises both
        raise damaged(f"the HDF4 library says: {error}") from None


def _read_attribute(owner_id: int, name: str) -> str | list[Any] | None:
    """One attribute by name. pyhdf's own way builds text by character, at 45 ms a granule."""
    index = hdfext.SDfindattr(owner_id, name)
    if index < 0:
        return None
    status, _, kind, count = hdfext.SDattrinfo(owner_id, index)
    if status < 0 or kind not in DTYPES:
        raise damaged(f"attribute {name} is unreadable")
    size = count * DTYPES[kind].itemsize
    if not 0 <= size <= MAX_ATTRIBUTE_BYTES:
        raise BadInput(f"attribute {name} is over the limit of {MAX_ATTRIBUTE_BYTES:,} bytes")
    buffer = hdfext.array_byte(size + 1)
    if hdfext.SDreadattr(owner_id, index, buffer) < 0:
        raise damaged(f"attribute {name} is unreadable")
    raw = ctypes.string_at(int(buffer.cast()), size)
    if kind == SDC.CHAR8:
        return raw.replace(b"\0", b"").decode("latin-1")
    return list(np.frombuffer(raw, DTYPES[kind]).tolist())


class DataSet:
    """One named array. Its size is checked against the limits before anything is allocated."""

    def __init__(self, file: "HdfFile", sds: Any) -> None:
        self._file, self._sds = file, sds
        self.name, _, axes, kind, _ = sds.info()
        self.shape: tuple[int, ...] = tuple(axes) if isinstance(axes, list) else (axes,)
        if kind not in DTYPES or DTYPES[kind].kind == "S":
            raise BadInput(f"array {self.name} does not hold numbers; {REDOWNLOAD}")
        self.dtype = DTYPES[kind]
        self._size = math.prod(self.shape) * self.dtype.itemsize
        if self._size > MAX_ARRAY_BYTES or not all(0 <= n <= MAX_AXIS_LENGTH for n in self.shape):
            raise BadInput(
                f"array {self.name} has shape {self.shape}, over the limit of "
                f"{MAX_AXIS_LENGTH:,} per axis and {MAX_ARRAY_BYTES >> 20} MB; no real granule does"
            )

    def attribute(self, name: str) -> str | list[Any] | None:
        return _read_attribute(self._sds._id, name)

    def _numbers(self, name: str, count: int) -> list[Any] | None:
        value = self.attribute(name)
        if value is not None and (isinstance(value, str) or len(value) != count):
            raise BadInput(f"array {self.name} has an unusable {name}; {REDOWNLOAD}")
        return value

    @cached_property
    def scaling(self) -> Scaling:
        """From the MODIS attributes. Other producers spell them otherwise."""
        (scale,) = self._numbers("scale_factor", 1) or [1.0]
        (offset,) = self._numbers("add_offset", 1) or [0.0]
        (fill,) = self._numbers("_FillValue", 1) or [None]
        limits = self._numbers("valid_range", 2)
        if not (1e-12 < abs(scale) < 1e12 and math.isfinite(offset)):
            raise BadInput(f"array {self.name} has scale {scale}, offset {offset}; {REDOWNLOAD}")
        # An unsigned range kept in a signed type reads backwards, and says nothing.
        valid_range = (limits[0], limits[1]) if limits and limits[0] <= limits[1] else None
        return Scaling(scale, offset, fill, valid_range)

    def misshapen(self, expected: object) -> BadInput:
        return BadInput(
            f"array {self.name} has shape {self.shape}, expected {expected}; "
            "download the granule again, as the producer made it"
        )

    def read(self) -> Array:
        """The whole array, in native byte order."""
        array = self.read_inflated()
        return self.read_with_pyhdf() if array is None else array

    def read_inflated(self) -> Array | None:
        try:
            raw = self._file.descriptors.inflate_array(self._sds.ref(), self._size)
        except BadInput as error:
            raise BadInput(f"array {self.name}: {error}") from None
        if raw is None:
            return None
        array = np.frombuffer(raw, self.dtype)
        if not self.dtype.newbyteorder(">").isnative:
            # In place: a second array of this size costs more than the swap.
            np.copyto(array, array.view(self.dtype.newbyteorder(">")))
        return array.reshape(self.shape)

    def read_with_pyhdf(self) -> Array:
        if self._size == 0:
            return np.empty(self.shape, self.dtype)
        self._file.verify_chunks()
        with library_errors():
            return np.asarray(self._sds.get()).reshape(self.shape)


class HdfFile:
    def __init__(self, path: str | Path) -> None:
        self._datasets: dict[str, DataSet] = {}
        self._chunks_verified = False
        with ExitStack() as stack:
            with Path(path).open("rb") as handle:
                data = stack.enter_context(mmap.mmap(handle.fileno(), 0, access=mmap.ACCESS_READ))
            self.descriptors = DescriptorTable(data)
            self.library_path = _path_for_library(os.fspath(path), stack)
            with library_errors():
                self._sd = SD(self.library_path)
            stack.callback(self._end)
            self._cleanup = stack.pop_all()

    def _end(self) -> None:
        with suppress(HDF4Error):
            for dataset in self._datasets.values():
                dataset._sds.endaccess()
            self._sd.end()

    def close(self) -> None:
        self._cleanup.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def verify_chunks(self) -> None:
        if not self._chunks_verified:
            self.descriptors.verify_chunks(MAX_ARRAY_BYTES)
            self._chunks_verified = True

    def text(self, name: str) -> str | None:
        """A global text attribute."""
        value = _read_attribute(self._sd._id, name)
        return value if isinstance(value, str) else None

    def metadata(self, name: str) -> odl.Block:
        """ODL text that may run over `name.0`, `name.1`...; empty when the file has none."""
        parts: list[str] = []
        while len(parts) < 64 and (part := self.text(f"{name}.{len(parts)}")) is not None:
            parts.append(part)
        return odl.parse("".join(parts))

    def names(self) -> list[str]:
        with library_errors():
            return list(self._sd.datasets())

    def __contains__(self, name: str) -> bool:
        return bool(hdfext.SDnametoindex(self._sd._id, name) >= 0)

    def optional(self, *names: str) -> DataSet | None:
        """The first of these arrays that the file has."""
        for name in names:
            if name not in self._datasets and name in self:
                with library_errors():
                    self._datasets[name] = DataSet(self, self._sd.select(name))
            if name in self._datasets:
                return self._datasets[name]
        return None

    def required(self, name: str) -> DataSet:
        dataset = self.optional(name)
        if dataset is None:
            raise BadInput(f"required array {name} is missing; download the whole granule")
        return dataset


def _path_for_library(path: str, stack: ExitStack) -> str:
    """pyhdf takes only short names that are valid UTF-8; reach any other through a link."""
    with suppress(UnicodeEncodeError):
        if len(path.encode()) < 1000:
            return path
    link = Path(stack.enter_context(tempfile.TemporaryDirectory()), "granule.hdf")
    link.symlink_to(Path(path).absolute())
    return str(link)
