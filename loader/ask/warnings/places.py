"""Warnings of what a reader of `extract` or `match` must know, and its rows do not show."""

from dataclasses import replace

from ...errors import count_of, in_words
from ...masks.kept import kept_of
from ...places.model import some_of
from ...places.read.files import warn
from ...products import BY_LABEL
from ..sampler import Sampler
from .parts import Part, of_quality
from .selection import warn_of_selection


def warn_of_what_was_found(sampler: Sampler) -> list[Part]:
    """Warn, and give the parts that were read."""
    products = tuple(sampler.column("select distinct product from _found where has_value"))
    # `surface` may have left a whole product out.
    request = replace(sampler.request, reads="" if sampler.request.surface else products)
    parts = sampler.session.run(
        lambda: warn_of_selection(sampler.session.connection, request, checks_quality=False)
    )
    for label, n_kept, n_all in sampler.n_pixels:
        counts = {"recommended": n_all, request.quality: n_kept, "all": n_all}
        for text in of_quality(request, label, request.quality, counts, " at these places"):
            warn(text)
    swaths = sorted(name for name in products if not (name in BY_LABEL and BY_LABEL[name].has_grid))
    if swaths and request.weights:
        warn(
            f"aod_weighted_mean is NULL for {in_words(swaths, 'and')}, since only a fixed grid has cells to weigh"
        )
    if request.weights and (
        names := _names(sampler, "from _weighed_blocks group by place having sum(weight) = 0")
    ):
        warn(f"the weights are all 0 or missing in {names}, so aod_weighted_mean is NULL there")
    _warn_of_what_is_not_held(sampler)
    _warn_of_empty_places(sampler)
    return parts


def _names(sampler: Sampler, clauses: str) -> str:
    """Name some of the places that these clauses select."""
    names = sampler.column(
        f"select name from _places where place in (select place {clauses}) order by place"
    )
    return some_of(names) if names else ""


def _warn_of_what_is_not_held(sampler: Sampler) -> None:
    for product, tiles, names, n_days in sampler.rows(
        "from _missing_tiles('_places', '_tiles', '_looks', $start_date, $end_date)"
    ):
        warn(
            f"part of {some_of(names)} lies in {some_of(tiles, 8)}, which is not loaded for "
            f"{count_of(n_days, 'day')} of {product}; those rows have the status partly_loaded"
        )
    if sampler.request.every_day or sampler.request.name == "match":
        unknown = (
            "select distinct product from _looks where seen is null and grid is null order by 1"
        )
        if swaths := sampler.column(unknown):
            warn(
                f"some granules of {in_words(swaths, 'and')} do not record where they looked, "
                "so their days count as loaded at every place"
            )
    for table in sampler.column("select distinct _table_of(product) from _unkept order by 1"):
        with sampler.session.index() as index:
            kept = kept_of(index, table) or "in a box"
        warn(
            f"{table} holds only some places ({kept}), and lacks pixels at "
            f"{_names(sampler, f'from _unkept where _table_of(product) = {table!r}')}; there is no mean "
            "where any are lacking, so narrow the radius, or load or sync with these places"
        )


def _warn_of_empty_places(sampler: Sampler) -> None:
    [(total, n_found)] = sampler.rows(
        "select count(*), count(*) filter (place in (select place from _found where has_value)) from _places"
    )
    if n_found == total:
        return
    empty = sampler.rows(
        "with _with_pixels as (select distinct place from _found where has_value)"
        " from _empty_places('_places', '_with_pixels')"
    )
    if sampler.request.name != "match":  # where a cloudy row is ordinary
        verb, names = "has" if len(empty) == 1 else "have", some_of([row[0] for row in empty])
        warn(f"{len(empty):,} of {total:,} places {verb} no pixels: {names}")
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
