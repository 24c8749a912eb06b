"""SYNAER, on synthetic files only: there is no real one."""

from datetime import date, datetime, timedelta

import numpy as np
import pytest
from pytest import approx

import aodlake
from aodlake.products.synaer.times import orbit_time
from aodlake.synthetic.aeronet import Observation, aeronet_text
from aodlake.synthetic.synaer import write_synaer
from support.builders import orbit
from support.helpers import cli, one, records

ORBIT = 28089  # 15 July 2007, about 09:30 UTC
LINE = [
    *(48.0, 11.0, 48.1, 10.6, 48.1, 11.4, 47.9, 11.4, 47.9, 10.6, 17, 1, 20070715, 93015.25),
    *(35.5, 12.25, 140.0, 3, 0.2, 23, 15.0, 0.04, 31.0, 20.0, 8.0, 0.06, 0.01, 6, 0.003),
]


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize("grouped", [False, True])
def test_every_column_in_every_layout(lake, dtype, transposed, grouped):
    array = np.array([LINE], dtype)
    if grouped:
        array[:, 2:10] = array[:, [2, 4, 6, 8, 3, 5, 7, 9]]
    write_synaer(lake.inbox, ORBIT, array.T if transposed else array)
    assert lake.load().warnings == []
    [row] = records(lake.connect(), "from synaer")
    wanted = {
        **{
            "lat": 48,
            "lon": 11,
            "corner1_lat": 48.1,
            "corner1_lon": 10.6,
            "corner3_lat": 47.9,
            "corner3_lon": 11.4,
        },
        **{"pixel_number": 17, "pixel_type": "eurad_corrected", "pm_assumption": "eurad_profile"},
        **{
            "observed_at": datetime(2007, 7, 15, 9, 30, 15, 250_000),
            "date": date(2007, 7, 15),
            "season": "JJA",
        },
        **{"solar_zenith": 35.5, "view_zenith": 12.25, "relative_azimuth": 140, "category_code": 3},
        **{
            "aod_550": 0.2,
            "aerosol_type": 23,
            "cloud_percent": 15,
            "aod_error": 0.04,
            "pm10": 31,
            "pm2_5": 20,
        },
        **{"pm0_5": 8, "land_albedo_670": 0.06, "water_albedo_670": 0.01, "fit_error": 0.003},
        **{
            "surface_type": "ploughed_field",
            "surface": "land",
            "is_best": False,
            "is_recommended": True,
        },
        **{
            "platform": "envisat",
            "orbit": ORBIT,
            "granule_id": "synaer_env_28089",
            "is_date_uncertain": False,
        },
    }
    assert {name: row[name] for name in wanted} == wanted


@pytest.mark.parametrize(
    ("number", "start"),  # from the names of ENVISAT Level 1 products other than the two anchors
    [
        (907, "2002-05-03 10:51"),
        (16566, "2005-05-01 09:28"),
        (41455, "2010-02-03 03:10"),
        (44614, "2010-09-11 19:41"),
    ],
)
def test_orbit_times(number, start):
    assert abs(orbit_time(number) - datetime.fromisoformat(start)) < timedelta(hours=1)


def test_float32_days_are_settled_by_the_orbit_or_warned_of(lake):
    days = [date(2007, 7, 15) + timedelta(days=n) for n in (0, 1, 2, 3, 16, 17)]
    for day in days:
        number = ORBIT + round((day - days[0]).days * 501 / 35)
        write_synaer(
            lake.inbox, number, orbit(datetime(day.year, day.month, day.day, 9, 30)).astype("f4")
        )
    # An orbit of 2002.
    write_synaer(lake.inbox, 5, orbit(datetime(2007, 9, 15, 9, 30)).astype("f4"))
    [warning] = lake.load().warnings
    assert "00005" in warning.path and "may be a day off" in warning.reason
    got = lake.rows("select distinct observed_at::date, is_date_uncertain from synaer order by 1")
    assert got == [*((day, False) for day in days), (date(2007, 9, 16), True)]


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("source", ["null", "'synaer'"])
def test_a_pixel_of_uncertain_date_is_matched_only_on_request(lake, source):
    write_synaer(lake.inbox, 5, orbit(datetime(2007, 9, 15, 9, 30)).astype("f4"))
    lake.load()
    [(lat, lon, stored_time)] = lake.rows("select lat, lon, observed_at from synaer limit 1")
    (lake.inbox / "a.lev20").write_text(
        aeronet_text([Observation("A", lat, lon, stored_time, 0.2)])
    )
    connection = lake.filled()
    matches = f"aeronet_matches(min_pixels := 1, min_observations := 1, source := {source}"
    assert one(connection, f"select count(*) from {matches})") == 0
    assert one(connection, f"select count(*) from {matches}, include_suspect_times := true)") == 1


def test_an_orbit_across_midnight_and_the_dateline(lake):
    write_synaer(lake.inbox, ORBIT, orbit(datetime(2007, 8, 31, 23, 59, 30), lon=179.9))
    got = lake.filled().sql(
        "select distinct date, month(observed_at), corner2_lon < 0 from synaer order by 2"
    )
    assert got.fetchall() == [(date(2007, 8, 31), 8, True), (date(2007, 8, 31), 9, True)]


def test_categories_fills_and_surfaces(lake):
    values = {
        "category": np.arange(8) % 7,
        "aod_550": [0.1] * 7 + [-999],
        "surface_type": [9, 12, 1, 0, 1, 1, 1, 1],
    }
    write_synaer(lake.inbox, ORBIT, orbit(pixels=8, values=values | {"pm10": np.nan}))
    assert "surface types outside" in lake.load().warnings[0].reason
    got = lake.rows(
        "select is_best::int + is_recommended::int, surface, surface_type, pm10 from synaer order by row_index"
    )
    assert [row[0] for row in got] == [2, 2, 2, 1, 1, 0, 0]
    assert [row[1:] for row in got[:4]] == [
        *(("snow", "fresh_snow", None), ("water", "open_water", None)),
        *(("land", "savannah", None), (None, "unknown_0", None)),
    ]
    assert lake.rows("select product, n_pixels from seasonal()") == [("synaer", 5)]


def test_a_mismatch_names_the_shape_and_the_column(lake):
    changes = {0: 95, 4: 20, 11: 7, 12: 20070231, 13: 126100, 17: 7, 18: 55}
    for column, value in changes.items():
        array = orbit()
        array[2, column] = value
        write_synaer(lake.inbox, column, array)
    write_synaer(lake.inbox, 90, orbit()[:, :28])
    write_synaer(lake.inbox, 91, np.roll(orbit(), 1, axis=1))
    write_synaer(lake.inbox, 92, orbit()[:, [1, 0, *range(2, 29)]])
    write_synaer(lake.inbox, 93, orbit().astype("i4"))
    reasons = [note.reason for note in lake.load().failures]
    wanted = [
        "column 0 (lat)",
        "columns 2-9",
        "column 11",
        "column 12 (date)",
        "column 13 (time)",
        "column 17 (category)",
    ]
    wanted += ["column 18 (aod_550)", "expected 29 columns", "column", "columns 2-9", "int32"]
    for reason, cause in zip(reasons, wanted, strict=True):
        assert cause in reason and "shape (5, 2" in reason


def test_a_square_array_is_read_the_way_that_fits(lake):
    write_synaer(lake.inbox, ORBIT, orbit(pixels=29).T)
    assert lake.filled().sql("select count(*), max(lat) from synaer").fetchall() == [(29, 48)]


def test_a_column_map(lake):
    array = orbit()[:, [*range(18), 19, 18, *range(20, 28)]]
    write_synaer(lake.inbox, ORBIT, array)
    assert lake.load().failed == 1
    assert (
        cli(
            "load",
            lake.inbox,
            "-w",
            lake.root,
            "--synaer-columns",
            "aod_550=19,aerosol_type=18,fit_error=none",
        ).returncode
        == 0
    )
    assert lake.rows("select distinct aod_550, aerosol_type, fit_error from synaer") == [
        (approx(0.2), 3, None)
    ]
    for wrong in ("aod=1", "aod_550=19", "lat=none", "lat"):
        with pytest.raises(aodlake.UsageError):
            lake.load(synaer_columns=wrong)


def test_renamed_copies_and_an_orbit_that_changes_its_month(lake):
    path = write_synaer(lake.inbox, ORBIT, orbit())
    (lake.inbox / "a copy.hdf").write_bytes(path.read_bytes())
    assert (lake.load().loaded, lake.load().skipped) == (1, 2)
    (lake.inbox / "a copy.hdf").unlink()
    write_synaer(lake.inbox, ORBIT, orbit(datetime(2007, 8, 1, 9), pixels=3))
    assert lake.load().replaced == 1
    assert lake.rows("select granule_id, month, count(*) from synaer group by all") == [
        ("synaer_env_28089", 8, 3)
    ]
    assert aodlake.verify(lake.root).problems == []


def test_a_pixel_without_a_category_is_not_recommended(lake):
    write_synaer(lake.inbox, ORBIT, orbit(pixels=1, values={"category": -999}))
    assert lake.filled().sql("select is_best, is_recommended from aod").fetchall() == [
        (False, False)
    ]
