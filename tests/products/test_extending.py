"""A product is its own files and a line in the registry. A shared argument is one edit."""

import json
import shutil

from support.builders import swath
from support.helpers import PROJECT
from support.package_copy import copy_of_the_package


def test_a_new_product_in_an_existing_warehouse(lake, tmp_path):
    lake.load(swath())
    run = copy_of_the_package(tmp_path, "products/__init__.py", '    "aeronet",\n', '"balloon",')
    for part, place in (("loader", "aodlake"), ("sql", "aodlake/sql")):
        shutil.copytree(
            PROJECT / "tests/support/extension" / part, tmp_path / place, dirs_exist_ok=True
        )
    assert "One row per reading of a balloon" in run("describe")  # before any load
    (lake.inbox / "log.txt").write_text("BALLOON 2021-07-04\n1 2 0.1 1\n1 3 0.3 1\n1 4 0.8 0\n")
    assert run("load", "inbox").startswith("loaded 1 file (3 rows), skipped 1")
    for query, answer in {
        "select count(*) as n from aod where product = 'balloon'": "n 3",
        "select season, aod_mean from seasonal(platform := 'zeppelin')": "season,aod_mean JJA,0.2",
        "select grade from balloon where aod_550 = 0.8": "grade poor",
    }.items():
        assert run("sql", query, "--format", "csv").split() == answer.split()
    balloon = json.loads(run("status", "--json"))["products"][0]
    assert (balloon["product"], balloon["rows"], balloon["files"]) == ("balloon", 3, 1)
    assert "synaer or balloon" in run("describe", "seasonal")
    assert "balloon  2021" in run("query", "coverage", "-p", "product=balloon")


def test_a_new_shared_argument(lake, tmp_path):
    lake.load(swath(aod=(0.1, 0.3, 0.8)))
    condition = "$ceiling is null or pixel.aod_550 <= $ceiling"
    argument = f'Argument("ceiling", LATITUDE, "highest AOD", condition="{condition}"),'
    line = 'in place of aod", reshapes=True),\n'
    run = copy_of_the_package(tmp_path, "catalog/parameters.py", line, argument)
    released = f"'all', {'null, ' * 9} 3"  # by position, ending in min_pixels
    query = f"select aod_mean from climatology(ceiling := 0.5) union all select aod_mean from daily({released})"
    assert run("sql", query, "--format", "csv") == "aod_mean\n0.2\n0.4\n"
    assert "ceiling must be from -90 to 90" in run("sql", "from aeronet_matches(ceiling := 99)")
    assert ",2,1.0,combined\n" in run(
        "query", "qac_by_month", "-p", "ceiling=0.5", "--format", "csv"
    )
    assert "highest AOD" in run("describe", "grid")
