"""Warnings of what a selection pools or leaves out. They come from its request and the summaries."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

from duckdb import DuckDBPyConnection

from ...catalog.parameters import SHARED
from ...catalog.templates import macros, public_macros
from ...errors import count_of, in_words, quietly, warn
from ...products import BY_LABEL
from ..request import Request
from ..runner import BAD_ARGUMENTS
from .parts import Part, of_baseline, of_parts

Values = Mapping[str, object]

NOTHING_TO_MATCH = "nothing to match: the warehouse has no reference measurements on these dates"
_NOUNS = {
    "n_sites": "site",
    "n_overpasses": "overpass",
    "n_observations": "observation",
    "n_columns": "lidar column",
}


def _call(
    connection: DuckDBPyConnection, macro: str, values: Values, prefix: str = ""
) -> list[dict[str, Any]]:
    """Give the macro's rows, for those of the values that it has arguments for."""
    given = {name: values[name] for name in macros()[macro].parameters if name in values}
    listed = ", ".join(f"{name} := ${name}" for name in given)
    result = connection.execute(f"{prefix} from {macro}({listed})", given)
    names = [column[0] for column in result.description]
    return [dict(zip(names, row, strict=True)) for row in result.fetchall()]


def _counted(row: Mapping[str, Any]) -> str:
    counts = [count_of(row[column], noun) for column, noun in _NOUNS.items() if row.get(column)]
    return in_words(counts, "and") if counts else ""


def warn_of_losses(connection: DuckDBPyConnection, macro: str, request: Request) -> None:
    *steps, matched = _call(connection, macro, request.values)
    if removed := [f"  {row['outcome']}: {_counted(row)}" for row in steps if _counted(row)]:
        warn("\n".join([f"matched {_counted(matched) or 'nothing'}, and left out:", *removed]))
    elif not _counted(matched):
        warn(NOTHING_TO_MATCH)


def _filters(connection: DuckDBPyConnection, request: Request) -> dict[str, Any]:
    """Give the arguments of _selection for the request's pixels, of every quality and surface."""
    values, own = request.values, request.own
    filters = {a.name: values[a.name] for a in SHARED if a.name in values and not a.reshapes}
    filters |= {
        "quality": "all",
        "surface": None,
        "source": request.source,
        "local_day": request.local_day,
    }
    if request.source:
        filters["variable"] = request.variable
    if own.get("moment"):  # its day, since the summaries know no shorter time
        filters |= dict.fromkeys(("start_date", "end_date"), own["moment"]) | {"local_day": False}
    if own.get("baseline_start") or own.get("baseline_end"):
        starts, ends = (
            [request.start_date, own["baseline_start"]],
            [request.end_date, own["baseline_end"]],
        )
        filters["start_date"] = None if None in starts else min(map(str, starts))
        filters["end_date"] = None if None in ends else max(map(str, ends))
    return filters | {"cells": _cells(connection, request)}


def _cells(connection: DuckDBPyConnection, request: Request) -> list[int] | None:
    """List the 1-degree cells of the request's places, if it has any."""
    given: list[object]
    if request.places:
        query, given = "select distinct cell_1deg from _pieces_of_places($1, 0)", [request.places]
    elif request.own.get("lat") is not None:
        query, given = (
            "select _cell_1deg($1::double, $2::double)",
            [request.own["lat"], request.own["lon"]],
        )
    else:
        return None
    with quietly():
        return [
            cell for (cell,) in connection.execute(request.with_clause + query, given).fetchall()
        ]


def _parts(connection: DuckDBPyConnection, request: Request, filters: Values) -> list[Part]:
    return [Part(**row) for row in _call(connection, "_selection", filters, request.with_clause)]


def _reference_parts(
    connection: DuckDBPyConnection, request: Request, filters: Values
) -> list[Part]:
    """Give those of the second selection of a comparison."""
    if "reference_product" not in request.own:
        return []
    other = {name: request.own[f"reference_{name}"] for name in ("product", "platform")}
    return _parts(connection, request, {**filters, **other, "collection": None})


def parts_read(connection: DuckDBPyConnection, request: Request) -> list[Part]:
    """Give the parts that a request reads, of every quality and surface."""
    filters = _filters(connection, request)
    parts = _parts(connection, request, filters) + _reference_parts(connection, request, filters)
    return [part for part in parts if part.product.startswith(request.reads)]


def warn_of_selection(
    connection: DuckDBPyConnection, request: Request, checks_quality: bool = True
) -> list[Part]:
    """Warn, and give the parts of the request's own selection."""
    texts: list[str] = []
    parts: list[Part] = []
    with suppress(*BAD_ARGUMENTS):  # one may name a part of a subquery
        filters = _filters(connection, request)
        parts = _parts(connection, request, filters)
        texts += of_parts(request, parts, checks_quality)
        if "baseline_start" in request.own:
            dates = {f"{edge}_date": request.own[f"baseline_{edge}"] for edge in ("start", "end")}
            texts += of_baseline(
                _parts(connection, request, filters | dates) if any(dates.values()) else parts
            )
        texts += of_parts(request, _reference_parts(connection, request, filters))
    for text in dict.fromkeys(texts):
        warn(text)
    return parts


def warn_of_pooled_scans(
    connection: DuckDBPyConnection, tables: Collection[str], names: frozenset[str]
) -> None:
    """Warn of SQL that takes a mean over views in which a geostationary product is not alone."""
    if not names & {"avg", "mean", "median"} or names & {"product", "granule_id", *public_macros()}:
        return
    held = connection.execute(
        "select distinct product from _selection('all') order by 1"
    ).fetchall()
    pooled = [label for (label,) in held if BY_LABEL[label].table in tables]
    if len(pooled) > 1 and any(BY_LABEL[label].viewpoints for label in pooled):
        warn(
            f"this mean may pool {', '.join(pooled)}, which see the same air, some far more often "
            "than others; choose a product, or group by product"
        )
