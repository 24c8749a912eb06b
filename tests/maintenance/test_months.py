"""Cut tiles are merged by month, and everything else goes on as before."""

import shutil
from datetime import date

import numpy as np
import pandas as pd
import polars as pl
import pyarrow.parquet as pq
import pytest
import shapely

import aodlake
from support.builders import centre, patch, tile
from support.helpers import data_files, flip_one_bit, other_client

pytestmark = pytest.mark.filterwarnings("ignore::aodlake.PlacesWarning")

DAYS = [date(2020, 1, 2), date(2020, 1, 20), date(2020, 1, 31), date(2020, 2, 1)]
TILES = ("h18v04", "h19v04")
# A tile here has 10 by 10 pixels, and these are the centres of one in each.
PLACES = pd.DataFrame([centre(659.5, 659.5, name) for name in TILES], columns=["lat", "lon"])
CUT = {"places": PLACES, "radius_km": 10}
BY_DAY = "select date, count(*), round(avg(aod_550), 6) from maiac group by 1 order by 1"
WANTED = [(day, 2, day.day / 100) for day in DAYS]


@pytest.fixture
def merged(lake):
    lake.load(*(tile(day, name, day.day / 100) for day in DAYS for name in TILES), **CUT)
    report = aodlake.compact(lake.root)
    assert (report.merged, len(data_files(lake.root))) == (8, 2)
    return lake


@pytest.mark.slow
def test_a_month_in_one_file_gives_the_same_answers(merged, tmp_path):
    assert merged.rows(BY_DAY) == other_client(merged.root).sql(BY_DAY).fetchall() == WANTED
    assert (
        merged.rows(
            "select day(date) from pixels(start_date := '2020-01-20', end_date := '2020-01-30')"
        )
        == [(20,)] * 2
    )
    found = aodlake.extract(PLACES, merged.root, radius_km=5, start="2020-01-31").df()
    assert list(found.aod_mean) == [0.31, 0.01] * 2
    assert aodlake.verify(merged.root).problems == [] and aodlake.compact(merged.root).merged == 0
    assert merged.load(**CUT).loaded == 0
    assert merged.rows("select count(*), max(change) from changes") == [(4, "added")]
    assert aodlake.status(merged.root)["products"][0]["newest_observation"][:10] == "2020-02-01"
    aodlake.publish(tmp_path / "delta", merged.root, delta=True, pixels=True)
    days = pl.read_delta(tmp_path / "delta/maiac").group_by("date").len().sort("date")
    assert days.rows() == [(day, 2) for day in DAYS]


def test_granules_are_replaced_added_and_removed(merged):
    merged.load(tile(DAYS[1], aod=0.4, production="2021001000000"), tile(date(2020, 1, 5)), **CUT)
    aodlake.remove(merged.root, start=DAYS[0], end=DAYS[0])
    wanted = [(date(2020, 1, 5), 1, 0.2), (DAYS[1], 2, 0.3), *WANTED[2:]]
    for _ in range(2):
        assert merged.rows(BY_DAY) == wanted and aodlake.verify(merged.root).problems == []
        aodlake.compact(merged.root)
    assert len(data_files(merged.root)) == 2


def test_whole_tiles_leave_the_months_file(merged):
    assert merged.load().loaded == 8 and len(data_files(merged.root)) == 8
    assert [n for _, n, _ in merged.rows(BY_DAY)] == [200] * 4


def test_a_month_is_repaired(merged):
    january = data_files(merged.root)[0]
    january.rename(january.with_name("moved.parquet"))
    assert aodlake.repair(merged.root).is_whole and merged.rows(BY_DAY) == WANTED
    flip_one_bit(data_files(merged.root)[0])
    assert len(aodlake.repair(merged.root).to_download) == 6
    assert merged.load(**CUT).loaded == 6 and merged.rows(BY_DAY) == WANTED


def test_a_month_that_cannot_be_read_takes_no_granule_of_any_of_its_days(merged):
    data_files(merged.root)[0].write_bytes(b"PAR1")
    shutil.rmtree(merged.root / ".aodlake")
    assert merged.load(**CUT).failed == 6


def test_a_place_lies_in_few_row_groups_even_after_a_replacement(lake, monkeypatch):
    monkeypatch.setattr("aodlake.warehouse.parquet.writing._FEWEST_ROWS", 100)
    aod = np.random.default_rng(0).integers(1, 999, (3, 1, 40, 40)) / 1000
    around = {"places": pd.DataFrame([centre(620, 120)], columns=["lat", "lon"]), "box_pixels": 41}
    lake.load(*(patch(own, 600, 100, day) for own, day in zip(aod, DAYS, strict=False)), **around)
    aodlake.compact(lake.root)
    lake.load(patch(aod[0], 600, 100, DAYS[0], production="2021001000000"), **around)
    assert aodlake.compact(lake.root).written == 1
    [file] = data_files(lake.root)
    blocks = pq.read_table(file)["block"].to_numpy()
    assert (np.diff(blocks) >= 0).all() and pq.read_metadata(file).num_row_groups > 20
    square = shapely.Polygon(
        [
            centre(*corner)[::-1]
            for corner in ((604.5, 104.5), (604.5, 120.5), (620.5, 120.5), (620.5, 104.5))
        ]
    )
    found = aodlake.extract([square], lake.root).df()
    np.testing.assert_allclose(found.aod_mean, aod[:, 0, 5:21, 5:21].mean(axis=(1, 2)))
