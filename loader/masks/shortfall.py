"""Whether a granule was cut to less than is now wanted of it."""

from bisect import bisect_left, bisect_right
from functools import cache
from typing import TYPE_CHECKING

from ..identity import CellRuns
from ..options import BoundingBox
from ..products import PRODUCTS
from ..warehouse.layout import Warehouse
from ..warehouse.manifest import Entry
from . import files as masks

if TYPE_CHECKING:
    from .mask import Mask


_GLOBE = BoundingBox(-180, -90, 180, 90)


class Shortfall:
    """Compares granules' masks with a wanted one. A `wanted` of None is the whole globe."""

    def __init__(self, warehouse: Warehouse, wanted: "Mask | None") -> None:
        self._warehouse, self._wanted = warehouse, wanted
        self._beyond = cache(self._find_beyond)
        self._tiles = cache(
            lambda table, mask: PRODUCTS[table].reader.tiles_of(*self._beyond(mask).strips)
        )
        self._degrees = cache(self._find_degrees)

    def _find_beyond(self, kept: str | BoundingBox) -> "Mask":
        """Give what is wanted beyond a box, or beyond the mask that has this digest."""
        from .mask import Mask  # noqa: PLC0415  (numpy, which a table of whole granules is spared)

        wanted = Mask.of_box(_GLOBE) if self._wanted is None else self._wanted
        held = masks.read(self._warehouse, kept) if isinstance(kept, str) else Mask.of_box(kept)
        return wanted if held is None else wanted - held

    def _find_degrees(self, mask: str | BoundingBox) -> list[int]:
        """List the `cell_1deg` of each degree in which something is wanted beyond this mask."""
        corners = (self._beyond(mask).boxes(1)[:, :2] // 1).astype(int).tolist()
        return [(south + 90) * 360 + west + 180 for west, south in corners]

    def may_lack(
        self,
        table: str,
        mask: str | BoundingBox | None,
        acquisition: str,
        seen: CellRuns | None = None,
    ) -> bool:
        """Say whether a granule with this mask or box left out any of the wanted part, where it looked."""
        if mask is None or (self._wanted is None and isinstance(mask, str)):
            return mask is not None
        if (self._wanted is not None and mask == self._wanted.digest) or not self._beyond(mask):
            return False
        if tile := PRODUCTS[table].tile_of(acquisition):
            return tile in self._tiles(table, mask)
        if seen is None:
            return True
        degrees = self._degrees(mask)
        return any(
            bisect_left(degrees, first) < bisect_right(degrees, last) for first, last in seen
        )

    def lacks(self, entry: Entry) -> bool:
        identity = entry.identity
        return self.may_lack(identity.table, entry.mask, identity.acquisition, entry.seen)
