"""The weights of a product's native cells in a raster's cells, as sparse matrices."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..errors import UsageError, needs_extra
from ..formats.arrays import Array
from ..places.raster_cells import Overlaps, Raster
from .steps import Steps
from .weighing import grids_of

with needs_extra("geo"):
    from scipy.sparse import csr_array

_SIDE = 120  # cells along a patch: whole blocks, and a whole part of a tile
_MOST_NATIVE_CELLS = 60_000_000
_ROW, _COLUMN = np.indices((_SIDE, _SIDE)).reshape(2, -1)
# Where each cell of a patch lies in a day's array, which goes block by block.
_IN_BLOCKS = (_ROW // 8 * (_SIDE // 8) + _COLUMN // 8) * 64 + _ROW % 8 * 8 + _COLUMN % 8


@dataclass
class RasterWeights:
    """Each matrix has a row for each of the raster's cells, and a column for each cell of `blocks`."""

    blocks: Array  # as the files number them, in order
    areas: Any
    # For each grid: the native cells that belong to each, and how many.
    own: list[tuple[Any, Array]]
    tiles: list[str]
    tile_of: Array  # a held tile that each cell overlaps, or -1


def patches_of(steps: Steps, raster: Raster) -> pd.DataFrame:
    """List the patches of native cells that may overlap it, in held tiles or next to them."""
    grids, found = grids_of(steps), []
    for grid in steps.column("select distinct grid from _looks where grid is not null order by 1"):
        here, *beside = (
            np.array(grids.position(grid, *raster.mesh(*step)))
            for step in ((0, 0), (1, 1), (1, -1))
        )
        if not (is_seen := np.isfinite(here).all(axis=0)).any():
            continue
        # Not the greatest, since a cell on the dateline seems to span the grid.
        reach = np.nanpercentile(np.abs(np.nan_to_num(beside - here[None])[..., is_seen]), 95)
        seen = here[:, is_seen]
        first = np.maximum((seen.min(axis=1) - 8) // _SIDE, 0).astype(int)
        end = ((seen.max(axis=1) + 8) // _SIDE + 1).astype(int)
        found.append(
            steps.frame(
                "from _patches('_looks', $grid, $first::integer[], $end::integer[], $side, $margin)",
                grid=grid,
                first=first.tolist(),
                end=end.tolist(),
                side=_SIDE,
                margin=int(2 * reach // _SIDE) + 1,
            )
        )
    return pd.concat(found, ignore_index=True) if found else pd.DataFrame({"product": []})


def _overlaps(
    steps: Steps, raster: Raster, patches: pd.DataFrame
) -> Iterator[tuple[Any, Overlaps]]:
    grids, edges = grids_of(steps), np.indices((_SIDE + 1, _SIDE + 1)).reshape(2, 1, -1) - 0.5
    for (grid, _), some in patches.groupby(["grid", np.arange(len(patches)) // 20]):
        rows, columns = edges + some[["first_row", "first_col"]].to_numpy().T[..., None]
        corners = np.reshape(
            grids.centre(grid, rows.ravel(), columns.ravel()), (2, -1, _SIDE + 1, _SIDE + 1)
        )
        for patch, lat, lon in zip(some.itertuples(), *corners, strict=True):
            if parts := list(raster.overlaps(lat, lon)):
                yield patch, Overlaps(*map(np.concatenate, zip(*parts, strict=True)))


def weigh(steps: Steps, raster: Raster, patches: pd.DataFrame) -> RasterWeights:
    if len(patches) * _SIDE**2 > _MOST_NATIVE_CELLS:
        raise UsageError(
            f"the raster spans {len(patches) * _SIDE**2:,} native cells, over the limit of "
            f"{_MOST_NATIVE_CELLS:,}; cut it into parts"
        )
    n_cells, tiles = raster.height * raster.width, list(patches.tile.unique())
    tile_of = np.full(n_cells, -1, np.int16)
    blocks = np.unique(np.concatenate(patches.blocks.to_list()))
    parts: dict[int, list[Overlaps]] = {}
    for patch, found in _overlaps(steps, raster, patches):
        at = 64 * np.searchsorted(blocks, patch.blocks)[_IN_BLOCKS // 64] + _IN_BLOCKS % 64
        parts.setdefault(patch.grid, []).append(
            found._replace(native=at.astype(np.int32)[found.native])
        )
        if pd.notna(patch.product):
            tile_of[found.cell] = tiles.index(patch.tile)
    shape, own = (n_cells, 64 * len(blocks)), []
    areas = csr_array(shape, dtype=np.float32)
    while parts:
        cell, native, area, is_own = map(np.concatenate, zip(*parts.popitem()[1], strict=True))
        areas += csr_array((area, (cell, native)), shape)
        # As a polygon does, a cell that holds no centre takes those that it touches.
        is_own |= (np.bincount(cell[is_own], minlength=n_cells) == 0)[cell]
        belongs = csr_array(
            (np.ones(is_own.sum(), np.int32), (cell[is_own], native[is_own])), shape
        )
        own.append((belongs, np.maximum(np.diff(belongs.indptr), 1).astype(np.float32)))
    return RasterWeights(blocks, areas, own, tiles, tile_of)
