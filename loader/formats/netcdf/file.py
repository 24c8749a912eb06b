"""A netCDF file's attributes and arrays, as they are stored."""

import math
import mmap
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from ...errors import BadInput, DamagedInput, is_lack_of_memory
from ..arrays import Array
from ..scaling import Scaling

MAX_VALUES = 40_000_000  # in one array; a full disk of GOES has 29 million


@contextmanager
def _as_damage(what: str) -> Iterator[None]:
    """Blame the file for the library's errors, which are all of these kinds."""
    try:
        yield
    except (OSError, RuntimeError, AttributeError, UnicodeError) as error:
        if is_lack_of_memory(error):
            raise MemoryError from error
        raise DamagedInput(f"{what} is cut short or damaged") from None


class _WithAttributes:
    def __init__(self, owner: Any) -> None:
        with _as_damage("its list of attributes"):
            self._attributes = {name: owner.getncattr(name) for name in owner.ncattrs()}

    def text(self, name: str) -> str:
        """Give an attribute as text, or '' if there is none."""
        return str(self._attributes.get(name, "")).strip()

    def time(self, name: str) -> datetime | None:
        """Give an attribute that is written in ISO 8601 as a UTC time."""
        with suppress(ValueError, OverflowError):
            moment = datetime.fromisoformat(self.text(name).removesuffix(" UTC"))
            return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment
        return None


class Variable(_WithAttributes):
    """One named array. Its size is checked before anything is allocated."""

    def __init__(self, variable: Any) -> None:
        super().__init__(variable)
        self._variable, self.name = variable, str(variable.name)
        self.sizes: dict[str, int] = dict(zip(variable.dimensions, variable.shape, strict=True))
        if not isinstance(variable.dtype, np.dtype):
            raise BadInput(f"array {self.name} does not hold plain numbers")
        self._stored_as = self.dtype = variable.dtype
        if self.dtype.kind == "i" and self.text("_Unsigned").lower() == "true":
            self.dtype = np.dtype(f"u{self.dtype.itemsize}")
        if math.prod(variable.shape) > MAX_VALUES:
            raise BadInput(
                f"array {self.name} has shape {variable.shape}, over the limit of "
                f"{MAX_VALUES:,} values; no real granule does"
            )

    def numbers(self, name: str, count: int | None = None) -> list[float]:
        """Give an attribute's numbers, or none if it is absent."""
        values = np.atleast_1d(self._attributes.get(name, []))
        if values.dtype.kind not in "iuf" or (len(values) and count not in (None, len(values))):
            raise DamagedInput(f"array {self.name} has an unusable {name}")
        return list(values.tolist())

    def stored_numbers(self, name: str, count: int | None = None) -> list[float]:
        """Give an attribute that is in the array's own type, where -1 may stand for 65535."""
        numbers = self.numbers(name, count)
        return (
            [n % 256**self.dtype.itemsize for n in numbers] if self.dtype.kind == "u" else numbers
        )

    @cached_property
    def scaling(self) -> Scaling:
        [scale] = self.numbers("scale_factor", 1) or [1.0]
        [shift] = self.numbers("add_offset", 1) or [0.0]
        fill = next(iter(self.stored_numbers("_FillValue", 1)), None)
        limits = self.stored_numbers("valid_range", 2) or [
            *(self.stored_numbers("valid_min", 1) or [-math.inf]),
            *(self.stored_numbers("valid_max", 1) or [math.inf]),
        ]
        if not (1e-12 < abs(scale) < 1e12 and math.isfinite(shift) and limits[0] <= limits[1]):
            raise DamagedInput(
                f"array {self.name} has scale {scale:g}, offset {shift:g} and range {limits}"
            )
        valid_range = (limits[0], limits[1]) if any(map(math.isfinite, limits)) else None
        return Scaling(scale, 0, fill, valid_range, shift)

    @property
    def unit(self) -> str:
        return self.text("units")

    @property
    def meanings(self) -> dict[int, str]:
        """What each of a flag's codes means, in the file's own words."""
        codes, words = self.stored_numbers("flag_values"), self.text("flag_meanings").split()
        if len(codes) != len(words):
            raise DamagedInput(
                f"array {self.name} has {len(codes)} codes for {len(words)} meanings"
            )
        return dict(zip(map(int, codes), words, strict=True))

    def read(self, axes: Sequence[str] | None = None, part: Mapping[str, Any] = {}) -> Array:
        """Read the stored numbers, with these axes in this order. `part` has slices, by axis."""
        axes = list(self.sizes) if axes is None else axes
        if sorted(axes) != sorted(self.sizes):
            raise BadInput(
                f"array {self.name} has the axes ({', '.join(self.sizes)}), expected "
                f"({', '.join(axes)}); download the granule again, as the producer made it"
            )
        with _as_damage(f"array {self.name}"):
            stored = self._variable[tuple(part.get(axis, slice(None)) for axis in self.sizes)]
        stored = np.asarray(stored).astype(self._stored_as.newbyteorder("="), copy=False)
        order = [list(self.sizes).index(axis) for axis in axes]
        return stored.view(self.dtype.newbyteorder("=")).transpose(order)

    def values(self) -> Array:
        """Read a small array as physical values, with NaN where it has none."""
        stored = self.read()
        return np.where(self.scaling.is_valid(stored), self.scaling.physical(stored), np.nan)

    def moment(self) -> datetime | None:
        """Read a single time, in the units of the CF conventions."""
        with suppress(ValueError, TypeError, OverflowError):
            if math.isfinite(count := self.values().item()):
                moment = netCDF4.num2date(count, self.unit, only_use_cftime_datetimes=False)
                return datetime.fromisoformat(str(moment))
        return None


class NetcdfFile(_WithAttributes):
    def __init__(self, path: Path) -> None:
        # From memory, since the library would lock the file, and fails on some paths.
        with path.open("rb") as handle:
            content = mmap.mmap(handle.fileno(), 0, access=mmap.ACCESS_READ)
        with _as_damage("a netCDF file that"):
            self._dataset = netCDF4.Dataset("granule", memory=content)
        self._dataset.set_auto_maskandscale(False)
        super().__init__(self._dataset)

    def close(self) -> None:
        with suppress(RuntimeError):  # nothing was written, so nothing is lost
            self._dataset.close()

    @property
    def names(self) -> list[str]:
        return list(self._dataset.variables)

    def __contains__(self, name: str) -> bool:
        return name in self._dataset.variables

    def optional(self, name: str) -> Variable | None:
        return Variable(self._dataset.variables[name]) if name in self else None

    def required(self, name: str) -> Variable:
        if variable := self.optional(name):
            return variable
        raise BadInput(f"array {name} is missing; download the whole granule")
