"""What to cite, and what a file says of how it was made."""

import json
import re
import shlex
from datetime import date, datetime

import duckdb
import netCDF4
import pyarrow.parquet as pq
import pytest
import rasterio
from PIL import Image

import aodlake
from aodlake.products import PRODUCTS
from support.builders import centre, patch, swath, tile
from support.helpers import Lake, cli


def dois(text):
    return set(re.findall(r"doi\.org/(\S+)", text))


def test_only_what_is_held_is_cited(lake):
    lake.load(tile())
    assert dois(cli("cite", "-w", lake.root).stdout) == {
        "10.5067/MODIS/MCD19A2.061",
        "10.5194/amt-11-5741-2018",
    }
    lake.load(swath())
    cited = json.loads(cli("cite", "-w", lake.root, "--json").stdout)
    assert cited == aodlake.cite(lake.root)
    assert {doi for doi in dois(" ".join(cited["mod04"])) if "5067" in doi} == {
        "10.5067/MODIS/MOD04_L2.061"
    }


def test_the_real_granules_are_cited_by_the_dois_that_they_carry(granules, real_warehouse):
    carried = {
        doi.decode()
        for path in granules.glob("*/M?D04*.hdf")
        for doi in re.findall(rb"10\.5067/MODIS/M.D04_..(?:\.NRT)?\.\d{3}", path.read_bytes())
    }
    assert len(carried) > 2 and any("NRT" in doi for doi in carried)
    assert carried <= dois(" ".join(aodlake.cite(real_warehouse)["mod04"]))


@pytest.mark.parametrize("table", PRODUCTS)
def test_every_granule_has_something_to_cite(table):
    assert any(each[2:] == (None,) * 4 for each in PRODUCTS[table].citations)


@pytest.fixture(scope="module")
def warehouse(shared_folder):
    def build(folder):
        folder.mkdir()
        days = [patch([[[0.2, 0.3]]], day=date(2020, 1, day)) for day in (3, 15, 20)]
        Lake(folder).load(*days, swath(datetime(2019, 6, 1)))

    return shared_folder("provenance", build) / "warehouse"


def recorded(path):
    if path.suffix == ".tif":
        with rasterio.open(path) as raster:
            found = raster.tags()
    elif path.suffix == ".nc":
        with netCDF4.Dataset(path) as file:
            found = vars(file)
    elif path.suffix == ".png":
        with Image.open(path) as image:
            found = image.text
    else:
        found = {k.decode(): v.decode() for k, v in pq.read_metadata(path).metadata.items()}
    return {k.removeprefix("aodlake_"): v for k, v in found.items() if k.startswith("aodlake_")}


@pytest.fixture
def made(warehouse, tmp_path):
    def run(*arguments, ending="parquet"):
        result = cli(*arguments, "-w", warehouse, "-o", tmp_path / f"made.{ending}")
        assert result.returncode == 0, result.stderr
        return recorded(tmp_path / f"made.{ending}")

    return run


@pytest.mark.parametrize("ending", ["parquet", "geoparquet", "nc", "tif"])
def test_a_file_says_how_it_was_made(made, ending):
    query = "from grid(quality := 'best', -- Peñas <&>\nstart_date := '2020-01-10')"
    found = made("sql", query, ending=ending)
    assert found.pop("quality").startswith("best for aod_550 (maiac: ")
    assert found == {
        "version": aodlake.__version__,
        "query": "SQL over grid(quality := 'best', start_date := '2020-01-10')",
        "products": "maiac from terra in collection 061",
        "dates": "maiac 2020-01-15 to 2020-01-20",
        "references": "https://doi.org/10.5067/MODIS/MCD19A2.061 https://doi.org/10.5194/amt-11-5741-2018",
    }


@pytest.mark.slow
def test_a_picture_does_too(made, warehouse, tmp_path):
    found = made("plot", "map", "-p", "months=6,7", ending="png")
    assert found["query"] == "aodlake plot map -p months=6,7"
    assert found["dates"] == "mod04_10km 2019-06-01 to 2019-06-01"
    for ending in ("pdf", "svg", "jpg"):
        aodlake.draw("map", path := tmp_path / f"a.{ending}", warehouse)
        assert b"aodlake_query: aodlake plot map" in path.read_bytes()


@pytest.mark.parametrize("command", ["extract", "match"])
def test_a_command_is_recorded_without_its_text_paths_and_positions(made, tmp_path, command):
    lat, lon = centre(600, 0)
    (file := tmp_path / "my sites.csv").write_text(f"id,lat,lon,date\nx,{lat},{lon},2020-01-15\n")
    found = made(command, file, "--box-pixels", "3", "--where", "aod_550 > 0.25", "--north", "77.7")
    assert found["products"].startswith("maiac")
    assert found["quality"].startswith(
        "recommended for aod_550, narrowed by a rule of the user's own"
    )
    assert shlex.split(found["query"]) == [
        *("aodlake", command, "FILE", "-p", "box_pixels=3", "-p", "where=?", "-p", "north=?")
    ]


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("ending", ["parquet", "nc", "tif", "png"])
def test_no_file_holds_a_literal_that_its_rows_do_not(made, tmp_path, ending):
    source = "from aod where 'asthma' != 'TOKEN-1'"
    script = (
        f"create view homes as {source}; from grid(source := 'homes', south := 12.3456) -- Jane"
    )
    plot = ("plot", "map", "-p", f"source={source}", "-p", "south=12.3456")
    assert "12.3456" not in str(
        made(*(plot if ending == "png" else ("sql", script)), ending=ending)
    )
    content = (tmp_path / f"made.{ending}").read_bytes()
    assert re.findall(rb"asthma|TOKEN|homes|Jane|" + tmp_path.name.encode(), content) == []


def test_near_real_time_data_say_so_and_cite_their_own_doi(lake, tmp_path):
    def recorded_of(days):
        cli("sql", f"from daily({days})", "-w", lake.root, "-o", tmp_path / "a.parquet")
        found = recorded(tmp_path / "a.parquet")
        return found["products"].partition(", ")[2], {
            d for d in dois(found["references"]) if "5067" in d
        }

    lake.load(swath(production="NRT"), swath(datetime(2020, 1, 1)))
    standard, nrt = "10.5067/MODIS/MOD04_L2.061", "10.5067/MODIS/MOD04_L2.NRT.061"
    assert recorded_of("") == ("partly near-real-time (NRT)", {standard, nrt})
    assert recorded_of("start_date := '2020-01-02'") == ("all near-real-time (NRT)", {nrt})
    assert recorded_of("end_date := '2020-01-02'") == ("", {standard})


def test_a_view_is_described_whole_and_a_password_is_not_recorded(made):
    script = "set variable password = 'hunter2'; create view mine as from mod04; select avg(aod_550) as aod from mine"
    found = made("sql", script)
    assert found["query"] == "SQL over mod04"
    assert found["products"] == "mod04_10km from terra in collection 061"
    assert "the query may have used less" in found["caveats"]


def test_a_published_file_names_its_collections_and_its_maker(warehouse, tmp_path):
    aodlake.publish(path := tmp_path / "a.duckdb", warehouse)
    with duckdb.connect(path) as file:
        found = file.sql("select distinct collections, aodlake_version from status").fetchall()
    assert found == [("061", aodlake.__version__)]
