"""A cohort's windows, and a cube on a model's grid, on dense MAIAC."""

from functools import partial

import numpy as np
import pandas as pd
import rasterio
from measure import AODLAKE, BASELINES, ratio, report, run, side_by_side


def cubes(inputs, repeats):
    warehouse, output = inputs.dense(), inputs.work / "cube.nc"
    albers = "+proj=aea +lon_0=119 +lat_0=15 +lat_1=12 +lat_2=18 +datum=WGS84"
    for km in (10, 1):
        grid, side = inputs.work / f"grid-{km}.tif", 1100 // km
        corner = rasterio.Affine(1000 * km, 0, -550_000, 0, -1000 * km, 550_000)
        rasterio.open(grid, "w", "GTiff", side, side, 1, albers, corner, "uint8").close()
        script = ("resampled", inputs.workload("maiac", 46), grid, output)
        jobs = {
            "script": partial(run, *BASELINES, *script),
            "ours": partial(run, AODLAKE, "extract", grid, "-w", warehouse, "-o", output),
        }
        cost = side_by_side(jobs, repeats)
        ratio(f"a cube of {km} km, over pyhdf and GDAL", cost["ours"], cost["script"], at_most=1)
        report("the same, MB", cost["ours"].peak_mb, 1000)


def daily_maps(inputs, _):
    for call in ("maiac_map(period := 'day')", "grid(resolution := 0.01, period := 'day')"):
        output = inputs.work / "days.zarr"
        cost = run(AODLAKE, "sql", f"from {call}", "-w", inputs.dense(), "-o", output)
        report(f"{call} as Zarr, MB", cost.peak_mb, 1000, detail=f"{cost.seconds:.0f} s")


def cohort(inputs, repeats):
    file, output = inputs.work / "cohort.csv", inputs.work / "table.parquet"
    rows = pd.concat([pd.read_csv(inputs.monitors(100_000))] * 5)
    rows["start_date"] = np.datetime64("2020-01-01") + np.random.default_rng(0).integers(
        0, 17, len(rows)
    )
    rows.assign(end_date=rows.start_date + pd.Timedelta(days=29)).to_csv(file, index=False)
    jobs = {
        "script": partial(run, *BASELINES, "windows", inputs.workload("maiac", 46), file, output),
        "ours": partial(run, AODLAKE, "match", file, "-w", inputs.dense(), "-o", output),
    }
    cost = side_by_side(jobs, repeats)
    ratio("500,000 windows, over pyhdf and numpy", cost["ours"], cost["script"], at_most=0.7)
    report("the same, MB", cost["ours"].peak_mb, 1000)
