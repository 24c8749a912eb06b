"""Columns that are copied from one of a granule's arrays."""

from collections.abc import Mapping
from dataclasses import dataclass

import pyarrow as pa

from .columns import DOUBLE
from .physical import Measure
from .source import Source


@dataclass(frozen=True)
class Quantity:
    """A column copied from the first of these arrays that a granule has.

    Collections differ in the array's name.
    """

    names: tuple[str, ...]
    measure: Measure
    kind: pa.DataType = DOUBLE
    plane: int | None = None  # which band or solution, where the array has several


def lacking(source: Source, quantities: Mapping[str, Quantity]) -> list[str]:
    """List the columns for which the granule has no array."""
    return [
        column
        for column, quantity in quantities.items()
        if not any(name in source.hdf for name in quantity.names)
    ]
