"""What a query's arguments say of its result, which the rows do not: the wavelength and the days."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

import duckdb
import pandas as pd
import sqlglot
from sqlglot import exp

from ...catalog.parameters import PERIOD, SHARED
from ...catalog.templates import macros
from ...errors import UsageError
from ...products import VARIABLES
from ..binding import bind

_LENGTHS = {
    "day": pd.DateOffset(days=1),
    "month": pd.DateOffset(months=1),
    "season": pd.DateOffset(months=3),
    "year": pd.DateOffset(years=1),
}
_MACROS = ("grid", "maiac_map", "goes_map", "station_series", "region_series", "series")
_VIEWS = {"aod_monthly_grid": {"period": "month"}}
_ARGUMENTS = (PERIOD, *SHARED)


@dataclass(frozen=True)
class Selection:
    period: str
    variable: str
    start_date: date | None
    end_date: date | None
    months: list[int] | None
    local_day: bool

    @property
    def wavelength_nm(self) -> int:
        return VARIABLES[self.variable].wavelength_nm

    def period_end(self, first_day: pd.Timestamp) -> pd.Timestamp | None:
        """Give the time, in UTC, that ends the selected days of the period that starts then.

        It is None unless those days run unbroken from the period's first.
        """
        if self.local_day or self.period == "overpass":
            return None
        if self.period == "hour":
            return first_day + pd.Timedelta(hours=1)
        days = pd.date_range(first_day, first_day + _LENGTHS[self.period], inclusive="left")
        selected = [day for day in days if self._includes(day.date())]
        if not selected or selected != list(days[: len(selected)]):
            return None
        return selected[-1] + pd.Timedelta(days=1)

    def _includes(self, day: date) -> bool:
        is_within_dates = (self.start_date or day) <= day <= (self.end_date or day)
        return is_within_dates and (self.months is None or day.month in self.months)


def selection_of(
    connection: duckdb.DuckDBPyConnection, origin: str | Mapping[str, Any] | None
) -> Selection | None:
    """Give the selection behind a result's SQL or bound arguments, or None where it is not sure."""
    if isinstance(origin, str):
        return _from_sql(connection, origin)
    return _from_arguments(origin or {})


def _from_arguments(values: Mapping[str, Any]) -> Selection | None:
    """Make a selection from bound arguments, unless they name a `source`, which may hold anything."""
    if values.get("source") or not {"period", "variable"} <= values.keys():
        return None
    return Selection(
        period=values["period"],
        variable=values["variable"],
        start_date=values.get("start_date"),
        end_date=values.get("end_date"),
        months=values.get("months"),
        local_day=bool(values.get("local_day")),
    )


def _from_sql(connection: duckdb.DuckDBPyConnection, query: str) -> Selection | None:
    """Read the selection from a query that only picks rows and columns of one of our results."""
    try:
        table = _table_read_unchanged(sqlglot.parse_one(query, dialect="duckdb"))
        given = _arguments_of(connection, table) if table else None
        return _from_arguments(bind("the query", _ARGUMENTS, given)) if given else None
    except (sqlglot.errors.SqlglotError, duckdb.Error, UsageError):
        return None


def _parts(node: Any) -> set[str]:
    return {name for name, part in node.args.items() if part}


def _table_read_unchanged(query: Any) -> Any:
    """Give the one table that the query reads, if it computes and renames nothing."""
    clauses = {"expressions", "from_", "where", "order", "limit"}
    if not isinstance(query, exp.Select) or not {"from_"} <= _parts(query) <= clauses:
        return None
    for column in query.expressions:
        is_star = isinstance(column, exp.Star) and _parts(column) <= {"except_"}
        is_name = isinstance(column, exp.Column) and isinstance(column.this, exp.Identifier)
        if not (is_star or is_name):
            return None
    table = query.args["from_"].this
    if not isinstance(table, exp.Table) or not _parts(table) <= {"this", "alias"}:
        return None
    return None if table.alias_column_names else table.this


def _arguments_of(connection: duckdb.DuckDBPyConnection, table: Any) -> Mapping[str, object] | None:
    """Evaluate the period and the shared arguments of a macro's call."""
    name = table.name.lower()
    if isinstance(table, exp.Identifier):
        return _VIEWS.get(name)
    if not isinstance(table, exp.Anonymous) or name not in _MACROS:
        return None
    defaults = macros()[name].parameters
    written = {"period": defaults["period"]}
    for by_position, argument in zip(defaults, table.expressions, strict=False):
        if isinstance(argument, exp.PropertyEQ | exp.Kwarg):
            written[argument.this.name.lower()] = argument.expression.sql("duckdb")
        elif isinstance(argument, exp.EQ):  # it may name an argument, or compare two values
            return None
        else:
            written[by_position] = argument.sql("duckdb")
    names = [each.name for each in _ARGUMENTS if each.name in written]
    [values] = connection.sql(f"select {', '.join(f'({written[n]})' for n in names)}").fetchall()
    return dict(zip(names, values, strict=True))
