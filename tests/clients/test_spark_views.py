"""The generated views on a real Spark with two executors, against DuckDB."""

import json
import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from aodlake.catalog.describe import DASHBOARD_VIEWS
from aodlake.products import TABLES
from support.builders import tile
from support.helpers import GRANULES, Lake, cli
from support.sample import write_sample

PYTHON = Path(sys.prefix, "clients/spark/bin/python")
SPARK = """
import json, pickle, sys, time
from pyspark.sql import SparkSession
script, queries, month, output = json.load(sys.stdin)
settings = {
    "spark.driver.host": "127.0.0.1", "spark.ui.enabled": "false", "spark.sql.shuffle.partitions": "2",
    "spark.sql.session.timeZone": "America/New_York", "spark.scheduler.minRegisteredResourcesRatio": "1",
}
spark = SparkSession.builder.master("local-cluster[2,1,1024]").config(map=settings).getOrCreate()
for statement in script.split(";")[:-1]:
    spark.sql(statement)
answers = {query: [tuple(row) for row in spark.sql(query).collect()] for query in queries}
executors = len(spark.sparkContext._jsc.sc().statusTracker().getExecutorInfos()) - 1
for path in month["others"]:
    open(path, "wb").close()
answers[month["query"]] = [tuple(row) for row in spark.sql(month["query"]).collect()]
pickle.dump((executors, answers), open(output, "wb"))
"""
ONE_MONTH = "select * from aod where year = 2001 and month = 1"


def test_the_same_rows_and_only_one_months_files(tmp_path):
    lake = Lake(tmp_path)
    write_sample(lake.inbox)
    every_word = tile(size=260)
    every_word["AOD_QA"][:] = (np.arange(260 * 260) % 65536).reshape(260, 260)
    for real in GRANULES.glob("maiac/*h28v08*"):  # for its second pass
        shutil.copy(real, lake.inbox)
    connection = lake.filled(every_word)
    copy = shutil.copytree(lake.root, tmp_path / "it's a [copy]; ${a}")
    script = cli(
        "catalog", "--sql", "--dialect", "spark", "--root", f"file://{copy}", "-w", lake.root
    ).stdout
    views = ("flags", *TABLES, "aod", "aod_recommended", *DASHBOARD_VIEWS)
    queries = [f"select * from {view}" for view in views]
    # Emptied before that query, so that it fails if it opens any of them.
    others = [
        str(path) for path in copy.glob("*/year=2*/*/*") if "year=2001/month=1/" not in str(path)
    ]
    question = [script, queries, {"query": ONE_MONTH, "others": others}, str(tmp_path / "answers")]
    environment = os.environ | {
        "SPARK_LOCAL_IP": "127.0.0.1",
        "SPARK_WORKER_DIR": str(tmp_path),
        "SPARK_SCALA_VERSION": "2.13",
    }
    subprocess.run(
        [PYTHON, "-c", SPARK],
        input=json.dumps(question),
        env=environment,
        cwd=tmp_path,
        text=True,
        check=True,
    )
    executors, answers = pickle.loads((tmp_path / "answers").read_bytes())
    assert executors == 2 and len(others) > 5
    for query, rows in answers.items():
        theirs, ours = (pd.DataFrame(each) for each in (rows, connection.sql(query).fetchall()))
        keys = [name for name in ours if ours[name].dtype.kind != "f"] + list(
            ours.select_dtypes(float)
        )
        frames = (
            frame.sort_values(list(dict.fromkeys(keys)), ignore_index=True)
            for frame in (theirs, ours)
        )
        pd.testing.assert_frame_equal(*frames, rtol=1e-9, atol=1e-9, obj=query)
    words = connection.sql("from maiac").columns.index("qa_word")
    assert len({row[words] for row in answers["select * from maiac"]}) == 65536
