"""Warnings of what a reader of an analysis must know, and its rows do not show."""

import logging
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ..catalog.parameters import SHARED
from ..catalog.templates import macros
from ..errors import AnalysisWarning, count_of, in_words
from .selection_warnings import Part, Question, of_baseline, of_parts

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


def warn_of_selection(
    connection: "DuckDBPyConnection",
    question: Question,
    prefix: str = "",
    checks_quality: bool = True,
) -> None:
    """Warn of what the selected pixels pool or leave out.

    `prefix` is a WITH clause that defines whatever the arguments name.
    """
    values = question.values
    filters = {a.name: values[a.name] for a in SHARED if a.name in values and not a.reshapes}
    filters |= {"quality": "all", "surface": None, "source": values.get("source")}
    if values.get("source"):
        filters["variable"] = values["variable"]
    elif values.get("variable", "aod_550") != "aod_550":  # the summaries count only by its rule
        question = replace(question, values={**values, "quality": "all"})
    if values.get("baseline_start") or values.get("baseline_end"):
        filters |= _with_baseline(values)
    filters["cells"] = _cells(connection, values, prefix)
    parts = [Part(**row) for row in _call(connection, "_selection", filters, prefix)]
    texts = list(of_parts(question, parts, checks_quality))
    if "baseline_start" in values:
        dates = {f"{edge}_date": values[f"baseline_{edge}"] for edge in ("start", "end")}
        if any(dates.values()):
            parts = [
                Part(**row) for row in _call(connection, "_selection", filters | dates, prefix)
            ]
        texts += of_baseline(parts)
    if "reference_product" in values:  # a comparison has a second selection
        other = {name: values[f"reference_{name}"] for name in ("product", "platform")}
        rows = _call(connection, "_selection", filters | other | {"collection": None}, prefix)
        texts += of_parts(question, [Part(**row) for row in rows])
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
    with _quietly():  # a file of stations has had its say
        return [cell for (cell,) in connection.execute(query, given).fetchall()]


@contextmanager
def _quietly() -> Iterator[None]:
    former = logging.root.manager.disable
    logging.disable()
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logging.disable(former)
