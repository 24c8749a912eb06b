"""A session: an existing warehouse made ready for queries, and a connection to it."""

import shutil
import tempfile
import uuid
import weakref
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import duckdb

from ..catalog.connection import connect
from ..catalog.location import CatalogSpec
from ..errors import UsageError
from ..maintenance.opening import Opened, open_warehouse
from ..masks import kept
from ..options import PathLike
from ..places.in_sql import add_station_reader
from ..products import TABLES
from ..warehouse import health
from ..warehouse.index import Index
from ..warehouse.layout import Warehouse
from .runner import Runner
from .warnings.cut import warn_of_cuts


@dataclass(frozen=True)
class Session(Runner):
    warehouse: Warehouse
    opened: Opened

    def index(self) -> closing[Index]:
        """Open an index that agrees with the tree, for a block."""
        return closing(health.index_to_read(self.warehouse, TABLES, self.opened.is_index_current))

    def only_some_places(self) -> dict[str, str]:
        """Say, for each table that was cut to places, where it has pixels."""
        with self.index() as index:
            return kept.only_some_places(index)

    @cached_property
    def scratch(self) -> Path:
        """A folder that lasts as long as the session."""
        folder = Path(tempfile.mkdtemp())
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        return folder

    def named(self, source: Any) -> str | None:
        """Give the name of a `source`. A query or a DataFrame is made a view, and gets one."""
        name = f"_source_{uuid.uuid4().hex}"
        if not isinstance(source, str | None):
            self.connection.register(name, source)
            return name
        statements = []
        with suppress(duckdb.ParserException):
            statements = self.connection.extract_statements(source or "")
        if not statements or (source and source.isidentifier()):
            return source
        if [each.type for each in statements] != [duckdb.StatementType.SELECT]:
            raise UsageError("source must be a name, or a single SELECT")
        self.run(
            lambda: self.connection.execute(f"create temp view {name} as {statements[0].query}")
        )
        return name

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.connection.close()


def open_session(
    path: PathLike | None, *, is_for_answers: bool = True, is_users_own: bool = False
) -> Session:
    opened = open_warehouse(path, is_for_answers)
    connection = connect(opened.spec, is_users_own=is_users_own)
    add_station_reader(connection, is_users_own)
    session = Session(connection, opened.spec.warehouse, opened)
    if is_users_own:
        warn_of_cuts(session.only_some_places(), TABLES)
    else:
        session.spill_early()
    return session


def open_for_other_clients(path: PathLike | None) -> CatalogSpec:
    """Make a warehouse ready for a catalog's clients, and give the warnings that they will not see."""
    opened = open_warehouse(path)
    warehouse = opened.spec.warehouse
    with closing(health.index_to_read(warehouse, TABLES, opened.is_index_current)) as index:
        warn_of_cuts(kept.only_some_places(index), TABLES)
    return opened.spec
