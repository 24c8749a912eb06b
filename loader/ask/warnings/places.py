"""Warnings of what a reader of `extract` or `match` must know, and its rows do not show."""

from dataclasses import replace

from ...errors import count_of, in_words
from ...places.model import some_of
from ...places.read.files import warn
from ...products import PIXEL_PRODUCTS
from ..sampling.sampler import Sampler
from .parts import Question, of_quality
from .selection import warn_of_selection

_GRIDDED = {label for product in PIXEL_PRODUCTS if product.has_grid for label in product.labels}


def question_of(sampler: Sampler) -> Question:
    """Describe the selection, as reading the products that have been found."""
    products = tuple(name for (name,) in sampler.rows("select distinct product from _found"))
    is_daily = sampler.values["period"] == "day"
    return Question(sampler.values, products, is_daily=is_daily, style="{option}")


def warn_of_what_was_found(sampler: Sampler, question: Question) -> None:
    _warn_of_selection(sampler, question)
    swaths = in_words(sorted(set(question.reads) - _GRIDDED) or [""], "and")
    if swaths and sampler.values["min_coverage"]:
        warn(
            f"--min-coverage left {swaths} as it was, since only a fixed grid has a coverage; "
            "use --min-pixels"
        )
    if swaths and sampler.values["weights"]:
        warn(f"aod_weighted_mean is NULL for {swaths}, since only a fixed grid has cells to weigh")
    if sampler.kind == "polygons":
        _warn_of_polygons_without_cells(sampler)
    _warn_of_missing_tiles(sampler)
    for table, kept, lacking in sampler.unkept:
        numbers = sorted({place for place, _ in lacking})
        names = _names(sampler, f"from unnest({numbers}) as lacking (place)")
        warn(
            f"{table} holds only some places ({kept}), and lacks pixels at {names}; the means there "
            "are of what was kept, so narrow the radius, or load or sync with these places"
        )


def _warn_of_selection(sampler: Sampler, question: Question) -> None:
    values, connection = sampler.values, sampler.session.connection
    if values["surface"]:  # which may have left a whole product out
        question = replace(question, reads="")
    sampler.session.run(lambda: warn_of_selection(connection, question, checks_quality=False))
    for label, counts in sampler.rows("from _qualities"):
        for text in of_quality(question, label, values["quality"], counts, " at these places"):
            warn(text)


def _warn_of_polygons_without_cells(sampler: Sampler) -> None:
    if sampler.values["weights"]:
        if names := _names(sampler, "from _weights group by place having sum(weight) = 0"):
            warn(f"the weights are all 0 or missing in {names}, so aod_weighted_mean is NULL there")
    elif names := _names(
        sampler,
        "from (select _place as place, lat, lon from _places) anti join _tiles using (place)"
        " semi join (select distinct product, satellite_lon, tile from _held)"
        " on tile = _native_tile(_native_cell(product, lat, lon, satellite_lon))",
    ):
        warn(
            f"no cell's centre lies in {names}; --weights area takes the cells that a polygon touches"
        )


def _names(sampler: Sampler, clauses: str) -> str:
    """Name some of the places that these clauses select."""
    query = f"select name from _places where _place in (select place {clauses}) order by _place"
    names = [name for (name,) in sampler.rows(query)]
    return some_of(names) if names else ""


def _warn_of_missing_tiles(sampler: Sampler) -> None:
    for product, tiles, names, n_days in sampler.rows(
        "from _missing_tiles('_places', '_tiles', '_held')"
    ):
        warn(
            f"part of {some_of(names)} lies in {some_of(tiles, 8)}, which is not loaded for "
            f"{count_of(n_days, 'day')} of {product}; the means are of the rest, so mind `coverage`"
        )


def warn_of_empty_places(sampler: Sampler) -> None:
    [(total, n_found)] = sampler.rows(
        "select count(*), count(*) filter (_place in (select _place from _found)) from _places"
    )
    if n_found == total:
        return
    empty = sampler.rows("from _empty_places('_places', '_found')")
    verb = "has" if len(empty) == 1 else "have"
    warn(
        f"{len(empty):,} of {total:,} places {verb} no pixels: {some_of([row[0] for row in empty])}"
    )
    outside = [(name, slip) for name, is_outside, slip in empty if is_outside]
    if outside:
        names = some_of([name for name, _ in outside])
        warn(f"nothing is loaded around {names}, or nothing there has a retrieval")
    for slip in dict.fromkeys(slip for _, slip in outside if slip):
        slipped = [name for name, own in outside if own == slip]
        if len(empty) < total:
            warn(
                f"check the position of {some_of(slipped)}: the warehouse has data there if {slip}"
            )
        elif len(slipped) == total > 1:
            warn(f"the warehouse has data at all these places if {slip}")
