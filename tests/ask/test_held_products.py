"""Only the products that are held are planned, and no answer shows it."""

import shutil

import duckdb
import pytest

from aodlake.ask import held_products
from aodlake.products import PIXEL_PRODUCTS
from aodlake.warehouse.layout import Warehouse
from support.builders import scan, swath, tile
from support.helpers import cli

COUNTS = "select product, count(*) from aod group by all order by all"


def test_any_one_product_brings_the_columns_of_all(lake):
    connection = lake.filled(swath())

    def columns(cursor):
        described = (
            cursor.sql(f"describe from {rows}").fetchall()
            for rows in ("_all_pixels(null, null)", "pixels()")
        )
        private, public = ([row[:2] for row in each] for each in described)
        return dict(private), public

    of_all = columns(connection.cursor())  # which has no temporary macros
    for tables in ([], *([product.table] for product in PIXEL_PRODUCTS)):
        held_products.plan_only(connection, tables)
        assert columns(connection) == of_all, tables


def test_an_open_connection_sees_a_products_first_load(lake):
    connection = lake.filled(swath())
    assert held_products.tables_held(Warehouse.at(lake.root)) == ["mod04"]
    assert connection.sql(COUNTS).fetchall() == [("mod04_10km", 3)]
    lake.load(tile(size=5), scan())
    wanted = [("goes_conus", 9), ("maiac", 25), ("mod04_10km", 3)]
    assert connection.sql(COUNTS).fetchall() == wanted
    printed = cli("sql", "-w", lake.root, COUNTS, "--format", "csv").stdout.splitlines()
    assert printed[1:] == [f"{product},{count}" for product, count in wanted]


def test_a_table_that_is_gone_fails_the_query(lake):
    connection = lake.filled(swath(), tile(size=5))
    shutil.rmtree(lake.root / "maiac")
    with pytest.raises(duckdb.Error, match="maiac"):
        connection.sql(COUNTS).fetchall()
