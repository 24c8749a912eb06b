"""How a result was asked for, which its rows do not show and its file should."""

import shlex
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from duckdb import DuckDBPyConnection

from ..catalog.describe import DASHBOARD_VIEWS
from ..catalog.templates import public_macros
from ..products import PIXEL_PRODUCTS, PRODUCTS
from .calls import BAD_ARGUMENTS, questions_in
from .results.region import Region, regions_of
from .selection_warnings import Question
from .tokens import tokens, words


@dataclass(frozen=True)
class Origin:
    query: str = ""  # SQL, or a command
    questions: Sequence[Question] = ()  # one for each selection of pixels
    tables: Collection[str] = ()  # those that it reads in any other way
    # The SQL or the arguments that alone decide its periods and its wavelength, if any do.
    definition: str | Mapping[str, Any] | None = None

    @classmethod
    def of_sql(cls, connection: DuckDBPyConnection, statements: Sequence[str]) -> "Origin":
        """Give the origin of the last statement's result. The others may have changed what it reads."""
        *earlier, last = statements
        kept = [*filter(_defines_data, earlier), last]
        script = ";\n".join(sql.strip().removesuffix(";") for sql in kept)
        questions = [each for sql in kept for each in questions_in(connection, sql)]
        return cls(script, questions, _tables_named(script), None if earlier else last)

    @classmethod
    def of_command(
        cls,
        arguments: Sequence[object],
        given: Mapping[str, object],
        question: Question,
        sql: str = "",
    ) -> "Origin":
        """Give the origin of a command's result, from the parameters given and any SQL that it ran."""
        settings = [
            word for name, value in given.items() for word in ("-p", f"{name}={_as_typed(value)}")
        ]
        command = shlex.join(["aodlake", *map(str, arguments), *settings])
        tables = {table for table in _tables_named(sql) if not PRODUCTS[table].has_pixels}
        return cls(command, [question], tables, question.values)

    def regions(self, connection: DuckDBPyConnection) -> list[Region]:
        found: list[Region] = []
        for question in self.questions:
            with suppress(*BAD_ARGUMENTS):
                found += regions_of(connection, question)
        return found

    @property
    def unselected_tables(self) -> set[str]:
        """The tables of which its arguments do not say which rows were read."""
        sources = (each.values["source"] for each in self.questions if each.values.get("source"))
        return set(self.tables).union(*(_tables_named(f"from {each}") for each in sources))


def _as_typed(value: object) -> str:
    return ",".join(map(str, value)) if isinstance(value, list) else str(value)


def _defines_data(statement: str) -> bool:
    """Say whether a statement is worth recording. ATTACH, SET and CREATE SECRET may hold a password."""
    first, *others = words(statement) or [""]
    return first in ("create", "insert", "update", "delete", "alter") and "secret" not in others


def _tables_named(sql: str) -> set[str]:
    named = set(words(sql))
    # `aod` is also a column, and a product without pixels is read by the macros named after it.
    read = {then.word for first, then in pairwise(tokens(sql)) if first.word in ("from", "join")}
    by_macros = {name.partition("_")[0] for name in named & public_macros().keys()}
    tables = named & PRODUCTS.keys() | {
        t for t in by_macros & PRODUCTS.keys() if not PRODUCTS[t].has_pixels
    }
    if read & {"aod", *DASHBOARD_VIEWS}:
        tables |= {product.table for product in PIXEL_PRODUCTS}
    return tables
