"""`aodlake match` for a cohort: windows of days, lags, and several samplings at once."""

from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import aodlake
from aodlake.synthetic.modis import maiac_granule
from support.builders import centre, patch, swath
from support.helpers import Lake, cli

pytestmark = pytest.mark.filterwarnings("ignore::aodlake.PlacesWarning", "ignore:Mean of empty")

FIRST = date(2020, 1, 11)
# By day, platform, row and column. The third day is cloudy, and the fifth is never loaded.
AOD = np.random.default_rng(2).integers(1, 999, (6, 2, 7, 7)) / 1000
AOD[[2, 4]] = np.nan
LAT, LON = centre(603, 103)


def day(n):
    return FIRST + timedelta(n)


@pytest.fixture(scope="module")
def root(shared_folder):
    def build(folder):
        folder.mkdir()
        tiles = (patch(aod, 600, 100, day(n)) for n, aod in enumerate(AOD) if n != 4)
        Lake(folder).load(*tiles, swath(aod=[0.1, 0.5], lat=[10, 10.15]))

    return shared_folder("cohort", build) / "warehouse"


@pytest.mark.slow
def test_a_window_says_how_many_days_were_asked_for_loaded_and_seen(root):
    windows = [(0, 5), (2, 2), (4, 4), (-10, 1), (1, 3)]
    rows = pd.DataFrame([(day(a), day(b)) for a, b in windows], columns=["start_date", "end_date"])
    found = aodlake.match(rows.assign(lat=LAT, lon=LON), root, min_days=3).df()
    counts = found[["n_days_asked", "n_days_loaded", "n_days"]].to_numpy().tolist()
    assert counts == [[6, 5, 4], [1, 1, 0], [1, 0, 0], [12, 2, 2], [3, 3, 2]]
    assert list(found.status[:3]) == ["ok", "no_retrieval", "not_loaded"]
    assert found.aod_mean[0] == pytest.approx(np.nanmean(AOD[:, :, 2:5, 2:5]))
    assert found.aod_mean[1:].isna().all()


def test_cloudy_rows_are_ordinary_and_no_subject_is_named(root, tmp_path):
    rows = f"id,lat,lon,date\nAnn,{LAT},{LON},{day(2)}\nBob,{LAT},{LON + 0.001},{day(0)}\nCy,-40,99,{day(0)}"
    (tmp_path / "rows.csv").write_text(rows)
    said = cli("match", tmp_path / "rows.csv", "--id", "id", "-w", root).stderr
    assert len(said.splitlines()) == 3 and "nothing is loaded around line 4" in said
    assert not any(name in said for name in ("Ann", "Bob", "Cy"))


def test_each_combination_has_its_own_columns(root, tmp_path):
    file = tmp_path / "events.csv"
    file.write_text(f"lat,lon,date\n{LAT},{LON},{day(5)}\n,,{day(1)}\n{LAT},{LON},{day(3)}\n")
    options = "--lag 0 --lag 1-4 --box-pixels 1 --box-pixels 5 --radius-km 1 --platform terra --platform aqua"
    result = cli("match", file, *options.split(), "-w", root, "-o", tmp_path / "out.parquet")
    assert result.returncode == 0, result.stderr
    found = pd.read_parquet(tmp_path / "out.parquet")
    rows, columns = np.indices((7, 7)) - 3
    samplings = {
        "1x1": abs(rows) + abs(columns) == 0,
        "5x5": np.maximum(abs(rows), abs(columns)) <= 2,
        "1km": abs(rows) + abs(columns) <= 1,
    }
    for n, platform in enumerate(("terra", "aqua")):
        for sampling, cells in samplings.items():
            for lag, windows in (("lag0", ([5], [3])), ("lag1_4", ([1, 2, 3, 4], [0, 1, 2]))):
                first, last = (np.nanmean(AOD[days, n][:, cells]) for days in windows)
                own = found[f"aod_mean_{platform}_{sampling}_{lag}"]
                np.testing.assert_allclose(own.astype(float), [first, np.nan, last])
    assert list(found.n_days_loaded_aqua_1x1_lag1_4.dropna()) == [3, 3]


def test_several_radii_on_a_swath_and_one_lag(root):
    rows = pd.DataFrame({"lat": [10], "lon": 20, "time": "2020-01-17T09:30:11Z"})
    found = aodlake.match(rows, root, radius_km=[2.5, 25], lag="2").df()
    assert (found.aod_mean_2_5km[0], found.aod_mean_25km[0], found.sampling_25km[0]) == (
        0.1,
        0.3,
        "25 km",
    )


@pytest.mark.parametrize(
    "options", [{"lag": "7-1"}, {"lag": -1}, {"lag": 1, "period": "month"}, {"lag": range(101)}]
)
def test_a_lag_that_means_nothing_is_refused(root, options):
    with pytest.raises(aodlake.UsageError, match=r"lag|over the limit"):
        aodlake.match(pd.DataFrame({"lat": [10], "lon": 20, "date": FIRST}), root, **options)


def test_thousands_of_addresses(root):
    random = np.random.default_rng(0)
    down, across = random.uniform(0.6, 5.4, (2, 6000))
    lat, lon = centre(600 + down, 100 + across)
    first = random.integers(0, 4, 6000)
    rows = pd.DataFrame({"lat": [*lat, 10], "lon": [*lon, 20]})
    rows["start_date"] = pd.to_datetime([*map(day, first.tolist()), day(4)])
    found = aodlake.match(rows.assign(end_date=day(5))[:-1], root).df()
    wanted = [
        np.nanmean(AOD[n:, :, row - 1 : row + 2, column - 1 : column + 2])
        for n, row, column in zip(first, *np.rint([down, across]).astype(int), strict=True)
    ]
    np.testing.assert_allclose(found.aod_mean, wanted)
    assert (found.coverage == 1).all() and list(found.n_days) == [[4, 3, 2, 2][n] for n in first]
    on_a_swath = aodlake.extract(rows[["lat", "lon"]], root).df().iloc[-1]
    assert (on_a_swath.aod_mean, on_a_swath.sampling) == (0.3, "25 km")


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("many_boxes", [0, 10**9], ids=["numpy", "sql"])
def test_windows_of_any_lengths_equal_their_own_pixels(lake, monkeypatch, many_boxes):
    monkeypatch.setattr("aodlake.ask.sampler._MANY_BOXES", many_boxes)
    monkeypatch.setattr("aodlake.ask.windows._WINDOWS_AT_ONCE", 7)
    monkeypatch.setattr("aodlake.ask.windows._DAYS_AT_ONCE", 4)
    random = np.random.default_rng(3)
    aod = random.integers(1, 999, (6, 2, 7, 7)) / 1000
    aod[random.random(aod.shape) < 0.9] = np.nan
    lake.load(*(patch(own, 597, 101, day(n)) for n, own in enumerate(aod)))
    down, across, first, length = random.integers((1, 1, 0, 1), (6, 6, 6, 9), (80, 4)).T
    rows = pd.DataFrame(dict(zip(("lat", "lon"), centre(597 + down, 101 + across), strict=True)))
    rows["start_date"] = pd.Timestamp(FIRST) + pd.to_timedelta(first, "D")
    rows["end_date"] = rows.start_date + pd.to_timedelta(length - 1, "D")
    found = aodlake.match(rows, lake.root).df()
    for row, y, x, start, n in zip(found.itertuples(), down, across, first, length, strict=True):
        own = aod[start : start + n, :, y - 1 : y + 2, x - 1 : x + 2]
        assert row.n_pixels == np.isfinite(own).sum()
        if row.n_pixels:
            days = np.nanmean(own, axis=(1, 2, 3))
            seen = [day(int(start + nth)) for nth in np.flatnonzero(np.isfinite(days)).tolist()]
            assert (row.first_date.date(), row.last_date.date()) == (seen[0], seen[-1])
            assert (row.n_days, row.aod_mean, row.aod_daily_mean, row.coverage) == pytest.approx(
                (len(seen), np.nanmean(own), np.nanmean(days), np.isfinite(own).any((0, 1)).mean())
            )


def test_a_window_lacks_a_tile_also_where_its_pixels_are_filed_a_day_early(lake):
    stamps = [(datetime(2020, 1, 11, 23, 50), "T")]  # 10:30 on the next day at 160 E
    granule = maiac_granule(FIRST, "h34v08", stamps, size=1200)
    granule.put("Optical_Depth_055", 0.2)
    granule["AOD_QA"][:] = 1
    lake.load(granule)
    lat, lon = centre(1100, 0, "h34v08")  # a third of its box lies in h33v08
    rows = pd.DataFrame({"lat": [lat], "lon": [lon], "start_date": [day(1)], "end_date": [day(3)]})
    [found] = aodlake.match(rows, lake.root).df().itertuples()
    assert (found.n_pixels, found.status) == (6, "partly_loaded")


def test_a_saved_result_names_the_days_that_were_loaded_when_it_was_made(lake, tmp_path):
    lake.load(patch([[[0.2]]], 603, 103, day(0)))
    rows = pd.DataFrame({"lat": [LAT], "lon": [LON], "start_date": [day(0)], "end_date": [day(5)]})
    results = aodlake.match(rows, lake.root), aodlake.extract(rows[["lat", "lon"]], lake.root)
    lake.load(patch([[[0.4]]], 603, 103, day(3)))
    for result in results:
        dates = pq.read_schema(result.save(tmp_path / "a.parquet")).metadata[b"aodlake_dates"]
        assert b"2020-01-11" in dates and b"2020-01-14" not in dates
