"""Other programs reading the warehouse: BI drivers through the catalog, engines through the tree."""

import json
import os
import re
import shutil
import subprocess
import sys
from datetime import timedelta
from pathlib import Path

import duckdb
import pandas as pd
import polars
import pyarrow.dataset
import pytest
import sqlalchemy
from pytest import approx

import aodlake
from aodlake.catalog import describe
from aodlake.catalog.templates import public_macros, sql_files
from aodlake.products import TABLES
from support.builders import NOON, swath, tile
from support.helpers import cli, one

SCALARS = {
    "distance_km": "select round(distance_km(0, 0, 1, 1), 6), distance_km(0, null, 1, 1)",
    "in_box": "select in_box(0, 179, 170, null, -170, null)",
    "local_solar_time": "select local_solar_time(timestamp '2020-01-01 01:00', -120)",
    "between_dates": "select between_dates(date '2020-01-01', null, '2020-01-02')",
    "validation_stats": "select unnest(validation_stats(satellite_aod, aeronet_aod, is_within_envelope))"
    " from aeronet_matches()",
}
ARGUMENTS = {
    "point_series": "45.5, 5.5",
    "station_series": "'stations'",
    "region_series": "'areas'",
    "trend_of": "'means'",
    "explain_maiac_qa": "8193",
    "explain_mod04_qa": "-14, qa_array := 'ocean'",
}
CLIENT = """
import json, sys, duckdb
connection = duckdb.connect(sys.argv[1], read_only=True, config={"enable_external_file_cache": False})
connection.execute("set enable_progress_bar = false")
connection.execute("create temp table stations as select 'a' as name, 45.5 as lat, 5.5 as lon")
connection.execute("create temp table means as select *, aod_mean as aod from series('year')")
answers = [connection.execute(query).fetchall() for query in json.load(sys.stdin)]
print(duckdb.__version__, json.dumps(answers, default=str))
"""


def engine(version):
    """The environment of a client with this DuckDB, which `make test` installs beside the current."""
    folder = Path(sys.prefix, "engines", version)
    if version != "current" and not folder.is_dir():
        pytest.skip(f"DuckDB {version} is not installed; `make test` installs it")
    return os.environ | {"PYTHONPATH": str(folder)}


def ask(catalog, queries, version="current"):
    command = [sys.executable, "-c", CLIENT, catalog]
    result = subprocess.run(
        command,
        input=json.dumps(queries),
        env=engine(version),
        cwd="/",
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr
    used, answers = result.stdout.split(" ", 1)
    assert used.startswith(duckdb.__version__ if version == "current" else version)
    return json.loads(answers, parse_float=lambda text: round(float(text), 7))


@pytest.mark.slow
@pytest.mark.no_shortcuts("catalog")
def test_older_engines_run_every_view_and_macro(sample_warehouse, sample, tmp_path):
    root = shutil.copytree(sample_warehouse, tmp_path / "warehouse")
    area = {"type": "Polygon", "coordinates": [[[5, 45], [6, 45], [5.7, 46], [5, 45]]]}
    (tmp_path / "areas.geojson").write_text(json.dumps(area))
    aodlake.add_places("areas", tmp_path / "areas.geojson", root)
    catalog = root / "catalog.duckdb"
    sources = [
        "areas",
        "trends('areas', months := [11, 12, 1], local_day := true, source := 'aod')",
        "series('year', 'stations', variable := 'aod_550_dt', months := [1, 12])",
        "anomalies(baseline_start := '2000-01-01')",
        *describe.relations(sample),
        *(f"{m}({ARGUMENTS.get(m, '')})" for m in public_macros() if m not in SCALARS),
    ]
    # The least and greatest of every column, so that each is really computed.
    queries = [
        f"select count(*), min(columns(*)), max(columns(*)) from {source}" for source in sources
    ]
    queries += SCALARS.values()
    answers = (ask(catalog, queries, version) for version in ("1.4", "1.5", "current"))
    for query, oldest, older, current in zip(queries, *answers, strict=True):
        assert oldest == older == current, query
        assert older[0][0] or query.endswith(("failures", "gaps"))


@pytest.mark.slow
@pytest.mark.no_shortcuts("catalog")
def test_sqlalchemy_reflects_it_with_the_printed_url(lake):
    lake.load(swath())
    printed = cli("catalog", "-w", lake.root).stdout
    assert all(
        word in printed
        for word in ("jdbc:duckdb:", "duckdb.read_only=true", "Driver={DuckDB Driver}")
    )
    database = sqlalchemy.create_engine(re.search(r"duckdb:///\S+", printed)[0])
    inspector = sqlalchemy.inspect(database)
    assert set(inspector.get_view_names()) == {
        *(*TABLES, "aod", "granules", "runs", "failures", "summaries", "gaps"),
        *("aod_recommended", "changes"),
        *("aod_daily", "aod_monthly", "aod_seasonal", "aod_monthly_grid", "aod_quality_summary"),
    }
    assert set(inspector.get_table_names()) == {"flags", "qac_criteria", "expected_error"}
    for view in inspector.get_view_names():
        types = {
            column["name"]: column["type"].python_type.__name__
            for column in inspector.get_columns(view)
        }
        assert set(types.values()) <= {"str", "int", "float", "bool", "date", "datetime"}
        assert types.get("date", "date") == "date"
    with database.connect() as connection:
        assert connection.exec_driver_sql("select aod_mean from aod_seasonal").scalar() == 0.2
        with pytest.raises(sqlalchemy.exc.DBAPIError, match="read-only"):
            connection.exec_driver_sql("delete from flags")
    database.dispose()


READER = """
import sys, duckdb
connection = duckdb.connect(sys.argv[1], read_only=True, config={"enable_external_file_cache": False})
print("connected", flush=True)
seen = [0]
while seen[-1] < int(sys.argv[2]):
    seen.append(connection.execute("select sum(n_pixels) from aod_daily").fetchone()[0])
    connection.execute("select count(*) from granules union all select count(*) from runs").fetchall()
assert seen == sorted(seen) and all(count % 100 == 0 for count in seen), seen
"""


@pytest.mark.slow
def test_four_readers_see_a_load_arrive(lake):
    lake.load(tile())
    lake.add(*(tile((NOON + timedelta(days=3 * n)).date()) for n in range(1, 40)))
    command = [sys.executable, "-c", READER, lake.root / "catalog.duckdb", "4000"]
    versions = [
        v if Path(sys.prefix, "engines", v).is_dir() else "current"
        for v in ("1.4", "1.5", "current", "current")
    ]
    readers = [
        subprocess.Popen(command, env=engine(version), stdout=subprocess.PIPE)
        for version in versions
    ]
    try:
        assert [reader.stdout.readline() for reader in readers] == [b"connected\n"] * 4
        assert lake.load().loaded == 39
        assert cli("catalog", "-w", lake.root).returncode == 0
        assert [reader.wait(120) for reader in readers] == [0] * 4
    finally:
        for reader in readers:
            reader.kill()


@pytest.mark.slow
@pytest.mark.no_shortcuts("catalog")
def test_a_copy_never_reads_the_old_place(lake, tmp_path):
    lake.load(swath())
    copy = shutil.copytree(lake.root, tmp_path / "copy")
    lake.load(tile())
    assert (
        cli("sql", "-w", copy, "--format", "csv", "select count(*) as n from aod").stdout
        == "n\n3\n"
    )
    assert ask(copy / "catalog.duckdb", ["select count(*) from aod"]) == [[[3]]]
    moved = lake.root.rename(tmp_path / "moved")
    assert one(aodlake.connect(moved), "select count(*) from aod") == 103
    assert aodlake.load(lake.inbox, moved).skipped == 2


@pytest.mark.slow
@pytest.mark.no_shortcuts("catalog")
def test_a_catalog_for_a_container_and_as_a_script(lake, tmp_path):
    lake.load(swath())
    mount = tmp_path / "it's [mounted]"
    assert (
        f"jdbc:duckdb:{mount}/catalog-mounted.duckdb"
        in cli("catalog", "-w", lake.root, "--root", mount).stdout
    )
    script = cli("catalog", "-w", lake.root, "--root", mount, "--sql").stdout
    lake.load(tile())
    lake.root.rename(mount)
    assert ask(mount / "catalog-mounted.duckdb", ["select count(*) from aod"]) == [[[103]]]
    assert one(duckdb.connect().execute(script), "select sum(n_pixels) from seasonal()") == 103


def test_a_client_that_opened_the_catalog_for_writing_blocks_nothing(lake):
    lake.load()
    with duckdb.connect(lake.root / "catalog.duckdb") as greedy:
        lake.add(swath())
        assert cli("load", lake.inbox, "-w", lake.root).returncode == 0
        assert "3" in cli("sql", "-w", lake.root, "select count(*) from aod").stdout
        assert one(greedy, "select count(*) from aod") == 3


def test_a_python_connection_has_the_catalog_in_itself_and_leaves_the_file_free(lake):
    lake.add(swath())
    lake.load()
    with aodlake.connect(lake.root) as connection:
        assert one(connection.cursor(), "select count(*) from aod") == 3
        writer = f"import duckdb; duckdb.connect({str(lake.root / 'catalog.duckdb')!r})"
        assert subprocess.run([sys.executable, "-c", writer]).returncode == 0


@pytest.mark.parametrize("table", TABLES)
def test_other_engines_read_the_same_tree(sample_warehouse, sample, table):
    columns = ["aod_532" if table == "caliop" else "aod_550", "lon", "year"]
    columns.append("dqf_code" if table == "goes" else "solar_zenith")
    [wanted] = sample.sql(
        f"select count(*), {', '.join(f'coalesce(sum({c}), 0)' for c in columns)} from {table}"
    ).fetchall()
    folder = sample_warehouse / table
    dataset = pyarrow.dataset.dataset(folder, partitioning="hive")
    frames = [
        dataset.to_table(columns).to_pandas(),
        pd.read_parquet(folder, columns=columns),
        polars.scan_parquet(folder, hive_partitioning=True).select(columns).collect().to_pandas(),
    ]
    for frame in frames:
        assert (len(frame), *frame.astype(float).sum()) == approx(wanted, rel=1e-9)
    assert (
        len(
            {
                str(fragment.physical_schema.remove_metadata())
                for fragment in dataset.get_fragments()
            }
        )
        == 1
    )
    assert not re.search(r"uint|\[ns|dictionary", str(dataset.schema.remove_metadata()))


def test_each_sql_file_declares_what_it_needs():
    files = sql_files()

    def with_needs(name):
        return {name}.union(*map(with_needs, files[name].needs))

    defined = {
        thing: file.name
        for file in files.values()
        for thing in re.findall(
            r"^create (?:or replace \$temp |or replace |temp )?\w+ (\w+)", file.text, re.MULTILINE
        )
    }
    for file in files.values():
        code = re.sub(r"--.*|'[^']*'", "", file.text)
        used = re.findall(r"(\w+)\(", code) + re.findall(r"(?:from|join|into) (\w+)", code)
        assert {defined[name] for name in used if name in defined} <= with_needs(file.name), (
            file.name
        )


def test_only_codecs_that_trino_reads_are_written(sample_warehouse):
    pattern = f"{sample_warehouse}/*/**/*.parquet"
    query = "select distinct compression from parquet_metadata(?) order by 1"
    assert duckdb.connect().execute(query, [pattern]).fetchall() == [("SNAPPY",), ("ZSTD",)]


def estimated_rows(pattern):
    [(_, plan)] = duckdb.execute("explain (format json) from read_parquet(?)", [pattern]).fetchall()
    return int(json.loads(plan)[0]["extra_info"]["Estimated Cardinality"])


def test_a_glob_over_a_whole_table_is_planned_as_one_over_its_data(lake):
    lake.load(tile(size=100))
    assert estimated_rows(f"{lake.root}/maiac/*/*/*.parquet") >= 10_000


def test_only_gridded_positions_have_the_encoding_that_spark_3_lacks(sample_warehouse):
    query = (
        "select distinct parse_path(file_name)[-4], path_in_schema from parquet_metadata(?)"
        " where encodings like '%BYTE_STREAM_SPLIT%'"
    )
    pattern = f"{sample_warehouse}/*/year=2*/*/*.parquet"
    found = duckdb.connect().execute(query, [pattern]).fetchall()
    assert sorted(found) == [("goes", "lat"), ("goes", "lon"), ("maiac", "lon")]


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("version", ["current", "1.4", "1.5"])
def test_a_copied_catalog_refuses_until_it_is_rebuilt(lake, tmp_path, version):
    lake.load(swath())
    shutil.copytree(lake.root, tmp_path / "copy")
    script = """
import duckdb
for name in ("warehouse", "./warehouse", "copy"):
    client = duckdb.connect().execute(f"attach '{name}/catalog.duckdb' as lake (read_only); use lake")
    for view in ("aod", "aod_daily", "seasonal()", "granules", "runs"):
        try:
            print(len(client.execute(f"from {view}").fetchall()), end="")
        except duckdb.Error as error:
            print("x" if "run `aodlake catalog`" in str(error) else error, end="")
    client.close()
"""
    options = {"env": engine(version), "cwd": tmp_path, "text": True}
    assert subprocess.check_output([sys.executable, "-c", script], **options) == "3111131111xxxxx"


@pytest.mark.slow
@pytest.mark.no_shortcuts("catalog")
def test_what_a_client_saved_in_a_catalog_outlives_each_rebuild(lake, tmp_path):
    lake.load(swath())
    aodlake.add_places("towns", pd.DataFrame({"name": ["a"], "lat": 10, "lon": 20}), lake.root)
    catalogs = [
        lake.root / "catalog.duckdb",
        aodlake.write_catalog(lake.root, output=tmp_path / "a.db"),
    ]
    for catalog in catalogs:
        with duckdb.connect(catalog) as client:
            client.execute("""
                create schema own; create table own.flags as select 7 as n; create macro twice(x) as 2 * x;
                create table _results (n int primary key); insert into _results values (1);
                create view hazy as select twice(n_pixels) as n from seasonal()""")
    aodlake.remove_places("towns", lake.root)
    aodlake.write_catalog(lake.root)
    aodlake.write_catalog(lake.root, output=catalogs[1])
    for catalog in catalogs:
        with duckdb.connect(catalog, read_only=True) as client:
            query = "from own.flags union all from _results union all from hazy"
            assert client.execute(query).fetchall() == [(7,), (1,), (6,)]
            assert one(client, "select count(*) from duckdb_views() where view_name = 'towns'") == 0


def test_a_catalog_that_is_open_for_writing_is_not_replaced(lake):
    lake.load(swath())
    with duckdb.connect(lake.root / "catalog.duckdb") as client:
        result = cli("catalog", "-w", lake.root)
        assert result.returncode == 1 and "open for writing" in result.stderr
        client.execute("create table mine as select 7 as n")
    assert one(lake.connect(), "from mine") == 7
