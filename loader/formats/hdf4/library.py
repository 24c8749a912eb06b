"""The HDF4 library, through pyhdf: for every layout that `directory` and `descriptors` leave."""

import ctypes
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from pyhdf import hdfext
from pyhdf.error import HDF4Error

from ..arrays import Array
from .descriptors import damaged
from .paths import open_for_reading
from .types import AttributeValue, attribute_size, decode_attribute


@contextmanager
def _library_errors() -> Iterator[None]:
    try:
        yield
    except (HDF4Error, ValueError) as error:  # pyhdf raises both
        raise damaged(f"the HDF4 library says: {error}") from None


class Library:
    def __init__(self, path: str, cleanup: ExitStack) -> None:
        self._selected: dict[str, Any] = {}
        with _library_errors():
            self._sd = open_for_reading(path, cleanup)
        cleanup.callback(self._end)

    def _end(self) -> None:
        with suppress(HDF4Error):
            for sds in self._selected.values():
                sds.endaccess()
            self._sd.end()

    def _select(self, name: str) -> Any:
        if name not in self._selected:
            self._selected[name] = self._sd.select(name)
        return self._selected[name]

    def names(self) -> list[str]:
        with _library_errors():
            return list(self._sd.datasets())

    def describe(self, name: str) -> tuple[tuple[int, ...], int, int]:
        """Give an array's shape, its HDF4 type, and the ref that leads to its data."""
        with _library_errors():
            _, _, axes, kind, _ = self._select(name).info()
            return (
                tuple(axes) if isinstance(axes, list) else (axes,),
                kind,
                self._select(name).ref(),
            )

    def read(self, name: str) -> Array:
        with _library_errors():
            array: Array = self._select(name).get()
        return array

    def attribute(self, array: str | None, name: str) -> AttributeValue:
        """Give an attribute of an array, or of the file if `array` is None.

        It uses pyhdf's lower layer: the upper one builds text by character, at 45 ms a granule.
        """
        with _library_errors():
            owner = (self._select(array) if array else self._sd)._id
        index = hdfext.SDfindattr(owner, name)
        if index < 0:
            return None
        _, _, kind, count = hdfext.SDattrinfo(owner, index)
        size = attribute_size(name, kind, count)
        buffer = hdfext.array_byte(size + 1)
        if hdfext.SDreadattr(owner, index, buffer) < 0:
            raise damaged(f"attribute {name} is unreadable")
        return decode_attribute(ctypes.string_at(int(buffer.cast()), size), kind, "=")
