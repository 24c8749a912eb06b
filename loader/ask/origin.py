"""How a result was asked for, which its rows do not show and its file should.

A file goes to people who may see only its rows. So it gets no text of the user's, no path and no position.
"""

import shlex
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from numbers import Number
from typing import Any

from duckdb import DuckDBPyConnection

from ..catalog.describe import DASHBOARD_VIEWS
from ..catalog.parameter_types import TEXT
from ..catalog.parameters import SHARED
from ..catalog.quoting import literal
from ..catalog.templates import public_macros
from ..errors import in_words
from ..products import PIXEL_PRODUCTS, PRODUCTS
from .calls import BAD_ARGUMENTS, questions_in
from .tokens import tokens, words
from .warnings.parts import Question
from .writers.region import Region, regions_of

WITHHELD = "?"
_POSITIONS = {"lat", "lon", "west", "south", "east", "north"}
_CHOICES = {each.name for each in SHARED if each.kind is not TEXT}
_CHOICES |= {"period", "statistic", "algorithm", "baseline_start", "baseline_end", "moment"}


def is_recorded(name: str, value: object) -> bool:
    """Say whether an argument's value may go into a file."""
    if name in _POSITIONS:
        return False
    return name in _CHOICES or isinstance(value, Number) or (name, value) == ("weights", "area")


@dataclass(frozen=True)
class Origin:
    query: str = ""  # the command, or the macros and views that some SQL reads
    questions: Sequence[Question] = ()  # one for each selection of pixels
    tables: Collection[str] = ()  # those that it reads in any other way
    # The SQL or the arguments that alone decide its periods and its wavelength, if any do.
    definition: str | Mapping[str, Any] | None = None

    @classmethod
    def of_sql(cls, connection: DuckDBPyConnection, statements: Sequence[str]) -> "Origin":
        """Give the origin of the last statement's result. The others may have changed what it reads."""
        *earlier, last = statements
        kept = [*filter(_defines_data, earlier), last]
        questions = [each for sql in kept for each in questions_in(connection, sql)]
        tables = set[str]().union(*map(_tables_named, kept))
        read = [*dict.fromkeys(map(_as_called, questions)), *sorted(tables)]
        query = f"SQL over {in_words(read, 'and')}" if read else "SQL"
        return cls(query, questions, tables, None if earlier else last)

    @classmethod
    def of_command(
        cls,
        arguments: Sequence[object],
        given: Mapping[str, object],
        question: Question,
        sql: str = "",
    ) -> "Origin":
        """Give the origin of a command's result, from the parameters given and any SQL that it ran."""
        typed = as_recorded(given, question.values)
        settings = [word for setting in typed for word in ("-p", setting)]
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


def as_recorded(given: Mapping[str, object], values: Mapping[str, object]) -> list[str]:
    """Give each parameter as name=value. `values` are what the given ones came to."""
    return [
        f"{name}={_as_typed(value) if is_recorded(name, values.get(name)) else WITHHELD}"
        for name, value in given.items()
    ]


def _as_called(question: Question) -> str:
    def written(name: str) -> str:
        if not is_recorded(name, value := question.values[name]):
            return WITHHELD
        return literal(str(value)) if isinstance(value, str | date) else str(value).lower()

    given = (name for name in question.given if question.values.get(name) is not None)
    return f"{question.macro}({', '.join(f'{name} := {written(name)}' for name in given)})"


def _as_typed(value: object) -> str:
    return ",".join(map(str, value)) if isinstance(value, list) else str(value)


def _defines_data(statement: str) -> bool:
    first, *_ = words(statement) or [""]
    return first in ("create", "insert", "update", "delete", "alter")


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
