"""`where` and `columns`, which read each product's own view in place of `aod`."""

import re
from collections.abc import Sequence

import duckdb

from ..catalog.quoting import quoted_name
from ..errors import QueryError, UsageError, argument, in_words
from ..places.read.files import warn
from ..products import PIXEL_LABELS, PIXEL_PRODUCTS
from ..warehouse import unkept
from .request import Request
from .session import Session

_VIEW = "_own_source"
CARRIED = "_carried_"  # sql/macros/own_pixels.sql passes on the columns whose names start so
_SHARED_COLUMNS = (
    *("product", "platform", "collection", "date", "local_date", "observed_at", "is_time_doubtful"),
    *("lat", "lon", "satellite_lon", "surface", "is_best", "is_recommended"),
    *(column for product in PIXEL_PRODUCTS for column in product.rule_columns),
)
_OF_QUALITY = re.compile(r"(^|_)qac?(_|$)|^is_(best|recommended)$")
_NO_NUMBERS = ("varchar", "date", "timestamp", "list", "struct")


def define(
    session: Session, request: Request, products: Sequence[str], columns: Sequence[str]
) -> tuple[str, set[str]]:
    """Define a view of the pixels that pass the user's rule, with the named columns carried along.

    Give its name, and the products' views that the rule does not fit.
    """
    held = products or PIXEL_LABELS  # with nothing loaded, a wrong name should still be refused
    tables = [p.table for p in PIXEL_PRODUCTS if not p.labels.keys().isdisjoint(held)]
    views = [request.source] if request.source else tables
    if not (request.source or {*views}.isdisjoint(unkept.columns(session.warehouse))):
        for asked in (request.variable, *columns, *re.findall(r"\w+", request.where or "")):
            if cure := session.cure_if_unkept(asked):
                raise QueryError(cure)
    selections = _passing(session.connection, views, request.where)
    if request.where and "quality" not in request.given:
        _check_tests_no_quality(session.connection, request.where)
    types = {
        view: {name.lower(): kind.id for name, kind in zip(rows.columns, rows.types, strict=True)}
        for view, rows in selections.items()
    }
    for column in columns:
        _check_column(column, [own[column] for own in types.values() if column in own], list(types))
    sides = []
    for view, rows in selections.items():
        listed = [name for name in (*_SHARED_COLUMNS, request.variable) if name in types[view]]
        listed += [
            f"{quoted_name(column) if column in types[view] else 'null'}::double as {CARRIED}{n}"
            for n, column in enumerate(columns)
        ]
        if not request.source and "block" in types[view]:
            listed += ["block as _block", "cell_in_block as _cell_in_block"]
        sides.append(f"select {', '.join(listed)} from ({rows.sql_query()})")
    union = " union all by name ".join(sides)
    session.run(
        lambda: session.connection.execute(f"create or replace temp view {_VIEW} as {union}")
    )
    return _VIEW, set(views) - selections.keys()


def _check_tests_no_quality(connection: duckdb.DuckDBPyConnection, rule: str) -> None:
    """Ask for a quality if a rule may be meant to take its place."""
    from .statements import columns_of_rule  # noqa: PLC0415  (sqlglot is slow to import)

    required, tested = columns_of_rule(rule)
    fields = {name for (name,) in connection.execute("select field from flags").fetchall()}
    of_quality = [
        name
        for name in sorted(tested)
        if name.removesuffix("_code") in fields - {"surface"} or _OF_QUALITY.search(name)
    ]
    if of_quality and not required & {"is_best", "is_recommended"}:
        raise UsageError(
            f"{argument('where')} tests {in_words(of_quality, 'and')}, so name the quality that it narrows: "
            f"{argument('quality', 'all')} for your rule alone, or {argument('quality', 'recommended')}"
        )


def _passing(
    connection: duckdb.DuckDBPyConnection, views: Sequence[str], rule: str | None
) -> dict[str, duckdb.DuckDBPyRelation]:
    """Apply the rule to each view that has its columns. The others are left out, with a warning."""
    try:
        condition = duckdb.SQLExpression(rule or "true")
    except duckdb.Error as error:
        raise UsageError(
            f"{argument('where')} must be one SQL condition: {_cause(error)}"
        ) from None
    passing, causes = {}, {}
    for view in views:
        try:
            passing[view] = connection.sql(f"from {quoted_name(view)}").filter(condition)
        except duckdb.Error as error:
            causes[view] = _cause(error)
    failures = "; ".join(f"{view}: {cause}" for view, cause in causes.items())
    if not passing:
        raise QueryError(
            f"{argument('where')} fits no product ({failures}); see `aodlake describe {views[0]}`"
        )
    if causes:
        warn(f"{argument('where')} does not fit every product, so these are left out ({failures})")
    return passing


def _cause(error: duckdb.Error) -> str:
    return str(error).splitlines()[0].partition("Error: ")[2].removesuffix(" in FROM clause!")


def _check_column(column: str, kinds: Sequence[str], views: Sequence[str]) -> None:
    if not kinds:
        raise UsageError(
            f"no column {column!r} in {in_words(views)}; see `aodlake describe {views[0]}`"
        )
    if set(kinds) & set(_NO_NUMBERS):
        raise UsageError(f"{column} holds no numbers, so it has no mean")
