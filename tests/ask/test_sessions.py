"""What one of aodlake's own connections sees."""

import shutil

import duckdb
import pandas as pd
import pytest

import aodlake
from aodlake.ask.runner import Runner
from aodlake.ask.session import open_session
from support.builders import scan, swath, tile
from support.helpers import cli

COUNTS = "select product, count(*) from aod group by all order by all"


def test_no_question_redefines_a_macro(lake):
    lake.load(tile(size=5))
    listed = "select function_name, macro_definition from duckdb_functions() where database_name = 'temp'"
    at_first = set(open_session(lake.root).connection.sql(listed).fetchall())
    places = pd.DataFrame({"lat": [45], "lon": [5], "date": ["2020-01-15"]})
    for ask in (aodlake.extract, aodlake.match):
        assert set(ask(places, lake.root).runner.connection.sql(listed).fetchall()) == at_first


def test_an_open_connection_sees_a_products_first_load(lake):
    connection = lake.filled(swath())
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


def test_a_query_that_cannot_spill_is_run_again_without_our_limit_but_never_without_the_users():
    runner, query = Runner(duckdb.connect(), None), "select len(list(range)) from range(10000000)"
    runner.spill_early(10)
    assert runner.run(lambda: runner.connection.execute(query).fetchall()) == [(10_000_000,)]
    runner.connection.execute("set memory_limit = '20MiB'")
    with pytest.raises(aodlake.QueryError, match="give it more memory"):
        runner.run(lambda: runner.connection.execute(query).fetchall())
