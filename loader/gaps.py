"""What the studies ask for and the warehouse lacks.

`sync` plans from the same judgements. The view `gaps` reads the file that `refresh` makes of them,
which is derived, as the summaries are.
"""

import json
from collections.abc import Iterator
from datetime import timedelta
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING, NamedTuple

from .masks import files as masks
from .masks.shortfall import Shortfall
from .options import BoundingBox, day_of
from .products import PRODUCTS
from .warehouse import health, listing
from .warehouse.index import Index
from .warehouse.index.holdings import Version
from .warehouse.index.tables import GAPS
from .warehouse.listing import Item, Year
from .warehouse.tombstones import Cut

if TYPE_CHECKING:
    from .masks.mask import Mask


class Gap(NamedTuple):
    tile: str | None
    date: str
    reason: str
    site: str | None = None


def _days(first: str, last: str) -> list[str]:
    start = day_of(first)
    return [str(start + timedelta(n)) for n in range((day_of(last) - start).days + 1)]


def _not_held(item: Item) -> str:
    return "failed" if item.cause else "not_fetched"


class Holding:
    """What a table holds of its granules, or of these, where a source wants this mask of them, without some columns."""

    def __init__(
        self,
        index: Index,
        table: str,
        wanted: "Mask | None",
        unwanted: tuple[str, ...],
        acquisitions: list[str] | None = None,
    ) -> None:
        self._index, self._table, self._shortfall = index, table, Shortfall(index.warehouse, wanted)
        self._held, self._unwanted = index.holdings.versions(table, acquisitions), set(unwanted)
        # A restore may have brought one back.
        self._removed = {
            entry.identity.acquisition for entry in index.tombstones.removed()
        } - self._held.keys()

    def _lacks(self, held: Version, kept: str | BoundingBox | None) -> bool:
        if not self._shortfall.may_lack(self._table, kept, held.acquisition):
            return False
        if PRODUCTS[self._table].is_tiled or PRODUCTS[self._table].partition:
            return True
        entries = (each.entry for each in self._index.with_key(self._table, held.acquisition))
        return any(self._shortfall.may_lack(self._table, kept, "", e.seen) for e in entries)

    def _is_short(self, held: Version) -> bool:
        lacks_a_column = not self._unwanted.issuperset(held.lacks)
        return held.is_subset or lacks_a_column or self._lacks(held, held.mask)

    def not_to_keep(self, acquisition: str) -> set[str]:
        """Give the columns that are neither wanted nor held of a granule."""
        held = self._held.get(acquisition)
        return self._unwanted.intersection(held.lacks) if held else self._unwanted

    def has(self, item: Item) -> bool:
        return item.acquisition in self._held

    def would_gain(self, item: Item) -> bool:
        """Say whether loading an offered granule would add to what is held."""
        if (held := self._held.get(item.acquisition or "")) is None:
            return item.acquisition not in self._removed
        return held.text < item.version or (held.text == item.version and self._is_short(held))

    def outranks_and_lacks(self, item: Item) -> bool:
        """Say whether what is held falls short, and would not give way to the offered version."""
        held = self._held.get(item.acquisition or "")
        return bool(held and held.text > item.version and self._is_short(held))

    def _reason(self, item: Item) -> str | None:
        if (held := self._held.get(item.acquisition or "")) is None:
            return "removed" if item.acquisition in self._removed else _not_held(item)
        if self._is_short(held):
            return _not_held(item)
        is_trimmed = any(self._lacks(held, BoundingBox.parse(box)) for box in held.boxes)
        return "removed" if is_trimmed else None

    @cached_property
    def _days_held(self) -> list[tuple[str, str]]:
        return self._index.holdings.acquisitions(self._table)  # once, and not for each year

    def gaps(self, year: Year) -> Iterator[Gap]:
        # A tile that came from elsewhere fills its day, whatever the archive has.
        tile_of, items = PRODUCTS[self._table].tile_of, dict(year.items)
        if PRODUCTS[self._table].is_tiled:
            for day, key in self._days_held:
                is_of_the_year = year.first_day <= day <= year.last_day
                if is_of_the_year and key not in items and tile_of(key) in year.tiles:
                    items[key] = Item("", day, day, tile_of(key), key)
        for item in items.values():
            if reason := self._reason(item):
                yield Gap(item.tile, item.first_day, reason)
        yield from _unoffered(year, {(item.tile, item.first_day) for item in items.values()})


class Downloads:
    """What a table of sites holds of the files that were made for it on request."""

    def __init__(self, index: Index, table: str) -> None:
        held = [each.entry for each in index.in_table(table)]
        gone = [entry for entry in index.tombstones.removed() if entry.identity.table == table]
        lost = {entry.checksum for entry in health.missing(index)}
        sound = [
            e for e in (*held, *index.tombstones.excused(table), *gone) if e.checksum not in lost
        ]
        self._sound = {each for entry in sound for each in (entry.checksum, entry.source_name)}
        self._removals, self._tombstone = (
            index.tombstones.row_removals(table),
            partial(index.tombstones.of, table),
        )
        self._removed = self._removals.names - {entry.source_name for entry in held}

    def has(self, item: Item) -> bool:
        """Say whether a request has been answered, and nothing of the answer has been lost since."""
        if item.state != "loaded" or not item.tried_on:
            return item.state == "empty"
        is_outdone = self._removals.made_room(item.tried_on, item.first_day, item.last_day)
        return (item.content or item.name) in self._sound and not is_outdone

    def was_removed(self, item: Item) -> bool:
        return item.name in self._removed

    def _cuts(self, item: Item) -> list[Cut]:
        """Give what was removed of its sites, or of its file alone."""
        own = tombstone.cuts if (tombstone := self._tombstone(item.content)) else ()
        of_sites = [cut for cut in self._removals.cuts if item.site in (None, cut.site)]
        return of_sites if any(cut.site for cut in own) else [*of_sites, *own]

    def gaps(self, year: Year) -> Iterator[Gap]:
        offered = set[tuple[str | None, str]]()
        for item in year.items.values():
            days = _days(item.first_day, item.last_day)
            offered |= {(None, day) for day in days if item.state != "empty"}
            if self.was_removed(item) or not self.has(item):
                reason = "removed" if self.was_removed(item) else _not_held(item)
                yield from (Gap(None, day, reason) for day in days)
            for cut in self._cuts(item):
                if cut.touches(item.first_day, item.last_day):
                    yield from (Gap(None, d, "removed", cut.site) for d in days if cut.covers(d, d))
        yield from _unoffered(year, offered)


def _unoffered(year: Year, offered: set[tuple[str | None, str]]) -> Iterator[Gap]:
    listed = set(_days(*year.listed)) if year.listed else set()
    for day in _days(year.first_day, year.last_day):
        reason = "not_in_archive" if day in listed else "failed"  # as its search did
        yield from (Gap(tile, day, reason) for tile in year.tiles if (tile, day) not in offered)


def _all_gaps(index: Index) -> Iterator[tuple[str, Gap]]:
    @cache
    def judge(product: str, mask: str, lacks: tuple[str, ...]) -> Holding | Downloads:
        [table] = (table for table, each in PRODUCTS.items() if product in each.labels)
        if not PRODUCTS[table].downloads:
            return Downloads(index, table)
        wanted = None if mask == listing.WHOLE else masks.read(index.warehouse, mask)
        return Holding(index, table, wanted, lacks)

    for _, product, year in listing.read_all(index.warehouse):
        yield from ((product, gap) for gap in judge(product, year.mask, year.lacks).gaps(year))


def refresh(index: Index) -> None:
    """Write the gaps again if they may have changed. Hold the write lock, with the index current."""
    warehouse = index.warehouse
    if not listing.are_gaps_stale(index):
        return
    signatures = listing.signatures(warehouse)  # first, since a sync saves without the lock
    rows = (
        {"product": product} | gap._asdict() for product, gap in dict.fromkeys(_all_gaps(index))
    )
    warehouse.write_text(warehouse.gaps, "".join(json.dumps(row) + "\n" for row in rows))
    signatures[warehouse.gaps.name] = listing.signatures(warehouse)[warehouse.gaps.name]
    index.note_summary(GAPS, json.dumps(signatures))
    index.save()
