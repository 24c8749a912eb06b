"""Telling SQL what the manifests know of how a table fills its native grid."""

import sqlite3
from contextlib import closing
from functools import lru_cache

from duckdb import DuckDBPyConnection

from ..errors import WarehouseError
from ..warehouse import health, tree
from ..warehouse.index import signature
from ..warehouse.layout import Warehouse

# With fewer rows in a tile's month, setting up each piece of a map costs more than it saves.
_DENSE = 5_000_000


def add_grid_check(connection: DuckDBPyConnection, warehouse: Warehouse) -> None:
    """Answer _is_on_native_grid and _is_dense from the manifests as they are at each query."""

    @lru_cache(1)  # planning one query asks several times
    def facts_while(table: str, _folders: tuple[str, ...]) -> list[bool]:
        with closing(health.index_to_read(warehouse, [table], is_current=False)) as index:
            is_native = index.is_all_on_native_grid(table)
            return [is_native, is_native and index.rows_per_tile_and_month(table) >= _DENSE]

    def facts(table: str) -> list[bool]:
        try:
            folders = tree.month_folders(warehouse, table)
            return facts_while(table, tuple(map(signature, folders.values())))
        except (OSError, sqlite3.Error, WarehouseError):
            return [False, False]  # which is only slower

    text, booleans = connection.sqltype("varchar"), connection.sqltype("boolean[]")
    connection.create_function("_ask_manifests", facts, [text], booleans)
    connection.execute("""
        create or replace temp macro _is_on_native_grid(name) as _ask_manifests(name)[1];
        create or replace temp macro _is_dense(name) as _ask_manifests(name)[2];
    """)
