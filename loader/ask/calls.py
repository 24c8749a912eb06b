"""The calls of our macros in a user's SQL, so that they can warn as the ready analyses do."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import groupby, takewhile
from typing import Any

import duckdb

from ..catalog.parameters import SHARED
from ..catalog.templates import macros, public_macros
from ..products import BY_LABEL, TABLES
from .tokens import Token, tokens, words
from .warnings.parts import Question
from .warnings.selection import warn, warn_of_selection

BAD_ARGUMENTS = (duckdb.ProgrammingError, duckdb.DataError)
_OF_YEARS = {"trends", "trend_of", "anomalies"}
_MEANS = {"avg", "mean", "median"}


def question_of(sql: str, values: dict[str, Any], **more: Any) -> Question:
    """Describe what some SQL does with the pixels that these arguments select."""
    named = set(words(sql))
    is_daily = values.get("period", "day" if "daily" in named else None) == "day"
    return Question(values, is_daily=is_daily, compares_years=bool(named & _OF_YEARS), **more)


def questions_in(connection: duckdb.DuckDBPyConnection, sql: str) -> list[Question]:
    """Give a question for each of a statement's calls whose arguments have values by themselves."""
    found, questions = tokens(sql), []
    for name, written in dict.fromkeys(_calls(found)):
        reads = next((table for table in TABLES if name.startswith(f"{table}_map")), "")
        with suppress(*BAD_ARGUMENTS):  # one may be a column of the query
            values = _values(connection, name, dict(written))
            call = {
                "macro": name,
                "given": tuple(dict(written)),
                "with_clause": _with_clause(found),
            }
            questions.append(question_of(sql, values, reads=reads, **call))
    return questions


def warn_of_statement(connection: duckdb.DuckDBPyConnection, sql: str) -> None:
    """Give the warnings for a statement that has run."""
    for question in questions_in(connection, sql):
        with suppress(*BAD_ARGUMENTS):  # one may name a part of a subquery
            warn_of_selection(connection, question)
    _warn_of_pooled_scans(connection, set(words(sql)))


def _calls(found: Sequence[Token]) -> Iterator[tuple[str, tuple[tuple[str, str], ...]]]:
    """Give each call of a macro that selects pixels, with the SQL of each argument by name."""
    selecting = {
        name for name, each in public_macros().items() if SHARED[0].name in each.parameters
    }
    for n, token in enumerate(found[:-1]):
        if token.word in selecting and found[n + 1].word == "(":
            written = {}
            for by_position, own in zip(
                macros()[token.word].parameters, _arguments(found[n + 1 :]), strict=False
            ):
                is_named = len(own) > 2 and own[1].word in (":=", "=>")
                name, value = (own[0].word, own[2:]) if is_named else (by_position, own)
                written[name] = "".join(each.text for each in value)
            yield token.word, tuple(written.items())


def _arguments(rest: Sequence[Token]) -> Iterator[list[Token]]:
    """Split what an opening bracket holds at its commas."""
    bracket, *inside = rest
    own = takewhile(lambda token: token.depth > bracket.depth, inside)
    for is_comma, argument in groupby(
        own, lambda t: t.word == "," and t.depth == bracket.depth + 1
    ):
        if not is_comma:
            yield list(argument)


def _values(
    connection: duckdb.DuckDBPyConnection, macro: str, written: dict[str, str]
) -> dict[str, Any]:
    texts = {
        name: written.get(name, default) for name, default in macros()[macro].parameters.items()
    }
    listed = ", ".join(f"({text}\n)" for text in texts.values())
    return dict(zip(texts, connection.execute(f"select {listed}").fetchall()[0], strict=True))


def _with_clause(found: Sequence[Token]) -> str:
    """Give the statement's outermost WITH clause, since an argument may name one of its parts."""
    start = min((n for n, t in enumerate(found) if t.word in ("with", "select", "from")), default=0)
    if found[start].word != "with":
        return ""
    ends = (
        n
        for n in range(start, len(found))
        if found[n].depth == found[start].depth and found[n].word in ("select", "from")
    )
    return "".join(token.text for token in found[start : next(ends, start)])


def _warn_of_pooled_scans(connection: duckdb.DuckDBPyConnection, named: set[str]) -> None:
    """Warn of a mean over a view in which a geostationary product is not alone."""
    views = named & {"aod", *(product.table for product in BY_LABEL.values() if product.viewpoints)}
    if not (views and named & _MEANS) or named & {"product", "granule_id", *public_macros()}:
        return
    held = {
        row[0] for row in connection.execute("select product from _selection('all')").fetchall()
    }
    pooled = sorted(
        label for label in held & BY_LABEL.keys() if views & {"aod", BY_LABEL[label].table}
    )
    if len(pooled) > 1 and any(BY_LABEL[label].viewpoints for label in pooled):
        warn(
            f"this mean may pool {', '.join(pooled)}, which see the same air, some far more often "
            "than others; choose a product, or group by product"
        )
