"""Turning stored numbers into physical ones: scale * (stored - offset) + shift.

MODIS's add_offset is the offset, and that of the CF conventions is the shift.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from .arrays import Array


@dataclass(frozen=True)
class Scaling:
    scale: float = 1.0
    offset: float = 0.0
    fill: float | None = None
    valid_range: tuple[float, float] | None = None
    shift: float = 0.0

    @cached_property
    def limits(self) -> tuple[float, ...] | None:
        """The valid range as physical values."""
        return self.valid_range and tuple(self.physical(np.array(self.valid_range)).tolist())

    def is_present(self, stored: Array) -> Array:
        """Say where the producer wrote something, in range or not."""
        present = np.ones(stored.shape, bool) if self.fill is None else stored != self.fill
        return present & np.isfinite(stored) if stored.dtype.kind == "f" else present

    def is_valid(self, stored: Array) -> Array:
        if self.valid_range is None:
            return self.is_present(stored)
        low, high = self.valid_range
        valid: Array = (stored >= low) & (stored <= high)
        if self.fill is not None and low <= self.fill <= high:
            valid &= stored != self.fill
        return valid

    def physical(self, stored: Array) -> Array:
        values = stored.astype(np.float64)
        if self.offset:
            values -= _as_written(self.offset)
        scale = _as_written(self.scale)
        divisor = round(1 / scale)
        if divisor > 1 and math.isclose(divisor * scale, 1, rel_tol=1e-12):
            # 9 / 1000 is the double nearest 0.009; 9 * 0.001 is not.
            values /= divisor
        elif scale != 1:
            values *= scale
        if self.shift:
            values += _as_written(self.shift)
        return values


@cache
def _as_written(number: float) -> float:
    """Undo the widening of a float32: 0.0010000000474974513 was written as 0.001."""
    with np.errstate(over="ignore"):
        narrow = np.float32(number)
    return float(str(narrow)) if float(narrow) == number else number
