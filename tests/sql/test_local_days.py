"""One kind of day: the sun's, at the pixel or at the place."""

from datetime import date, datetime

import pandas as pd
import pytest

import aodlake
from support.builders import scan, swath
from support.helpers import cli, records


@pytest.mark.parametrize("view", ["aod", "maiac", "mod04"])
def test_each_pixel_has_its_local_date(varied, view):
    rows = varied.sql(f"select observed_at, lon, local_date from {view}").df().dropna()
    by_the_sun = rows.observed_at + pd.to_timedelta(rows.lon * 4, "min")
    assert len(rows) and (rows.local_date == by_the_sun.dt.normalize()).all()


def test_an_american_evening_keeps_its_day(lake):
    connection = lake.filled(scan(start=datetime(2020, 1, 16, 0, 1)))
    assert records(connection, "select distinct date, local_date from goes") == [
        {"date": date(2020, 1, 16), "local_date": date(2020, 1, 15)}
    ]


def test_a_place_on_the_dateline_has_one_day(lake):
    lake.load(swath(datetime(2020, 1, 15, 22), [0.1, 0.3], -16.8, [179.95, -179.95]))
    places = pd.DataFrame({"name": ["west", "east"], "lat": -16.8, "lon": [179.99, -179.99]})
    found = aodlake.extract(places, lake.root).df()
    assert list(zip(found.period, found.aod_mean, strict=True)) == [
        ("2020-01-16", 0.2),
        ("2020-01-15", 0.2),
    ]


@pytest.mark.slow
def test_three_days_at_auckland_are_three_days_everywhere(lake):
    """Terra passes before midnight UTC, and Aqua after it."""
    for day, aod in ((15, 0.1), (16, 0.9), (17, 0.1)):
        lake.add(swath(datetime(2020, 1, day - 1, 22, 50), aod, -36.85, 174.8))
        lake.add(swath(datetime(2020, 1, day, 1, 50), aod, -36.85, 174.8, short_name="MYD04_L2"))
    connection, site = lake.filled(), pd.DataFrame({"name": ["a"], "lat": -36.85, "lon": 174.8})
    aodlake.add_places("sites", site, lake.root)
    aodlake.publish(copy := lake.root.parent / "copy.duckdb", lake.root, places="sites")
    connection.execute(f"attach '{copy}' as copy (read_only)")
    right = [(date(2020, 1, 15), 0.1), (date(2020, 1, 16), 0.9), (date(2020, 1, 17), 0.1)]
    for table in ("daily()", "aod_daily", "grid(period := 'day')", "copy.series_sites"):
        assert connection.sql(f"select date, aod_mean from {table} order by 1").fetchall() == right
    assert aodlake.extract(site, lake.root).select("date, aod_mean").fetchall() == right
    for table in ("series('hour')", "series('hour', 'sites')", "grid(1, 'hour')"):
        hours = lake.connect().sql(f"select date, aod_mean from {table} order by period")
        assert hours.fetchall() == [row for row in right for _ in range(2)]
    by_utc = cli("extract", "sites", "--utc-day", "-w", lake.root, "--format", "csv").stdout
    assert len(by_utc.splitlines()) == 1 + 4
    assert cli("extract", "sites", "--utc-day", "--local-day", "-w", lake.root).returncode == 2
