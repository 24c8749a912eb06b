"""A pixel's cell on its product's own grid, stored as sql/places/grids.sql numbers it."""

import numpy as np
import pyarrow as pa

from ..formats.arrays import Array
from .columns import column, field

# Both are NULL for a pixel that lies askew of the grid.
FIELDS = [
    field("block", pa.int32(), "DELTA_BINARY_PACKED"),
    field("cell_in_block", pa.int8(), "PLAIN"),
]


def block_columns(
    rows: Array, columns: Array, viewpoint: Array | int = 0, is_on_grid: Array | None = None
) -> dict[str, pa.Array]:
    """Make the columns from the pixels' rows and columns in the whole grid."""
    rows, columns = rows.astype(np.int32, copy=False), columns.astype(np.int32, copy=False)
    strip = columns // 1200
    block = (strip + 40 * viewpoint) << 20 | rows >> 3 << 8 | (columns - 1200 * strip) >> 3
    return {
        "block": column(block, pa.int32(), is_on_grid),
        "cell_in_block": column((rows & 7) << 3 | columns & 7, pa.int8(), is_on_grid),
    }
