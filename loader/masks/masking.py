"""Choosing the mask that each granule of a load is cut to, so that no load loses what is held."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..warehouse.layout import Warehouse
from ..warehouse.manifest import Entry
from . import files as masks
from .shortfall import Shortfall

if TYPE_CHECKING:
    from .mask import Mask


class Masking:
    """The masks of one load, which wants this mask, or with None whole granules. Hold the write lock."""

    def __init__(self, warehouse: Warehouse, wanted: "Mask | None", force: bool) -> None:
        self._warehouse, self._wanted, self._force = warehouse, wanted, force
        self._shortfall = Shortfall(warehouse, wanted)
        self._joined: dict[frozenset[str], str] = {}
        if wanted is not None:
            masks.write(warehouse, wanted)

    def would_widen(self, held: Entry) -> bool:
        """Say whether loading a held source again would add pixels. Joined subsets stay as they are."""
        return not (held.subsets and held.identity.is_subset) and self._shortfall.lacks(held)

    def mask_for(self, held: Sequence[Entry]) -> str | None:
        """Give the mask for a source that takes the place of these: the wanted one, joined to theirs.

        Only a forced load cuts away what they hold.
        """
        held = () if self._force else held
        if self._wanted is None or any(entry.mask is None for entry in held):
            return None
        digests = frozenset(entry.mask for entry in held if entry.mask)
        if digests not in self._joined:
            joined = self._wanted
            for digest in sorted(digests):
                if (earlier := masks.read(self._warehouse, digest)) is not None:
                    joined = earlier | joined
            self._joined[digests] = masks.write(self._warehouse, joined)
        return self._joined[digests]
