"""Each command once, as installed: its own script, real workers and a real catalog, and no shortcut."""

import json
import os
import subprocess
import sysconfig
from contextlib import closing
from pathlib import Path

import duckdb
import pytest

from aodlake.cli import cli
from support.builders import minutes, tile
from support.earthdata import Earthdata
from support.helpers import copy_over

pytestmark = pytest.mark.slow

SCRIPT = Path(sysconfig.get_path("scripts"), "aodlake")


def run(folder, *arguments):
    environment = {name: text for name, text in os.environ.items() if "AODLAKE" not in name}
    result = subprocess.run(
        [SCRIPT, *arguments], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
    return result.stdout


@pytest.fixture(scope="session")
def loaded(shared_folder):
    """Two swaths of three pixels, loaded apart so that each has a file, and a tile of a hundred."""

    def build(folder):
        for granules in ([minutes(0, aod=0.1)], [minutes(5, aod=0.3), tile()]):
            for granule in granules:
                granule.write(folder / "inbox")
            run(folder, "load", "inbox")
        (folder / "monitors.csv").write_text("id,lat,lon\n007,10,20\n")

    return shared_folder("installed", build)


@pytest.fixture
def desk(loaded, tmp_path):
    copy_over(loaded, tmp_path)
    return tmp_path


def test_every_command_has_a_test_here():
    assert [
        name for name in cli.commands if f"test_{name.replace('-', '_')}" not in globals()
    ] == []


def test_demo(tmp_path):
    assert run(tmp_path, "demo").count("JJA") == 6  # one for each product with pixels


def test_load(desk):
    minutes(10).write(desk / "inbox")
    assert run(desk, "load", "inbox").startswith("loaded 1 file (3 rows), skipped 3")


def test_fetch(desk):
    with closing(Earthdata()) as server:
        for granule in (minutes(0), minutes(10)):
            server.offer(granule.name, granule.write(desk / "nasa").read_bytes())
        day = ["--start", "2020-01-15", "--cmr-url", server.url]
        run(desk, "fetch", "MOD04_L2", *day, "--to", "new")
    assert [path.name for path in desk.glob("new/*.hdf")] == [minutes(10).name]


def test_sync(desk):
    with closing(Earthdata()) as server:
        server.offer(minutes(10).name, minutes(10).write(desk / "nasa").read_bytes())
        source = (
            "product = 'MOD04_L2'\nstart = 2020-01-15\nend = 2020-01-15\nplaces = 'monitors.csv'"
        )
        (desk / "aodlake.toml").write_text(f"[[source]]\n{source}")
        assert "loaded 1 (1 rows)" in run(desk, "sync", "--cmr-url", server.url)


def test_sql(desk):
    query = "select product, n_pixels, aod_mean from seasonal()"
    assert run(desk, "sql", query, "--format", "csv").split()[1:] == [
        "maiac,100,0.2",
        "mod04_10km,6,0.2",
    ]


def test_query(desk):
    [row] = json.loads(
        run(desk, "query", "qac_by_month", "-p", "algorithm=combined", "--format", "json")
    )
    assert (row["qac"], row["n_pixels"]) == (3, 6)


def test_describe(desk):
    assert "Statistics of AOD by product and season" in run(desk, "describe", "seasonal")


def test_plot(desk):
    run(desk, "plot", "series", "-o", "series.png")
    assert (desk / "series.png").read_bytes().startswith(b"\x89PNG")


def test_status(desk):
    products = json.loads(run(desk, "status", "--json"))["products"]
    assert [(each["granules"], each["rows"]) for each in products] == [(1, 100), (2, 6)]


def test_cite(desk):
    assert "https://doi.org/10.5067/MODIS/MCD19A2.061" in run(desk, "cite")


def test_verify(desk):
    assert run(desk, "verify") == "checked 3 files (106 rows), problems: 0\n"


def test_compact(desk):
    assert run(desk, "compact") == "merged 2 files into 1\n"


def test_catalog(desk):
    assert "jdbc:duckdb:" in run(desk, "catalog")
    with duckdb.connect(desk / "warehouse/catalog.duckdb", read_only=True) as client:
        assert client.sql("select count(*) from aod").fetchall() == [(106,)]


def test_extract(desk):
    [row] = json.loads(run(desk, "extract", "monitors.csv", "--format", "json"))
    assert (row["name"], row["n_pixels"], row["aod_mean"]) == ("007", 2, 0.2)


def test_match(desk):
    (desk / "pm.csv").write_text("lat,lon,date,pm\n10,20,2020-01-15,33\n")
    [row] = json.loads(run(desk, "match", "pm.csv", "--format", "json"))
    assert (row["pm"], row["aod_mean"]) == (33, 0.2)


def test_places(desk):
    run(desk, "places", "add", "monitors", "monitors.csv")
    assert run(desk, "sql", "select name from monitors", "--format", "csv") == "name\n007\n"


def test_repair(desk):
    [path] = desk.glob("warehouse/maiac/year=2020/*/*")
    path.with_name("copy.parquet").write_bytes(path.read_bytes())
    assert "made 1 repair" in run(desk, "repair")
    assert list(path.parent.iterdir()) == [path]


def test_remove(desk):
    assert run(desk, "remove", "--product", "maiac", "--yes").startswith("removed 100 rows")


def test_publish(desk):
    run(desk, "publish", "copy.duckdb")
    with duckdb.connect(desk / "copy.duckdb", read_only=True) as client:
        assert client.sql("select sum(n_pixels) from aod_daily").fetchall() == [(106,)]
