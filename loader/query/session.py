"""A session: an existing warehouse made ready for queries, and a connection to it."""

import warnings
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

from duckdb import DuckDBPyConnection

from .. import refresh
from ..catalog.connection import connect
from ..catalog.fingerprint import is_current
from ..catalog.location import CatalogSpec
from ..catalog.templates import rule_digests
from ..errors import WarehouseError, WarehouseWarning
from ..maintenance.migrations import migrated
from ..options import PathLike
from ..products import TABLES
from ..progress import display
from ..warehouse import health, tree
from ..warehouse.index import Index
from ..warehouse.layout import Warehouse
from ..warehouse.lock import write_lock
from . import held_products, masks
from .native_grids import add_grid_check
from .pieces import DENSE_MAP, FINE_GRID, add_pieces
from .runner import Runner
from .tokens import strings, words

Refusing = Literal["nothing", "doubles", "any fault"]

_STATION_FILES = (".csv", ".tsv", ".txt", ".xlsx")


class Opened(NamedTuple):
    """A warehouse that is ready for queries: its catalog's spec, and the warnings about it."""

    spec: CatalogSpec
    warnings: list[str]
    is_index_current: bool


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
    refusing: Refusing = "nothing",
    is_users_own: bool = False,
    add_station_reader: Callable[[DuckDBPyConnection], None] | None = None,
) -> Session:
    """Connect to a warehouse, ready to run this SQL, or with None any SQL.

    A Python function is added only if the SQL may call it, since adding one imports numpy.
    """
    opened = open_warehouse(path, refusing)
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
        masks.warn_of(session.only_some_places(), sql)
    return session


def open_for_other_clients(path: PathLike | None) -> CatalogSpec:
    """Make a warehouse ready for a catalog's clients, and give the warnings that they will not see."""
    opened = open_warehouse(path, refusing="doubles")
    with closing(
        health.index_to_read(opened.spec.warehouse, TABLES, opened.is_index_current)
    ) as index:
        masks.warn_of(masks.only_some_places(index), None)
    return opened.spec


def open_warehouse(path: PathLike | None, refusing: Refusing = "nothing") -> Opened:
    """Make an existing warehouse ready for queries, and warn of whatever would make them wrong.

    This is where a warehouse recovers from a move, an upgrade or a kill. A caller whose numbers go
    to people who will not see the warning says what it is `refusing`.
    """
    warehouse = migrated(path)
    if not refresh.is_set_up(warehouse):
        for table in TABLES:  # a folder that we may not list only seems to lack its schema file
            tree.month_folders(warehouse, table)
        with write_lock(warehouse):
            refresh.finish_setting_up(warehouse)
    said, doubles, stale_folders, is_index_current = health.check(warehouse, TABLES, rule_digests())
    stale, refusal = refresh.stale_months(warehouse, stale_folders), refresh.refusal(doubles)
    if stale != frozenset() or not is_current(CatalogSpec(warehouse, refusal=refusal)):
        # If it is read-only or being written to, we can do without.
        with suppress(WarehouseError), display() as observer:
            stale = refresh.lock_and_refresh(warehouse, observer, wait=0)
    for fault in {"nothing": [], "doubles": doubles, "any fault": said}[refusing]:
        raise WarehouseError(f"nothing was written, since in {warehouse.root} {fault}")
    for text in said:
        warnings.warn(f"{warehouse.root}: {text}", WarehouseWarning, stacklevel=4)
    return Opened(CatalogSpec(warehouse, stale=stale, refusal=refusal), said, is_index_current)
