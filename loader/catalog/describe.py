"""What the catalog says of itself: the source of `aodlake describe` and of the docs' tables."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import TYPE_CHECKING

from ..errors import QueryError
from .parameters import SHARED
from .templates import all_sql, annotations, public_macros

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

# Each with the columns that tell its rows apart.
DASHBOARD_VIEWS = {
    "aod_daily": ("product", "date"),
    "aod_monthly": ("product", "date"),
    "aod_seasonal": ("product", "date"),
    "aod_monthly_grid": ("product", "date", "lat", "lon"),
    "aod_quality_summary": ("product", "date", "platform", "surface", "quality_class"),
}
_COMMENT = re.compile(r"(.*?)(?: Unit: (.*?)\.)?(?: Source: (.*)\.)?")


@dataclass(frozen=True)
class Page:
    title: str
    header: tuple[str, ...]
    rows: list[tuple[object, ...]]


def arguments() -> dict[str, str]:
    """Give each argument's meaning. A macro's own are explained beside it: `-- argument NAME: ...`."""
    return {each.name: each.meaning for each in SHARED} | _meanings("argument")


def result_columns() -> dict[str, str]:
    """Give the meaning of each column of macros' results, from the lines `-- result NAME: ...`."""
    return _meanings("result")


def _meanings(kind: str) -> dict[str, str]:
    return {name: meaning for names, meaning in annotations(kind, all_sql()) for name in names}


def _shown(argument: str, default: str | None) -> str:
    meant = {each.name: f"'{each.default}'" for each in SHARED if each.is_null_in_sql}
    return meant.get(argument, default) if default == "null" else default or "required"


def macros(connection: "DuckDBPyConnection") -> dict[str, Page]:
    """Give a page for each public macro."""
    query = (
        "select function_name, comment from duckdb_functions() where not internal and comment != ''"
    )
    comments, meanings = dict(connection.sql(query).fetchall()), arguments()
    return {
        name: Page(
            comments[name],
            ("argument", "default", "meaning"),
            [(n, _shown(n, default), meanings[n]) for n, default in macro.parameters.items()],
        )
        for name, macro in public_macros().items()
    }


def relations(connection: "DuckDBPyConnection") -> dict[str, str]:
    """Give each view and lookup table, with its comment."""
    rows = connection.sql(
        "select view_name, comment from duckdb_views() where not internal"
        " union all select table_name, comment from duckdb_tables() order by 1"
    )
    return {name: comment or "" for name, comment in rows.fetchall()}


def columns(connection: "DuckDBPyConnection", view: str) -> Page:
    rows: list[tuple[object, ...]] = []
    for name, kind, comment in connection.execute(
        "select column_name, data_type, comment from duckdb_columns()"
        " where table_name = ? and not internal order by column_index",
        [view],
    ).fetchall():
        parts = _COMMENT.fullmatch(comment or "")
        assert parts
        rows.append((name, kind.lower(), parts[2] or "", parts[1].rstrip("."), parts[3] or ""))
    return Page(relations(connection)[view], ("column", "type", "unit", "meaning", "source"), rows)


def column_names(connection: "DuckDBPyConnection") -> list[str]:
    rows = connection.sql("select distinct column_name from duckdb_columns() where not internal")
    return sorted(name for (name,) in rows.fetchall())


def describe(
    connection: "DuckDBPyConnection", name: str | None, queries: Mapping[str, Page]
) -> Page:
    """Give the page of a view, macro, query or flag field, or of wherever else the name is used.

    Without a name it gives the index.
    """
    views, functions = relations(connection), macros(connection)
    if name is None:
        index: list[tuple[object, ...]] = [(view, "view", text) for view, text in views.items()]
        index += [(macro, "macro", page.title) for macro, page in functions.items()]
        title = "Give `describe` any of these, or a column, argument, query or source array."
        return Page(title, ("name", "kind", "about"), index)
    key = name.lower().removesuffix("()")
    if key in views:
        return columns(connection, key)
    if key in functions:
        return functions[key]
    if key in queries:
        return queries[key]
    view, _, column = key.rpartition(".")
    rows: list[tuple[object, ...]]
    if rows := connection.execute(
        "select product, code, name, meaning from flags where field = ? and ? in ('', product) order by all",
        [column.removesuffix("_code"), view],
    ).fetchall():
        return Page(f"Codes of {column}.", ("view", "code", "name", "meaning"), rows)
    uses = _uses(connection)
    if rows := [use[1:] for use in uses if use[0].lower() == column and view in ("", use[1])]:
        return Page(f"What {name} is.", ("in", "type", "unit", "meaning", "source"), [*rows])
    known = [*views, *functions, *queries, *(use[0] for use in uses)]
    close = get_close_matches(name.rpartition(".")[2], known, n=1)
    hint = f"did you mean {close[0]}?" if close else "`aodlake describe` lists what there is"
    raise QueryError(f"nothing is called {name!r}; {hint}")


def _uses(connection: "DuckDBPyConnection") -> list[tuple[str, ...]]:
    """Give each name of a column, source array, result or argument, and then a row about it."""
    uses: list[tuple[str, ...]] = []
    for view in relations(connection):
        for column, kind, unit, meaning, source in (
            map(str, row) for row in columns(connection, view).rows
        ):
            uses.append((column, view, kind, unit, meaning, source))
            arrays = re.findall(
                r"\b(?:[A-Z]\w*[_A-Z][\w-]*|cos[A-Z]+|L[a-z]+itude|\d[\d-]+_\w+)", source
            )
            uses += [(array, f"{view}.{column}", kind, unit, meaning, source) for array in arrays]
    uses += [(name, "results", "", "", meaning, "") for name, meaning in result_columns().items()]
    return uses + [
        (name, "arguments", "", "", meaning, "") for name, meaning in arguments().items()
    ]
