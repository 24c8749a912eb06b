"""A session: an existing warehouse made ready for queries, and a connection to it."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from typing import Self

from duckdb import DuckDBPyConnection

from ..catalog.connection import connect
from ..catalog.location import CatalogSpec
from ..maintenance.opening import Opened, open_warehouse
from ..masks import kept as masks
from ..options import PathLike
from ..products import TABLES
from ..warehouse import health
from ..warehouse.index import Index
from ..warehouse.layout import Warehouse
from . import held_products
from .native_grids import add_grid_check
from .pieces import DENSE_MAP, FINE_GRID, add_pieces
from .runner import Runner
from .tokens import strings, words
from .warnings import cut

_STATION_FILES = (".csv", ".tsv", ".txt", ".xlsx")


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
            return masks.only_some_places(index)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.connection.close()


def open_session(
    path: PathLike | None,
    sql: str | None = "",
    *,
    is_for_answers: bool = True,
    is_users_own: bool = False,
    add_station_reader: Callable[[DuckDBPyConnection], None] | None = None,
) -> Session:
    """Connect to a warehouse, ready to run this SQL, or with None any SQL.

    A Python function is added only if the SQL may call it, since adding one imports numpy.
    """
    opened = open_warehouse(path, is_for_answers)
    connection = connect(opened.spec, is_users_own=is_users_own)
    if sql is None:
        held_products.plan_only_what_is_held(connection, opened.spec.warehouse)
    elif sql:
        held_products.plan_only(connection, held_products.tables_held(opened.spec.warehouse))
    if sql is None or "grid" in words(sql):
        add_pieces(connection, opened.spec.warehouse, FINE_GRID)
    if sql is None or "maiac_map" in words(sql):
        add_grid_check(connection, opened.spec.warehouse)
        add_pieces(connection, opened.spec.warehouse, DENSE_MAP)
    names_a_file = sql is None or any(
        end in text for text in strings(sql) for end in _STATION_FILES
    )
    if add_station_reader and names_a_file:
        add_station_reader(connection)
    session = Session(connection, opened.spec.warehouse, opened)
    if sql != "":
        cut.warn_of(session.only_some_places(), sql)
    return session


def open_for_other_clients(path: PathLike | None) -> CatalogSpec:
    """Make a warehouse ready for a catalog's clients, and give the warnings that they will not see."""
    opened = open_warehouse(path)
    with closing(
        health.index_to_read(opened.spec.warehouse, TABLES, opened.is_index_current)
    ) as index:
        cut.warn_of(masks.only_some_places(index), None)
    return opened.spec
