"""What a decoded column must be: its unit, and the range outside which it is no measurement."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from ..formats.arrays import Array
from ..formats.scaling import Scaling
from .source import Source

_UNSTATED = ("", "none", "nounits", "no units", "unitless", "dimensionless", "1", "n/a")


class Described(Protocol):
    """What a file of any format says of one of its arrays."""

    @property
    def name(self) -> str: ...
    @property
    def unit(self) -> str: ...
    @property
    def scaling(self) -> Scaling: ...


@dataclass(frozen=True)
class Measure:
    """A kind of measurement: its possible range, and the units that a file may give it in."""

    low: float
    high: float
    # What to divide by, for each unit that a file may state. With none listed, any is accepted.
    divisors: Mapping[str, float] = field(default_factory=dict)

    def decode(self, source: Source, dataset: Described, stored: Array) -> tuple[Array, Array]:
        """Give the values in our unit, and where they are valid.

        What the file calls valid but cannot be is warned of.
        """
        values, valid = dataset.scaling.physical(stored), dataset.scaling.is_valid(stored)
        divisor = self._divisor(dataset)
        if divisor is None:
            source.warn(f"{dataset.name} is in {dataset.unit!r}, an unknown unit, and was left out")
            return values, np.zeros_like(valid)
        if divisor != 1:
            values /= divisor
        limits = dataset.scaling.limits
        if limits and self.low <= min(limits) / divisor <= max(limits) / divisor <= self.high:
            return values, valid
        impossible = valid & ((values < self.low) | (values > self.high))
        if impossible.any():
            source.warn(
                f"{dataset.name} has values outside {self.low:g} to {self.high:g}, which were left out"
            )
        return values, valid & ~impossible

    def _divisor(self, dataset: Described) -> float | None:
        unit = dataset.unit.lower()
        if unit in _UNSTATED and "percent" in self.divisors and dataset.scaling.limits == (0, 100):
            unit = "percent"  # as in collection 4, which says so only by its range
        if unit in _UNSTATED or not self.divisors:
            return 1
        return self.divisors.get(unit.removesuffix("s"))


_DEGREES = {"degree": 1, "deg": 1, "radian": math.pi / 180, "rad": math.pi / 180}

ANYTHING = Measure(-math.inf, math.inf)
NOT_NEGATIVE = Measure(0, math.inf)
OPTICAL_DEPTH = Measure(-0.5, 15)
EXPONENT = Measure(-5, 10)
COSINE = Measure(-1, 1)
FRACTION = Measure(0, 1, {"fraction": 1, "percent": 100, "%": 100})
ANGLE = Measure(0, 180, _DEGREES)
AZIMUTH = Measure(-180, 360, _DEGREES)
WATER_CM = Measure(0, 30, {"cm": 1, "mm": 10})
HEIGHT_M = Measure(0, 30_000, {"m": 1, "meter": 1, "metre": 1, "km": 0.001})
