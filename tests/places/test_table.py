"""The columns and filters of `extract`, against numpy on the arrays that were loaded."""

import json
import warnings
from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest
import shapely
from pytest import approx

import aodlake
from support.builders import centre, patch, swath
from support.helpers import Lake, cli, haversine_km

DAYS = [date(2020, 1, 15), date(2020, 1, 16), date(2020, 1, 18)]
# By day, layer, row and column. The days are ever cloudier.
RANDOM = np.random.default_rng(0)
AOD = RANDOM.integers(1, 999, (3, 2, 30, 30)) / 1000
AOD[RANDOM.random(AOD.shape) < np.reshape([0.3, 0.6, 0.9], (3, 1, 1, 1))] = np.nan
LATS, LONS = centre(*np.meshgrid(600 + np.arange(30), 100 + np.arange(30), indexing="ij"), "h29v07")
LAT, LON = LATS[15, 15] + 0.001, LONS[15, 15] + 0.001
STATION = pd.DataFrame({"name": ["a"], "lat": LAT, "lon": LON})
SHAPE = shapely.Point(LON, LAT).buffer(0.07).difference(shapely.Point(LON, LAT).buffer(0.02))
PLACES = {
    "box": (STATION, {"box_pixels": 5}, np.pad(np.ones((5, 5), bool), (13, 12))),
    "circle": (STATION, {"radius_km": 7}, haversine_km(LATS, LONS, LAT, LON) <= 7),
    "polygon": (SHAPE, {}, shapely.contains_xy(SHAPE, LONS, LATS)),
}


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    lake = Lake(tmp_path_factory.mktemp("table"))
    lake.add(*(patch(aod, 600, 100, day, "h29v07") for day, aod in zip(DAYS, AOD, strict=True)))
    lake.load(swath(lat=LAT + 0.03, lon=LON))
    return lake.root


def extract(root, kind, **options):
    places, own, cells = PLACES[kind]
    table = aodlake.extract(places, root, **{"product": "maiac"} | own | options).df()
    return table, AOD[:, :, cells]


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("kind", PLACES)
def test_coverage_is_the_share_of_cells_with_a_value_in_the_period(root, kind):
    daily, aod = extract(root, kind)
    assert list(daily.coverage) == approx(np.isfinite(aod).any(axis=1).mean(axis=1))
    [month] = extract(root, kind, period="month")[0].itertuples()
    assert month.coverage == approx(np.isfinite(aod).any(axis=(0, 1)).mean())
    assert (month.aod_mean, month.aod_std) == approx((np.nanmean(aod), np.nanstd(aod, ddof=1)))


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("kind", PLACES)
def test_thin_days_are_left_out_and_then_thin_rows(root, kind):
    month, aod = extract(root, kind, period="month", min_coverage=0.4, min_days=2)
    assert np.isfinite(aod).any(axis=1).mean(axis=1).round().tolist() == [1, 1, 0]
    assert (month.n_days[0], month.share_of_days[0]) == (2, approx(2 / 31))
    assert month.aod_daily_mean[0] == approx(np.nanmean(aod[:2], axis=(1, 2)).mean())
    with pytest.warns(aodlake.PlacesWarning, match="1 of 1 places has no"):
        month, _ = extract(root, kind, period="month", min_coverage=0.4, min_days=3)
    assert list(month.n_pixels) == [0]


@pytest.mark.parametrize("period", ["overpass", "hour"])
def test_each_pass_has_its_own_row_and_coverage(root, period):
    table, aod = extract(root, "circle", period=period, min_coverage=0.3)
    assert list(table.aod_mean) == approx(np.nanmean(aod[:2], axis=2).ravel())
    assert list(table.coverage) == approx(np.isfinite(aod[:2]).mean(axis=2).ravel())
    times = [datetime(2020, 1, day, hour) for day in (15, 16) for hour in (4, 5)]
    assert list(pd.to_datetime(table.period)) == times and set(table.share_of_days) == {0.5}
    if period == "overpass":
        assert list(table.observed_at) == times and list(table.platform) == ["terra", "aqua"] * 2


def test_an_overpass_of_two_granules_across_midnight_is_one_row(lake):
    starts = datetime(2020, 1, 15, 23, 55), datetime(2020, 1, 16), datetime(2020, 1, 16, 1, 35)
    lake.load(
        *(
            swath(start, aod, lat=LAT, lon=LON)
            for start, aod in zip(starts, (0.1, 0.3, 0.9), strict=True)
        )
    )
    table = aodlake.extract(STATION, lake.root, period="overpass").df()
    assert list(zip(table.n_pixels, table.n_days, table.aod_mean, strict=True)) == [
        (2, 1, 0.2),
        (1, 1, 0.9),
    ]
    assert abs(table.observed_at[0] - datetime(2020, 1, 15, 23, 57, 30)).total_seconds() < 5


def test_a_swath_has_no_coverage(root):
    table, _ = extract(root, "circle", product="mod04_10km")
    assert len(table) and table.coverage.isna().all()


def test_options_that_would_give_nothing_are_refused(root):
    for options, words in (
        ({"min_days": 2}, "longer than a day"),
        ({"min_coverage": 50}, "0 to 1"),
    ):
        with pytest.raises(aodlake.UsageError, match=words):
            extract(root, "box", **options)


def test_ones_own_columns_are_not_taken_for_ours(root):
    own = STATION.assign(Coverage="high", platform="roof")
    table = aodlake.extract(own, root, box_pixels=1, period="overpass").df()
    assert (table.place_Coverage[0], table.coverage[0]) == ("high", 1)
    assert (table.place_platform[0], table.platform[0] in ("terra", "aqua")) == ("roof", True)


def test_a_tile_that_is_missing_on_some_days_is_named(lake):
    west, east = (np.full((1, 3, width), 0.2) for width in (1, 2))
    lake.add(patch(west, 599, 1199, name="h28v07"), patch(east, 599, 0, name="h29v07"))
    lake.load(patch(east, 599, 0, DAYS[1], "h29v07"))
    station = pd.DataFrame([("a", *centre(600, 0, "h29v07"))], columns=["name", "lat", "lon"])
    with pytest.warns(
        aodlake.PlacesWarning, match="a lies in h28v07, which is not loaded for 1 day"
    ):
        assert list(aodlake.extract(station, lake.root, box_pixels=3).df().coverage) == approx(
            [1, 6 / 9]
        )
    (lake.root / ".aodlake/index.sqlite").unlink()
    with warnings.catch_warnings(action="error"):
        aodlake.extract(station, lake.root, box_pixels=3, end_date=DAYS[0])


def test_the_shared_cases(real_warehouse, granules):
    folder, every = granules.parent / "cases/places", {"product": "maiac", "quality": "all"}
    passes = aodlake.extract(
        folder / "17_overpasses.csv", real_warehouse, box_pixels=1, period="overpass", **every
    ).df()
    assert list(zip(passes.platform, passes.aod_mean, strict=True)) == [
        ("terra", 0.437),
        ("aqua", 0.725),
    ]
    with pytest.warns(aodlake.PlacesWarning, match="lies in h29v06"):
        [row] = (
            aodlake.extract(folder / "18_missing_tile.geojson", real_warehouse, **every)
            .df()
            .itertuples()
        )
    n_cells = 120**2 * np.degrees(np.sin(np.radians(22)) - np.sin(np.radians(19)))
    assert (row.n_pixels, row.aod_mean) == (192, approx(0.445656, abs=1e-6))
    assert 0.5 * 192 / n_cells < row.coverage < 1.001 * 192 / n_cells


def test_further_columns_are_averaged_where_they_have_values(lake):
    granule = patch([[[0.1, 0.2, 0.3, np.nan]]])
    granule["Column_WV"][0, 600, :4] = [1000, -28672, 4000, 9000]
    granule["AOD_QA"][0, 600, 2] = 0b1011_0000_0010  # possibly cloudy
    lat, lon = centre(600, 1)
    lake.load(granule, swath(lat=lat, lon=lon, aod=0.7))
    station = saved_station(lake, lat, lon)

    def rows(*options):
        result = cli("extract", station, "-w", lake.root, "--format", "json", *options)
        assert result.returncode == 0, result.stderr
        return json.loads(result.stdout), result.stderr

    found, _ = rows(
        "--columns", "water_vapour_cm,View_Zenith", "--columns", "qac", "--quality", "all"
    )
    names = ["water_vapour_cm_mean", "view_zenith_mean", "qac_mean"]
    assert [[row[name] for name in names] for row in found] == [[2.5, None, None], [None, 10, 3]]
    [row], said = rows(
        "--where", "cloud_mask = 'possibly_cloudy' or aod_550 < 0.15 -- mine", "--quality", "all"
    )
    assert (row["n_pixels"], row["aod_mean"]) == (2, 0.2)
    assert 'left out (mod04: Referenced column "cloud_mask" not found)' in said


def saved_station(lake, lat, lon):
    (lake.inbox / "s.csv").write_text(f"id,lat,lon\na,{lat},{lon}\n")
    return lake.inbox / "s.csv"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"columns": "nope"}, "no column 'nope' in maiac"),
        ({"columns": ["cloud_mask"]}, "holds no numbers"),
        ({"columns": 'a"; drop view aod; --'}, "no column"),
        ({"where": "nope = 1"}, "fits no product"),
        ({"where": "true); drop view aod; select (1"}, "one SQL condition"),
    ],
)
def test_a_wrong_column_or_rule_gets_one_line(root, options, words):
    with pytest.raises(aodlake.AodlakeError, match=words) as raised:
        extract(root, "box", **options)
    assert "\n" not in str(raised.value)


@pytest.mark.slow_after(1)
@pytest.mark.filterwarnings("ignore::aodlake.PlacesWarning")
@pytest.mark.parametrize("variable", ["aod_550", "aod_550_dt", "aod_550_db"])
def test_asking_for_a_column_changes_nothing_else(sample_warehouse, sample, variable):
    places = sample.sql(
        f"select distinct on (product) lat, lon from pixels(variable := '{variable}')"
    ).df()
    options = {"variable": variable, "radius_km": 300, "local_day": True, "period": "overpass"}
    plain = aodlake.extract(places, sample_warehouse, **options).df()
    wider = aodlake.extract(places, sample_warehouse, columns="solar_zenith", **options).df()
    assert plain.n_pixels.min() > 0
    pd.testing.assert_frame_equal(plain, wider.drop(columns="solar_zenith_mean"))
