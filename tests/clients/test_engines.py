"""Spark reads the tree, and Node reads the catalog, with the numbers that Python gets."""

import json
import os
import subprocess
import sys
from pathlib import Path

from pytest import approx

from aodlake.products import TABLES

CLIENTS = Path(sys.prefix, "clients")

SPARK = """
import json, sys
from pyspark.sql import SparkSession
settings = {"spark.driver.host": "127.0.0.1", "spark.ui.enabled": "false", "spark.sql.session.timeZone": "UTC"}
spark = SparkSession.builder.master("local[2]").config(map=settings).getOrCreate()
tables = json.load(sys.stdin).items()
print(json.dumps({t: spark.read.parquet(f"{sys.argv[1]}/{t}").selectExpr(*sums).first() for t, sums in tables}))
"""
NODE = """
const { DuckDBInstance } = require('@duckdb/node-api');
(async () => {
  const settings = { access_mode: 'READ_ONLY', enable_external_file_cache: 'false' };
  const connection = await (await DuckDBInstance.create(process.argv[1], settings)).connect();
  console.log(JSON.stringify((await connection.runAndReadAll(process.argv[2])).getRows()));
})();
"""


def test_spark(demo_warehouse, demo, tmp_path):
    sums = {}
    for table in TABLES:
        columns = [
            "aod_532" if table == "caliop" else "aod_550",
            "lat",
            "lon",
            "dqf_code" if table == "goes" else "solar_zenith",  # which GOES does not store
            "year",
            "hour(observed_at)",
        ]
        sums[table] = [
            "count(*)",
            *(f"cast(coalesce(sum({column}), 0) as double)" for column in columns),
        ]
    printed = subprocess.check_output(
        [CLIENTS / "spark/bin/python", "-c", SPARK, demo_warehouse],
        input=json.dumps(sums),
        env=os.environ | {"SPARK_LOCAL_IP": "127.0.0.1"},
        cwd=tmp_path,
        text=True,
    )
    for table, got in json.loads(printed.splitlines()[-1]).items():
        [wanted] = demo.sql(f"select {', '.join(sums.pop(table))} from {table}").fetchall()
        assert got == approx(wanted, rel=1e-9)
    assert not sums


def test_node(demo_warehouse, demo):
    for source in ("aod_seasonal", "seasonal(quality := 'best')"):
        query = f"select product, season, n_pixels::integer, aod_mean from {source} order by all"
        printed = subprocess.check_output(
            ["node", "-e", NODE, demo_warehouse / "catalog.duckdb", query], cwd=CLIENTS / "node"
        )
        wanted = [[*row[:3], approx(row[3])] for row in demo.sql(query).fetchall()]
        assert json.loads(printed) == wanted and len(wanted) == 24
