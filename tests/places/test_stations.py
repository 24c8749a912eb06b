"""`extract` and stored places, for points: lists as people save them, and MAIAC's own pixels."""

import csv
import io
import re
from datetime import date, datetime

import duckdb
import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx

import aodlake
from aodlake.places.model import Hints
from aodlake.places.read.files import read_places
from support.builders import swath, tile
from support.helpers import Lake, cli, other_client

IDS = ["060370000", "6037.10", "6037.1", "10-01-03"]
PLAIN = "Site ID,Site Name,Latitude,Longitude\n" + "".join(
    f"{name},Peñas {n},{10 + n}.25,-20.5\n" for n, name in enumerate(IDS)
)
SAVED = {
    "byte-order mark": PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16 with tabs": PLAIN.replace(",", "\t").encode("utf-16"),
    "old mac": PLAIN.replace("\n", "\r").encode(),
    "decimal commas": f"sep=;\n{PLAIN.replace(',', ';').replace('.25', ',25').replace('0.5', '0,5')}".encode(),
    "title and empty rows": f'"Monitors, with lat and lon",,,\n,,,\n{PLAIN},,,\n\n'.encode(),
    "spaces and quotes": re.sub(r"[^,\n]+", r' "\g<0> "', PLAIN).encode(),
    "joined twice": (PLAIN * 2).encode(),
    "compass": PLAIN.replace(".25", "°15'N").replace("-20.5", "20.5 W").encode(),
    "0 to 360": PLAIN.replace("-20.5", "339.5").replace("Longitude", "lon_deg").encode(),
}


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    lake = Lake(tmp_path_factory.mktemp("stations"))
    lake.load(swath(lat=(10.25, 11.25, 12.25), lon=-20.5, aod=(0.1, 0.2, 0.3)))
    lake.load(swath(datetime(2020, 1, 18), lat=10.25, lon=-20.5, aod=0.5))
    return lake.root


def saved(folder, text, name="list.csv"):
    (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder / name


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", SAVED)
def test_a_list_however_it_was_saved(tmp_path, form):
    places = read_places(saved(tmp_path, SAVED[form]), Hints())
    assert (places.names, places.lats) == (IDS, [10.25, 11.25, 12.25, 13.25])
    assert (set(places.lons), places.others["Site Name"][3]) == ({-20.5}, "Peñas 3")


def test_a_workbook_gives_ids_as_it_shows_them(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Monitors")
    for row in (
        ["Title"],
        [],
        ["id", "lat", "lon"],
        [60370000, 1, 2.5],
        [6037.1, 1, 3],
        ["6037.1", 1, 4],
    ):
        sheet.append(row)
    sheet["A4"].number_format, sheet["A5"].number_format = "000000000", "0.00"
    book.save(tmp_path / "a.xlsx")
    places = read_places(tmp_path / "a.xlsx", Hints())
    assert (places.names, places.lons) == (IDS[:3], [2.5, 3, 4])
    book.copy_worksheet(sheet)
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(aodlake.AodlakeError, match="choose with `layer`"):
        read_places(tmp_path / "a.xlsx", Hints())
    assert read_places(tmp_path / "a.xlsx", Hints(layer="Monitors")).names == IDS[:3]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "id,lat,lon\na,121,14\na,121,14\n",
            "line 2: its latitude and longitude are no place; they look swapped",
        ),
        ("id,x,y\na,500000,4100000\n", "positions must be in degrees"),
        ("id,lat,lon\na,14,5,121,2\n", "line 2 has more values than the 3"),
        ("id,lat,lon\na,14,?\n", "line 2: '?' is no lon"),
        ("id,lat,lon\na,-14S,1\n", "'-##S' is no lat"),
        ("aqs_code,local_code,lat,lon\n1,2,3,4\n", "aqs_code or local_code could be the ID"),
        ("id,lat_start,lat_end,lon\n1,2,3,4\n", "choose with --lat"),
        ("a,b,c\n1,2,3\n", "name them with --lat and --lon"),
        ("id,lat,lon\n", "lists no station"),
        ("PK\x03\x04cut", "nor a whole .xlsx"),
    ],
)
def test_what_is_doubtful_gets_one_line(root, tmp_path, text, words):
    result = cli("extract", "-w", root, saved(tmp_path, text))
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (1, "", 1)
    assert "list.csv: " in result.stderr and words in result.stderr


def test_the_table_for_a_model(root, tmp_path):
    text = PLAIN.replace("Site Name", "date") + "swapped,=1+1,-20.5,10.25\nSource: us\n"
    result = cli(
        "extract",
        "-w",
        root,
        saved(tmp_path, text.encode("cp1252")),
        "--utc-day",
        "--format",
        "csv",
    )
    columns = ("name", "date", "n_pixels", "aod_mean", "share_of_days", "place_date")
    assert [[row[c] for c in columns] for row in csv.DictReader(io.StringIO(result.stdout))] == [
        [IDS[0], "2020-01-15", "1", "0.1", "0.5", "Peñas 0"],
        [IDS[0], "2020-01-18", "1", "0.5", "0.5", "Peñas 0"],
        [IDS[1], "2020-01-15", "1", "0.2", "0.25", "Peñas 1"],
        [IDS[2], "2020-01-15", "1", "0.3", "0.25", "Peñas 2"],
        [IDS[3], "", "0", "", "0.0", "Peñas 3"],
        ["swapped", "", "0", "", "0.0", "'=1+1"],
    ]
    for words in (
        "cp1252",
        "line 7 (Source: us)",
        "2 of 5 places have no pixels",
        "longitude are swapped",
    ):
        assert words in result.stderr
    assert result.returncode == 0


def test_a_dataframe_with_the_shared_arguments(root):
    frame = pd.DataFrame({"site": [7], "LAT": 10.25, "LNG": -20.5, "pm25": 12.5})
    for dates, share in (({}, 2 / 31), ({"end_date": pd.Timestamp("2020-01-20")}, 2 / 20)):
        [row] = aodlake.extract(frame, root, period="month", months=[1], **dates).df().itertuples()
        assert (row.name, row.aod_mean, row.share_of_days, row.pm25) == (
            7,
            0.3,
            approx(share),
            12.5,
        )
    with pytest.raises(aodlake.UsageError, match="not both"):
        aodlake.extract(frame, root, radius_km=5, box_pixels=3)


@pytest.mark.slow
def test_station_series_keeps_a_files_ids_in_every_client(root, tmp_path):
    plain = saved(
        tmp_path,
        PLAIN.replace("Site ID,Site Name,Latitude,Longitude", "name,id,lat,lon"),
        "it's.csv",
    )
    query = "select distinct name from station_series('{}') order by 1"
    wanted = [(name,) for name in sorted(IDS[:3])]
    for connection in (aodlake.connect(root), other_client(root)):
        assert connection.sql(query.format(str(plain).replace("'", "''"))).fetchall() == wanted
    result = cli("sql", "-w", root, query.format(saved(tmp_path, SAVED["decimal commas"])))
    assert result.stdout.split()[2:] == sorted(IDS[:3])


def test_a_box_of_native_pixels_reaches_into_the_next_tile(lake):
    numbers = np.random.default_rng(0).integers(0, 999, (2, 1200, 3)) / 1000
    for name, values, columns in zip(
        ("h28v07", "h29v07"), numbers, (np.s_[-3:], np.s_[:3]), strict=True
    ):
        granule = tile(name=name, size=1200)
        granule["Optical_Depth_055"][:] = -28672
        granule["Optical_Depth_055"][0, :, columns] = np.rint(1000 * values)
        lake.add(granule)
    lake.load(swath(lat=15.83, lon=114.34))
    # Near a corner of the pixel in row 500 and the first column of h29v07.
    lat = 20 - 500.95 / 120
    station = pd.DataFrame({"lat": [lat], "lon": (110 + 0.95 / 120) / np.cos(np.radians(lat))})
    box = np.hstack(numbers)[499:502, 2:5]
    for side, wanted in ((1, box[1, 1:2]), (3, box)):
        [row] = aodlake.extract(station, lake.root, box_pixels=side).df().itertuples()
        assert (row.product, row.n_pixels, row.aod_mean) == (
            "maiac",
            side**2,
            approx(wanted.mean()),
        )
    with pytest.raises(aodlake.QueryError, match="odd number"):
        aodlake.extract(station, lake.root, box_pixels=2)


@pytest.mark.slow
@pytest.mark.no_shortcuts("catalog")
def test_stored_places_are_added_listed_replaced_and_removed(lake, tmp_path):
    lake.load(swath(lat=10.25, lon=-20.5))

    def places(*arguments):
        return cli("places", *arguments, "-w", lake.root)

    assert "kept 4 points as my-sites" in places("add", "My-Sites", saved(tmp_path, PLAIN)).stdout
    query = "select name, date from station_series('my-sites')"
    assert other_client(lake.root).sql(query).fetchall() == [(IDS[0], date(2020, 1, 15))]
    assert places("add", "my-sites", tmp_path / "list.csv", "--id", "site name").returncode == 0
    assert cli("extract", "my-sites", "-w", lake.root).stdout.splitlines()[2].startswith("Peñas 0")
    assert places("list").stdout.split()[-3:] == ["my-sites", "points", "4"]
    for name in ("aod", "../x", "a'b"):
        assert places("add", name, tmp_path / "list.csv").returncode == 2
    (lake.root / "places/my-sites.points.parquet").write_text("ruined")
    assert (lake.rows("select count(*) from aod"), places("list").returncode) == ([(1,)], 1)
    assert [places("remove", "my-sites").returncode for _ in range(2)] == [0, 1]
    assert aodlake.list_places(lake.root) == aodlake.verify(lake.root).problems == []


@pytest.mark.slow
def test_the_lists_of_the_shared_cases(real_warehouse, granules):
    folder = granules.parent / "cases/stations"
    with pytest.warns(aodlake.PlacesWarning):
        names = {
            f.stem: set(aodlake.extract(f, real_warehouse).df().name) for f in folder.iterdir()
        }
    assert (
        names["ids_like_numbers"] == {"6037.10", "6037.1"} and "10-01-03" in names["ids_like_dates"]
    )
    assert (
        names["monitors_excel"]
        == names["monitors_excel_eu"]
        == {f"0603700{n:02}" for n in range(50)}
    )
    assert "Lost sign" in names["title_and_empty_rows"] and "Kelowna" in names["utf16"]


def test_rows_that_may_be_mistakes_are_kept_and_pointed_out(tmp_path):
    text = "id,lat,lon\na,1,1\na,2,2\n2003-10-01,3,3\n,4,4\nTotal,10,10\n"
    with pytest.warns(aodlake.PlacesWarning) as said:
        assert len(read_places(saved(tmp_path, text), Hints()).names) == 5
    endings = [str(warning.message).split()[-1] for warning in said]
    assert endings == ["a", "place", "Total", "2003-10-01"]


@pytest.mark.parametrize(
    ("lons", "is_advised"),
    [([20.5], False), ([20.5, 99], False), ([20.5, 20.6], True), ([20.5, -20.5], True)],
)
def test_a_lost_sign_is_suggested_only_where_the_list_points_to_it(root, lons, is_advised):
    with pytest.warns(aodlake.PlacesWarning) as said:
        aodlake.extract(pd.DataFrame({"lat": 10.25, "lon": lons}), root)
    text = " ".join(str(warning.message) for warning in said)
    assert "nothing is loaded around 1" in text
    assert ("longitude changes sign" in text) == is_advised


def test_a_position_among_the_rest_of_its_list_is_not_doubted(lake):
    lake.load(swath(lat=38.5, lon=(-121.5, 123.5)))
    with pytest.warns(aodlake.PlacesWarning) as said:
        aodlake.extract(pd.DataFrame({"lat": 38.5, "lon": [-121.5, -123.5]}), lake.root)
    assert [str(warning.message)[:26] for warning in said] == [
        "1 of 2 places has no pixel",
        "nothing is loaded around 2",
    ]


def test_a_box_with_a_source_of_ones_own(lake):
    granule = tile(size=1200)
    granule["Optical_Depth_055"][:] = -28672
    granule["Optical_Depth_055"][0, 599:602, 0] = [100, 200, 900]
    connection = lake.filled(granule, swath(lat=44.996, lon=0.005))
    query = """
        with s as (select 'a' as name, 44.996 as lat, 0.005 as lon), own as ({})
        select product, n_pixels, aod_mean from station_series('s', box_pixels := 3, source := 'own')"""
    kept = "select product, date, lat, lon, aod_550 from aod where aod_550 < 0.5"
    assert connection.sql(query.format(kept)).fetchall() == [("maiac", 2, 0.15)]
    with pytest.raises(duckdb.Error, match="mine has none; in source, name the product maiac"):
        connection.sql(query.format("select * replace ('mine' as product) from aod")).fetchall()
