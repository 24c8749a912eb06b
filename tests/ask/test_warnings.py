"""What a selection pools or leaves out is said, however the question is asked."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest
import shapely

import aodlake
from support.builders import KANSAS, scan, scan_centre, swath
from support.helpers import cli, sql

LAT, LON = scan_centre(KANSAS[0] + 2, KANSAS[1] + 2)
FAR = (KANSAS[0] + 200, KANSAS[1])


@pytest.fixture
def smoke(lake):
    """One good pixel in 25 around a monitor, and far from it a scan that is all good."""
    dqf = np.full((5, 5), 2)
    dqf[2, 2] = 0
    lake.load(scan(np.full((5, 5), 0.8), dqf), scan(np.full((9, 9), 0.1), 0, 5, FAR))
    (lake.inbox / "m.csv").write_text(f"name,lat,lon,date\nA,{LAT},{LON},2020-01-15\n")
    return lake


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("command", ["extract", "match"])
def test_a_rule_that_keeps_few_pixels_at_the_places_names_the_option(smoke, command):
    def said(*options):
        return cli(command, smoke.inbox / "m.csv", "-w", smoke.root, *options).stderr

    wanted = "keeps 1 of 25 pixels of goes_conus at these places; --quality all admits more"
    assert wanted in said("--box-pixels", 5)
    assert "admits" not in said("--box-pixels", 3) + said("--box-pixels", 5, "--quality", "all")


def test_best_names_recommended_where_that_is_enough(lake):
    lake.load(scan(dqf=1))
    with pytest.warns(aodlake.PlacesWarning) as caught:
        aodlake.extract(pd.DataFrame({"lat": [LAT], "lon": [LON]}), lake.root, quality="best")
    assert "keeps 0 of 4 pixels of goes_conus at these places; quality='recommended'" in " ".join(
        str(each.message) for each in caught
    )


@pytest.mark.slow
def test_macros_and_analyses_warn_alike(smoke):
    aodlake.add_places("near", shapely.Point(LON, LAT).buffer(0.1), smoke.root)
    calls = [
        f"point_series({LAT}, {LON}, 25, 'month')",
        f"station_series('{smoke.inbox / 'm.csv'}', period := 'month')",
        "REGION_SERIES( 'near', -- a comment, (with a bracket\n period => 'month')",
        f"seasonal('best', months := [1, 2], south := {LAT} - abs(-0.5))",
    ]
    for call in calls:
        said = sql(smoke.root, f"select count(*) from {call}").stderr
        assert " keeps 1 of 2" in said and "quality := 'all' admits" in said, call
    assert sql(smoke.root, "from seasonal()").stderr == ""
    assert sql(smoke.root, "select 'seasonal(south := 36)'").stderr == ""
    with pytest.warns(aodlake.AnalysisWarning, match="keeps 1 of 2.*quality='all' admits"):
        aodlake.query("series_and_trend", smoke.root, lat=LAT, lon=LON)


def test_an_argument_that_is_a_column_is_no_error(smoke):
    result = sql(smoke.root, "create macro mine(q) as table from seasonal(q); from mine('all')")
    assert (result.returncode, result.stderr) == (0, "")


def test_a_source_that_is_filtered_again_says_what_was_dropped(smoke):
    query = "with mine as (from goes) select n_pixels from seasonal(source := 'mine'{})"
    result = sql(smoke.root, query.format(""))
    assert "82" in result.stdout and "keeps 82 of 106 pixels of goes_conus" in result.stderr
    assert "quality := 'all' keeps them" in result.stderr
    assert sql(smoke.root, query.format(", quality := 'all'")).stderr == ""
    with pytest.warns(aodlake.AnalysisWarning, match="keeps 82 of 106"):
        aodlake.query("seasonal_map", smoke.root, source="from goes")


@pytest.mark.slow
def test_scans_warn_of_surfaces_and_of_pooling(lake):
    lake.load(scan(), scan(short_name="ABI-L2-AODF"), swath())
    answers = {
        "from daily()": None,
        "from monthly(surface := 'land')": "goes_conus has no flag for land or water",
        "from aeronet_matches()": "its matches are not independent",
        "select avg(aod_550) from goes": "may pool goes_conus, goes_full_disk, which",
        "select avg(aod_550) from aod": "may pool goes_conus, goes_full_disk, mod04_10km",
        "select avg(aod_550) from goes group by product": None,
        "select avg(aod_550) from mod04": None,
    }
    for query, wanted in answers.items():
        said = sql(lake.root, query).stderr
        assert wanted in said if wanted else said == "", query


def test_a_short_baseline_is_warned_of(lake):
    lake.load(*(swath(datetime(year, 6, 1)) for year in range(2010, 2016)))
    answers = {
        "start_date := '2015-01-01'": "only 1 year (2015-06-01 to 2015-06-01), so its anomalies are NULL",
        "baseline_end := '2011-12-31'": "only 2 years (2010-06-01 to 2011-06-01)",
        "start_date := '2015-01-01', baseline_start := '2010-01-01'": None,
    }
    for arguments, wanted in answers.items():
        said = sql(lake.root, f"from anomalies({arguments})").stderr
        assert wanted in said if wanted else said == "", arguments


def test_a_series_into_the_years_of_drift_is_warned_of(lake):
    lake.load(*(swath(datetime(year, 6, 1, 9)) for year in range(2015, 2024)))
    for call in ("trends()", "anomalies()"):
        said = sql(lake.root, f"from {call}").stderr
        assert "terra ever earlier in the morning since April 2021)" in said, call
    for call in ("trends(end_date := '2020-12-31')", "monthly()"):
        assert sql(lake.root, f"from {call}").stderr == "", call


@pytest.mark.parametrize("ending", ["tif", "nc"])
def test_a_map_that_the_rule_leaves_empty_says_so_and_names_the_option(lake, tmp_path, ending):
    lake.load(scan(dqf=2), scan(minutes=24 * 60))  # the next day's good pixels are no excuse
    query = "from goes_map(moment := '2020-01-15 18:05')"
    result = cli("sql", "-w", lake.root, query, "-o", tmp_path / f"a.{ending}")
    assert result.returncode == 1 and "error: the result has no rows" in result.stderr
    assert "keeps 0 of 9 pixels" in result.stderr and "quality := 'all' admits" in result.stderr
