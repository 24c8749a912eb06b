"""A cohort's windows, and a cube on a model's grid, on dense MAIAC."""

from functools import partial

import numpy as np
import rasterio
from measure import AODLAKE, BASELINES, ratio, report, run, side_by_side


def _grid(inputs, km):
    albers = "+proj=aea +lon_0=119 +lat_0=15 +lat_1=12 +lat_2=18 +datum=WGS84"
    grid, side = inputs.work / f"grid-{km}.tif", 1100 // km
    corner = rasterio.Affine(1000 * km, 0, -550_000, 0, -1000 * km, 550_000)
    rasterio.open(grid, "w", "GTiff", side, side, 1, albers, corner, "uint8").close()
    return grid


def cubes(inputs, repeats):
    warehouse, output = inputs.dense(), inputs.work / "cube.nc"
    for km in (10, 1):
        grid = _grid(inputs, km)
        script = ("resampled", inputs.workload("maiac", 46), grid, output)
        jobs = {
            "script": partial(run, *BASELINES, *script),
            "ours": partial(run, AODLAKE, "extract", grid, "-w", warehouse, "-o", output),
        }
        cost = side_by_side(jobs, repeats)
        ratio(f"a cube of {km} km, over pyhdf and GDAL", cost["ours"], cost["script"], at_most=1)
        report("the same, MB", cost["ours"].peak_mb, 1000)


def a_year(inputs, _):
    """A layer for every day of a year of one tile, at 1 km."""
    options, end = ("-w", inputs.dense(466), "-o", inputs.work / "days.zarr"), "2020-12-31"
    questions = {
        "a cube": ("extract", _grid(inputs, 1), "--end", end),
        "maiac_map": ("sql", f"from maiac_map(period := 'day', end_date := '{end}')"),
        "grid": ("sql", f"from grid(0.01, period := 'day', end_date := '{end}')"),
    }
    for name, question in questions.items():
        cost = run(AODLAKE, *question, *options)
        report(f"a year as Zarr: {name}, MB", cost.peak_mb, 1000, detail=f"{cost.seconds:.0f} s")


def _windows(inputs, each, n_days):
    """So many windows of 30 days at each of 100,000 addresses."""
    file, random = inputs.work / f"cohort-{each}-{n_days}.csv", np.random.default_rng(0)
    lines = inputs.monitors(100_000).read_text().split()
    with file.open("w") as rows:  # in pieces, since a child's peak memory starts from its parent's
        rows.write(f"{lines[0]},start_date,end_date\n")
        for _ in range(each):
            starts = np.datetime64("2020-01-01") + random.integers(0, n_days - 29, 100_000)
            rows.writelines(map("{},{},{}\n".format, lines[1:], starts, starts + 29))
    return file


def _matching(inputs, each, n_days):
    options = ("-w", inputs.dense(n_days), "-o", inputs.work / "table.parquet")
    return partial(run, AODLAKE, "match", _windows(inputs, each, n_days), *options)


def cohort(inputs, repeats):
    script = ("windows", inputs.workload("maiac", 46), _windows(inputs, 5, 46))
    jobs = {
        "script": partial(run, *BASELINES, *script, inputs.work / "table.parquet"),
        "ours": _matching(inputs, 5, 46),
    }
    cost = side_by_side(jobs, repeats)
    ratio("500,000 windows, over pyhdf and numpy", cost["ours"], cost["script"], at_most=0.7)
    report("the same, MB", cost["ours"].peak_mb, 1000)


def larger_cohorts(inputs, repeats):
    sizes = {"first": (5, 46), "rows": (50, 46), "days": (5, 466)}
    cost = side_by_side({name: _matching(inputs, *size) for name, size in sizes.items()}, repeats)
    for name in ("rows", "days"):
        ratio(f"a cohort with ten times the {name}", cost[name], cost["first"], at_most=11)
        report("the same, MB", cost[name].peak_mb, 2000)
