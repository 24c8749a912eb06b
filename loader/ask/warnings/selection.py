"""Warnings of what a reader of an analysis must know, and its rows do not show."""

import logging
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from ...catalog.parameters import SHARED
from ...catalog.templates import macros
from ...errors import AnalysisWarning, count_of, in_words
from .parts import Part, Question, of_baseline, of_parts

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

Values = Mapping[str, object]

NOTHING_TO_MATCH = "nothing to match: the warehouse has no reference measurements on these dates"
_NOUNS = {
    "n_sites": "site",
    "n_overpasses": "overpass",
    "n_observations": "observation",
    "n_columns": "lidar column",
}


def _call(
    connection: "DuckDBPyConnection", macro: str, values: Values, prefix: str = ""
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


def warn(*lines: str) -> None:
    warnings.warn("\n".join(lines), AnalysisWarning, stacklevel=5)


def warn_of_losses(connection: "DuckDBPyConnection", macro: str, values: Values) -> None:
    *steps, matched = _call(connection, macro, values)
    if removed := [f"  {row['outcome']}: {_counted(row)}" for row in steps if _counted(row)]:
        warn(f"matched {_counted(matched) or 'nothing'}, and left out:", *removed)
    elif not _counted(matched):
        warn(NOTHING_TO_MATCH)


def _filters(connection: "DuckDBPyConnection", question: Question) -> dict[str, Any]:
    """Give the arguments of _selection for the question's pixels, of every quality and surface."""
    values = question.values
    filters = {a.name: values[a.name] for a in SHARED if a.name in values and not a.reshapes}
    filters |= {"quality": "all", "surface": None, "source": values.get("source")}
    if values.get("source"):
        filters["variable"] = values["variable"]
    if values.get("moment"):  # its day, since the summaries know no shorter time
        filters |= dict.fromkeys(("start_date", "end_date"), values["moment"])
    if values.get("baseline_start") or values.get("baseline_end"):
        filters |= _with_baseline(values)
    return filters | {"cells": _cells(connection, values, question.with_clause)}


def _of_reference(values: Values) -> dict[str, object]:
    """Give what differs in the second selection of a comparison."""
    other = {name: values[f"reference_{name}"] for name in ("product", "platform")}
    return other | {"collection": None}


def _parts(connection: "DuckDBPyConnection", question: Question, filters: Values) -> list[Part]:
    return [Part(**row) for row in _call(connection, "_selection", filters, question.with_clause)]


def parts_read(connection: "DuckDBPyConnection", question: Question) -> list[Part]:
    """Give the parts that a question reads, of every quality and surface."""
    filters = _filters(connection, question)
    parts = _parts(connection, question, filters)
    if "reference_product" in question.values:
        parts += _parts(connection, question, filters | _of_reference(question.values))
    return [part for part in parts if part.product.startswith(question.reads)]


def warn_of_selection(
    connection: "DuckDBPyConnection", question: Question, checks_quality: bool = True
) -> None:
    """Warn of what the selected pixels pool or leave out."""
    values, filters = question.values, _filters(connection, question)
    parts = _parts(connection, question, filters)
    texts = list(of_parts(question, parts, checks_quality))
    if "baseline_start" in values:
        dates = {f"{edge}_date": values[f"baseline_{edge}"] for edge in ("start", "end")}
        if any(dates.values()):
            parts = _parts(connection, question, filters | dates)
        texts += of_baseline(parts)
    if "reference_product" in values:
        texts += of_parts(question, _parts(connection, question, filters | _of_reference(values)))
    for text in dict.fromkeys(texts):
        warn(text)


def _with_baseline(values: Values) -> dict[str, str | None]:
    """Give the dates that hold both the selection's and its baseline's."""
    starts, ends = (
        [values[f"{edge}_date"], values[f"baseline_{edge}"]] for edge in ("start", "end")
    )
    return {
        "start_date": None if None in starts else min(map(str, starts)),
        "end_date": None if None in ends else max(map(str, ends)),
    }


def _cells(connection: "DuckDBPyConnection", values: Values, prefix: str) -> list[int] | None:
    """List the 1-degree cells of the places that the values name, if they name any."""
    if places := values.get("places") or values.get("stations"):
        query, given = f"{prefix} from _cells_of_places($1)", [places]
    elif values.get("lat") is not None:
        query, given = "select _cell_1deg($1::double, $2::double)", [values["lat"], values["lon"]]
    else:
        return None
    with quietly():
        return [cell for (cell,) in connection.execute(query, given).fetchall()]


@contextmanager
def quietly() -> Iterator[None]:
    """Silence a block that reads a file of stations again, since that has had its say."""
    former = logging.root.manager.disable
    logging.disable()
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logging.disable(former)
