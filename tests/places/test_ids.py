"""Which column is the ID, which rows are one place, and which have no position."""

import json

import pandas as pd
import pytest
import shapely
from pytest import approx

import aodlake
from aodlake.places.model import Hints
from aodlake.places.read.files import read_places
from support.builders import swath
from support.helpers import cli

pytestmark = pytest.mark.filterwarnings("ignore::aodlake.PlacesWarning")


def read(folder, text, **hints):
    """Read a list whose rows are split by slashes."""
    (folder / "a.csv").write_text(text.replace("/", "\n"), "utf-8")
    return read_places(folder / "a.csv", Hints(**hints))


def read_squares(folder, **columns):
    features = [
        {
            "type": "Feature",
            "properties": dict(zip(columns, row, strict=True)),
            "geometry": shapely.box(n, 0, n + 1, 1).__geo_interface__,
        }
        for n, row in enumerate(zip(*columns.values(), strict=True))
    ]
    (folder / "a.json").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return read_places(folder / "a.json", Hints())


@pytest.mark.parametrize(
    "text",
    [
        "station,pollutant_id,lat,lon/A,O3,1,1/A,CO,1,1/B,O3,2,2/B,CO,2,2",
        "station,sensor_id,lat,lon/A,1,1,1/A,2,1,1/B,3,2,2/B,4,2,2",
        "CÓDIGO,ESTACIÓN,NO2,lat,lon/A,x,X,1,1/B,y,,2,2",
        "AQSID,site code,lat,lon/A,0001,1,1/B,0001,2,2",
        "Country Code,Location,lat,lon/PH,A,1,1/PH,B,2,2",
        "station,NO2,no2_ppb,NOx,lat,lon/A,1,1,1,1,1/B,2,2,2,2,2",
        "监测点编码,监测点名称,纬度,经度/A,西,1,1/B,东,2,2",
        "id,site_id,day,lat,lon/1,A,1,1,1/1,B,1,2,2/2,A,2,1,1/2,B,2,2,2",
        "city,station,lat,lon/Gaya,A,1,1/Patna,B,2,2",
        "monitor_id,city,lat,lon/A,Lima,1,1/B,Lima,1,1",
    ],
)
def test_the_id_is_steady_at_a_position_and_differs_between_positions(tmp_path, text):
    assert read(tmp_path, text).names == ["A", "B"]


def test_a_lone_column_that_changes_at_a_position_is_no_id(tmp_path):
    assert read(tmp_path, "pm25,lat,lon/5,1,1/6,1,1/5,2,2/7,2,2").names == ["1", "2"]


def test_one_days_file_is_pointed_out(tmp_path):
    with pytest.warns(aodlake.PlacesWarning, match="its rows are dated.*Date Local"):
        read(tmp_path, "id,Opened Date,Date Local,pm25,lat,lon/A,1999-01-01,2020-01-15,5,1,1")


def test_row_numbers_and_monitors_under_one_roof_cannot_be_told_apart(tmp_path):
    with pytest.raises(aodlake.AodlakeError, match="id or station could be the ID"):
        read(tmp_path, "id,station,lat,lon/1,A,1,1/2,A,1,1/3,B,2,2/4,B,2,2")


def test_an_id_of_several_columns(tmp_path):
    text = "State Code,County Code,Site Number,lat,lon/98,001,01,1,1/98,003,01,2,2/99,001,02,3,3"
    with pytest.raises(aodlake.AodlakeError, match=r"id=\['A', 'B'\]"):
        read(tmp_path, text)
    places = read(tmp_path, text, id=["state code", "County Code", "Site Number"])
    assert places.names == ["98-001-01", "98-003-01", "99-001-02"]


def test_polygons_are_not_joined_by_what_is_no_id(tmp_path):
    for columns in (
        {"district": "AB", "country_code": ["PH", "PH"], "area": [1.5, 2.5]},
        {"wardno": "AB", "OfficeContactNo": ["5550100", "5550101"]},
    ):
        assert read_squares(tmp_path, **columns).names == ["A", "B"]
    assert read_squares(tmp_path, zone="AAB").names == ["A", "B"]
    assert read_squares(tmp_path, WARD_NO=[1.0, 2.0]).names == ["1", "2"]
    assert read_squares(tmp_path, WARD_NO=[1.0, 1.5]).names == ["1.0", "1.5"]
    assert read_squares(tmp_path, name=[None, "B", None]).names == ["feature 1", "B", "feature 3"]


def test_rows_without_a_position_are_counted_in_one_warning(tmp_path):
    with pytest.warns(aodlake.PlacesWarning, match="left out 4 rows without a position") as said:
        places = read(tmp_path, "id,lat,lon/A,0,1/x,,0/y,0.0,0/z,-999,-999/w,NA,/B,1,0")
    assert (places.names, len(said)) == (["A", "B"], 1)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Coordinates", '"18.5, -20.25"'),
        ("Lat-Long", "18.5 -20.25"),
        ("lon_lat", '"(-20.25,18.5)"'),
        ("the_geom", "POINT (-20.25 18.5)"),
        ("coords", "\"18°30'N, 20°15'W\""),
    ],
)
def test_both_coordinates_in_one_column(tmp_path, heading, cell):
    places = read(tmp_path, f"{heading},Location/{cell},A/,B")
    assert (places.names, places.lats, places.lons) == (["A"], [18.5], [-20.25])


@pytest.mark.slow
def test_a_days_measurement_never_stands_beside_another_days_aod(lake, tmp_path):
    lake.load(swath(lat=10.25, lon=-20.5, aod=0.3))
    frame = pd.DataFrame({"Date": ["01/14/2020", "01/15/2020"], "PM25": [11.0, 22.0]}).assign(
        State=6, Site="0001", Height=2.5, Latitude=10.25, Longitude=-20.5
    )
    [row] = aodlake.extract(frame, lake.root).df().to_dict("records")
    assert (row["name"], row["Height"], row["aod_mean"]) == ("0001", 2.5, 0.3)
    assert not {"PM25", "place_Date"} & set(row)
    frame.to_csv(tmp_path / "a.csv", index=False)
    options = ("--id", "State", "--id", "Site", "--format", "csv")
    result = cli("extract", tmp_path / "a.csv", "-w", lake.root, *options)
    assert [line.split(",")[0] for line in result.stdout.splitlines()] == ["name", "6-0001"]
    assert "left out: Date and PM25" in result.stderr
    assert "took 'State' + 'Site' as ID, 'Latitude' as latitude and 'Longitude'" in result.stderr


POINTS = {"West": 0.495, "East": 0.506}
SQUARES = {"West": 0.480906, "East": 0.467727}
CASES = {
    "01_integer_id.geojson": {"1": 0.480906, "2": 0.467727},
    "02_one_feature_a_line.geojson": SQUARES,
    "03_daily_rows.csv": {"990010001": 0.495},
    "04_half_a_position.csv": {"W": 0.495, "E": 0.506},
    "05_zero_zero.csv": {"W": 0.495},
    "07a_pollutant_id.csv": POINTS,
    "07b_no2_as_id.csv": {"7001": 0.495, "7002": 0.506},
    "07c_site_code.dat": {"980010001": 0.495, "980030001": 0.506},
    "07d_country_code.csv": POINTS,
    "07e_phone_as_id.geojson": {"W1": 0.480906, "W2": 0.467727},
    "07f_country_code_polygons.geojson": SQUARES,
    "07g_no2_value.csv": POINTS,
    "08_gbk.csv": {"9001A": 0.495, "9002A": 0.506},
    "09_zipped_list.zip": {"W": 0.495, "E": 0.506},
    "12_area.kml": {"West": 0.480906},
    "13_area.topo.json": {"West": 0.480906},
    "15_one_column.csv": {"West": 0.495},
    "16_decimal_id.geojson": {"1": 0.480906, "2": 0.467727},
}


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_the_shared_cases_over_real_granules(real_warehouse, granules, name):
    options = {"product": "maiac"} if name.endswith(("json", "kml")) else {"box_pixels": 1}
    file = granules.parent / "cases/places" / name
    found = aodlake.extract(file, real_warehouse, quality="all", **options).df()
    assert list(found.name) == list(CASES[name])
    assert list(found.aod_mean) == approx(list(CASES[name].values()), abs=1e-6)


def test_one_days_measurements_do_not_stand_beside_every_days_aod(tmp_path):
    (path := tmp_path / "day.csv").write_text(
        "id,lat,lon,town,Date,PM25\n1,10,20,A,2020-01-05,140\n"
    )
    with pytest.warns(aodlake.PlacesWarning, match="Date and PM25 are left out"):
        assert list(read_places(path, Hints()).others) == ["town"]
