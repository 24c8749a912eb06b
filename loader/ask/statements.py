"""What a user's own SQL asks for. This is the only module that parses it."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import duckdb
import sqlglot
from sqlglot import exp
from sqlglot.errors import SqlglotError

from ..catalog.templates import public_macros
from ..errors import UsageError
from ..products import PRODUCTS
from .macros import request_of, selects_pixels, tables_read
from .request import Request
from .runner import BAD_ARGUMENTS


@dataclass(frozen=True)
class Statement:
    requests: Sequence[Request] = ()  # one for each call whose arguments have values by themselves
    tables: frozenset[str] = frozenset()  # the products that it reads in any other way
    names: frozenset[str] = frozenset()  # of its views, columns and functions, in lower case
    unchanged: Request | None = None  # the one whose rows and columns it only picks from
    is_whole: bool = False  # it takes every row of that


def read(connection: duckdb.DuckDBPyConnection, sql: str) -> Statement:
    try:
        tree = sqlglot.parse_one(sql, dialect="duckdb")
    except (SqlglotError, RecursionError):  # syntax that only DuckDB knows may read anything
        return Statement(tables=frozenset(PRODUCTS))
    functions = {_name(call) for call in tree.find_all(exp.Func)}
    names = functions | {each.name.lower() for each in tree.find_all(exp.Identifier)}
    used = frozenset(functions & public_macros().keys())
    ctes = next((f"{each.sql('duckdb')} " for each in tree.find_all(exp.With)), "")
    requests = {}
    for call in tree.find_all(exp.Anonymous):
        if selects_pixels(_name(call)):
            with suppress(*BAD_ARGUMENTS, UsageError):  # one may be a column of the query
                given = _arguments(connection, call)
                requests[call] = request_of(_name(call), given, macros=used, with_clause=ctes)
    picked = _read_unchanged(tree)
    unchanged = requests.get(picked)
    if isinstance(picked, exp.Identifier) and picked.name.lower() == "aod_monthly_grid":
        unchanged = request_of("grid", {"period": "month"})
    views = {each.name.lower() for each in tree.find_all(exp.Table)}
    views |= {each.source.lower() for each in requests.values() if each.source}
    is_whole = picked in requests and not _parts(tree) & {"where", "limit"}
    return Statement(
        list(requests.values()), tables_read(views, used), frozenset(names), unchanged, is_whole
    )


def columns_of_rule(rule: str) -> tuple[set[str], set[str]]:
    """Give the columns of a condition that must simply be true, and all that it names."""
    try:
        tree = sqlglot.parse_one(rule, dialect="duckdb").unnest()
    except (SqlglotError, RecursionError):
        return set(), set(re.findall(r"\w+", rule.lower()))
    terms = tree.flatten() if isinstance(tree, exp.And) else [tree]
    required = {term.name.lower() for term in terms if isinstance(term, exp.Column)}
    return required, {each.name.lower() for each in tree.find_all(exp.Column)}


def is_finished(sql: str) -> bool:
    """Say whether it ends in a semicolon that is outside any quotes or comment."""
    with suppress(SqlglotError):
        return [each.token_type for each in sqlglot.tokenize(sql, "duckdb")][-1:] == [
            sqlglot.TokenType.SEMICOLON
        ]
    return False


def _name(call: Any) -> str:
    return str(call.name if isinstance(call, exp.Anonymous) else call.sql_name()).lower()


def _written(call: exp.Anonymous) -> Iterator[tuple[str, str]]:
    for position, each in zip(
        public_macros()[_name(call)].parameters, call.expressions, strict=False
    ):
        if isinstance(each, exp.PropertyEQ | exp.Kwarg):
            yield each.this.name.lower(), each.expression.sql("duckdb")
        else:
            yield position, each.sql("duckdb")


def _arguments(connection: duckdb.DuckDBPyConnection, call: exp.Anonymous) -> dict[str, object]:
    written = dict(_written(call))
    listed = "".join(f", ({text})" for text in written.values())
    [(_, *values)] = connection.execute(f"select 1{listed}").fetchall()
    return dict(zip(written, values, strict=True))


def _parts(node: Any) -> set[str]:
    return {name for name, part in node.args.items() if part}


def _read_unchanged(query: Any) -> Any:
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
