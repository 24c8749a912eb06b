"""`series`, `extract` and `match` take one path, and so agree with each other and with numpy."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
import shapely

import aodlake
from support.builders import centre, patch
from support.helpers import Lake

pytestmark = pytest.mark.filterwarnings("ignore::aodlake.PlacesWarning")

DAYS = [date(2020, 1, 15), date(2020, 1, 16), date(2020, 2, 3)]
_random = np.random.default_rng(1)
# By day, overpass, row and column, from row 595 and column 3, so across the edges of blocks.
AOD = np.where(
    _random.random((3, 2, 12, 12)) < 0.4, np.nan, _random.integers(1, 999, (3, 2, 12, 12)) / 1000
)
STATISTICS = [
    "period",
    "n_pixels",
    "n_days",
    "aod_mean",
    "aod_std",
    "aod_daily_mean",
    "coverage",
    "n_rejected",
]
POINT = pd.DataFrame([("a", *centre(600, 8))], columns=["name", "lat", "lon"])


def rectangle(top, left, bottom, right):
    """In rows and columns of the tile, whose cells' edges are at whole numbers."""
    ring = shapely.segmentize(shapely.box(left, top, right, bottom), 0.25).exterior.coords
    return shapely.Polygon([centre(row - 0.5, column - 0.5)[::-1] for column, row in ring])


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    lake = Lake(tmp_path_factory.mktemp("one_path"))
    lake.load(*(patch(aod, 595, 3, day) for day, aod in zip(DAYS, AOD, strict=True)))
    aodlake.add_places("point", POINT, lake.root)
    aodlake.add_places("district", {"a": rectangle(597, 5, 603.25, 11.25)}, lake.root)
    return lake.root


@pytest.mark.slow_after(1)
@pytest.mark.parametrize(
    ("places", "period", "sampling", "cells"),
    [
        ("point", "overpass", {"box_pixels": 3}, np.s_[4:7, 4:7]),
        ("district", "month", {}, np.s_[2:8, 2:8]),
        ("point", "hour", {"box_pixels": 5}, np.s_[3:8, 3:8]),
        ("district", "overpass", {}, np.s_[2:8, 2:8]),
        ("point", "calendar_season", {"box_pixels": 1}, np.s_[5:6, 5:6]),
        ("district", "day", {}, np.s_[2:8, 2:8]),
    ],
)
def test_series_and_extract_agree_for_every_period(root, places, period, sampling, cells):
    extracted = aodlake.extract(places, root, period=period, **sampling).df()
    series = aodlake.query("series", root, places=places, period=period, **sampling).df()
    pd.testing.assert_frame_equal(extracted[STATISTICS], series[STATISTICS], check_dtype=False)
    own = AOD[:, :, *cells]
    assert series.n_pixels.sum() == np.isfinite(own).sum()
    assert np.average(series.aod_mean, weights=series.n_pixels) == pytest.approx(np.nanmean(own))


def test_match_gives_the_same_days(root):
    rows = POINT.merge(pd.DataFrame({"date": DAYS}), how="cross")
    matched = aodlake.match(rows, root, box_pixels=3).df()
    np.testing.assert_allclose(matched.aod_mean, np.nanmean(AOD[:, :, 4:7, 4:7], axis=(1, 2, 3)))
    extracted = aodlake.extract("point", root, box_pixels=3, local_day=True).df()
    pd.testing.assert_frame_equal(matched[STATISTICS], extracted[STATISTICS], check_dtype=False)


@pytest.mark.filterwarnings("ignore:Mean of empty slice")
@pytest.mark.parametrize("way", [{}, {"where": "is_recommended"}], ids=["numpy", "sql"])
def test_both_ways_of_weighing_give_numpys_mean(root, way):
    found = aodlake.extract("district", root, period="month", weights="area", **way).df()
    side = np.array([1] * 6 + [0.25])
    for row, days in zip(found.itertuples(), (AOD[:2], AOD[2:]), strict=True):
        cells = np.nanmean(np.nanmean(days[:, :, 2:9, 2:9], axis=1), axis=0)
        wanted = np.ma.average(np.ma.masked_invalid(cells), weights=np.outer(side, side))
        assert row.aod_weighted_mean == pytest.approx(wanted, abs=1e-4)
        own = days[:, :, 2:8, 2:8]
        assert (row.n_pixels, row.aod_std) == pytest.approx(
            (np.isfinite(own).sum(), np.nanstd(own, ddof=1))
        )


def test_days_on_several_threads_add_up(root, monkeypatch):
    monkeypatch.setattr("aodlake.ask.dense._CELLS_AT_ONCE", 1)  # a day at a time
    found = aodlake.extract("district", root).df()
    np.testing.assert_allclose(found.aod_mean, np.nanmean(AOD[:, :, 2:8, 2:8], axis=(1, 2, 3)))


def test_a_point_takes_three_by_three_pixels_unless_told_otherwise(root):
    wanted = np.nanmean(AOD[:, :, 4:7, 4:7], axis=(1, 2, 3))
    for found in (
        aodlake.extract("point", root),
        aodlake.match(POINT.merge(pd.DataFrame({"date": DAYS}), how="cross"), root),
        aodlake.query("point_series", root, lat=POINT.lat[0], lon=POINT.lon[0]),
    ):
        np.testing.assert_allclose(found.df().aod_mean, wanted)
        assert set(found.df().sampling) == {"3x3"}


@pytest.mark.slow_after(1)
@pytest.mark.parametrize(
    "options",
    [
        {"quality": "best", "platform": "aqua"},
        {"start": "2026-03-30", "north": 17.03, "west": 120.4, "local_day": False},
        {"variable": "aod_470", "quality": "all", "collection": "061", "months": [3]},
        {"months": [4]},
        {"surface": "water"},
        {"collection": "006"},
    ],
)
def test_numpy_and_sql_select_the_same_real_pixels(real_warehouse, options):
    shapes = [shapely.box(120, 16, 121.5, 18.5), shapely.box(102, 2, 108, 9)]
    options = {"product": "maiac", "quality": "recommended"} | options
    by_numpy, by_sql = (
        aodlake.extract(shapes, real_warehouse, **options, **way).df()[STATISTICS]
        for way in ({}, {"where": "true"})
    )
    pd.testing.assert_frame_equal(by_numpy, by_sql)
