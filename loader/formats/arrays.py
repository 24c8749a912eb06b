"""What every user of numpy here needs."""

from collections.abc import Hashable
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


class Area(Hashable, Protocol):
    """A part of the globe, such as a mask."""

    def holds(self, lat: Array, lon: Array) -> Array: ...


def each_step(first: Array, counts: Array) -> tuple[Array, Array]:
    """Expand ranges of `counts` whole numbers from `first`: give each one's range, and itself."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, first[owner] + np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
