"""Running a user's own SQL: `aodlake sql` and its shell."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

import duckdb

from ..errors import Spelling, UsageError, spelt_as
from ..products import TABLES
from . import statements
from .provenance import Origin
from .result import Result
from .session import Session
from .statements import Statement
from .warnings.cut import warn_of_cuts
from .warnings.selection import warn_of_pooled_scans, warn_of_selection

_TYPE = duckdb.StatementType
_COUNT_ROWS = (_TYPE.CREATE, _TYPE.INSERT, _TYPE.COPY)  # and that is no result
_DEFINE_DATA = (_TYPE.CREATE, _TYPE.INSERT, _TYPE.UPDATE, _TYPE.DELETE, _TYPE.ALTER)


@dataclass
class Script:
    """The statements of one session. Earlier ones may have made what a later one reads."""

    session: Session
    _definitions: list[Statement] = field(default_factory=list)
    _has_changed: bool = False  # anything, even a setting

    def run(self, text: str, shows_all: bool) -> Iterator[Result | str]:
        """Run each statement, and give the last one's rows or plan, or with `shows_all` every one's."""
        connection = self.session.connection
        if not (own := self.session.run(lambda: connection.extract_statements(text))):
            raise UsageError("the query is empty")
        for statement in own:
            if statement.type == _TYPE.EXPLAIN:
                plans = self.session.run(partial(connection.execute, statement)).fetchall()
                yield "".join(f"{plan}\n" for _, plan in plans)
            elif (result := self._result(statement, shows_all or statement is own[-1])) is not None:
                yield result

    def _result(self, statement: duckdb.Statement, is_shown: bool) -> Result | None:
        session, connection = self.session, self.session.connection
        is_select = statement.type == _TYPE.SELECT
        asked = session.run(lambda: statements.read(connection, statement.query))
        rows = None
        if is_shown and statement.type not in _COUNT_ROWS:
            rows = session.run(lambda: connection.sql(statement.query), lambda: is_select)
        else:
            session.run(lambda: self._run_unseen(statement), lambda: False)
        with spelt_as(Spelling.SQL):
            session.run(lambda: self._warn(asked), lambda: False)
        read = [*self._definitions, asked]
        origin = Origin.of_sql(
            [each for one in read for each in one.requests],
            frozenset().union(*(one.tables for one in read)),
            None if self._has_changed else asked.unchanged,
            is_repeatable=is_select,
            is_whole=asked.is_whole,
        )
        self._has_changed |= not is_select
        self._definitions += [asked] * (statement.type in _DEFINE_DATA)
        return None if rows is None else Result(session, rows, origin)

    def _run_unseen(self, statement: duckdb.Statement) -> None:
        """DuckDB takes no other statement until this one's rows have all been fetched."""
        self.session.connection.execute(statement)
        while self.session.connection.fetchmany(10_000):
            pass

    def _warn(self, asked: Statement) -> None:
        connection = self.session.connection
        warn_of_cuts(self.session.only_some_places(), TABLES if asked.requests else asked.tables)
        for request in asked.requests:
            warn_of_selection(connection, request)
        warn_of_pooled_scans(connection, asked.tables, asked.names)
