"""How a result was asked for, which its rows do not show and its file should."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from duckdb import DuckDBPyConnection

from .calls import BAD_ARGUMENTS, questions_in
from .results.region import Region, regions_of
from .selection_warnings import Question


@dataclass(frozen=True)
class Origin:
    questions: Sequence[Question] = ()  # one for each selection of pixels
    # The SQL or the arguments that alone decide its periods and its wavelength, if any do.
    definition: str | Mapping[str, Any] | None = None

    @classmethod
    def of_sql(cls, connection: DuckDBPyConnection, statements: Sequence[str]) -> "Origin":
        """Give the origin of the last statement's result. The others may have changed what it reads."""
        questions = [each for sql in statements for each in questions_in(connection, sql)]
        return cls(questions, statements[0] if len(statements) == 1 else None)

    def regions(self, connection: DuckDBPyConnection) -> list[Region]:
        found: list[Region] = []
        for question in self.questions:
            with suppress(*BAD_ARGUMENTS):
                found += regions_of(connection, question)
        return found
