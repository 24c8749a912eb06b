"""Anomalies and climatologies compare like with like. In each record here, the air is the same every year."""

from datetime import datetime

import pandas as pd
import pytest

from support.builders import scan, swath


def steady(first, last, **columns):
    """Every day, with a cycle that falls through the summer."""
    days = pd.date_range(first, last)
    aod = 1 - (days.month - 6) * 0.3 - days.day / 100
    rows = pd.DataFrame({"product": "own", "date": days, "lat": 0, "lon": 0, "aod_550": aod})
    return rows[days.month.isin([6, 7, 8])].assign(**columns)


@pytest.fixture
def ask(empty):
    def rows_of(record, query):
        empty.register("record", record)
        return empty.sql(query.replace(")", ", source := 'record')")).df()

    yield rows_of
    empty.unregister("record")


@pytest.mark.parametrize(
    ("period", "last_day", "dates"),
    [
        ("season", "2013-06-30", ""),
        ("season", "2013-08-10", ""),
        ("season", "2013-08-31", ", end_date := '2013-08-10'"),
        ("month", "2013-06-12", ""),
    ],
)
def test_a_part_of_a_period_is_not_compared_with_whole_ones(ask, period, last_day, dates):
    record = steady("2010-06-01", last_day)
    found = ask(record, f"from anomalies('{period}'{dates})")
    assert (found.anomaly[:-1].abs() < 1e-9).all() and (found.n_years == 3).all()
    assert pd.isna(found.anomaly.iloc[-1]) and "lacks days or months" in found.reason.iloc[-1]
    normals = ask(record, f"from climatology('{period}'{dates})")
    assert normals.aod_mean[0] == pytest.approx(found.aod_mean[0]) and normals.n_years[0] == 3


def test_a_season_with_a_cloudy_month_is_not_whole(ask):
    record = steady("2010-06-01", "2012-08-31").query(
        "not (date.dt.year == 2011 and date.dt.month == 6)"
    )
    assert list(ask(record, "from anomalies('season')").anomaly.isna()) == [False, True, False]


def test_aqua_carries_the_record_on_when_terra_ends(ask):
    terra, aqua = (steady("2010-06-01", f"{last}-08-31") for last in (2012, 2014))
    terra.aod_550 += 0.05
    aqua.aod_550 += 0.2 * (aqua.date.dt.year == 2014)
    record = pd.concat([terra.assign(platform="terra"), aqua.assign(platform="aqua")])
    found = ask(record, "from anomalies('season', baseline_end := '2012-12-31')")
    for column in ("anomaly", "daily_anomaly", "area_anomaly"):
        assert list(found[column]) == pytest.approx([0, 0, 0, 0, 0.2], abs=1e-9)


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("places", ["null", "'site'"])
def test_collections_and_algorithms_are_not_compared(lake, places):
    for year, aod, collection in ((2010, 0.3, "006"), (2011, 0.3, "006"), (2012, 0.2, "061")):
        lake.add(swath(datetime(year, 6, 10, 9), aod, collection=collection))
    client = lake.filled(*(scan(start=datetime(year, 6, 10, 18, 1)) for year in (2023, 2024)))
    client.execute(
        "create table site as select product as name, min(lat) as lat, min(lon) as lon from aod group by 1"
    )
    found = client.sql(f"select anomaly, reason from anomalies(places := {places})").fetchall()
    assert [anomaly for anomaly, _ in found] == [None, None, 0, 0, None]
    assert "same platform, collection" in found[-1][1]
