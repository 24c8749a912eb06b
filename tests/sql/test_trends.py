"""trends() against pymannkendall and SciPy."""

import duckdb
import numpy as np
import pandas as pd
import pymannkendall
import pytest
import scipy.stats
from pytest import approx

from support.helpers import records


def monthly_rows(seed, years, lat=0):
    """With a cycle, a trend, gaps, and ties."""
    random, steps = np.random.default_rng(seed), np.arange(12 * years)
    values = 0.3 + 0.1 * np.sin(steps * np.pi / 6) + steps * random.normal(0, 5e-4)
    values = (values + random.normal(0, 0.04, len(steps))).round(2)
    values[random.random(len(steps)) < 0.15] = np.nan
    dates = pd.date_range("2001-01-01", periods=len(steps), freq="MS") + pd.Timedelta(days=9)
    return pd.DataFrame({"product": "own", "date": dates, "lat": lat, "lon": 0, "aod_550": values})


@pytest.mark.parametrize("seed", range(6))
def test_the_seasonal_slope_and_test(empty, seed):
    rows = monthly_rows(seed, 5 + 3 * seed)
    empty.register("record", rows)
    [got] = records(empty, "from trends(source := 'record')")
    wanted = pymannkendall.seasonal_test(rows.aod_550.to_numpy(), period=12)
    assert got["slope_per_decade"] == approx(10 * wanted.slope, abs=1e-9)
    assert got["p_value"] == approx(wanted.p, rel=1e-6, abs=1e-15)
    assert (got["is_significant"], got["n_periods"]) == (wanted.h, rows.aod_550.count())
    assert got["slope_low"] <= got["slope_per_decade"] <= got["slope_high"]
    empty.unregister("record")


def test_the_interval_for_each_of_a_set_of_places(empty):
    places = {lat: monthly_rows(lat, years, lat) for lat, years in ((10, 20), (20, 15), (30, 3))}
    empty.register("record", pd.concat(places.values()))
    sites = "with sites as (select lat as name, lat, 0 as lon from range(10, 31, 10) as t (lat))"
    *long, short = records(
        empty, f"{sites} from trends('sites', months := [7], source := 'record')"
    )
    assert [row["name"] for row in long] == [10, 20]
    for row in long:
        july = places[row["name"]].query("date.dt.month == 7").dropna()
        slope, _, low, high = scipy.stats.theilslopes(july.aod_550, july.date.dt.year / 10)
        assert [row[f"slope_{x}"] for x in ("per_decade", "low", "high")] == approx(
            [slope, low, high]
        )
    unknown = ("slope_per_decade", "slope_low", "slope_high", "p_value", "is_significant")
    assert [short[name] for name in unknown] == [None] * 5 and short["n_years"] <= 3
    empty.unregister("record")


def test_a_series_of_ones_own(empty):
    rows = monthly_rows(1, 8).assign(name="a").rename(columns={"aod_550": "aod"})
    empty.register("means", rows)
    [got] = records(empty, "from trend_of('means')")
    assert got["slope_per_decade"] == approx(
        10 * pymannkendall.seasonal_test(rows.aod.to_numpy(), period=12).slope
    )
    empty.register("means", pd.concat([rows, rows.assign(date=rows.date + pd.Timedelta(days=1))]))
    with pytest.raises(duckdb.Error, match="average the days first"):
        records(empty, "from trend_of('means')")
    empty.unregister("means")
