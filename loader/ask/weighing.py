"""The weights of polygons' cells, as the table `_slots` of sql/places/weighing.sql."""

from functools import partial
from pathlib import Path

import pyarrow as pa

from ..formats.arrays import Array
from ..places import parquet, weights
from .steps import Steps


def weigh_cells(steps: Steps, file: Path, measure: str) -> Array:
    """Make the table, and give the 64 weights of each of its slots."""
    shapes = parquet.shapes(file) or []
    found = steps.rows("select distinct place, grid from _tiles order by all")
    blocks, own = weights.of_cells(
        [(place, grid, shapes[place]) for place, grid in found], measure, grids_of(steps)
    )
    listed = pa.FixedSizeListArray.from_arrays(own.ravel(), 64)
    steps.session.connection.register("_weighed_blocks", blocks.append_column("weights", listed))
    steps.make("_slots", "from _slots_of_blocks('_weighed_blocks', '_cells')")
    return own


def grids_of(steps: Steps) -> weights.Grids:
    macros = ("_grid_position", "_native_centre")
    return weights.Grids(*(partial(_ask, steps, macro) for macro in macros))


def _ask(steps: Steps, macro: str, grid: int, first: Array, second: Array) -> tuple[Array, Array]:
    steps.session.connection.register("_pairs", pa.table({"a": first, "b": second}))
    found = steps.frame(f"select unnest({macro}({grid:d}, a, b)) from _pairs")
    return found.iloc[:, 0].to_numpy(float), found.iloc[:, 1].to_numpy(float)
