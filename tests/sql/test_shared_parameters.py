"""The shared arguments variable, collection, months, local_day and source; and the three means."""

from datetime import date, datetime

import duckdb
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import aodlake
from aodlake.synthetic.modis import DARK_TARGET, DEEP_BLUE
from support.builders import swath, tile
from support.helpers import cli, one, records

SMOKE_RULE = "cloud_mask in ('clear', 'possibly_cloudy')"


@pytest.mark.slow
def test_470_nm_and_an_own_rule_everywhere(lake):
    granule = tile(size=5)
    granule.put("Optical_Depth_047", 0.3)
    granule["AOD_QA"][0, :2] = [[2818], [1283]]  # possibly cloudy, and cloudy
    connection = lake.filled(granule, swath())
    mine = f"select * replace ({SMOKE_RULE} as is_recommended) from maiac"
    for call in ("seasonal(", "grid(90, ", "zonal(90, ", "series(", "point_series(45, 7, 2000, "):
        query = f"with mine as ({mine}) select product, n_pixels, aod_mean from {call}"
        assert connection.sql(f"{query} variable := 'aod_470')").fetchall() == [("maiac", 15, 0.3)]
        assert connection.sql(f"{query} source := 'mine')").fetchall() == [("maiac", 20, 0.2)]
    both = "source := 'mine', variable := 'aod_470'"
    assert one(
        connection, f"with mine as ({mine}) select sum(aod_mean) from maiac_map({both})"
    ) == approx(6)
    [row] = records(connection, "from pixels(variable := 'aod_470') limit 1")
    assert (row["aod_550"], row["aod"]) == (0.2, 0.3)
    levels = aodlake.query("quality_levels", lake.root, source=mine, variable="aod_470").df()
    assert (levels.n_recommended[0], levels.aod_all[0]) == (20, approx(0.3))
    figure = aodlake.draw("seasons", None, lake.root, parameters={"variable": "aod_470"})
    assert "470 nm" in figure.axes[0].get_ylabel()


def test_a_source_needs_few_columns_and_is_never_run_as_a_statement(lake):
    connection = lake.filled(swath())
    rows = {"product": "own", "date": pd.Timestamp("2020-12-31"), "lat": 1, "lon": [2, 3]}
    connection.register("frame", pd.DataFrame(rows | {"aod_550": [0.1, 0.5]}))
    query = "select product, season_year, aod_mean from seasonal(source := 'frame')"
    assert connection.sql(query).fetchall() == [("own", 2021, 0.3)]
    with pytest.raises(duckdb.Error, match="aod_470"):
        connection.sql("from seasonal(source := 'frame', variable := 'aod_470')").fetchall()
    with pytest.raises(aodlake.UsageError, match="single SELECT"):
        aodlake.query("coverage", lake.root, source="from aod; drop view aod")


def test_a_position_a_hair_below_a_whole_degree_is_no_second_day(empty):
    rows = "select 'own' as product, date '2020-01-01' as date, 7 as lon"
    rows += ", unnest([3 - 1e-14, 3.01]) as lat, unnest([0.1, 0.5]) as aod_550"
    query = f"with own as ({rows}) select lat, n_days, aod_daily_mean, aod_area_mean"
    query += " from grid(0.1, source := 'own')"
    assert empty.sql(query).fetchall() == [(3.05, 1, 0.3, 0.3)]


@pytest.mark.parametrize(
    ("variable", "quality", "kept"),
    [
        ("aod_550_dt", "all", [0, 1, 2, 3, 4, 5]),
        ("aod_550_dt", "recommended", [3, 5]),
        ("aod_550_dt", "best", [3]),
        ("aod_550_db", "recommended", [0, 1]),
        ("aod_550_db", "best", [0]),
    ],
)
def test_each_algorithm_is_judged_by_its_own_score(lake, variable, quality, kept):
    granule = swath(lat=range(6), qac=(0, 1, 2, 3, 0, 1), water=(0, 0, 0, 0, 1, 1))
    granule.put(DARK_TARGET, 0.4)
    granule.put(DEEP_BLUE, 0.7)
    granule.put(f"{DEEP_BLUE}_QA_Flag", np.array([[3], [2], [1], [1], [1], [1]]))
    query = f"select lat, aod from pixels('{quality}', variable := '{variable}') order by lat"
    value = 0.4 if variable == "aod_550_dt" else 0.7
    assert lake.filled(granule).sql(query).fetchall() == [(lat, value) for lat in kept]


def test_the_real_algorithms_and_daily_mean(real):
    for variable, wanted in {"dt": (6379, 0.828806), "db": (6459, 0.744055)}.items():
        call = f"daily('all', '2017-08-05', '2017-08-05', variable := 'aod_550_{variable}')"
        assert real.sql(f"select n_pixels, round(aod_mean, 6) from {call}").fetchall() == [wanted]
    [row] = records(real, "from point_series(49.888, -119.496, period := 'season')")
    assert row["aod_daily_mean"] == approx(0.201, abs=5e-4)


def test_a_collection_by_any_of_its_spellings(lake):
    connection = lake.filled(swath(), swath(datetime(2020, 1, 2), 0.6, collection="006"))
    for written, mean in {"'061'": 0.2, "6.1": 0.2, "'006'": 0.6, "6": 0.6}.items():
        assert one(connection, f"select aod_mean from monthly(collection := {written})") == mean
    assert aodlake.query(
        "coverage", lake.root, collection=6.1, algorithm="combined"
    ).df().n_pixels.tolist() == [3]


@pytest.mark.slow_after(1)
@pytest.mark.parametrize(
    ("months", "years"),
    [
        ([6, 8], {"2019": (date(2019, 1, 1), 0.7)}),
        ([8, 6], {"2019": (date(2019, 1, 1), 0.7)}),
        ([11, 12, 1, 2], {"2019": (date(2018, 11, 1), 0.1), "2020": (date(2019, 11, 1), 0.4)}),
        ([1, 2, 11, 12], {"2019": (date(2018, 11, 1), 0.1), "2020": (date(2019, 11, 1), 0.4)}),
        ([11, 1], {"2019": (date(2018, 11, 1), 0.1), "2020": (date(2019, 11, 1), 0.3)}),
    ],
)
def test_months_that_wrap_count_toward_the_later_year(lake, months, years):
    days = {
        "2019-01-31": 0.1,
        "2019-06-01": 0.6,
        "2019-08-31": 0.8,
        "2019-11-01": 0.3,
        "2020-02-29": 0.5,
    }
    connection = lake.filled(*(tile(date.fromisoformat(d), aod=a, size=5) for d, a in days.items()))
    for macro in ("series", "maiac_map"):
        rows = connection.sql(
            f"select period, date, aod_mean from {macro}('year', months := {months})"
        )
        assert {year: tuple(rest) for year, *rest in rows.fetchall()} == years


def test_a_local_day_joins_terra_and_aqua_across_midnight_in_greenwich(lake):
    # 10:30 and 14:13 on 31 December at 150 W; and 09:50 on 1 January at 150 E.
    connection = lake.filled(
        swath(datetime(2018, 12, 31, 20, 30), 0.1, lon=-150),
        swath(datetime(2019, 1, 1, 0, 10), 0.3, lon=-149.25, short_name="MYD04_L2"),
        swath(datetime(2018, 12, 31, 23, 50), 0.9, lon=150),
    )
    for day, mean in {"2018-12-31": 0.2, "2019-01-01": 0.9}.items():
        query = f"select aod_mean from daily(start_date := '{day}', end_date := '{day}', local_day := true)"
        assert one(connection, query) == mean
    query = "select year, month, season_year, count(*) from pixels(local_day := true, months := [12]) group by all"
    assert connection.sql(query).fetchall() == [(2018, 12, 2019, 6)]


def test_the_daily_mean_weighs_each_day_the_same(lake):
    first = swath(datetime(2020, 1, 1), lat=(0.9, 0.95, 1.05), aod=(0.1, 0.1, 0.4))
    connection = lake.filled(first, swath(datetime(2020, 1, 2), lat=0.9, aod=0.6))
    for call in (
        "seasonal()",
        "grid(5)",
        "grid(0.8)",
        "point_series(1, 20, period := 'all')",
        "climatology()",
    ):
        assert one(connection, f"select aod_daily_mean from {call}") == 0.4, call
    assert connection.sql("select aod_daily_mean from grid(0.5)").fetchall() == [(0.35,), (0.4,)]


def test_a_baseline_that_is_too_short_gives_null_and_says_why(lake):
    lake.load(*(swath(datetime(year, 8, 9), aod) for year, aod in ((2019, 0.1), (2020, 0.5))))
    query = (
        "select anomaly, daily_anomaly, area_anomaly, reason from anomalies({}) where year = 2020"
    )
    reasons = {
        "start_date := '2020-01-01'": "the baseline has only this very month",
        "'season', baseline_start := '2020-01-01'": "the baseline has only this very season",
        "baseline_end := '2018-12-31'": "the baseline has no data for this month",
        "min_years := 3": "the baseline has 2 of the 3 years asked for",
    }
    for arguments, reason in reasons.items():
        assert lake.rows(query.format(arguments)) == [(None, None, None, reason)]
    assert lake.rows(query.format("baseline_end := '2019-12-31'")) == [(0.4, 0.4, 0.4, None)]


def test_anomalies_against_a_baseline_of_other_dates(lake):
    years = {2017: 0.1, 2018: 0.3, 2020: 0.9}
    granules = [swath(datetime(year, 8, 9), aod) for year, aod in years.items()]
    connection = lake.filled(*granules, swath(datetime(2020, 9, 1)))
    query = "select period, n_years, anomaly from anomalies(start_date := '2020-08-01', {})"
    rows = connection.sql(query.format("baseline_end := '2019-12-31'")).fetchall()
    assert rows == [("08", 2, 0.7), ("09", 0, None)]
    assert connection.sql(query.format("baseline_start := '2018-01-01'")).fetchall()[0] == (
        "08",
        2,
        0.3,
    )


@pytest.mark.parametrize(
    "wrong", ["variable=aod_660", "months=13", "months=june", "collection=C6", "local_day=maybe"]
)
def test_wrong_values_are_refused_in_sql_and_on_the_command_line(empty_warehouse, empty, wrong):
    name, value = wrong.split("=")
    result = cli("query", "coverage", "-w", empty_warehouse, "-p", wrong)
    assert (result.returncode, result.stderr.split()[:4]) == (2, ["error:", name, "must", "be"])
    with pytest.raises(duckdb.Error, match=f"{name} must be"):
        empty.sql(f"from daily({name} := '{value}')").fetchall()


def test_470_nm_is_not_validated_against_550(empty):
    for macro in ("aeronet_matches", "caliop_matches"):
        with pytest.raises(duckdb.Error, match="cannot be aod_470"):
            empty.sql(f"from {macro}(variable := 'aod_470')").fetchall()
