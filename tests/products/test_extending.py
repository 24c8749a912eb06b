"""A product is its own files and a line in the registry. A shared argument is one edit."""

import json
import re
import shutil
from contextlib import closing
from datetime import datetime
from itertools import pairwise

import pytest

from aodlake.products.product import Product, Variable
from aodlake.synthetic.aeronet import Observation, aeronet_text
from support.builders import swath
from support.earthdata import Earthdata
from support.helpers import PROJECT
from support.package_copy import copy_of_the_package


def scan(name):
    """Five by five pixels around 45.55 N, 5.55 E. The centre one has thin cloud."""
    rows = (
        f"{45.55 + up / 10:.2f} {5.55 + across / 10:.2f} 0.2 0.1 {int(up == across == 0)}"
        for up in range(-2, 3)
        for across in range(-2, 3)
    )
    return "\n".join([name, *rows]).encode()


@pytest.mark.slow
def test_new_products_in_an_existing_warehouse(lake, tmp_path):
    lake.load(swath())
    run = copy_of_the_package(
        tmp_path, "products/__init__.py", '    "aeronet",\n', '"balloon", "imager",'
    )
    for part, place in (("loader", "aodlake"), ("sql", "aodlake/sql")):
        shutil.copytree(
            PROJECT / "tests/support/extension" / part, tmp_path / place, dirs_exist_ok=True
        )
    assert "One row per reading of a balloon" in run("describe")  # before any load

    with closing(Earthdata()) as server:
        for minute in (0, 5, 10):
            server.offer(
                f"IMAGER_20210704T12{minute:02}.scan", scan(f"IMAGER_20210704T12{minute:02}")
            )
        fetch = [
            "fetch",
            "IMAGER",
            "--start",
            "2021-07-04",
            "--to",
            "inbox",
            "--cmr-url",
            server.url,
        ]
        assert [run(*fetch)[:12] for _ in range(2)] == ["downloaded 3", "downloaded 0"]
    readings = (
        f"45.55 5.55 {aod} {grade}" for aod, grade in ((0.1, 1), (0.3, 1), (0.2, 1), (0.8, 0))
    )
    (lake.inbox / "log.txt").write_text("\n".join(["BALLOON 2021-07-04", *readings]))
    times = (datetime(2021, 7, 4, 12, minute) for minute in (1, 9))
    (lake.inbox / "a.lev20").write_text(
        aeronet_text(Observation("A", 45.55, 5.55, t, 0.2) for t in times)
    )
    assert run("load", "inbox").startswith("loaded 5 files (81 rows), skipped 1")

    station = "with s as (select 'a' as name, 45.55 as lat, 5.55 as lon)"
    answers = {
        # Only a declared variable is taken, each by its own product's rule.
        "select product, n_pixels from seasonal(start_date := '2021-01-01')": ["imager 75"],
        "select product, n_pixels, aod_mean from seasonal(variable := 'aod_865')": [
            "balloon 3 0.2",
            "imager 72 0.1",
        ],
        "select count(*) from aod where product = 'balloon'": ["0"],
        "select grade from balloon where aod_865 = 0.8": ["poor"],
        "select product, minute(observed_at) from aeronet_matches()": [
            "imager 0",
            "imager 5",
            "imager 10",
        ],
        f"{station} select product, n_pixels from station_series('s', box_pixels := 3)": [
            "imager 27"
        ],
    }
    printed = run("sql", ";".join(answers)).splitlines()
    rows = [
        " ".join(line.split())
        for line, below in pairwise([*printed, ""])
        if "--" not in line + below
    ]
    assert rows == [row for own in answers.values() for row in own]
    assert "not at 865 nm" in run("sql", "from aeronet_matches(variable := 'aod_865')")
    assert "Balloon has no aod_550; set variable to aod_865" in run(
        "sql", "from daily(product := 'balloon')"
    )
    assert "balloon, imager" in run("describe", "seasonal")
    assert "imager   2021" in run("query", "coverage", "-p", "product=imager")
    status = {
        each["product"]: each["rows"] for each in json.loads(run("status", "--json"))["products"]
    }
    assert (status["balloon"], status["imager"], run("verify")[-12:]) == (4, 75, "problems: 0\n")
    # Neither reader knows of boxes. This one holds two of the imager's rows of pixels, and no balloon.
    boxed = run("load", "inbox", "--bbox", "5,45.6,6,46", "-w", "boxed")
    assert boxed.startswith("loaded 6 files (30 rows)")


def test_a_declaration_that_would_mislead_is_refused():
    with pytest.raises(ValueError, match="at 865 nm cannot be named aod_550"):
        Variable("aod_550", 865)
    with pytest.raises(ValueError, match="the rule for aod_550"):
        Variable("aod_550", 550, rule={"is_best": "true"})
    with pytest.raises(ValueError, match="overpasses or scans"):
        Product("a", "A", "a", {"a": "A"}, variables=(Variable("aod_550", 550),))


@pytest.mark.slow
def test_a_new_shared_argument(lake, tmp_path):
    lake.load(swath(aod=(0.1, 0.3, 0.8)))
    condition = "$ceiling is null or pixel.aod_550 <= $ceiling"
    argument = f'Argument("ceiling", LATITUDE, "highest AOD", condition="{condition}"),'
    line = 'in place of aod", reshapes=True),\n'
    run = copy_of_the_package(tmp_path, "catalog/parameters.py", line, argument)
    query = "select aod_mean from climatology(ceiling := 0.5)"
    assert run("sql", query, "--format", "csv") == "aod_mean\n0.2\n"
    assert "ceiling must be from -90 to 90" in run("sql", "from aeronet_matches(ceiling := 99)")
    assert ",combined,2020,1,3,2,1.0\n" in run(
        "query", "qac_by_month", "-p", "ceiling=0.5", "--format", "csv"
    )
    assert "highest AOD" in run("describe", "grid")


def test_the_manuals_examples_of_a_product_an_analysis_and_a_command(lake, tmp_path):
    manual = (PROJECT / "docs/architecture.md").read_text()
    product, analysis, function, command = re.findall(r"```text\n(.*?)```", manual, re.DOTALL)
    assert (
        product
        in (PROJECT / "tests/support/extension/loader/products/imager/__init__.py").read_text()
    )
    lake.load(swath(aod=0.4))
    run = copy_of_the_package(tmp_path, "cli/__init__.py", "for command in (\n", "status.last_day,")
    for file, text in (
        ("queries/hazy_days.sql", analysis),
        ("api.py", function),
        ("cli/status.py", command),
    ):
        with (tmp_path / "aodlake" / file).open("a") as package_file:
            package_file.write(text)
    assert run("query", "hazy_days", "-p", "above=0.3").split()[-4:] == [
        "mod04_10km",
        "2020-01-15",
        "3",
        "0.4",
    ]
    assert run("last-day") == "2020-01-15\n"
