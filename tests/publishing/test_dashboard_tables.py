"""What a dashboard needs of the published tables: places, sums at every quality, and freshness."""

import json
from datetime import datetime

import duckdb
import pandas as pd
import pytest
import shapely

import aodlake
from support.builders import KANSAS, SCAN_START, scan, scan_centre, swath, tile
from support.postgres import new_database

pytestmark = pytest.mark.filterwarnings("ignore::aodlake.PlacesWarning")

LAT, LON = scan_centre(KANSAS[0], KANSAS[1] + 1)
ODD = 'it\'s "100%s"; --'


@pytest.fixture(params=["file", "server"])
def published(request, lake, tmp_path):
    """Publishes, and gives a function that runs a query on the copy."""

    def to_file(**options):
        aodlake.publish(tmp_path / "copy.duckdb", lake.root, **options)
        reader = duckdb.connect().execute(f"attach '{tmp_path}/copy.duckdb' (read_only); use copy")
        return lambda query: reader.execute(query).fetchall()

    def to_server(**options):
        aodlake.publish(url, lake.root, schema="public", **options)
        return lambda query: server.execute(query).fetchall()

    if request.param == "file":
        yield to_file
        return
    with new_database(request.getfixturevalue("postgres")) as (url, server):
        yield to_server


@pytest.mark.slow
def test_a_series_regroups_rightly_and_has_the_smoke(lake, published):
    lake.load(scan([[0.1, 0.3, 2.0]], [[0, 1, 2]]), scan([[3.0, 1.0]], [[2, 2]], minutes=24 * 60))
    aodlake.add_places("towns", pd.DataFrame({"name": ["a"], "lat": LAT, "lon": LON}), lake.root)
    sums = "n_pixels_best, aod_sum_best, n_pixels, aod_sum, n_pixels_all, aod_sum_all, n_rejected"
    wanted = [(1, 0.1, 2, 0.4, 3, 2.4, 1), (0, 0, 0, 0, 2, 4.0, 2)]
    for period in ("day", "hour"):
        rows = published(places="towns", period=period)(
            f"select {sums} from series_towns order by date"
        )
        assert rows == [pytest.approx(row, abs=1e-3) for row in wanted]
    lake.load(scan([[0.5]], minutes=60))
    assert published(places="towns", period="hour")("select count(*) from series_towns") == [(3,)]


@pytest.mark.slow
def test_places_have_their_own_columns_and_outlines(lake, published):
    lake.load(swath())
    own = {
        "name": ["a"],
        "lat": 11.0,
        "lon": 20.0,
        ODD: "Łódź",
        "geojson": 1,
        "é" * 40: 2,
        "é" * 41: 3.5,
    }
    aodlake.add_places("towns", pd.DataFrame(own), lake.root)
    aodlake.add_places("zones", {"z": shapely.box(19, 9, 21, 12)}, lake.root)
    ask = published(places=["towns", "zones"])
    [(*cells, point)] = ask("select * from places_towns")
    assert cells == ["a", "Łódź", 1, 2, 3.5, 11, 20]
    assert json.loads(point) == {"type": "Point", "coordinates": [20, 11]}
    [(outline,)] = ask("select geojson from places_zones join series_zones using (name, lat, lon)")
    assert shapely.from_geojson(outline).equals(shapely.box(19, 9, 21, 12))
    aodlake.add_places("towns", pd.DataFrame(own | {"geojson": "text"}), lake.root)
    assert published(places="towns")("select place_geojson from places_towns") == [("text",)]


@pytest.mark.slow_after(1)
def test_each_product_has_its_own_freshness_and_failures(lake, published):
    lake.load(swath(), places=pd.DataFrame({"lat": [10], "lon": 20}))
    (lake.inbox / tile().name).write_bytes(b"<html>")
    aodlake.load([*lake.add(scan()), lake.inbox / tile().name], lake.root)
    ask = published()
    columns = "product, recent_failures, last_load_outcome, is_cut_to_places, newest_observation"
    goes, maiac, mod04 = ask(f"select {columns}, last_load_at from status order by 1")
    assert goes[:4] == ("goes_conus", 0, "ok", False) and goes[4].date() == SCAN_START.date()
    assert maiac == ("maiac", 1, "some_failed", False, None, None)
    assert mod04[:4] == ("mod04_10km", 0, "ok", True) and datetime(2021, 1, 1) < mod04[5] < goes[5]
    assert ask("select * from gaps") == []


@pytest.mark.slow
def test_the_camp_fire_is_not_clean_air(scans, tmp_path):
    aodlake.load(scans / "camp-fire", root := tmp_path / "warehouse")
    aodlake.add_places("monitors", scans / "ground/camp_fire_hourly_pm25.csv", root)
    aodlake.publish(tmp_path / "copy.duckdb", root, places="monitors")
    means = "count(aod_mean), max(aod_mean), count(*), max(aod_sum_all / n_pixels_all)"
    with duckdb.connect(tmp_path / "copy.duckdb") as copy:
        [(n_clean, clean, n_all, smoky)] = copy.sql(
            f"select {means} from series_monitors"
        ).fetchall()
    assert n_clean < 20 and clean < 0.5 and n_all > 110 and smoky > 2
