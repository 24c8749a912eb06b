"""GOES at points and in polygons."""

import numpy as np
import pandas as pd
import pytest
import shapely
from pytest import approx

import aodlake
from support.builders import KANSAS, scan, scan_centre
from support.helpers import haversine_km

AOD = np.arange(81).reshape(9, 9) / 100
MIDDLE = (KANSAS[0] + 4, KANSAS[1] + 4)
pytestmark = pytest.mark.filterwarnings("ignore::aodlake.PlacesWarning")


def points(*positions):
    lat, lon = zip(*positions, strict=True)
    return pd.DataFrame({"name": [f"p{n}" for n in range(len(lat))], "lat": lat, "lon": lon})


@pytest.mark.parametrize("satellite_lon", [-75, -89.5, -137])
def test_the_grid_in_sql_is_pyprojs(empty, satellite_lon):
    row, column = np.random.default_rng(0).uniform(-0.5, 5423.5, (2, 3000))
    lat, lon = scan_centre(row, column, satellite_lon)
    spots = pd.DataFrame({"lat": lat, "lon": lon})[np.isfinite(lat)]  # noqa: F841
    found = empty.sql(f"""
        select cell, floor(cell.y) as r, floor(cell.x) as c,
            unnest(_goes_centre(floor(cell.y), floor(cell.x), {satellite_lon}))
        from (select _goes_position(lat, lon, {satellite_lon}) as cell from spots)""").df()
    row, column = np.rint(row[np.isfinite(lat)]), np.rint(column[np.isfinite(lat)])
    assert (found.r == row).all() and (found.c == column).all()
    centres = np.nan_to_num(scan_centre(row, column, satellite_lon), posinf=np.nan)
    np.testing.assert_allclose(found.iloc[:, 3:].T, centres, atol=2e-5)


@pytest.mark.slow
def test_each_real_monitor_gets_its_own_pixel(scans, scans_warehouse):
    expected = pd.read_csv(scans / "ground/expected_pixels.csv", dtype={"site": str})
    expected = expected.dropna()
    sites = expected[["site", "lat", "lon"]].drop_duplicates()
    found = aodlake.extract(
        sites, scans_warehouse, box_pixels=1, period="overpass", quality="all", columns="dqf_code"
    ).df()
    found = found[found.n_pixels > 0]
    minute = pd.to_datetime(expected.file.str.extract(r"_s(\d{13})")[0], format="%Y%j%H%M%S")
    pairs = pd.merge_asof(
        expected.assign(observed_at=minute.astype(found.observed_at.dtype)).sort_values(
            "observed_at"
        ),
        found.sort_values("observed_at").rename(columns={"name": "site"}),
        on="observed_at",
        by="site",
        direction="forward",
    )
    assert len(pairs) == 571 and (pairs.n_pixels == 1).all()
    np.testing.assert_allclose(pairs.aod_mean, pairs.aod, atol=1e-6)
    assert (pairs.dqf_code_mean == pairs.dqf).all()


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("others", [[], [(10, -70)]], ids=["by position", "by stored indexes"])
def test_boxes_and_circles_by_scan_and_by_hour(lake, others):
    cloudy = np.where(np.arange(9) < 4, np.nan, AOD + 1)
    lake.load(scan(AOD), scan(cloudy, minutes=5), scan(AOD + 2, minutes=60))
    places = points(scan_centre(*MIDDLE), *others)

    def table(**options):
        found = aodlake.extract(places, lake.root, **options).df().query("name == 'p0'")
        return found[["n_pixels", "aod_mean", "coverage"]].to_numpy(float)

    by_scan = [[9, 0.4, 1], [6, 1.405, 6 / 9], [9, 2.4, 1]]
    assert table(box_pixels=3, period="overpass") == approx(np.array(by_scan), abs=1e-4)
    by_hour = [[15, (9 * 0.4 + 6 * 1.405) / 15, 1], [9, 2.4, 1]]
    assert table(box_pixels=3, period="hour") == approx(np.array(by_hour), abs=1e-4)
    lat, lon = scan_centre(*(np.indices((9, 9)) + np.reshape(KANSAS, (2, 1, 1))))
    is_near = haversine_km(lat, lon, *scan_centre(*MIDDLE)) <= 7
    share = (is_near & ~np.isnan(cloudy)).sum() / is_near.sum()
    found = table(radius_km=7, period="overpass")
    assert found[0] == approx([is_near.sum(), AOD[is_near].mean(), 1], abs=1e-4)
    assert found[1, 2] == approx(share)


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("others", [[], [(10, -100)]], ids=["by position", "by stored indexes"])
def test_east_and_west_each_have_their_own_box(lake, others):
    place = scan_centre(*MIDDLE)
    rows, columns = np.indices((400, 1200)) + np.reshape((700, 3500), (2, 1, 1))
    away = haversine_km(*np.nan_to_num(scan_centre(rows, columns, -137), posinf=0), *place)
    first = (rows.flat[away.argmin()] - 4, columns.flat[away.argmin()] - 4)
    lake.load(scan(AOD), scan(AOD + 1, first=first, platform="goes18"))
    options = {"box_pixels": 3, "period": "overpass"}
    found = (
        aodlake.extract(points(place, *others), lake.root, **options).df().dropna(subset="platform")
    )
    assert sorted(
        zip(found.platform, found.n_pixels, found.aod_mean.round(3), found.coverage, strict=True)
    ) == [*(("goes16", 9, 0.4, 1), ("goes18", 9, 1.4, 1))]
    connection = lake.connect()
    connection.register("places", points(place))
    query = "select n_pixels, round(aod_mean, 3) from station_series('places', box_pixels := 3{})"
    for source in ("", ", source := 'aod'", ", source := 'goes'"):
        assert connection.sql(query.format(source)).fetchall() == [(18, 0.9)]


def test_a_polygon_is_weighed_by_the_area_of_each_pixel(lake):
    lake.load(scan(AOD))
    corners = [(3.5, 3.5), (3.5, 5), (4.5, 5), (4.5, 3.5)]  # one pixel, and half of the next
    outline = shapely.Polygon([scan_centre(KANSAS[0] + r, KANSAS[1] + c)[::-1] for r, c in corners])
    found = aodlake.extract([outline], lake.root, weights="area").df()
    assert found.aod_weighted_mean.item() == approx((0.40 + 0.41 / 2) / 1.5, abs=1e-4)


def test_match_takes_the_scans_within_the_window(lake):
    lake.load(scan(AOD), scan(AOD + 1, minutes=20), scan(AOD + 5, minutes=60))
    rows = points(scan_centre(*MIDDLE)).assign(time="2020-01-15T18:00Z", pm25=7)
    found = aodlake.match(rows, lake.root, box_pixels=1, stamp="instant").df()
    assert (found.n_pixels.item(), found.aod_mean.item()) == approx((2, 0.9), abs=1e-4)


def test_a_load_cut_to_places_answers_as_a_whole_one(lake):
    places = points(scan_centre(*MIDDLE))
    lake.load(scan(np.tile(AOD, (5, 5))), places=places, radius_km=10)
    assert lake.rows("select count(*) < 200 from goes") == [(True,)]
    found = aodlake.extract(places, lake.root, box_pixels=3, every_day=True).df()
    assert (found.status.item(), found.aod_mean.item()) == ("ok", approx(0.4, abs=1e-4))
