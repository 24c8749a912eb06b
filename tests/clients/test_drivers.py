"""What is published reads the same through PostgreSQL's own JDBC and ODBC drivers, from Debian."""

import os
import subprocess
from contextlib import closing
from datetime import date

import pyodbc
import pytest
from pytest import approx

import aodlake
from support.postgres import address

QUERY = "select product, date, n_pixels, aod_mean from {}aod_seasonal order by 1, 2"
JAVA = """
import java.sql.*;

class Reader {
    public static void main(String[] given) throws SQLException {
        var connection = DriverManager.getConnection(given[0], "admin", System.getenv("PGPASSWORD"));
        var column = connection.getMetaData().getColumns(null, "drivers", "aod_seasonal", "n_pixels");
        column.next();
        System.out.println(column.getString("REMARKS"));
        for (var rows = connection.createStatement().executeQuery(given[1]); rows.next();)
            System.out.println(rows.getString(1) + " " + rows.getDate(2)
                + " " + rows.getLong(3) + " " + rows.getDouble(4));
    }
}
"""


@pytest.fixture(scope="module")
def wanted(postgres, demo_warehouse, demo):
    aodlake.publish(address(postgres), demo_warehouse, schema="drivers")
    rows = demo.sql(QUERY.format("")).fetchall()
    assert len(rows) == 24
    return [(*row[:3], approx(row[3], rel=1e-12)) for row in rows]


def test_jdbc(postgres, wanted, tmp_path):
    (tmp_path / "Reader.java").write_text(JAVA)
    url = "jdbc:postgresql://{host}:{port}/{dbname}".format(**postgres)
    command = [
        "java",
        "-cp",
        "/usr/share/java/postgresql.jar",
        tmp_path / "Reader.java",
        url,
        QUERY.format("drivers."),
    ]
    environment = os.environ | {"PGPASSWORD": postgres["password"]}
    comment, *lines = subprocess.check_output(command, env=environment, text=True).splitlines()
    assert comment == "Pixels of recommended quality."
    rows = [
        (name, date.fromisoformat(day), int(n), float(aod))
        for name, day, n, aod in map(str.split, lines)
    ]
    assert rows == wanted


def test_odbc(postgres, wanted):
    settings = "Driver=PostgreSQL Unicode;Server={host};Port={port};Database={dbname};Uid={user};Pwd={password}"
    with closing(pyodbc.connect(settings.format(**postgres))) as connection:
        cursor = connection.cursor()
        assert "aod_monthly_grid" in [row.table_name for row in cursor.tables(schema="drivers")]
        assert [
            row.column_name for row in cursor.primaryKeys("aod_seasonal", schema="drivers")
        ] == ["product", "date"]
        assert [tuple(row) for row in cursor.execute(QUERY.format("drivers."))] == wanted
