"""The script for Spark, translated back and run by DuckDB. tests/clients runs it on Spark itself."""

import duckdb
import pandas as pd
import sqlglot

import aodlake
from aodlake.products import TABLES


def test_its_views_give_the_catalogs_rows(sample_warehouse, sample):
    root = "s3a://bucket/it's; ${a} [1]"
    script = aodlake.catalog_script(sample_warehouse, root=root, dialect="spark")
    assert r"path 's3a://bucket/it\'s\u003B \u0024\\{a\\} \\[1\\]/maiac'" in script
    connection, views = duckdb.connect(), []
    connection.execute("""
        create macro pmod(a, b) as fmod(a, b);
        create macro make_dt_interval(d, h, m, s) as to_seconds(s);
        create macro make_ym_interval(y, m) as to_months(m)""")
    for statement in sqlglot.parse(script, read="spark"):
        name = statement.this.find(sqlglot.exp.Table).name
        for difference in statement.find_all(sqlglot.exp.DateDiff):
            for side in ("this", "expression"):  # sqlglot reads them as days, whatever the unit
                difference.set(side, difference.args[side].this)
        if statement.expression:
            connection.execute(f"create view {name} as {statement.expression.sql('duckdb')}")
            views.append(name)
        else:
            files = sample_warehouse / name.removeprefix("_stored_") / "*/*/*.parquet"
            connection.read_parquet(str(files), hive_partitioning=True).create_view(name)
    assert len(views) == len(TABLES) + 8
    for view in views:
        ours, theirs = (c.sql(f"from {view} order by all").df() for c in (sample, connection))
        pd.testing.assert_frame_equal(ours, theirs, check_dtype=False, obj=view)
