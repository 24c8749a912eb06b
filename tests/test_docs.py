"""The docs' tables are current, and their examples run."""

import json
import re
import runpy
import shlex
import shutil
import subprocess
from datetime import date
from pathlib import Path

import click
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr

import aodlake
from aodlake.catalog.parameters import SHARED
from aodlake.catalog.templates import public_macros
from aodlake.cli import cli as commands
from support.builders import DAY, centre, epa_daily, patch, swath, tile
from support.helpers import PROJECT, cli
from support.noaa import Buckets
from support.releases import RELEASES

PAGES = [PROJECT / "README.md", *sorted(PROJECT.glob("docs/*.md"))]


def blocks(page, *languages):
    found = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)
    return [text for language, text in found if language in languages]


def test_generated_tables_are_current(empty):
    regenerated = runpy.run_path(str(PROJECT / "docs/generate.py"))["regenerated"]
    stale = [
        page.name for page in PAGES if regenerated(page.read_text(), empty) != page.read_text()
    ]
    assert not stale, "run `make docs`"
    for page in PAGES:
        text = page.read_text()
        assert text.count("<!-- generated") == text.count("-->\n| ") == text.count("|\n<!-- end")


def test_every_command_function_and_page_is_mentioned():
    manual, readme = (PROJECT / "docs/commands.md").read_text(), PAGES[0].read_text()
    assert [name for name in commands.commands if f"[`{name}`](" not in manual] == []
    assert [
        name for name in aodlake.__all__ if f"`{name}" not in manual and name != "LoadReport"
    ] == []
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_every_macro_has_one_row_in_the_reference():
    rows = re.findall(r"^\| `(\w+)\(", (PROJECT / "docs/sql.md").read_text(), re.MULTILINE)
    assert sorted(rows) == list(public_macros())


def test_every_option_is_explained():
    manual = "".join(page.read_text() for page in PAGES)
    every = [*commands.commands.values(), *commands.commands["places"].commands.values()]
    shared = {argument.name for argument in SHARED}  # which one table explains for every command
    lacking = {
        (command.name, option.opts[0])
        for command in every
        for option in command.params
        if isinstance(option, click.Option) and option.name not in shared
        if not any(re.search(rf"(?<![\w-]){name}(?![\w-])", manual) for name in option.opts)
    }
    assert lacking == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text()):
        target = target or page.name
        assert (page.parent / target).exists()
        headings = (
            re.findall(r"^#+ (.*)", (page.parent / target).read_text(), re.MULTILINE)
            if anchor
            else [""]
        )
        assert anchor in [
            re.sub(r"[:.,']", "", heading.lower().replace(" ", "-")) for heading in headings
        ]


@pytest.fixture
def desk(tmp_path, monkeypatch):
    """A working folder with the files that the examples name, and a stand-in for the archives."""
    shutil.copytree(PROJECT / "docs/example", tmp_path / "docs/example")
    monitors = pd.DataFrame({"Site ID": ["007"], "Latitude": 45.5, "Longitude": 5.5})
    monitors.to_csv(tmp_path / "monitors.csv", index=False)
    monitors.to_excel(tmp_path / "monitors.xlsx", index=False)
    (tmp_path / "hourly_pm25.csv").write_text(
        "site,lat,lon,hour_utc,pm25\nA,36.8,-97,2020-01-15 18:00,9\n"
    )
    (tmp_path / "deaths.csv").write_text("date,deaths\n2020-01-15,3\n")
    (tmp_path / "ad_viz_plotval_data.csv").write_text(epa_daily([(DAY, "007", 1, 9.5, 45.5, 5.5)]))
    (tmp_path / "counties.geojson").write_text(shapely.to_geojson(shapely.box(5, 45, 6, 46)))
    corner = rasterio.Affine(0.1, 0, 5, 0, -0.1, 46)
    rasterio.open(tmp_path / "model_grid.tif", "w", "GTiff", 9, 9, 1, 4326, corner, "uint8").close()
    hours = pd.date_range("2020-01-15", periods=2)
    axes = {"valid_time": hours, "latitude": [37, 36], "longitude": [262, 264]}
    xr.DataArray(np.full((2, 2, 2), [800, 1000]), axes, name="blh").to_netcdf(tmp_path / "era5.nc")
    heights = xr.DataArray([[300, 300], [400, 400]], {"lat": [36, 37], "lon": [-98, -96]}, name="z")
    heights.to_netcdf(tmp_path / "elevation.nc")
    server = Buckets()
    monkeypatch.setenv("AODLAKE_CMR_URL", server.url)
    monkeypatch.setenv("AODLAKE_AERONET_URL", server.url)
    monkeypatch.setenv("AODLAKE_NOAA_URL", server.url)
    server.files["/aeronet_locations_v3.txt"] = b"Kanpur,80.2,26.5,123.0\n"
    server.files["/cgi-bin/print_web_data_v3"] = b"AERONET Data Download (Version 3 Direct Sun)\n"
    monkeypatch.setattr("aodlake.acquire.archives.cmr.CMR_URL", server.url)
    monkeypatch.chdir(tmp_path)
    yield server
    server.close()


def run_commands(script):
    """Returns what the last one printed."""
    for line in script.splitlines():
        program, *arguments = shlex.split(line, comments=True)
        if program == "aodlake":
            result = cli(*arguments)
        elif program == "make":
            result = subprocess.run(["make", "-n", *arguments], cwd=PROJECT, capture_output=True)
        else:
            assert program == "source", f"untested: {line}"
            continue
        assert result.returncode == 0, (line, result.stderr)
    return result.stdout


def save_the_study(page):
    for text in blocks(page, "toml"):
        Path("aodlake.toml").write_text(text)


def with_examples(page):
    # These run many commands or draw pictures, which takes a while.
    is_slow = page.stem in (
        "tutorial",
        "recipes",
        "commands",
        "output",
        "places",
        "bi-tools",
        "operations",
        "study",
        "goes",
    )
    return pytest.param(page, id=page.name, marks=[pytest.mark.slow] * is_slow)


@pytest.mark.parametrize(
    "page", [with_examples(p) for p in PAGES if blocks(p, "sh", "sql", "python")]
)
def test_examples_run(page, sample_warehouse, desk, tmp_path):
    shutil.copytree(sample_warehouse, tmp_path / "warehouse")
    for granule in (swath(), tile()):
        granule.write(tmp_path / "granules")
    if "model_grid.tif" in page.read_text():  # a cube needs a tile of full size
        aodlake.load(patch([[[0.2]]], 540, 462, date(2023, 1, 15)).write(tmp_path / "full"))
    save_the_study(page)
    for script in blocks(page, "sql"):
        assert aodlake.connect().execute(script).description
    for script in blocks(page, "python", "sh"):  # in the page's order
        if script in blocks(page, "sh"):
            run_commands(script)
        else:
            exec(script, {})


@pytest.mark.slow
def test_what_the_last_release_shows_still_runs(shared_folder, sample_warehouse, desk, tmp_path):
    """Of its pages, those with an example that today's manual has changed or dropped."""
    released = shared_folder("last-release", RELEASES[-1].check_out)
    pages = [released / "README.md", *sorted(released.glob("docs/*.md"))]
    todays = {script for page in PAGES for script in blocks(page, "sh", "sql", "python")}
    assert len(pages) > 20
    for page in pages:
        if not todays.issuperset(blocks(page, "sh", "sql", "python")):
            shutil.rmtree(tmp_path / "warehouse", ignore_errors=True)
            test_examples_run(page, sample_warehouse, desk, tmp_path)


@pytest.mark.slow
def test_the_recipe_finds_a_planted_line(lake, monkeypatch):
    rows, days = [], {date(2020, 1, 13): 0.1, date(2020, 1, 14): 0.5, date(2020, 1, 15): 0.3}
    for day, aod in days.items():
        lake.add(patch(np.full((1, 3, 3), aod), day=day))
        rows += [
            (day, "007", n, 4 + 30 * aod + error, *centre(601, 1)) for n, error in ((1, -1), (2, 1))
        ]
    lake.load()
    monkeypatch.chdir(lake.root.parent)
    Path("ad_viz_plotval_data.csv").write_text(
        epa_daily([*rows, (date(2020, 1, 16), *rows[0][1:])])
    )
    page, names = PROJECT / "docs/places.md", {}
    exec(blocks(page, "python")[0], names)
    assert (names["slope"], names["intercept"]) == pytest.approx((30, 4))
    run_commands(blocks(page, "sh")[0])
    saved = pd.read_csv("pairs.csv").aod_mean.tolist()
    assert saved == pytest.approx([0.1, 0.1, 0.5, 0.5, 0.3, 0.3, np.nan], nan_ok=True)


@pytest.mark.slow
def test_the_recipes_for_a_cohort_give_planted_values(lake, desk, monkeypatch):
    # Aqua sees twice Terra's AOD, and each misses a day.
    seen = {13: (0.1, 0.2), 14: (0.2, 0.4), 15: (0.3, np.nan), 21: (np.nan, 0.8)}
    row, column = int((50 - 45.5) * 120) - 2, int(5.5 * np.cos(np.radians(45.5)) * 120) - 2
    for day, aod in seen.items():
        lake.add(patch(np.multiply.outer(aod, np.ones((5, 5))), row, column, date(2020, 1, day)))
    lake.load()
    monkeypatch.chdir(lake.root.parent)
    Path("ad_viz_plotval_data.csv").write_text(
        epa_daily([(date(2020, 1, day), "007", 1, 9, 45.5, 5.5) for day in seen])
    )
    names = {}
    with pytest.warns(aodlake.PlacesWarning, match="nothing is loaded"):
        exec("\n".join(blocks(PROJECT / "docs/recipes.md", "python")[-3:]), names)
    first = names["exposure"].iloc[0]  # she has left by the 21st
    assert (first.aod, first.n_days, first.n_days_asked) == pytest.approx((0.25, 3, 91))
    assert list(names["days"].aod) == pytest.approx([0.15, 0.3, 0.45, 0.6])
    assert list(names["days"].seen_by) == ["both", "both", "terra", "aqua"]
    assert list(names["rows"].iloc[0, -2:]) == pytest.approx([900, 380])


@pytest.mark.slow
def test_the_camp_fire_recipe_shows_what_the_expected_pixels_give(scans, desk):
    page, ground = PROJECT / "docs/goes.md", scans / "ground"
    shutil.copy(ground / "camp_fire_hourly_pm25.csv", "hourly_pm25.csv")
    aodlake.load(scans / "camp-fire")
    printed = run_commands(blocks(page, "sh")[0])
    assert printed == blocks(page, "text")[0]

    pixels = pd.read_csv(ground / "expected_pixels.csv").dropna()
    pixels["hour_utc"] = pd.to_datetime(pixels.file.str.extract(r"_s(\d{9})")[0], format="%Y%j%H")
    measured = pd.read_csv("hourly_pm25.csv", parse_dates=["hour_utc"])
    for worst, line in enumerate(printed.splitlines()[2:]):
        hours = pixels[pixels.dqf <= worst].groupby(["site", "hour_utc"], as_index=False).aod.mean()
        pairs = measured.merge(hours)
        r = f"{pairs.aod.corr(pairs.pm25):.2f}" if len(pairs) > 1 else "NULL"
        assert line.split()[1:] == [str(len(pairs)), r]


def test_the_notebook_runs(desk, tmp_path, monkeypatch):
    granule = tile(date(2026, 3, 30), "h29v07", size=100).write(tmp_path / "nasa")
    desk.offer(granule.name, granule.read_bytes())
    monkeypatch.chdir(tmp_path / "docs")
    cells, names = json.loads((PROJECT / "docs/tutorial.ipynb").read_text())["cells"], {}
    with pytest.warns(aodlake.PlacesWarning, match="no pixels"):
        exec(
            "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"),
            names,
        )
    assert names["connection"].sql("select count(*) from aod").fetchall() == [(10_000,)]


def test_commands_for_cron_systemd_and_dask_parse():
    text = "".join(blocks(PROJECT / "docs/scheduling.md", "text", "ini"))
    found = re.findall(r"aodlake (fetch|load|publish|sync) ([^;\n]*)", text)
    assert {name for name, _ in found} == {"fetch", "load", "publish", "sync"}
    for name, arguments in found:
        commands.commands[name].parse_args(
            click.Context(commands.commands[name]), shlex.split(arguments)
        )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["README.md", "docs/tutorial.md", "docs/recipes.md"])
def test_the_output_shown_is_real(name, granules, real_warehouse, desk, tmp_path):
    [real] = granules.glob("maiac/*h29v07*")
    if "tutorial" in name:
        desk.offer(real.name, real.read_bytes())
    else:
        shutil.copytree(real_warehouse, tmp_path / "warehouse")
        (tmp_path / "granules").mkdir()
    save_the_study(PROJECT / name)
    pattern = r"^```sh\n(.*?)^```\n(?:\n```text\n(.*?)^```)?"
    for script, shown in re.findall(
        pattern, (PROJECT / name).read_text(), re.DOTALL | re.MULTILINE
    ):
        printed = run_commands(script)
        if shown:
            assert re.sub(r"[\d.]+ s$", "", printed) == re.sub(r"[\d.]+ s$", "", shown)
