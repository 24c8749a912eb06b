"""The places of which a table that was cut to other places lacks some pixels."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from ...masks import files as masks
from ...masks.kept import kept_of
from ...masks.shortfall import Shortfall
from ...places import parquet
from ...products import PRODUCTS
from ...warehouse.index import Index
from ...warehouse.manifest import Entry
from . import holdings

if TYPE_CHECKING:
    from ...masks.mask import Mask
    from .sampler import Sampler


class Unkept(NamedTuple):
    table: str
    kept: str  # where it has pixels, in words
    lacking: list[tuple[int, str]]  # each place, with each mask that leaves out part of it


def find(sampler: "Sampler") -> list[Unkept]:
    tables = dict.fromkeys(p.table for p in holdings.selected_products(sampler.values).values())
    with sampler.session.index() as index:
        if not (cut := [table for table in tables if index.masks(table)]):
            return []
        found = [
            Unkept(table, kept_of(index, table), list(_lacking(index, table, sampler)))
            for table in cut
        ]
    return [each for each in found if each.lacking]


class _Needs:
    """The mask that each place's answer reads of a table, and `whole`, which joins them."""

    def __init__(self, sampler: "Sampler", table: str) -> None:
        from ...masks.mask import Mask  # noqa: PLC0415  (numpy, which a table of whole granules is spared)
        from ...masks.of_places import BESIDE_KM, of_polygons  # noqa: PLC0415

        rows = sampler.rows(
            "with _own as (from _grids where list_contains($labels, product))"
            " from _reach_of_places('_places', $radius_km, $box_pixels, '_own')",
            labels=list(PRODUCTS[table].labels),
        )
        self.places: list[int] = [row[0] for row in rows]
        if (shapes := parquet.shapes(sampler.file)) is None:
            self._of = lambda some: Mask.of_circles(*zip(*(rows[n][1:] for n in some), strict=True))
        else:
            km = BESIDE_KM if sampler.values["weights"] else 0
            self._of = lambda some: of_polygons([shapes[self.places[n]] for n in some], km)
        self.whole = self._of(range(len(rows)))

    def each(self) -> Iterator[tuple[int, "Mask"]]:
        return ((place, self._of(range(n, n + 1))) for n, place in enumerate(self.places))


def _lacking(index: Index, table: str, sampler: "Sampler") -> Iterator[tuple[int, str]]:
    warehouse, product, needs = index.warehouse, PRODUCTS[table], _Needs(sampler, table)
    short: dict[tuple[str, object], Entry] = {}
    of_all = Shortfall(warehouse, needs.whole)
    for mask in index.masks(table):
        if (held := masks.read(warehouse, mask)) is None or needs.whole - held:
            entries = filter(
                of_all.lacks, index.cut_to(table, mask, *holdings.filed_days(sampler.values))
            )
            # One of each tile will do, or of each swath's track.
            short |= {(mask, product.tile_of(e.identity.acquisition) or e.seen): e for e in entries}
    for place, wanted in needs.each() if short else ():
        own, found = Shortfall(warehouse, wanted), set()
        for (mask, _), entry in short.items():
            if mask not in found and own.lacks(entry):
                found.add(mask)
                yield place, mask
