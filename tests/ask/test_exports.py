"""A result as CSV, JSON, Parquet, GeoParquet or netCDF keeps every value."""

import csv
import io
import json
import struct

import duckdb
import pyarrow.parquet as pq
import pytest
import xarray

import aodlake
from support.builders import swath
from support.helpers import sql

ODD = """select 0.2::double as aod, null::int as nothing, 'a,"b"' || chr(10) || 'é' as "odd, name", '' as blank,
    timestamp '2020-01-01 12:00:00' as t, 'nan'::double as nan, [1, 2] as list, true as yes, 0.1::float as f"""


def test_csv_and_json_keep_every_value(empty_warehouse):
    [row] = csv.DictReader(io.StringIO(sql(empty_warehouse, ODD, "--format", "csv").stdout))
    assert list(row.values()) == [
        "0.2",
        "",
        'a,"b"\né',
        "",
        "2020-01-01 12:00:00",
        "nan",
        "[1, 2]",
        "true",
        "0.1",
    ]
    assert json.loads(sql(empty_warehouse, ODD, "--format", "json").stdout) == [
        dict(
            zip(
                row,
                [0.2, None, 'a,"b"\né', "", "2020-01-01 12:00:00", None, [1, 2], True, 0.1],
                strict=True,
            )
        )
    ]
    nothing = "select lat, lon from aod"
    assert [sql(empty_warehouse, nothing, "--format", form).stdout for form in ("csv", "json")] == [
        "lat,lon\n",
        "[]\n",
    ]


def test_text_stays_text_in_a_spreadsheet(empty_warehouse):
    query = (
        """select unnest(['=cmd()', '@x', '-1+1', '-0.05', 'a=b']) as "=name", -0.05 as number"""
    )
    rows = list(csv.reader(io.StringIO(sql(empty_warehouse, query, "--format", "csv").stdout)))
    assert [row[0] for row in rows] == ["'=name", "'=cmd()", "'@x", "'-1+1", "-0.05", "a=b"]
    assert rows[1][1] == "-0.05"


@pytest.mark.parametrize("ending", ["csv", "json", "parquet"])
def test_files_hold_every_row_in_order(empty_warehouse, tmp_path, ending):
    path = tmp_path / f"it's here.{ending}"
    assert (
        sql(
            empty_warehouse, "select range as n from range(300000) order by n desc", "-o", path
        ).stdout
        == ""
    )
    got = duckdb.connect().execute(f"from read_{ending}(?)", [str(path)]).fetchnumpy()["n"]
    assert got.tolist() == list(range(299_999, -1, -1))


def test_a_failed_export_leaves_the_old_file(empty_warehouse, tmp_path):
    (tmp_path / "out.csv").write_text("old")
    query = "select if(range < 5000000, 1, error('late')) from range(6000000)"
    result = sql(empty_warehouse, query, "-o", tmp_path / "out.csv")
    assert (result.returncode, result.stderr.count("\n")) == (1, 1) and "late" in result.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_geoparquet(empty_warehouse, tmp_path):
    path = tmp_path / "points.geoparquet"
    sql(empty_warehouse, "from (values (1.5, -20.25), (null, 3)) as t (lat, lon)", "-o", path)
    table = pq.read_table(path)
    assert table["geometry"].to_pylist() == [struct.pack("<BIdd", 1, 1, -20.25, 1.5), None]
    assert (
        json.loads(pq.read_metadata(path).metadata[b"geo"])["columns"]["geometry"]["encoding"]
        == "WKB"
    )
    assert "lat and lon" in sql(empty_warehouse, "select 1", "-o", path).stderr


def test_a_grid_becomes_netcdf(lake, tmp_path):
    connection = lake.filled(swath(lat=(10.2, 10.3, 11.7), aod=(0.1, 0.3, 0.5)))
    assert (
        sql(
            lake.root, "from grid(resolution := 0.5, period := 'month')", "-o", tmp_path / "g.nc"
        ).returncode
        == 0
    )
    with xarray.open_dataset(tmp_path / "g.nc") as saved:
        cells = saved.sel(product="mod04_10km", time="2020-01-01", lon=20.25)
        assert cells.lat.values.tolist() == [10.25, 10.75, 11.25, 11.75]
        assert cells.aod_mean.fillna(-1).values.tolist() == [0.2, -1, -1, 0.5]
        assert cells.n_pixels.values.tolist() == [2, 0, 0, 1]
        assert (saved.lat.units, saved.Conventions[:3], saved.aod_mean.units) == (
            "degrees_north",
            "CF-",
            "1",
        )
    assert aodlake.to_xarray(connection.sql("from grid()").df()).aod_mean.dims == (
        "product",
        "period",
        "lat",
        "lon",
    )
    assert aodlake.to_xarray(connection.sql("from aod_monthly_grid")).n_pixels.sum() == 3
    with pytest.raises(aodlake.QueryError, match="several rows"):
        aodlake.to_xarray(connection.sql("select 1 as lat, 1 as lon, aod_550 from aod"))
