"""trends() against pymannkendall and SciPy, and on simulated series whose truth is known."""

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
    chance = 2 * scipy.stats.norm.sf(abs(wanted.z) / got["variance_inflation"] ** 0.5)
    assert got["p_value"] == approx(chance, rel=1e-6, abs=1e-15)
    assert 1 <= got["variance_inflation"] < 3  # these months are independent
    assert (got["is_significant"], got["n_periods"]) == (chance < 0.05, rows.aod_550.count())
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


def simulated(n_series, years, persistence, slope, seed=0):
    """Daily values, skewed and with a hazy summer that is seen on more days in later years."""
    random, step = np.random.default_rng(seed), np.arange(12 * years)
    weather = random.normal(size=(n_series, len(step)))
    for n in step[1:]:
        weather[:, n] = (
            persistence * weather[:, n - 1] + (1 - persistence**2) ** 0.5 * weather[:, n]
        )
    is_hazy = np.isin(step % 12, (5, 6, 7))
    seen = np.where(is_hazy, 0.1 + 0.8 * step / len(step), 0.5)
    series, month, day = np.nonzero(random.random((*weather.shape, 20)) < seen[:, None])
    aod = np.where(is_hazy[month], 0.7, 0.25) * np.exp(0.25 * weather[series, month])
    aod += random.normal(0, 0.1, len(aod)) + slope * month / 120
    dates = (np.datetime64("2003-01") + month).astype("datetime64[D]") + day
    return pd.DataFrame(
        {"product": series.astype(str), "date": dates, "lat": 0, "lon": 0, "aod_550": aod}
    )


def trends_in(connection, rows, arguments=""):
    connection.register("record", rows)
    found = connection.sql(f"from trends(source := 'record', {arguments})".replace(", )", ")")).df()
    connection.unregister("record")
    return found


@pytest.mark.slow
@pytest.mark.parametrize(
    ("years", "persistence", "period"), [(10, 0, "year"), (10, 0.6, "season"), (20, 0.8, "month")]
)
def test_about_one_series_in_twenty_seems_to_have_a_trend(empty, years, persistence, period):
    found = trends_in(empty, simulated(600, years, persistence, 0), f"period := '{period}'")
    assert 0.02 <= found.is_significant.mean() <= 0.08
    assert abs(found.slope_per_decade.mean()) < 0.004


@pytest.mark.slow
def test_a_planted_slope_lies_in_its_interval_nineteen_times_in_twenty(empty):
    found = trends_in(empty, simulated(600, 12, 0.5, 0.1, seed=1))
    assert 0.92 <= ((found.slope_low <= 0.1) & (found.slope_high >= 0.1)).mean() <= 0.98
    assert found.is_significant.mean() > 0.7  # wide intervals would also hold it


def test_months_of_few_days_are_left_out_and_each_day_weighs_the_same(empty):
    """Every July is 0.2 a day on average, but the clear day has ever more pixels. 2015 has two smoky days."""
    rows = [(f"{year}-07-{day:02}", 0.2) for year in range(2010, 2015) for day in range(3, 13)]
    for n, year in enumerate(range(2010, 2015)):
        rows += [(f"{year}-07-01", 0.3)] + [(f"{year}-07-02", 0.1)] * (1 + 10 * n)
    rows += [("2015-07-01", 3.0), ("2015-07-02", 3.0)]
    rows = pd.DataFrame(rows, columns=["date", "aod_550"]).assign(product="own", lat=0, lon=0)

    def got(arguments):
        return trends_in(empty, rows, arguments).iloc[0]

    names = ["slope_per_decade", "statistic", "n_periods", "n_days", "n_left_out"]
    assert list(got("period := 'year'")[names]) == [0, "aod_daily_mean", 5, 60, 1]
    assert got("statistic := 'aod_mean'").slope_per_decade < -0.1
    assert list(got("min_days := 2")[names[2:]]) == [6, 62, 0]
    nothing = got("min_days := 20")
    assert np.isnan(nothing.slope_per_decade) and (nothing.n_years, nothing.n_left_out) == (0, 6)


def by_changing_instruments(rows, seed=0):
    """Terra reads 0.05 above Aqua, which joins in 2005. Terra ends in 2011, and collection 6.1 begins in 2013."""
    noise, year = np.random.default_rng(seed).normal(0, 0.03, len(rows)), rows.date.dt.year
    rows = rows.assign(collection=np.where(year < 2013, "006", "061"))
    rows.aod_550 += 0.04 * (year < 2013)
    terra = rows.assign(platform="terra", aod_550=rows.aod_550 + 0.05 + noise)[year < 2011]
    return pd.concat([terra, rows.assign(platform="aqua")[year >= 2005]])


@pytest.mark.slow
def test_a_change_of_instrument_is_no_trend(empty):
    found = trends_in(empty, by_changing_instruments(simulated(300, 14, 0.3, 0)))
    assert 0.02 <= found.is_significant.mean() <= 0.09
    assert abs(found.slope_per_decade.mean()) < 0.006


@pytest.mark.slow
def test_a_planted_slope_is_found_across_instruments(empty):
    found = trends_in(empty, by_changing_instruments(simulated(300, 14, 0.3, 0.1, seed=1)))
    assert found.slope_per_decade.mean() == approx(0.1, abs=0.006)
    assert 0.91 <= ((found.slope_low <= 0.1) & (found.slope_high >= 0.1)).mean() <= 0.99
