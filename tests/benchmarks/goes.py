"""GOES, on the real scans of ../shared/goes/camp-fire."""

import shutil
import sys
from datetime import datetime, timedelta
from functools import partial

import netCDF4
import numpy as np
from measure import (
    AODLAKE,
    HERE,
    asking,
    fresh_load,
    parquet_bytes,
    ratio,
    report,
    run,
    side_by_side,
)

import aodlake
from aodlake.catalog.connection import connect

SCANS = HERE.parents[2] / "shared" / "goes" / "camp-fire"
BASELINES = (sys.executable, HERE / "goes_baselines.py")
N_IN_A_DAYLIGHT = 130


def write_daylight(folder, day=15):
    """Each real scan ten times over, five minutes apart."""
    real = sorted(SCANS.iterdir())
    for n in range(N_IN_A_DAYLIGHT):
        start = datetime(2018, 11, day, 13, 17) + timedelta(minutes=5 * n)
        end = start + timedelta(seconds=157)
        name = (
            f"OR_ABI-L2-AODC-M3_G16_s{start:%Y%j%H%M%S}0_e{end:%Y%j%H%M%S}0_c{end:%Y%j%H%M%S}0.nc"
        )
        shutil.copyfile(real[n * len(real) // N_IN_A_DAYLIGHT], folder / name)
        with netCDF4.Dataset(folder / name, "a") as file:
            file.dataset_name = name
            file.time_coverage_start, file.time_coverage_end = start.isoformat(), end.isoformat()
            file["t"][:] = (start - datetime(2000, 1, 1, 12)).total_seconds() + 78


def write_monitors(folder):
    """200 points spread over the contiguous states, and one in Sacramento."""
    random = np.random.default_rng(0)
    points = zip(random.uniform(29, 48, 200), random.uniform(-122, -72, 200), strict=True)
    lines = (f"{n},{lat:.5f},{lon:.5f}\n" for n, (lat, lon) in enumerate(points))
    (folder / "200.csv").write_text("".join(["id,lat,lon\n", *lines]))
    (folder / "1.csv").write_text("id,lat,lon\n1,38.57,-121.49\n")


def compare_load(label, scans, inputs, repeats):
    warehouse, scripted = inputs.work / "scratch", inputs.work / "scripted"

    def script():
        shutil.rmtree(scripted, ignore_errors=True)
        return run(*BASELINES, "script", scans, scripted)

    cost = side_by_side({"script": script, "load": fresh_load(scans, warehouse)}, repeats)
    ratio(f"{label}: load over the script", cost["load"], cost["script"], at_most=0.7)
    ours, theirs = parquet_bytes(warehouse), parquet_bytes(scripted)
    detail = f"{ours / 1e6:.0f} MB / {theirs / 1e6:.0f} MB"
    report(f"{label}: Parquet size over the script's", ours / theirs, 0.4, detail=detail)
    report(f"{label}: largest process, MB", cost["load"].peak_mb, 600)


def goes_load(inputs, repeats):
    if SCANS.is_dir():
        compare_load("13 real scans", SCANS, inputs, repeats)
        compare_load("a daylight", inputs.once("goes-daylight", write_daylight), inputs, repeats)
    else:
        print(f"goes_load needs the real scans of {SCANS}")


def goes_monitors(inputs, repeats):
    if not SCANS.is_dir():
        print(f"goes_monitors needs the real scans of {SCANS}")
        return
    scans, points = inputs.once("goes-daylight", write_daylight), inputs.once("us", write_monitors)
    warehouse = inputs.loaded("goes-daylight", scans)
    options = ("--box-pixels", 3, "--period", "hour", "-w", warehouse, "-o", inputs.work / "t.csv")
    jobs = {
        "read": partial(run, *BASELINES, "aod", scans),
        "200": partial(run, AODLAKE, "extract", points / "200.csv", *options),
    }
    cost = side_by_side(jobs, repeats)
    ratio(
        "200 monitors by the hour, over reading AOD and DQF", *reversed(cost.values()), at_most=0.5
    )

    later = [inputs.once(f"goes-{day}", partial(write_daylight, day=day)) for day in (16, 17)]
    one_monitor("a daylight", points / "1.csv", warehouse, repeats, {"station_series": 0.5})
    three, limits = (
        inputs.loaded("goes-3", scans, *later),
        {"station_series": 0.5, "aodlake.extract": 0.5},
    )
    one_monitor("three daylights", points / "1.csv", three, repeats, limits)


def one_monitor(label, file, warehouse, repeats, limits):
    files = f"read_parquet('{warehouse}/goes/*/*/*.parquet')"
    series = f"from station_series('{file}', box_pixels := 3, period := 'hour', quality := 'all')"
    hourly = {"box_pixels": 3, "period": "hour", "quality": "all"}
    jobs = {
        "station_series": asking(aodlake.connect(warehouse), series),
        "aodlake.extract": lambda: aodlake.extract(file, warehouse, **hourly).fetchall(),
    }
    scan = asking(connect(), f"select avg(aod_550) from {files} where dqf_code <= 1")
    cost = side_by_side(jobs | {"scan": scan}, 2 * repeats + 1)
    for name in jobs:
        ratio(
            f"{label}: one monitor by {name}, over a scan",
            cost[name],
            cost["scan"],
            at_most=limits.get(name),
        )
