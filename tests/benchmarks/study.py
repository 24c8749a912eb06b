"""The study of ten years at 200 monitors across India, from small tiles on a loopback stand-in."""

import shutil
import sys
from contextlib import closing
from datetime import date, datetime, time, timedelta
from functools import partial

import numpy as np
from measure import (
    AODLAKE,
    BASELINES,
    ENVIRONMENT,
    HERE,
    fresh_load,
    parquet_bytes,
    ratio,
    report,
    run,
    side_by_side,
)

from aodlake.synthetic.modis import maiac_granule

sys.path.insert(0, str(HERE.parent))
from support.earthdata import Archive

FIRST_DAY, DAYS, SIDE = date(2015, 1, 1), 3653, 5
TILES = ("h24v05", "h24v06", "h24v07", "h25v06", "h25v07", "h25v08", "h26v06")
NEW_DAYS = 5


def cut_load(inputs, repeats):
    source, warehouse = inputs.workload("maiac", 46), inputs.work / "scratch"
    jobs = {
        "read": partial(run, *BASELINES, "read", source),
        "load": fresh_load(source, warehouse, "--places", inputs.monitors(30), "--radius-km", 5),
    }
    cost = side_by_side(jobs, repeats)
    ratio("load near 30 monitors, over a bare read", cost["load"], cost["read"], at_most=0.6)
    kept = parquet_bytes(warehouse) + sum(path.stat().st_size for path in warehouse.glob("masks/*"))
    share = 100 * kept / sum(path.stat().st_size for path in source.iterdir())
    report("its size, in % of the granules'", share, 2)


def monitors():
    """200 of them, at the small tiles' pixel centres."""
    for n in range(200):
        tile, (row, column) = TILES[n % 7], divmod(n // 7 % SIDE**2, SIDE)
        lat = 90 - 10 * (int(tile[4:]) + (row + 0.5) / SIDE)
        lon = 10 * (int(tile[1:3]) - 18 + (column + 0.5) / SIDE) / np.cos(np.radians(lat))
        yield f"site_{n},{lat + n // 175 / 100:.5f},{lon:.5f}"


def offer(archive, folder, days):
    """Offer each tile on these days. The day stands only in text, so one file of each tile will do."""
    for tile in TILES:
        stamps = [
            (datetime.combine(FIRST_DAY, time(hour)), code) for hour, code in ((5, "T"), (8, "A"))
        ]
        granule = maiac_granule(FIRST_DAY, tile, stamps, size=SIDE)
        granule.put("Optical_Depth_055", np.random.default_rng(0).uniform(0, 2, (2, SIDE, SIDE)))
        granule["AOD_QA"][:] = 1
        content = granule.write(folder).read_bytes()
        for day in days:
            name, redated = granule.name.encode(), content
            for form in ("A%Y%j", "%Y%j0500T", "%Y%j0800A", "%Y-%m-%d"):
                old, new = (each.strftime(form).encode() for each in (FIRST_DAY, day))
                name, redated = name.replace(old, new), redated.replace(old, new)
            archive.offer(name.decode(), redated, published=str(day))


def measurements(path, days):
    with path.open("w") as file:
        file.write("site,lat,lon,date,pm25\n")
        for site in monitors():
            file.writelines(f"{site},{day},{day.day}.5\n" for day in days)
    return path


def study(inputs, repeats):
    folder = inputs.work / "study"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    (folder / "monitors.csv").write_text("\n".join(["site,lat,lon", *monitors()]))
    days = [FIRST_DAY + timedelta(n) for n in range(DAYS + NEW_DAYS)]
    ENVIRONMENT["NO_PROXY"] = "127.0.0.1"

    def sync(n_days, last):
        source = f"product = 'MCD19A2'\nstart = {days[DAYS - n_days]}\nend = {last}"
        text = (
            f"warehouse = '{n_days}'\n[[source]]\n{source}\nplaces = 'monitors.csv'\nradius_km = 10"
        )
        (file := folder / f"{n_days}.toml").write_text(text)
        return run(AODLAKE, "sync", file, "--cmr-url", archive.url)

    with closing(Archive()) as archive:
        offer(archive, folder, days)
        sync(DAYS // 10, days[DAYS - 1])
        cost = sync(DAYS, days[DAYS - 1])
        report(
            f"sync of {DAYS * len(TILES):,} small granules, s",
            cost.seconds,
            detail=f"{cost.peak_mb:.0f} MB",
        )
        later = {n: iter(days[DAYS:]) for n in (DAYS, DAYS // 10)}
        cost = side_by_side({n: lambda n=n: sync(n, next(later[n])) for n in later}, NEW_DAYS)
        ratio("adding a day: to ten years over to one", cost[DAYS], cost[DAYS // 10], at_most=1.25)

    files = {
        "ten years": measurements(folder / "years.csv", days[:DAYS]),
        "one month": measurements(
            folder / "month.csv", [d for d in days if str(d).startswith("2020-01")]
        ),
    }
    options = ("--radius-km", 10, "-w", folder / str(DAYS), "-o", folder / "table.parquet")
    cost = side_by_side(
        {k: partial(run, AODLAKE, "match", v, *options) for k, v in files.items()}, repeats
    )
    for (name, own), limit in zip(cost.items(), (10, 2), strict=True):
        report(
            f"match, 200 monitors for {name}, s", own.seconds, limit, detail=f"{own.peak_mb:.0f} MB"
        )
