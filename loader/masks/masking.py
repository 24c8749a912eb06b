"""Choosing the mask and the columns that each granule of a load is cut to, so that no load loses what is held."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..warehouse.layout import Warehouse
from ..warehouse.manifest import Entry
from . import files as masks
from .shortfall import Shortfall

if TYPE_CHECKING:
    from .mask import Mask


class Masking:
    """What one load keeps of one table: this mask, or with None whole granules, without the columns that it `lacks`.

    Hold the write lock.
    """

    def __init__(
        self, warehouse: Warehouse, wanted: "Mask | None", lacks: tuple[str, ...], force: bool
    ) -> None:
        self._warehouse, self._wanted, self._lacks, self._force = warehouse, wanted, lacks, force
        self._shortfall = Shortfall(warehouse, wanted)
        self._joined: dict[frozenset[str], str] = {}
        if wanted is not None:
            masks.write(warehouse, wanted)

    def would_widen(self, held: Entry) -> bool:
        """Say whether loading a held source again would add pixels or columns. Joined subsets stay as they are."""
        is_short = self._shortfall.lacks(held) or not set(held.lacks) <= set(self._lacks)
        return is_short and not (held.subsets and held.identity.is_subset)

    def lacks_for(self, held: Sequence[Entry]) -> tuple[str, ...]:
        """As `mask_for`, give the columns to leave out."""
        held = () if self._force else held
        return tuple(name for name in self._lacks if all(name in entry.lacks for entry in held))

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
