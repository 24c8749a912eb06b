"""netCDF files, as CDO, a CF checker and xarray read them, and what they say of their values."""

import io
import os
import re
import shutil
import subprocess
from datetime import date, datetime

import netCDF4
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray
from compliance_checker.suite import CheckSuite
from pytest import approx

import aodlake
from support.builders import swath, tile
from support.helpers import Lake, cli

PERIODS = ("day", "month", "season", "year", "calendar_month", "calendar_season", "all")
SEASONS = ("DJF", "MAM", "JJA", "SON")
# Each is a command's arguments, with {} for the period.
RESULTS = {
    "grid": ("sql", "from grid(2, '{}')"),
    "grid of one product": ("sql", "from grid(2, '{}', product := 'mod04_10km')"),
    "maiac_map": ("sql", "from maiac_map('{}')"),
    "station_series": ("sql", "from station_series('towns', 150, '{}')"),
    "region_series": ("sql", "from region_series('county', '{}')"),
    "extract": ("extract", "towns", "--radius-km", "150", "--period", "{}"),
    "seasonal_map": ("query", "seasonal_map", "-p", "period={}"),
    "trend": ("query", "series_and_trend", "-p", "places=towns", "-p", "period={}"),
}
CASES = [
    pytest.param(
        [argument.format(period) for argument in command],
        id=f"{name} by {period}",
        marks=[]
        if name in ("grid", "extract") and period in ("month", "all")
        else pytest.mark.slow,
    )
    for name, command in RESULTS.items()
    for period in (PERIODS[:4] if name == "trend" else PERIODS)
]


@pytest.fixture(scope="module")
def warehouse(shared_folder):
    def build(folder):
        folder.mkdir()
        lake, random = Lake(folder), np.random.default_rng(0)
        days = [date(2019, 11, 5), date(2020, 2, 10), date(2020, 4, 20), date(2020, 7, 1)]
        places = {"lat": (41, 45, 47), "lon": (3, 5, 9)}
        tiles = [tile(day, aod=random.random((10, 10))) for day in days[:3]]
        tiles[0].put("Optical_Depth_047", 0.4)
        lake.load(
            *tiles,
            *(swath(datetime(*d.timetuple()[:3], 12), random.random(3), **places) for d in days),
        )
        towns = pd.DataFrame(
            {"name": ["007", "Peñas", "far"], "lat": [45, 41, 0], "lon": [5, 3, 0]}
        )
        (folder / "county.geojson").write_text(shapely.to_geojson(shapely.box(2, 40, 6, 46)))
        aodlake.add_places("towns", towns, lake.root)
        aodlake.add_places("county", folder / "county.geojson", lake.root)

    return shared_folder("netcdf", build) / "warehouse"


@pytest.fixture
def save(warehouse, tmp_path):
    def run(*arguments, name="result.nc"):
        result = cli(*arguments, "-w", warehouse, "-o", tmp_path / name)
        assert result.returncode == 0, result.stderr
        return tmp_path / name

    return run


@pytest.fixture(scope="module")
def cdo():
    if not shutil.which("cdo"):
        if os.environ.get("AODLAKE_NEEDS_CDO"):
            pytest.fail("cdo is not installed")
        pytest.skip("cdo is not on the PATH; install cdo from Debian or conda-forge")

    def run(*arguments):
        result = subprocess.run(["cdo", "-s", *arguments], capture_output=True, text=True)
        assert result.returncode == 0 and "skipped" not in result.stderr, result.stderr
        return result.stdout

    return run


def every_date(rows):
    """From the first period's to the last's, with the step that the length of a label shows."""
    step = {10: "D", 7: "MS", 8: "3MS", 4: "12MS"}[len(rows.period.iloc[0])]
    return pd.date_range(rows.date.min(), rows.date.max(), freq=step)


def numbered_rows(path):
    """The rows that have pixels, each with the step and the level at which CDO should show it."""
    rows = pd.read_parquet(path).rename(columns={"season": "period"}).query("n_pixels > 0")
    in_order = rows.period.replace({season: str(n) for n, season in enumerate(SEASONS)})
    steps = in_order.rank(method="dense")
    if rows.date.notna().all():
        steps = pd.Series(every_date(rows)).searchsorted(pd.to_datetime(rows.date)) + 1
    levels = rows["product"].rank(method="dense") if "product" in rows else 0
    return rows.assign(timestep=steps, lev=levels)


def means_by_cdo(cdo, path, keys, *operators):
    table = cdo(f"outputtab,{','.join(keys)},value,nohead", *operators, "-selname,aod_mean", path)
    cells = pd.read_csv(io.StringIO(table), sep=r"\s+", names=[*keys, "value"]).dropna()
    return cells.sort_values([*keys, "value"]).to_numpy(float)


def assert_same(found, expected, **tolerance):
    expected = expected.sort_values(list(expected.columns)).to_numpy(float)
    np.testing.assert_allclose(found, expected, **{"atol": 1e-4} | tolerance)


@pytest.mark.parametrize("command", CASES)
@pytest.mark.slow_after(1)
def test_cdo_reads_the_rows_of_the_result(cdo, save, command):
    path, rows = save(*command), numbered_rows(save(*command, name="rows.parquet"))
    is_native, is_at_places = "tile" in rows, "name" in rows and rows["name"].notna().any()
    kind = "curvilinear" if is_native else "unstructured" if is_at_places else "lonlat"
    assert re.findall(r": (\w+) +: points=", cdo("sinfon", path)) == [kind]
    days = list(every_date(rows).astype(str)) if rows.date.notna().all() else []
    assert [day for day in cdo("showdate", path).split() if day != "0000-00-00"] == days

    position = [] if is_native else ["lat", "lon"]
    keys = ["timestep", "lev", *position]
    assert_same(means_by_cdo(cdo, path, keys), rows[[*keys, "aod_mean"]])
    listed = re.findall(r"(\S+) +: n_pixels", cdo("infon", "-fldsum", "-selname,n_pixels", path))
    assert sum(map(float, listed)) == rows.n_pixels.sum()

    over_time = rows.groupby(["lev", "lat", "lon"], as_index=False).aod_mean.mean()
    found = means_by_cdo(cdo, path, ["lev", *position], "-timmean")
    assert_same(found, over_time[["lev", *position, "aod_mean"]])

    weights = np.cos(np.radians(rows.lat)) if kind == "lonlat" else 1
    sums = rows.assign(weight=weights, total=weights * rows.aod_mean)
    sums = sums.groupby(keys[:2])[["total", "weight"]].sum()
    found = means_by_cdo(cdo, path, keys[:2], "-fldmean")
    assert_same(found, (sums.total / sums.weight).reset_index())


@pytest.mark.parametrize("result", ["grid", "station_series"])
@pytest.mark.parametrize("period", ["month", "calendar_season"])
@pytest.mark.slow_after(1)
def test_cdo_keeps_the_name_of_the_product_that_it_picks(cdo, save, tmp_path, result, period):
    path = save(*(argument.format(period) for argument in RESULTS[result]))
    cdo("sellevidx,2", path, tmp_path / "one.nc")
    with netCDF4.Dataset(tmp_path / "one.nc") as file:
        file.set_auto_chartostring(False)
        assert file["product"][:].tobytes() == b"mod04_10km"


def cf_findings(path):
    suite = CheckSuite()
    suite.load_all_available_checkers()
    with suite.load_dataset(str(path)) as file:
        [(results, crashes)] = suite.run_all(file, [f"cf:{file.Conventions[3:]}"]).values()
    assert not crashes
    excused = (
        # A recommendation, which would cost xarray's .sel(product=...).
        r"(product|period|season|name) shares the same name as one of its dimensions",
        # The checker looks for each letter of longitude_of_projection_origin.
        r". is a required attribute for grid mapping sinusoidal",
    )
    messages = (text for each in results if each.value[0] < each.value[1] for text in each.msgs)
    return [text for text in messages if not re.fullmatch("|".join(excused), text)]


@pytest.mark.parametrize("command", CASES)
@pytest.mark.slow_after(1)
def test_files_follow_cf(save, command):
    assert cf_findings(save(*command)) == []


@pytest.mark.slow
def test_xarray_selects_by_label_and_to_xarray_keeps_its_order(save, warehouse):
    connection = aodlake.connect(warehouse)
    for period, axis in (("month", "time"), ("calendar_season", "period")):
        query = f"from grid(2, '{period}')"
        in_memory = aodlake.to_xarray(connection.sql(query))
        assert in_memory.aod_mean.dims == ("product", axis, "lat", "lon")
        saved = xarray.load_dataset(save("sql", query))
        assert saved.aod_mean.dims == (axis, "product", "lat", "lon")
        one = {"product": "maiac", axis: "2020-04-01" if axis == "time" else "MAM"}
        np.testing.assert_array_equal(saved.aod_mean.sel(one), in_memory.aod_mean.sel(one))
    assert saved.period.values.tolist() == list(SEASONS)
    pooled = xarray.load_dataset(save("sql", "from grid(product := 'maiac')"))
    assert (pooled.aod_mean.sel(product="maiac").dims, pooled.period) == (("lat", "lon"), "all")


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("'day', end_date := '2019-11-06'", ["2019-11-05 2019-11-06", "2019-11-06 2019-11-07"]),
        ("'month', months := [2]", ["2020-02-01 2020-03-01"]),
        ("'season', end_date := '2020-02-29'", ["2019-09-01 2019-12-01", "2019-12-01 2020-03-01"]),
        ("'year'", ["2019-01-01 2020-01-01", "2020-01-01 2021-01-01"]),
        ("'year', months := [11, 12, 1, 2]", ["2019-11-01 2020-03-01"]),
        ("'month', end_date := date '2019-11-01' + 9", ["2019-11-01 2019-11-11"]),
        ("'year', months := [11, 2]", None),
        ("'year', months := [6, 7, 8]", None),
        ("'season', months := [2]", None),
        ("'month', start_date := '2020-02-05'", None),
        ("'calendar_month'", None),
        ("'all'", None),
    ],
)
@pytest.mark.slow_after(1)
def test_time_bounds_hold_exactly_the_selected_days(save, arguments, expected):
    saved = xarray.load_dataset(save("sql", f"from grid(2, {arguments})"))
    if expected is None:
        assert "time_bounds" not in saved
    else:
        bounds = saved[saved.time.bounds].values.astype("datetime64[D]")
        assert [f"{start} {end}" for start, end in bounds] == expected


@pytest.mark.parametrize(
    ("command", "nanometres"),
    [
        (["sql", "from aod_monthly_grid"], 550),
        (["sql", "from maiac_map() where n_pixels > 0 order by lat limit 50;"], 550),
        (["sql", "from grid(variable := 'aod_550_dt')"], 550),
        (["sql", "select lat, lon, product, aod_mean from GRID(VARIABLE := 'aod_470') g"], 470),
        (["sql", "select * exclude (n_days) from grid(variable => 'aod_' || 470)"], 470),
        (["sql", "from grid() -- variable := 'aod_470'"], 550),
        (["sql", "from grid(1, 'all', variable := 'aod_470')"], 470),
        (["extract", "towns", "--radius-km", "150"], 550),
        (["extract", "towns", "--radius-km", "150", "--variable", "aod_470"], 470),
        (["extract", "towns", "--radius-km", "150", "-p", "variable=aod_470"], 470),
        (["query", "seasonal_map", "-p", "variable=aod_470"], 470),
    ],
)
@pytest.mark.slow_after(1)
def test_the_wavelength_is_that_of_the_arguments(save, command, nanometres):
    saved = xarray.load_dataset(save(*command))
    assert (saved.aod_mean.wavelength, saved.wavelength.units) == (nanometres, "nm")
    assert saved.aod_mean.long_name.endswith(f"at {nanometres} nm")


OWN_PIXELS = "select product, date, lat, lon, aod_550 * 2 as aod_550 from aod"


@pytest.mark.parametrize(
    "command",
    [
        ["sql", "select * replace (aod_std as aod_mean) from grid(2, 'month')"],
        ["sql", "select product, date, lat, lon, aod_std as aod_mean from grid(2, 'month')"],
        ["sql", "from grid(2, 'month') as g (product, period, date, lon, lat)"],
        ["sql", "from grid(2, 'year') union from grid(2, 'day', variable := 'aod_470')"],
        ["sql", "with aod_monthly_grid as (from grid(2, 'day')) from aod_monthly_grid"],
        ["sql", "create temp view aod_monthly_grid as from grid(2, 'day'); from aod_monthly_grid"],
        ["sql", "from grid(2, 'month', source := 'aod')"],
        ["query", "seasonal_map", "-p", "period=month", "-p", f"source={OWN_PIXELS}"],
    ],
)
@pytest.mark.slow_after(1)
def test_nothing_is_claimed_of_values_that_a_query_may_have_changed(save, command):
    saved = xarray.load_dataset(save(*command))
    assert not {"wavelength", "time_bounds"} & set(saved.variables)
    assert "cell_methods" not in saved.aod_mean.attrs and " nm" not in saved.aod_mean.long_name


@pytest.mark.slow
def test_cell_methods_and_feature_type(save):
    grid = xarray.load_dataset(save("sql", "from grid(2, 'month')"))
    assert grid.aod_mean.cell_methods.startswith("area: time: mean")
    assert grid.aod_std.cell_methods.startswith("area: time: standard_deviation")
    series = xarray.load_dataset(save("extract", "towns"))
    assert (series.featureType, series["name"].cf_role) == ("timeSeries", "timeseries_id")
    assert series.n_pixels.cell_methods == "time: sum" and "featureType" not in grid.attrs
    assert (
        "featureType" not in xarray.load_dataset(save("extract", "towns", "--period", "all")).attrs
    )


def test_places_without_any_pixels_are_kept(save):
    saved = xarray.load_dataset(save("extract", "towns", "--start", "2030-01-01"))
    assert saved.lat.sel(name="Peñas") == approx(41) and saved.aod_mean.size == 0


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("options", "wanted"),
    [
        ({"period": "day"}, pd.date_range("2019-11-05", "2020-07-01")),
        (
            {"period": "day", "start": "2020-02-08", "end": "2020-02-12"},
            pd.date_range("2020-02-08", "2020-02-12"),
        ),
        (
            {"period": "month", "start": "2019-09-15"},
            pd.date_range("2019-09-01", "2020-07-01", freq="MS"),
        ),
        (
            {"period": "month", "months": [11, 12, 1, 2]},
            pd.date_range("2019-11-01", "2020-02-01", freq="MS"),
        ),
        (
            {"period": "season", "end": "2021-01-05"},
            pd.date_range("2019-09-01", "2020-12-01", freq="3MS"),
        ),
        (
            {"period": "year", "months": [11, 2], "end": "2021-11-01"},
            pd.date_range("2019-11-01", "2021-11-01", freq="12MS"),
        ),
    ],
)
def test_the_time_axis_has_every_period(warehouse, options, wanted):
    options |= {"product": "mod04_10km"}
    for result in (
        aodlake.query("grid", warehouse, **options),
        aodlake.extract("towns", warehouse, radius_km=150, **options),
    ):
        dataset, rows = result.to_xarray(), result.df()
        assert list(dataset.indexes["time"]) == list(wanted)
        assert (dataset.n_pixels.sum(), dataset.aod_mean.count()) == (
            rows.n_pixels.sum(),
            rows.aod_mean.count(),
        )
