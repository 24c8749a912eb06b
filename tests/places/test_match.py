"""`aodlake match`: every row once, with the AOD of its own place and time."""

import csv
import gzip
import io
import json
import os
import tempfile
from datetime import date, datetime

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

import aodlake
from aodlake.ask import matching
from support.builders import centre, patch, swath
from support.helpers import Lake, cli

pytestmark = pytest.mark.filterwarnings("ignore::aodlake.PlacesWarning")

# At 10 N, 80 E the sun is 5 h 20 min ahead of UTC. At 35 N, 120 W it is 8 h behind.
# Each pixel is scanned a second after its granule starts.
PASSES = [
    (datetime(2020, 1, 15, 5, 0), 10, 80, 0.1, "O"),
    (datetime(2020, 1, 15, 8, 0), 10, 80, 0.3, "Y"),
    (datetime(2020, 1, 16, 5, 0), 10, 80, 0.5, "O"),
    (datetime(2020, 2, 3, 5, 0), 10, 80, 0.9, "O"),
    (datetime(2020, 1, 16, 0, 30), 35, -120, 0.7, "Y"),  # on the afternoon of the 15th
]


@pytest.fixture(scope="session")
def passes(shared_folder):
    def build(folder):
        folder.mkdir()
        granules = [
            swath(start, aod, [lat], lon, short_name=f"M{code}D04_L2")
            for start, lat, lon, aod, code in PASSES
        ]
        assert Lake(folder).load(*granules).loaded == len(PASSES)

    return shared_folder("passes", build) / "warehouse"


@pytest.fixture
def matched(passes, tmp_path):
    def match(text, **options):
        (path := tmp_path / "pm.csv").write_text(text)
        return aodlake.match(path, passes, **options).df()

    return match


def aods(table):
    return [None if np.isnan(value) else value for value in table.aod_mean]


def test_rows_come_back_once_in_order_and_as_they_were(passes, tmp_path):
    rows = [
        ["Date", "Site ID", "POC", "PM2.5", "note", "SITE_LATITUDE", "SITE_LONGITUDE"],
        ["01/16/2020", "007", "1", "12.50", 'a "b", c\nd', "10.000", "80"],
        ["01/15/2020", "060", "1", "-1,5", "", "35", "-120"],
        ["01/15/2020", "007", "2", "NA", "São ", "10.000", "80"],
        ["01/15/2020", "007", "2", "NA", "São ", "10.000", "80"],
        ["01/16/2020", "060", "1", "-", "x", "35", "-120"],
        ["01/15/2020", "999", "1", "3", "no position", "", ""],
        ["", "007", "1", "3", "no date", "10", "80"],
    ]
    with gzip.open(path := tmp_path / "pm.csv.gz", "wt", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(rows)
    result = cli("match", path, "-w", passes, "--format", "csv")
    printed = list(csv.reader(io.StringIO(result.stdout)))
    assert [row[:7] for row in printed] == rows
    table = [dict(zip(printed[0], row, strict=True)) for row in printed[1:]]
    assert [row["aod_mean"] for row in table] == ["0.5", "0.7", "0.2", "0.2", "", "", ""]
    assert [row["n_pixels"] for row in table] == ["1", "1", "2", "2", "0", "", ""]
    for said in ("'Date' as the date", "no place, and so no AOD, for 1 row: line 8", "4 of 7 rows"):
        assert said in result.stderr


def test_numbers_are_numbers_and_codes_stay_text(matched):
    table = matched(
        "site_id,zip,n,pm,lat,lon,date\n7,06037,1,NA,10,80,2020-01-15\n8,1,2,1.5,10,80,2020-01-15"
    )
    assert table.iloc[1, :4].tolist() == ["8", "1", 2, 1.5] and np.isnan(table.pm[0])


@pytest.mark.parametrize(
    ("cells", "right"),
    [
        ("12,5;-0,25;1,234;1.234,5", [12.5, -0.25, 1.234, 1234.5]),
        ("12.5;1,234;1.234;1,234.5", [12.5, 1234, 1.234, 1234.5]),
        ("1,234;1,2,3;7;x", ["1,234", "1,2,3", 7, "x"]),
        ("12,5;1.234;7;x", [12.5, "1.234", 7, "x"]),
    ],
)
def test_decimal_commas_give_numbers_unless_they_could_be_thousands(matched, cells, right):
    assert matched(f"a;b;c;d;lat;lon;date\n{cells};10;80;2020-01-15").iloc[0, :4].tolist() == right


# In each layout, one row is at 10:50 on 15 January in India, which is 20 minutes after a pass.
LAYOUTS = {
    "OpenAQ": (
        "location_id,parameter,value,datetimeUtc,datetimeLocal,timezone,latitude,longitude\n"
        "1,pm25,5,2020-01-15T05:20:00Z,2020-01-15T10:50:00+05:30,Asia/Kolkata,10,80"
    ),
    "OpenAQ's archive": "location_id,sensors_id,datetime,lat,lon\n1,2,2020-01-15T10:50:00+05:30,10,80",
    "AirNow": (
        "AQSID,Latitude,Longitude,GMTOffset,ValidDate,ValidTime,PM25\n000010102,10,80,5.5,01/15/2020,05:20,3"
    ),
    "EPA's hourly": (
        "Latitude,Longitude,Date Local,Time Local,Date GMT,Time GMT,Date of Last Change\n"
        "10,80,2020-01-15,10:50,2020-01-15,05:20,2021-03-04"
    ),
    "a column of zones": "lat,lon,time,tz\n10,80,15 Jan 2020 10:50 AM,Asia/Kolkata",
    "parts": "lat,lon,year,month,day,hour_utc,minute\n10,80,2020,1,15,5,20",
    "Unix time": "lat,lon,time_stamp\n10,80,1579065600",
    "semicolons": "Breite;Länge;Datum;Zeit (UTC)\n10,0;80,0;15.01.2020;05:20",
}


@pytest.mark.slow_after(3)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(matched, layout):
    table = matched(LAYOUTS[layout], stamp="instant")
    assert (aods(table), list(table.period)) == ([0.1], ["2020-01-15 05:20:00"])


def test_cpcb_has_title_rows_and_no_positions(matched):
    text = (
        "CENTRAL POLLUTION CONTROL BOARD\nStation,Anand Vihar\nFrom Date,15-01-2020 00:00\n\n"
        "From Date,To Date,PM2.5\n15-01-2020 {0},15-01-2020 11:00,None\n16-01-2020 {0},16-01-2020 11:00,80"
    )
    station = pd.DataFrame({"name": ["Anand Vihar"], "lat": 10, "lon": 80})
    with pytest.raises(aodlake.AodlakeError, match=r"pm\.csv: 'From Date' names no time zone"):
        matched(text.format("10:15"), places=station)
    assert aods(matched(text.format("10:15"), places=station, timezone="Asia/Kolkata")) == [
        0.1,
        0.5,
    ]
    assert aods(matched(text.format("10:15"), places=station, period="day")) == [0.2, 0.5]


def test_days_that_are_stamped_in_utc_too(matched):
    both = "lat,lon,utc,local\n10,80,2020-01-14T18:30:00Z,2020-01-15T00:00:00+05:30"
    assert aods(matched(both)) == [0.2]
    with pytest.raises(aodlake.AodlakeError, match="near local midnight"):
        matched("lat,lon,utc\n10,80,2020-01-14T18:30:00Z", period="day")
    assert aods(matched("lat,lon,utc\n35,-120,2020-01-16T01:00:00Z", period="day")) == [0.7]


def test_windows_hours_and_overpasses(matched):
    times = ("04:00", "04:30", "04:30:01", "05:30:01", "06:40", "08:00")
    text = "lat,lon,time_utc\n" + "\n".join(f"10,80,2020-01-15 {time}" for time in times)
    assert aods(matched(text)) == [None, None, 0.1, 0.1, None, 0.3]
    assert aods(matched(text, window_minutes=100)) == [0.1, 0.1, 0.1, 0.1, 0.2, 0.3]
    assert aods(matched(text, period="hour")) == [None, None, None, 0.1, None, 0.3]
    nearest = matched(text, period="overpass", window_minutes=100)
    assert list(nearest.platform) == ["terra"] * 4 + ["aqua"] * 2
    # The hour is that of the file's own clock, in which the pass is at 10:30.
    local = "lat,lon,date,hour\n10,80,2020-01-15,10\n10,80,2020-01-15,11"
    assert aods(matched(local, period="hour", timezone="+05:30")) == [0.1, None]


def test_longer_periods(matched):
    assert aods(matched("lat,lon,month\n10,80,2020-02\n10,80,2020-01")) == [0.9, 0.3]
    assert aods(matched("lat,lon,Year\n10,80,2019\n10,80,2020")) == [None, 0.45]
    assert aods(matched("lat,lon,day\n10,80,2020-01-31", period="month", min_days=2)) == [0.3]


def test_a_time_that_the_clocks_repeat_gets_nothing(matched):
    text = "lat,lon,time\n35,-120,2020-11-01 01:30\n35,-120,2020-01-15 16:30"
    with pytest.warns(aodlake.PlacesWarning, match="repeats or skips the time of 1 row"):
        assert aods(matched(text, timezone="America/Los_Angeles")) == [None, 0.7]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("lat,lon,date\n10,80,03/02/2020", {}, "3 February 2020 or 2 March 2020"),
        ("lat,lon,sampled,analysed\n10,80,2020-01-15,2020-01-16", {}, "choose with `time`"),
        ("id,lat,lon\n20200115,10,80", {}, "no column holds dates"),
        ("date,pm\n2020-01-15,3", {}, "or give `places`"),
        (
            "lat,lon,date\n" + "10,80,2020-01-15\n10,80,2020-01-16\n10,80,2020-02-30",
            {},
            "line 4: '2020-02-30'",
        ),
        ("lat,lon,date\n10,80,2020-01-15", {"window_minutes": 5}, "has no time of day"),
        ("lat,lon,date\n10,80,2020-01", {"period": "day"}, "gives only a month"),
        ("lat,lon,date\n", {}, "no rows"),
    ],
)
def test_what_is_unclear_is_asked(matched, text, options, message):
    with pytest.raises(aodlake.AodlakeError, match=rf"pm\.csv: .*{message}"):
        matched(text, **options)


def test_the_answers_to_those_questions(matched):
    text = "lat,lon,a,b,at\n10,80,03/02/2020,2020-015,5.20"
    assert aods(matched(text, time="a", date_format="DD/MM/YYYY")) == [0.9]
    assert aods(matched(text, time="b", date_format="%Y-%j")) == [0.2]
    assert aods(matched(text, time=["b", "at"], date_format="%Y-%j %H.%M", timezone="UTC")) == [0.1]


def test_the_users_columns_keep_their_names(matched):
    with pytest.warns(aodlake.PlacesWarning, match="ours is named aod_product"):
        table = matched('lat,lon,date,Product,"x""; --",,Product\n10,80,2020-01-15,a,b,c,d')
    assert list(table.columns[3:8]) == ["Product", 'x"; --', "column_6", "Product_7", "aod_product"]


def test_frames_keep_their_types(passes, tmp_path):
    times = pd.to_datetime(["2020-01-15 13:30", None, "2020-01-16 10:30"]).tz_localize(
        "Asia/Kolkata"
    )
    frame = pd.DataFrame(
        {"when": times, "pm": [1.5, np.nan, 3], "n": [3, 2, 1], "lat": 10.0, "lon": 80.0}
    )
    table = aodlake.match(frame, passes, stamp="instant").df()
    assert aods(table) == [0.3, None, 0.5]
    pd.testing.assert_frame_equal(table.iloc[:, 1:5], frame.iloc[:, 1:])
    frame.to_parquet(tmp_path / "pm.parquet")
    assert aods(aodlake.match(tmp_path / "pm.parquet", passes, stamp="instant").df()) == [
        0.3,
        None,
        0.5,
    ]
    points = geopandas.GeoDataFrame(
        {"day": [date(2020, 1, 16)]}, geometry=[shapely.Point(80, 10)], crs=4326
    )
    assert aods(aodlake.match(points.to_crs(3857), passes).df()) == [0.5]


def test_health_records_by_district(passes, matched):
    districts = {"06079": shapely.box(-121, 34, -119, 36), "33": shapely.box(79, 9, 81, 11)}
    records = "fips,date,deaths\n33,2020-01-16,4\n6079,2020-01-15,2\n6078,2020-01-15,1"
    with pytest.warns(aodlake.PlacesWarning, match="the places lack 1 ID: 6078"):
        assert aods(matched(records, places=districts)) == [0.5, 0.7, None]


def test_one_product_is_chosen_and_days_have_a_status(lake, tmp_path):
    lat, lon = centre(600, 0)
    lake.load(
        patch([[[0.2]]]), patch([[[np.nan]]], day=date(2020, 1, 16)), swath(lat=[lat], lon=lon)
    )
    (path := tmp_path / "pm.csv").write_text(
        "lat,lon,date\n" + "".join(f"{lat},{lon},2020-01-{day}\n" for day in (17, 16, 15))
    )
    refused = cli("match", path, "-w", lake.root)
    assert refused.returncode == 2 and "maiac for 1 row and mod04_10km for 1 row" in refused.stderr
    result = cli(
        "match", path, "-w", lake.root, "--box-pixels", 3, "--every-day", "--format", "json"
    )
    assert [(row["status"], row["coverage"]) for row in json.loads(result.stdout)] == [
        ("not_loaded", None),
        ("no_retrieval", None),
        ("partly_loaded", pytest.approx(1 / 9)),
    ]


@pytest.mark.slow
def test_a_real_granule_stands_beside_its_own_day_only(real_warehouse, granules):
    rows = granules.parent / "cases/places/03_daily_rows.csv"
    assert aods(aodlake.match(rows, real_warehouse, box_pixels=1).df()) == [None, None, 0.495]


def test_epas_own_file(lake, granules):
    path = granules.parent / "goes/ground/epa_daily_nc_april_2019.csv"
    own = pd.read_csv(path, dtype=str)
    lat, lon = float(own.SITE_LATITUDE[0]), float(own.SITE_LONGITUDE[0])
    lake.load(swath(datetime(2019, 4, 9, 16), lat=[lat], lon=lon))
    result = cli("match", path, "-w", lake.root, "--radius-km", 1, "--format", "csv")
    table = pd.read_csv(io.StringIO(result.stdout), dtype=str)
    pd.testing.assert_frame_equal(table[own.columns], own)
    is_right = (own.Date == "04/09/2019") & (own["Site ID"] == own["Site ID"][0])
    assert list(table.aod_mean.notna()) == list(is_right) and is_right.any()


def test_a_message_names_a_subject_by_its_line(lake, tmp_path):
    lake.load(swath())
    (file := tmp_path / "homes.csv").write_text(
        "lat,lon,date\n10,20,2020-01-15\n47.1234,8.5678,2020-01-15\n"
    )
    said = cli("match", file, "-w", lake.root).stderr
    assert "nothing is loaded around line 3" in said
    for slip in ("47.1234x,8.5678", "147.1234,8.5678"):
        file.write_text(f"lat,lon,date\n{slip},2020-01-15\n")
        said += cli("match", file, "-w", lake.root).stderr
    assert said.count("line 2") == 2 and "1234" not in said and "5678" not in said


def _run_out_of_memory():
    tempfile.tempdir = os.environ["TMPDIR"]
    matching.make_matched = lambda *_: bytearray(2**60)


def test_running_out_of_memory_leaves_no_copy_of_the_rows(lake, tmp_path):
    lake.load(swath())
    (scratch := tmp_path / "scratch").mkdir()
    (path := tmp_path / "rows.csv").write_text("lat,lon,date\n10,80,2020-01-15\n")
    result = cli(
        "match", path, "-w", lake.root, env={"TMPDIR": str(scratch)}, prepare=_run_out_of_memory
    )
    assert result.returncode == 1 and "ran out of memory" in result.stderr
    assert not list(scratch.iterdir())
