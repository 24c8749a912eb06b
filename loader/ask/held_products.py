"""Leaving products out of a query's plan, since each takes as long to plan as a small scan."""

from collections.abc import Iterable

from duckdb import DuckDBPyConnection

from ..catalog.quoting import list_literal
from ..catalog.templates import all_pixels_of
from ..errors import WarehouseError
from ..products import PIXEL_PRODUCTS
from ..warehouse import tree
from ..warehouse.layout import Warehouse


def tables_held(warehouse: Warehouse) -> list[str]:
    """List the tables that have files of pixels.

    One that is gone or cannot be listed counts, so that a query fails and does not answer without it.
    """

    def is_held(table: str) -> bool:
        try:
            return any(tree.data_files(warehouse, [table])) or warehouse.lacks_schema_files([table])
        except WarehouseError:
            return True

    return [product.table for product in PIXEL_PRODUCTS if is_held(product.table)]


def plan_only(connection: DuckDBPyConnection, tables: Iterable[str]) -> None:
    """Make every view and macro that reads pixels see only these tables."""
    connection.execute(all_pixels_of(list_literal(tables)))


def plan_only_what_is_held(connection: DuckDBPyConnection, warehouse: Warehouse) -> None:
    """Do as `plan_only` with the tables that are held at each query, since loads may go on."""
    names = connection.sqltype("varchar[]")
    connection.create_function("_tables_held", lambda: tables_held(warehouse), [], names)
    connection.execute(all_pixels_of("_tables_held()"))
