"""One product or platform against another."""

from datetime import date, datetime, timedelta

import duckdb
import numpy as np
import pytest
from pytest import approx

import aodlake
from support.builders import KANSAS, SCAN_START, scan, scan_centre, swath, tile, viirs

SIDES = "product, platform, reference_product, reference_platform"


def test_a_planted_difference_is_found_by_season_and_surface(lake):
    random, wanted = np.random.default_rng(0), {}
    # Eight cells of 0.25 degree in a row, of which each holds five VIIRS pixels. The last four are water.
    lon, is_land = 5.125 + np.arange(8) / 4, np.arange(8) < 4
    for season, start, slope in (
        ("DJF", datetime(2020, 1, 15, 12), 1.2),
        ("JJA", datetime(2020, 7, 1, 12), 0.8),
    ):
        modis = random.uniform(0.1, 1, 8).round(3)
        ours = slope * modis + 0.1 * is_land + random.normal(0, 0.01, 8)
        granule = swath(start, modis, np.full(8, 45.6), lon, short_name="MYD04_L2")
        granule["Land_sea_Flag"][:, 0] = is_land
        lake.add(
            granule,
            viirs(
                [ours.repeat(5)], 3, is_land.repeat(5), start + timedelta(minutes=18), (45.6, 5.01)
            ),
        )
        for surface, own in (("land", is_land), ("water", ~is_land)):
            differences = (ours - modis)[own]
            fit = np.polyfit(modis[own], ours[own], 1)
            wanted[season, surface] = (4, differences.mean(), differences.std(ddof=1), *fit)
    # The same place too late, and the same time elsewhere.
    lake.add(
        viirs(
            [[3.0] * 40],
            start=datetime(2020, 1, 15, 12, 42),
            at=(45.6, 5.01),
            satellite="SNPP",
            version="001",
        )
    )
    lake.load(viirs([[3.0] * 40], start=datetime(2020, 1, 15, 12), at=(40, 5.01)))
    found = aodlake.query("compare_products", lake.root, reference_product="mod04_10km").df()
    assert found[SIDES.split(", ")].drop_duplicates().to_numpy().tolist() == [
        ["viirs_deep_blue", "noaa20", "mod04_10km", "aqua"]
    ]
    assert list(zip(found.period, found.surface, strict=True)) == list(wanted)
    figures = found[["n", "bias", "spread", "slope", "intercept"]].to_numpy(float)
    assert figures == approx(np.array(list(wanted.values())), abs=1e-5)


def test_each_pair_of_platforms_is_compared_once_and_in_the_order_asked(lake):
    lake.load(viirs([[0.2]], satellite="SNPP"), viirs([[0.3]], start=datetime(2020, 1, 15, 12, 24)))
    query = "select platform, reference_platform, round(aod - reference_aod, 5), minutes_later from collocations"
    assert lake.rows(f"{query}()") == [("snpp", "noaa20", -0.1, -24)]
    assert lake.rows(f"{query}(reference_platform := 'snpp')") == [("noaa20", "snpp", 0.1, 24)]
    assert lake.rows(f"{query}(platform := 'noaa20')") == [("noaa20", "snpp", 0.1, 24)]
    assert lake.rows(f"{query}(window_minutes := 23)") == []
    with pytest.raises(duckdb.Error, match=r"must be one of.*got viirs"):
        lake.rows(f"{query}('viirs')")


def test_an_overpass_meets_only_the_nearest_scan_and_lends_it_its_surface(lake):
    lake.add(*(scan([[0.1 * n]], minutes=5 * n) for n in range(1, 6)))
    start = SCAN_START + timedelta(minutes=17)
    lake.load(viirs([[0.5]], start=start, at=scan_centre(*KANSAS)))
    query = "select product, round(aod, 3), surface from collocations('viirs_deep_blue')"
    assert lake.rows(query) == [("goes_conus", 0.3, "land")]
    lake.load(scan([[0.1] * 60], 2, minutes=90))
    with pytest.warns(aodlake.AnalysisWarning, match="keeps 5 of 65 pixels of goes_conus"):
        aodlake.query("compare_products", lake.root, product="viirs_deep_blue")


def test_each_of_maiacs_surfaces_keeps_its_name(lake):
    for code in range(4):
        granule = tile(date(2020, 1, 1 + code), layers=2)
        granule["AOD_QA"][:] = 1 | code << 3
        lake.add(granule)
    lake.load()
    query = (
        "select distinct day(date), surface from collocations(window_minutes := 90) order by all"
    )
    assert lake.rows(query) == [(1, "land"), (2, "water"), (3, "snow"), (4, "ice")]
    with aodlake.connect(lake.root) as connection:
        connection.execute("create table own as select * replace ('urban' as surface) from maiac")
        own = "select distinct surface from collocations(window_minutes := 90, source := 'own')"
        assert connection.sql(own).fetchall() == [("urban",)]
