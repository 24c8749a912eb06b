"""The argument `places` of pixels, maiac_map, anomalies and climatology."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest
import shapely
from pytest import approx

import aodlake
from support import shortcuts
from support.builders import swath, tile
from support.helpers import Lake, haversine_km, other_client, records

SHAPES = {"a": shapely.Point(3, 44).buffer(2), "b": shapely.Point(5, 45).buffer(2)}  # they overlap
POINTS = pd.DataFrame({"name": ["x", "y"], "lat": [10.0, 12.0], "lon": 20.0})


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    lake = Lake(tmp_path_factory.mktemp("macros"))
    years = {2018: (0.1, 0.9, 0.4), 2019: (0.3, 0.9, 0.8)}
    lake.add(*(swath(datetime(year, 1, 5), aod=aod) for year, aod in years.items()))
    lake.load(tile(size=40, layers=2, aod=np.random.default_rng(0).random((2, 40, 40))))
    with pytest.MonkeyPatch.context() as patch:
        shortcuts.take(patch, ())
        aodlake.add_places("areas", SHAPES, lake.root)
        aodlake.add_places("sites", POINTS, lake.root)
    return lake.root


@pytest.mark.slow
def test_pixels_come_once_for_each_place(root):
    client = other_client(root)
    every = client.sql("from pixels()").df()
    assert list(every)[-2:] == ["aod", "local_solar_time"]
    query = "select name, count(*), sum(aod) from pixels(places := '{}', radius_km := 120) group by 1 order by 1"
    inside = {n: every.aod[shapely.contains_xy(s, every.lon, every.lat)] for n, s in SHAPES.items()}
    near = {
        n: every.aod[haversine_km(every.lat, every.lon, y, x) <= 120] for n, y, x in POINTS.values
    }
    for places, wanted in (("areas", inside), ("sites", near)):
        found = client.sql(query.format(places)).fetchall()
        assert found == [(name, len(own), approx(own.sum())) for name, own in wanted.items()]


@pytest.mark.parametrize("period", ["day", "all"])
def test_a_map_of_places_that_overlap_has_each_pixel_once(root, period):
    client = other_client(root)
    whole, cut = (
        client.sql(f"from maiac_map('{period}', places := {p})").df() for p in ("null", "'areas'")
    )
    wanted = whole[
        shapely.contains_xy(shapely.union_all(list(SHAPES.values())), whole.lon, whole.lat)
    ]
    assert len(whole) > len(wanted) > 100
    pd.testing.assert_frame_equal(cut, wanted.reset_index(drop=True))


@pytest.mark.slow
def test_each_place_has_its_own_climatology(root):
    client = other_client(root)
    query = "select name, n_years, aod_mean from climatology(places := 'sites')"
    assert client.sql(query).fetchall() == [("x", 2, 0.2), ("y", 2, 0.6)]
    query = "select name, year, anomaly from anomalies(places := 'sites'{})"
    assert client.sql(query.format("")).fetchall() == [
        ("x", 2018, -0.1),
        ("x", 2019, 0.1),
        ("y", 2018, -0.2),
        ("y", 2019, 0.2),
    ]
    against_2018 = query.format(", start_date := '2019-01-01', baseline_end := '2018-12-31'")
    assert client.sql(against_2018).fetchall() == [("x", 2019, 0.2), ("y", 2019, 0.4)]
    assert [row["name"] for row in records(client, "from climatology(places := 'areas')")] == [
        "a",
        "b",
    ]
    assert "name" not in client.sql("from anomalies()").columns
