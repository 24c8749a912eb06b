"""`describe` knows every name that a user meets."""

import subprocess
import sys

import pytest

from aodlake.catalog import describe

REQUIRED = {
    "point_series": "0, 0",
    "station_series": "'s'",
    "region_series": "null",
    "trend_of": "'s'",
    "explain_maiac_qa": "1",
    "explain_mod04_qa": "1",
}


def macro_results(connection):
    connection.execute(
        "create or replace temp table s as select 'a' as name, 0 as lat, 0 as lon,"
        " 'p' as product, date '2020-01-01' as date, 1 as aod"
    )
    results = {
        name: connection.sql(f"from {name}({REQUIRED.get(name, '')})").columns
        for name, page in describe.macros(connection).items()
        if name in REQUIRED or page.rows[0][1] != "required"
    }
    connection.execute("drop table s")
    return results


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("aod_area_mean", "each 1-degree cell"),
        ("quality", "best, recommended or all"),
        ("Optical_Depth_047", "maiac.aod_470"),
        ("cossza", "maiac.solar_zenith"),
        ("is_recommended", "at most one cloudy neighbour"),
    ],
)
def test_a_result_an_argument_a_source_and_a_rule(empty, name, said):
    assert said in str(describe.describe(empty, name, {}).rows)


def test_every_macros_result_column_is_explained(empty):
    results = macro_results(empty).values()
    known = {*describe.column_names(empty), *describe.result_columns(), *describe.arguments()}
    assert set().union(*results) - known == set()


def test_help_imports_nothing_heavy():
    code = "import sys, aodlake.cli; print([m for m in ('numpy', 'pyarrow', 'duckdb', 'rich') if m in sys.modules])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"
