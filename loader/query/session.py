"""A session: an existing warehouse made ready for queries, and a connection to it."""

import warnings
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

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

_STATION_FILES = (".csv", ".tsv", ".txt", ".xlsx")


class Opened(NamedTuple):
    """A warehouse that is ready for queries: its catalog's spec, and what is wrong with it."""

    spec: CatalogSpec
    faults: list[str]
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
        masks.warn_of(session.only_some_places(), sql)
    return session


def open_for_other_clients(path: PathLike | None) -> CatalogSpec:
    """Make a warehouse ready for a catalog's clients, and give the warnings that they will not see."""
    opened = open_warehouse(path)
    with closing(
        health.index_to_read(opened.spec.warehouse, TABLES, opened.is_index_current)
    ) as index:
        masks.warn_of(masks.only_some_places(index), None)
    return opened.spec


def open_warehouse(path: PathLike | None, is_for_answers: bool = True) -> Opened:
    """Make an existing warehouse ready for queries, or refuse if they would be wrong.

    This is where a warehouse recovers from a move, an upgrade or a kill. A caller that gives no
    answers from the rows gets only a warning.
    """
    warehouse = migrated(path)
    if not refresh.is_set_up(warehouse):
        for table in TABLES:  # a folder that we may not list only seems to lack its schema file
            tree.month_folders(warehouse, table)
        with write_lock(warehouse):
            refresh.finish_setting_up(warehouse)
    found = health.check(warehouse, TABLES, rule_digests())
    stale = refresh.stale_months(warehouse, found.stale_folders)
    spec = CatalogSpec(warehouse, refusal=refresh.refusal(found.faults))
    if stale != frozenset() or found.are_gaps_stale or not is_current(spec):
        # If it is read-only or being written to, we can do without.
        with suppress(WarehouseError), display() as observer:
            stale = refresh.lock_and_refresh(warehouse, observer, wait=0).stale
    for fault in found.faults:
        if is_for_answers:
            raise WarehouseError(f"{warehouse.root} cannot be queried: {fault}")
        warnings.warn(f"{warehouse.root}: {fault}", WarehouseWarning, stacklevel=4)
    return Opened(replace(spec, stale=stale), found.faults, found.is_index_current)
