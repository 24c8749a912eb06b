"""Warnings of what a reader of an analysis must know, and its rows do not show."""

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ..catalog.parameters import SHARED
from ..catalog.templates import macros
from ..errors import AnalysisWarning, count_of, in_words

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


def _call(connection: "DuckDBPyConnection", macro: str, values: Values) -> list[dict[str, Any]]:
    """Give the macro's rows, for those of the values that it has arguments for."""
    given = {name: values[name] for name in macros()[macro].parameters if name in values}
    listed = ", ".join(f"{name} := ${name}" for name in given)
    result = connection.sql(f"from {macro}({listed})", params=given)
    return [dict(zip(result.columns, row, strict=True)) for row in result.fetchall()]


def _counted(row: Mapping[str, Any]) -> str:
    counts = [count_of(row[column], noun) for column, noun in _NOUNS.items() if row.get(column)]
    return in_words(counts, "and") if counts else ""


def _warn(*lines: str) -> None:
    warnings.warn("\n".join(lines), AnalysisWarning, stacklevel=5)


def warn_of_losses(connection: "DuckDBPyConnection", macro: str, values: Values) -> None:
    *steps, matched = _call(connection, macro, values)
    if removed := [f"  {row['outcome']}: {_counted(row)}" for row in steps if _counted(row)]:
        _warn(f"matched {_counted(matched) or 'nothing'}, and left out:", *removed)
    elif not _counted(matched):
        _warn(NOTHING_TO_MATCH)


def warn_of_pooled_collections(
    connection: "DuckDBPyConnection", values: Values, reads: str | tuple[str, ...]
) -> None:
    """Warn of each product whose selected pixels are of several collections.

    `reads` is how the names of the products that matter begin.
    """
    if values.get("collection") or values.get("source"):
        return
    filters = {a.name: values[a.name] for a in SHARED if a.name in values and not a.reshapes}
    for row in _call(connection, "_collections", filters | {"quality": "all"}):
        if len(row["collections"]) > 1 and row["product"].startswith(reads):
            _warn(
                f"the selection holds collections {in_words(row['collections'], 'and')} of {row['product']}, "
                "whose values differ; choose one with the parameter collection"
            )
