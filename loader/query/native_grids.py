"""Telling SQL whether a table's rows and columns follow from its positions, which spares reading them."""

import sqlite3
from contextlib import closing

from duckdb import DuckDBPyConnection

from ..errors import WarehouseError
from ..warehouse import health
from ..warehouse.layout import Warehouse


def add_grid_check(connection: DuckDBPyConnection, warehouse: Warehouse) -> None:
    """Answer _is_on_native_grid from the manifests as they are at each query, since loads may go on."""

    def is_on_native_grid(table: str) -> bool:
        try:
            with closing(health.index_to_read(warehouse, [table], is_current=False)) as index:
                return index.is_all_on_native_grid(table)
        except (OSError, sqlite3.Error, WarehouseError):
            return False  # which is only slower

    text, boolean = connection.sqltype("varchar"), connection.sqltype("boolean")
    connection.create_function("_ask_manifests", is_on_native_grid, [text], boolean)
    connection.execute(
        "create or replace temp macro _is_on_native_grid(name) as _ask_manifests(name)"
    )
