"""Pixels of another pass get their own time back from the stored solar zenith."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from aodlake.products.maiac.times import corrected
from aodlake.synthetic.aeronet import Observation, aeronet_text
from aodlake.synthetic.modis import maiac_granule
from support.builders import track
from support.helpers import haversine_km, one

SHIFT = "epoch(observed_at - layer_stamp) / 60"


def test_a_second_pass_is_matched_at_its_own_time(lake):
    # At the equinox on the equator, the zenith is the hour angle. The sun is overhead at Greenwich
    # at 12:07, so at 09:07 it is 45 degrees away, less the longitude. 96 minutes earlier adds 24.
    stamp = datetime(2020, 3, 20, 9, 7)
    granule = maiac_granule(stamp.date(), "h18v08", [(stamp, "T")], size=100)
    granule.put("Optical_Depth_055", 0.3, np.arange(100)[:, None] >= 95)
    granule["AOD_QA"][:] = 1
    lon = np.arange(20) / 2 + 0.25
    granule.put("cosSZA", np.cos(np.radians(45 - lon + np.select([lon > 7, lon > 4], [24, 10]))))
    earlier = stamp - timedelta(minutes=96)
    visits = [("Sound", 2, stamp), ("Unsettled", 5.5, stamp)]
    visits += [("Earlier", 8.5, earlier), ("Misled", 9, stamp)]
    sites = [
        Observation(name, 0.25, east, moment + timedelta(minutes=minutes), 0.3)
        for name, east, moment in visits
        for minutes in (0, 5)
    ]
    (lake.inbox / "sites.lev20").write_text(aeronet_text(sites))
    connection = lake.filled(granule, track([0], start=earlier, lat=0.25, lon=8.05))
    kinds = connection.sql(f"""
        select min(col_index), is_time_suspect, is_time_doubtful, avg({SHIFT}), max(layer_stamp)
        from maiac group by all order by 1""")
    assert kinds.fetchall() == [
        (0, False, False, 0, stamp),
        (40, True, True, 0, stamp),
        (70, True, False, approx(-96, abs=1), stamp),
    ]
    assert one(connection, "select count(*) from aod where is_time_doubtful") == 150
    matched = "select list(site order by site) from aeronet_matches({})"
    assert one(connection, matched.format("")) == ["Earlier", "Sound"]
    assert one(connection, matched.format("source := 'maiac'")) == ["Earlier", "Sound"]
    assert "Unsettled" in one(connection, matched.format("include_suspect_times := true"))
    assert one(connection, "select abs(minutes_apart) < 2 from caliop_matches()")


def zenith_by_noaa(times, lat, lon):
    """NOAA's series in the fraction of the year, which share nothing with ours."""
    hours = (times - times.normalize()) / pd.Timedelta(hours=1)
    year = 2 * np.pi / 365 * (times.dayofyear - 1 + (hours - 12) / 24)
    waves = np.array([year**0, *(f(n * year) for n in (1, 2, 3) for f in (np.cos, np.sin))])
    late = 229.18 * np.dot([0.000075, 0.001868, -0.032077, -0.014615, -0.040849, 0, 0], waves)
    tilt = np.dot([0.006918, -0.399912, 0.070257, -0.006758, 0.000907, -0.002697, 0.00148], waves)
    hour_angle, lat = np.radians(hours * 15 + late / 4 + lon - 180), np.radians(lat)
    cosine = np.sin(lat) * np.sin(tilt) + np.cos(lat) * np.cos(tilt) * np.cos(hour_angle)
    return np.degrees(np.arccos(cosine))


@pytest.mark.parametrize("orbits", [-1, 1])
def test_any_place_and_season(orbits):
    random, n = np.random.default_rng(0), 2000
    lat, lon = random.uniform(-50, 50, n), random.uniform(-180, 180, n)
    local_hour = random.choice([9.5, 14.5], n) + random.uniform(-0.5, 0.5, n)
    days = random.integers(0, 365, n) + (local_hour - lon / 15) / 24
    true = pd.Timestamp("2013-01-01") + pd.to_timedelta(days, "D").round("s")
    stamps = true - pd.to_timedelta(np.rint(60 * (orbits * 98.9 + random.uniform(-2, 7, n))), "s")
    stamps, zenith = stamps.as_unit("us").to_numpy(), zenith_by_noaa(true, lat, lon).to_numpy()
    found = corrected(stamps, np.ones(n, bool), zenith, lat, lon)
    minutes = np.abs(found - true.to_numpy())[found != stamps] / np.timedelta64(1, "m")
    # A few stamps are so near noon that both passes fit. NOAA's series is good to a few minutes.
    assert len(minutes) > 0.97 * n and np.median(minutes) < 2 and minutes.max() < 10


def test_a_stamp_at_noon_cannot_tell_the_two_passes_apart():
    stamp, zero = np.array(["2020-03-20T12:05"], "datetime64[us]"), np.zeros(1)
    assert corrected(stamp, np.array([True]), np.array([24.7]), zero, zero) == stamp


def test_the_real_second_passes(real):
    found = real.sql(f"""
        select tile, count(*), median({SHIFT}), min({SHIFT}) > -95 and max({SHIFT}) < -90.5
        from maiac where observed_at != layer_stamp and aod_550 is not null group by all order by all""")
    assert found.fetchall() == [
        ("h28v08", 3133, approx(-93.1, abs=0.05), True),
        ("h29v07", 54378, approx(-91.4, abs=0.05), True),
    ]


def test_real_pixels_of_the_earlier_pass_are_matched(real, granules, lake):
    place, seen = (17.354167, 121.423106), datetime(2026, 3, 30, 6, 39)
    sites = [Observation("Luzon", *place, seen + timedelta(minutes=m), 0.5) for m in (0, 5)]
    (lake.inbox / "site.lev20").write_text(aeronet_text(sites))
    (lake.inbox / "tile.hdf").symlink_to(next(granules.glob("maiac/*h29v07*")))
    near = real.sql(
        "from aod where is_recommended and platform = 'aqua' and product = 'maiac'"
    ).df()
    near = near[haversine_km(near.lat, near.lon, *place) <= 5]
    query = "select n_pixels from aeronet_matches(radius_km := 5, window_minutes := 10)"
    assert one(lake.filled(), query) == len(near) > 50
