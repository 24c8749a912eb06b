"""period := 'hour', in every macro that takes a period."""

from datetime import date, datetime

import pandas as pd
import pytest
import rasterio
import shapely
import xarray

import aodlake
from support import shortcuts
from support.builders import swath, tile
from support.helpers import Lake, other_client, sql

SCANS = {(15, 12, 0): 0.1, (15, 12, 55): 0.3, (15, 13, 0): 0.5, (16, 12, 0): 0.7}
HOURS = [
    ("2020-01-15 12:00", date(2020, 1, 15), 2, 1, 0.2),
    ("2020-01-15 13:00", date(2020, 1, 15), 1, 1, 0.5),
    ("2020-01-16 12:00", date(2020, 1, 16), 1, 1, 0.7),
]
COLUMNS = "period, date, n_pixels, n_days, aod_mean"


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    lake = Lake(tmp_path_factory.mktemp("hours"))
    lake.add(*(swath(datetime(2020, 1, *at), aod, lat=10.2, lon=20.2) for at, aod in SCANS.items()))
    lake.load(tile(size=5, layers=2, aod=[[[0.1]], [[0.4]]]))
    with pytest.MonkeyPatch.context() as patch:
        shortcuts.take(patch, ())
        aodlake.add_places("area", shapely.box(20, 10, 21, 11), lake.root)
        aodlake.add_places("site", pd.DataFrame({"lat": [10.2], "lon": 20.2}), lake.root)
    return lake.root


@pytest.mark.parametrize(
    "call",
    [
        "series(",
        "grid(",
        "grid(0.1,",
        "zonal(",
        "point_series(10.2, 20.2,",
        "station_series('site',",
        "region_series('area',",
    ],
)
def test_each_hour_has_its_own_row(root, call):
    query = f"select {COLUMNS} from {call} period := 'hour', product := 'mod04_10km')"
    assert other_client(root).sql(query).fetchall() == HOURS


def test_a_native_map_by_hour(root):
    query = f"select distinct {COLUMNS} from maiac_map('hour') order by 1"
    assert other_client(root).sql(query).fetchall() == [
        ("2020-01-15 04:00", date(2020, 1, 15), 1, 1, 0.1),
        ("2020-01-15 05:00", date(2020, 1, 15), 1, 1, 0.4),
    ]


def test_a_pixel_whose_time_is_in_doubt_is_in_no_hour(root):
    query = """
        with own as (select * replace (aod_550 = 0.3 as is_time_doubtful) from aod where lat = 10.2::float)
        select sum(n_pixels) from series('{}', source := 'own')"""
    assert [other_client(root).sql(query.format(p)).fetchall() for p in ("hour", "day")] == [
        [(3,)],
        [(4,)],
    ]


def test_hours_are_kept_apart_in_files(root, tmp_path):
    query = "from grid(period := 'hour', product := 'mod04_10km')"
    for name in ("a.nc", "a.tif"):
        assert sql(root, query, "-o", tmp_path / name).returncode == 0
    starts = pd.date_range(HOURS[0][0], HOURS[-1][0], freq="h")
    with xarray.open_dataset(tmp_path / "a.nc") as saved:
        assert list(saved.time.values) == list(starts)
        assert list(saved.time_bounds.values[:, 1]) == list(starts + pd.Timedelta(hours=1))
    with rasterio.open(tmp_path / "a.tif") as raster:
        assert raster.descriptions[1] == "aod_mean 2020-01-15 13:00"
