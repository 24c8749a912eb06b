"""`aodlake match`: each row's own interval, from the file or from a question."""

import re
import shlex
from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest

import aodlake
from support.builders import swath
from support.helpers import GRANULES, Lake, cli

pytestmark = pytest.mark.filterwarnings("ignore::aodlake.PlacesWarning")

SITE = pd.DataFrame({"name": ["007"], "lat": 35, "lon": -120})
# By the UTC hour of 15 January, in which the site's clock is 8 hours behind. Each pass is at 45 past.
HOURS = {17: 0.1, 18: 0.9, 19: 0.2, 23: 0.4}


@pytest.fixture(scope="session")
def smoke(shared_folder):
    def build(folder):
        folder.mkdir()
        Lake(folder).load(
            *(swath(datetime(2020, 1, 15, h, 45), aod, 35, -120) for h, aod in HOURS.items()),
            swath(datetime(2020, 1, 16, 0, 45), 0.7, 35, -120),
            swath(datetime(2020, 1, 17, 19), 1.3, 35, -120),
            # The first is at midday on the 16th in Apia.
            *(swath(datetime(2020, 1, d, 22), d / 100, -13.8, -171.8) for d in (15, 16)),
        )

    return shared_folder("smoke", build) / "warehouse"


@pytest.fixture
def matched(smoke, tmp_path):
    def match(rows, **options):
        if isinstance(rows, str):
            (tmp_path / "pm.csv").write_text(rows.replace("|", "\n"), "utf-8")
            rows = tmp_path / "pm.csv"
        found = aodlake.match(rows, smoke, **{"places": SITE} | options).df()
        return [None if np.isnan(each) else round(each, 3) for each in found.aod_mean]

    return match


PST = {"timezone": "-08:00"}
# In each, the rows are the hour of smoke and the one after it.
TWO_HOURS = {
    "told start": ("time|2020-01-15T18:00Z|2020-01-15T19:00Z", {"stamp": "start"}),
    "told end": ("time|2020-01-15T19:00Z|2020-01-15T20:00Z", {"stamp": "end"}),
    "title": ("All data GMT hour ending|Date,Time|2020-01-15,19:00|2020-01-15,20:00", {}),
    "start and end": (
        "From,To|2020-01-15 10:00,2020-01-15 11:00|2020-01-15 11:00,2020-01-15 12:00",
        PST | {"time": "From"},
    ),
    "two clocks": ("date,start time,end time|2020-01-15,10:00,11:00|2020-01-15,11:00,12:00", PST),
    "named end": (
        "date,a,b|2020-01-15,10:00,11:00|2020-01-15,11:00,12:00",
        PST | {"time": ["date", "a"], "end_time": "b"},
    ),
    "end heading": ("pm,end_time_utc|1,2020-01-15 19:00|2,2020-01-15 20:00", {}),
    "hour ending": ("Date,Hour Ending|2020-01-15,11|2020-01-15,12", PST),
    "range": ("Fecha,Hora|2020-01-15,10:00 - 11:00|2020-01-15,11:00-12:00", PST),
    "bare range": ("date,hour|2020-01-15,10-11|2020-01-15,11-12", PST),
    "short headings": ("Year,m,d,Time|2020,1,15,10:00|2020,1,15,11:00", PST | {"period": "hour"}),
    "OpenAQ": (
        "location_id,sensors_id,datetime,parameter"
        "|7,1,2020-01-15T11:00:00-08:00,pm25|7,1,2020-01-15T12:00:00-08:00,pm25",
        {"period": "hour"},
    ),
    "EPA": (
        "Date GMT,Time GMT,Sample Measurement|2020-01-15,18:00,9|2020-01-15,19:00,2",
        {},
    ),
    "AirKorea": ("측정소코드,측정일시|7,2020011604|7,2020011605", {"time": "측정일시"}),
}


@pytest.mark.slow_after(4)
@pytest.mark.parametrize("layout", TWO_HOURS)
def test_an_hour_of_smoke_is_its_own_rows(matched, layout):
    text, options = TWO_HOURS[layout]
    options = {"time": "time"} | options if text.startswith("time|") else options
    assert matched(text, **options) == [0.9, 0.2]


@pytest.mark.slow_after(3)
@pytest.mark.parametrize(
    ("text", "options", "right"),
    [
        ("date,hour utc|2020-01-15,19|2020-01-15,24", {}, [0.9, 0.4]),
        ("ValidDate,ValidTime|01/16/2020,00:00", {}, [0.7]),
        (
            "date,hour utc|2020-01-15,15|2020-01-15,18|2020-01-15,21",
            {"stamp": "start"},
            [0.1, 0.55, 0.4],
        ),
        (
            "Date GMT,Time GMT,Sample Measurement,Sample Duration"
            "|2020-01-15,18:00,9,1 HOUR|2020-01-15,08:00,5,24 HOUR",
            {},
            [0.9, 0.46],
        ),
        ("pm,time_utc|1,2020-01-15 18:22:07|2,2020-01-15 19:19:41", {}, [0.9, 0.2]),
        ("pm,time_utc|1,2020-01-15 18:00|2,2020-01-15 19:00", {"window_minutes": 30}, [0.1, 0.9]),
        ("start_date,end_date|2020-01-16,2020-01-17|2020-01-15,2020-01-15", {}, [1.3, 0.46]),
        (
            "start_date,end_date|2020-01-15,9999-12-31|2020-01-15,2020-01-16|2020-01-15,",
            {},
            [0.6, 0.46, None],
        ),
        ("From Date,To Date|15-01-2020 00:00,17-01-2020 00:00", {}, [0.46]),
        ("From Date,To Date|15-01-2020 09:00,17-01-2020 09:00", {"period": "day"}, [0.6]),
        (
            "pm,time|1,2020-01-16 00:05|2,2020-01-16 19:00",
            {"period": "day", "timezone": "UTC"},
            [0.46, None],
        ),
        ("date,hour|2020-01-15,1|2020-01-15,24", {"period": "day"}, [0.46, 0.46]),
    ],
)
def test_other_intervals(matched, text, options, right):
    assert matched(text, **options) == right


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("pm,time_utc|1,2020-01-15 18:00", {}, "start of each interval or its end; give stamp="),
        ("pm,time_utc|1,2020-01-15 18:10|1,2020-01-15 18:20", {}, "or its end"),
        ("pm,time_utc|1,2020-01-15 18:07|1,2020-01-15 18:20", {"stamp": "end"}, "no regular step"),
        ("date,sample hour|2020-01-15,10", {}, "'sample hour' looks like a part of the time"),
        ("year,doy|2020,15", {}, "'doy' looks like a part of the time"),
        ("date,end_date|2020-01-15,2023-01-01", {}, "could end each row's interval"),
        ("conception_date,birth_date|2020-01-15,2020-10-01", {}, "'birth_date' could end"),
        ("start_date,end_date|2020-01-15,2020-01-14", {}, "line 2: its end"),
        ("utc_offset,time_local|0,2020-01-15 10:00", {"stamp": "start"}, "no clock at its place"),
        ("Date,NO2,O3|2020-01-15,1,2|Date,PM10,O3|2020-01-15,3,4", {}, "come again at line 3"),
        ("Date,PM|2020-01-15,1|Station B,|Date,PM|2020-01-16,3", {}, "come again at line 4"),
        ("Date,PM|2020-01-15,1|Date,PM|2020-01-15,3", {}, "come again at line 3"),
    ],
)
def test_what_is_unclear_is_asked(matched, text, options, message):
    with pytest.raises(aodlake.AodlakeError, match=rf"pm\.csv: .*{message}"):
        matched(text, **options)


def test_the_answers_to_those_questions(matched):
    assert matched("year,doy|2020,15", time=["year", "doy"], date_format="%Y-%j") == [0.46]
    assert matched("date,end_date|2020-01-15,2023-01-01", time="date") == [0.46]
    assert matched("Date,PM|2020-01-15,1|Date,PM|2020-01-17,3") == [0.46, 1.3]


def test_pandas_keeps_a_date_as_its_midnight(matched):
    days = pd.to_datetime(["2020-01-15", "2020-01-16", "2020-01-17"])
    assert matched(pd.DataFrame({"start_date": days[:2], "end_date": days[2]})) == [0.6, 1.3]
    hours = pd.DataFrame({"date": days[0], "hour": [10, 11]})
    assert matched(hours, stamp="start", **PST) == [0.9, 0.2]
    with pytest.raises(aodlake.AodlakeError, match="one day or two"):
        matched(pd.DataFrame({"From Date": days[:2], "To Date": days[1:]}))


def test_a_date_across_the_dateline_is_a_civil_one(matched):
    rows = pd.DataFrame({"lat": [-13.8, 35], "lon": [-171.8, -120], "date": date(2020, 1, 16)})
    assert matched(rows, places=None, timezone="Pacific/Apia") == [0.15, None]
    with pytest.raises(aodlake.AodlakeError, match="line 1 is so near the dateline"):
        matched(rows, places=None)


def test_the_cure_for_a_column_for_each_station_works(smoke, tmp_path):
    (tmp_path / "wide.csv").write_text("date,type,007,008\n20200115,PM2.5,52,25\n")
    (tmp_path / "sites.csv").write_text("name,lat,lon\n007,35,-120\n008,0,10\n")
    options = {"env": {"AODLAKE_WAREHOUSE": str(smoke)}, "cwd": tmp_path}
    said = cli("match", "wide.csv", "--places", "sites.csv", **options).stderr
    assert cli(*shlex.split(re.search("aodlake (sql .*)", said)[1]), **options).returncode == 0
    found = aodlake.match(tmp_path / "long.csv", smoke, places=tmp_path / "sites.csv").df()
    assert list(zip(found.station, found.n_pixels, strict=True)) == [("007", 5), ("008", 0)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options", "right"),
    [
        ("hour_ending_title.csv", {"timezone": "UTC"}, [0.4995, 0.9339, 1.1517, 0.6581]),
        ("openaq_archive.csv", {}, [0.4995, 0.9339]),
        ("midnight_hour.dat", {}, [0.6395]),
        ("days_among_hours.csv", {}, [0.9339, 1.0560]),
    ],
)
def test_under_the_camp_fires_real_scans(scans_warehouse, name, options, right):
    folder = GRANULES.parent / "cases/times"
    options |= {"places": folder / "foothill.csv", "box_pixels": 1, "quality": "all"}
    found = aodlake.match(folder / name, scans_warehouse, product="goes_conus", **options).df()
    assert list(found.aod_mean) == pytest.approx(right, abs=1e-4)
