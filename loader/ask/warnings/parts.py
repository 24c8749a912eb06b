"""Warnings of what a selection pools or leaves out, which its result does not show.

Ready analyses, pictures, `extract`, `match` and the macros of `aodlake sql` all come here.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from itertools import groupby
from typing import NamedTuple

from ...errors import argument, count_of, in_words
from ...products import BY_LABEL
from ..request import Request

_OF_YEARS = {"trends", "trend_of", "anomalies"}
FEW = 0.1  # a quality rule that keeps a smaller share than this is warned of
_SHORT_BASELINE = 5  # years
_YEAR = timedelta(days=365)


class Part(NamedTuple):
    """A row of the macro _selection."""

    product: str
    platform: str | None
    collection: str | None
    surface: str | None
    first_date: date
    last_date: date
    n_all: int
    n_recommended: int
    n_best: int


def of_parts(request: Request, parts: Sequence[Part], checks_quality: bool = True) -> Iterator[str]:
    """Give the warnings. The parts are of every quality and surface, and in order of product."""
    surface, quality = request.surface, request.counted_quality
    for label, group in groupby(parts, lambda part: part.product):
        if not label.startswith(request.reads):
            continue
        product = BY_LABEL.get(label)  # a source may name its own
        own = [part for part in group if surface in (None, part.surface)]
        if surface and product and not product.has_surface and not own:
            yield f"{label} has no flag for land or water, so the surface {surface} leaves it out"
        if not own:
            continue
        if checks_quality:
            counts = {
                q: sum(getattr(part, f"n_{q}") for part in own)
                for q in ("all", "recommended", "best")
            }
            where = "" if request.source else " in the 1-degree cells asked for"
            yield from of_quality(request, label, quality, counts, where)
        if kept := [part for part in own if getattr(part, f"n_{quality}")]:
            if not request.macros & _OF_YEARS:  # which compare within a collection
                yield from _of_collections(label, kept)
            if product and product.viewpoints:
                yield from _of_scans(request, label)
            if request.macros & _OF_YEARS:
                yield from _of_drifts(label, kept)


def of_quality(
    request: Request, label: str, quality: str, counts: Mapping[str, int], where: str
) -> Iterator[str]:
    """Warn if a rule keeps few of the pixels, or filters a user's own selection again by default."""
    kept = f"the quality {quality} keeps {counts[quality]:,} of {counts['all']:,} pixels of {label}{where}"
    if counts[quality] < FEW * counts["all"]:
        looser = "recommended" if counts["recommended"] >= FEW * counts["all"] else "all"
        yield f"{kept}; {argument('quality', looser)} admits more, of lower quality"
    elif request.source and quality == "recommended" and counts[quality] < counts["all"]:
        yield f"{kept}, and drops the rest of your source; {argument('quality', 'all')} keeps them"


def _of_collections(label: str, parts: Sequence[Part]) -> Iterator[str]:
    if len(collections := sorted({part.collection for part in parts if part.collection})) > 1:
        yield (
            f"the selection holds collections {in_words(collections, 'and')} of {label}, "
            "whose values differ; choose one with the parameter collection"
        )


def _of_scans(request: Request, label: str) -> Iterator[str]:
    # Half the time between scans.
    if "min_observations" in request.taken and (request.window_minutes or 0) > 2.5:
        yield (
            f"each scan of {label} is a match, and scans that are close in time share their ground "
            "observations, so its matches are not independent"
        )


def _of_drifts(label: str, parts: Sequence[Part]) -> Iterator[str]:
    """Warn that the time of day changes along a series."""
    if label not in BY_LABEL:  # a source may name its own
        return
    spans = {
        platform: _span([part for part in parts if part.platform == platform])
        for platform in {part.platform for part in parts}
    }
    first, last = _span(parts)
    drifts = [
        f"{drift.platform} ever {drift.toward} since {drift.since:%B %Y}"
        for drift in BY_LABEL[label].drifts
        if drift.platform in spans and spans[drift.platform][1] >= drift.since
    ]
    if drifts and last - first > _YEAR:
        yield (
            f"the overpass of {label} has drifted ({', and '.join(drifts)}), so the daily cycle looks like "
            "a change over the years; end the series before then, or check the column local_solar_time"
        )


def of_baseline(parts: Sequence[Part]) -> Iterator[str]:
    """Warn of an anomaly's baseline that is short. The parts are the baseline's."""
    for label, group in groupby(parts, lambda part: part.product):
        first, last = _span(list(group))
        if (years := (last - first) // _YEAR + 1) < _SHORT_BASELINE:
            effect = (
                "say little of what is usual"
                if years > 1
                else "are NULL where it is compared with itself"
            )
            yield (
                f"the baseline of {label} spans only {count_of(years, 'year')} ({first} to {last}), so "
                f"its anomalies {effect}; load more years, or widen baseline_start and baseline_end"
            )


def _span(parts: Sequence[Part]) -> tuple[date, date]:
    return min(part.first_date for part in parts), max(part.last_date for part in parts)
