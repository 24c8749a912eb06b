"""`extract --every-day`: a cloudy day against one that was never loaded."""

from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest

import aodlake
from aodlake.synthetic.synaer import write_synaer
from support.builders import KANSAS, centre, orbit, patch, scan, scan_centre, swath

pytestmark = pytest.mark.filterwarnings("ignore::aodlake.PlacesWarning")


def statuses(lake, points, **options):
    places = pd.DataFrame(points, columns=["lat", "lon"])
    table = aodlake.extract(places, lake.root, every_day=True, **options).df()
    assert ((table.status == "ok") == (table.n_pixels > 0)).all()
    return [list(own) for _, own in table.groupby("name").status]


def test_tiles(lake):
    lake.add(patch([[[0.2]]], day=date(2020, 1, 1)), patch([[[np.nan]]], day=date(2020, 1, 2)))
    lake.load(patch([[[0.2]]], day=date(2020, 1, 4), name="h19v04"))
    points = [centre(600, 0), centre(600, 0, "h19v04"), (-40, 100)]
    assert statuses(lake, points, box_pixels=1) == [
        ["ok", "no_retrieval", "not_loaded", "not_loaded"],
        ["not_loaded", "not_loaded", "not_loaded", "ok"],
        ["not_loaded"] * 4,
    ]
    dates = {"start_date": "2019-12-31", "end_date": "2020-02-01", "months": [12, 2]}
    assert statuses(lake, points[:1], **dates) == [["not_loaded"] * 2]
    assert statuses(lake, points[:1], end_date="2020-01-01", min_pixels=2) == [["no_retrieval"]]


def test_a_swath_counts_only_where_it_looked_and_inside_the_loads_box(lake):
    lake.add(
        swath(datetime(2020, 1, 1, 12), aod=(0.2, -9.999, 0.2), lat=(10.5, 11.5, 12.5), lon=20.5)
    )
    lake.load(swath(datetime(2020, 1, 2, 12), lat=-30), bbox="0,-90,30,12")
    assert statuses(lake, [(10.5, 20.5), (11.5, 20.5), (12.5, 20.5)]) == [
        ["ok", "not_loaded"],
        ["no_retrieval", "not_loaded"],
        ["not_loaded", "not_loaded"],
    ]
    day = {"start_date": "2020-01-01", "end_date": "2020-01-01"}
    assert statuses(lake, [(11.5, 20.5)], platform="aqua", **day) == [["not_loaded"]]


def test_a_cloudy_swath_counts_for_its_own_local_day(lake):
    # At 170 E, 23:00 UTC is 10:20 of the next morning.
    lake.load(swath(datetime(2020, 1, 1, 23), aod=(-9.999, 0.2), lat=(10.5, 12.5), lon=170.5))
    days = {"start_date": "2020-01-01", "end_date": "2020-01-02"}
    assert statuses(lake, [(10.5, 170.5)], local_day=False, **days) == [
        ["no_retrieval", "not_loaded"]
    ]
    assert statuses(lake, [(10.5, 170.5)], **days) == [["not_loaded", "no_retrieval"]]


def test_a_cloudy_scan_counts_for_its_own_local_day_and_only_by_daylight(lake):
    # In Kansas in June, 00:30 UTC is the evening before, and 09:00 UTC is night.
    starts = (datetime(2020, 6, 2, 0, 30), datetime(2020, 6, 3, 9))
    lake.load(*(scan(np.full((3, 3), np.nan), 3, start=start) for start in starts))
    lat, lon = scan_centre(KANSAS[0] + 1, KANSAS[1] + 1)
    days = {"start_date": "2020-06-01", "end_date": "2020-06-03"}
    by_local_day = ["no_retrieval", "not_loaded", "not_loaded"]
    assert statuses(lake, [(lat, lon)], **days) == [by_local_day]
    assert statuses(lake, [(lat, lon)], local_day=False, **days) == [
        ["not_loaded", "no_retrieval", "not_loaded"]
    ]
    rows = pd.DataFrame({"lat": lat, "lon": lon, "date": pd.date_range("2020-06-01", periods=3)})
    assert list(aodlake.match(rows, lake.root, every_day=True).df().status) == by_local_day


def test_a_subset_of_a_tile_counts_only_where_it_looked(lake, granules):
    aodlake.load(granules.parent / "cases/subsets/maiac_north", lake.root)
    north, south = centre(100, 100, "h28v08"), centre(1100, 100, "h28v08")
    assert statuses(lake, [north, south], box_pixels=1, min_pixels=9) == [
        ["no_retrieval"],
        ["not_loaded"],
    ]


def test_a_granule_that_does_not_say_where_it_looked_is_warned_of(lake):
    write_synaer(lake.inbox, 28089, orbit())
    lake.load()
    with pytest.warns(aodlake.PlacesWarning, match="synaer do not record where they looked"):
        assert statuses(lake, [(1, 1)]) == [["no_retrieval"]]


def test_an_empty_warehouse_needs_dates(lake):
    lake.load()
    with pytest.raises(aodlake.UsageError, match="give `start`"):
        statuses(lake, [(1, 1)])
    day = {"start_date": "2020-01-01", "end_date": "2020-01-01"}
    assert statuses(lake, [(1, 1)], **day) == [["not_loaded"]]
