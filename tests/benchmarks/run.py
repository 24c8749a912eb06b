"""Benchmarks, as ratios within one run. `make bench`, or see docs/performance.md."""

import argparse
import shutil
import statistics
import tempfile
from concurrent.futures import ThreadPoolExecutor
from datetime import date, datetime, timedelta
from functools import partial
from pathlib import Path

from analyses import comparisons, scan_maps, verifying
from districts import districts
from exposure import a_year, cohort, cubes, larger_cohorts
from goes import goes_load, goes_monitors
from inputs import Inputs
from lean_study import lean_download, lean_years, wider_years
from measure import (
    AODLAKE,
    BASELINES,
    asking,
    fresh_load,
    parquet_bytes,
    plain_scan,
    ratio,
    report,
    run,
    side_by_side,
)
from monitors import monitors
from other_tools import with_cis, with_exactextract, with_satpy, with_xarray
from publishing import delta
from study import cut_load, study

import aodlake
from aodlake.catalog.connection import connect
from aodlake.catalog.location import CatalogSpec
from aodlake.synthetic.aeronet import Observation, aeronet_text
from aodlake.warehouse.layout import Warehouse

LOAD_TARGETS = {"mod04": 0.6, "maiac": 1.5}


def compare_load(name, source, inputs, repeats, at_most):
    warehouse, scripted = inputs.work / "scratch", inputs.work / "scripted"
    cost = side_by_side(
        {
            "read": lambda: run(*BASELINES, "read", source),
            "one": fresh_load(source, warehouse, "--jobs", 1),
            "load": fresh_load(source, warehouse),
        },
        repeats,
    )
    shutil.rmtree(scripted, ignore_errors=True)
    script = run(*BASELINES, "script", source, scripted)
    ratio(f"{name}: load over a bare read", cost["load"], cost["read"], at_most=at_most)
    ratio(f"{name}: load over the pandas script", cost["load"], script)
    ratio(f"{name}: one worker over the default", cost["one"], cost["load"], at_least=1.7)
    ours, theirs = parquet_bytes(warehouse), parquet_bytes(scripted)
    detail = f"{ours / 1e6:.0f} MB / {theirs / 1e6:.0f} MB"
    report(f"{name}: Parquet size over the script's", ours / theirs, 0.6, detail=detail)
    granules = sum(path.stat().st_size for path in source.iterdir())
    report(f"{name}: Parquet size over the granules'", ours / granules)
    report(f"{name}: largest process, MB", cost["load"].peak_mb, 600)


def load(inputs, repeats):
    compare_load("mod04", inputs.workload("mod04", 300), inputs, repeats, LOAD_TARGETS["mod04"])
    compare_load("maiac", inputs.workload("maiac", 46), inputs, repeats, LOAD_TARGETS["maiac"])


def sizes(inputs, _):
    """Where the bytes of a MAIAC warehouse go."""
    query = f"""
        select path_in_schema, sum(total_compressed_size) / sum(row_group_num_rows) as bytes
        from parquet_metadata('{inputs.dense()}/maiac/year=2*/*/*.parquet')
        group by all
        order by bytes desc
    """
    columns = connect().sql(query).fetchall()
    for name, size in [*columns, ("all columns", sum(size for _, size in columns))]:
        report(f"bytes for each pixel: {name}", size)


def workers(inputs, repeats):
    """What holds two workers below twice the speed of one."""
    days = {
        288: inputs.workload("mod04", 288, 288),
        100: inputs.workload("mod04", 300) / "*.A2020001.*",
    }
    for count, day in days.items():
        jobs = {n: fresh_load(day, inputs.work / "scratch", "--jobs", n) for n in (1, 2)}
        cost = side_by_side(jobs, repeats)
        ratio(f"{count} swaths of one day: one worker over two", cost[1], cost[2], at_least=1.7)

    def loads_at_once(count):
        jobs = [
            fresh_load(days[288], inputs.work / f"scratch-{n}", "--jobs", 1) for n in range(count)
        ]
        with ThreadPoolExecutor(count) as threads:
            list(threads.map(lambda job: job(), jobs))

    cost = side_by_side({n: lambda n=n: loads_at_once(n) for n in (1, 2)}, repeats)
    report(
        "the machine: two separate one-worker loads, throughput",
        2 * cost[1].seconds / cost[2].seconds,
    )


def scale(inputs, repeats):
    warehouse = inputs.work / "scratch"
    for product, count in (("mod04", 300), ("maiac", 16)):
        jobs = {n: fresh_load(inputs.workload(product, n * count), warehouse) for n in (1, 10)}
        cost = side_by_side(jobs, repeats)
        ratio(f"{product}, ten times the granules: time", cost[10], cost[1], at_most=11)
        detail = f"{cost[10].peak_mb:.0f} MB / {cost[1].peak_mb:.0f} MB"
        growth = cost[10].peak_mb / cost[1].peak_mb
        report(f"{product}, ten times the granules: memory", growth, 1.25, detail=detail)
    tall = fresh_load(inputs.sixteen_layers(), warehouse, "--pixels", "observed")()
    report("16 layers, --pixels observed: largest process, MB", tall.peak_mb, 1500)
    lidar = fresh_load(inputs.lidar(), warehouse)()
    report("4,000 lidar columns: largest process, MB", lidar.peak_mb, 600)


def start(inputs, repeats):
    granule = min(inputs.workload("mod04", 300).iterdir())
    jobs = {
        "help": lambda: run(AODLAKE, "--help"),
        "one": fresh_load(granule, inputs.work / "scratch"),
    }
    cost = side_by_side(jobs, 2 * repeats + 1)
    report("--help, s", cost["help"].seconds, 0.2)
    report("one MOD04 granule into a new warehouse, s", cost["one"].seconds, 1.5)


VIEWS = ("aod_daily", "aod_monthly", "aod_seasonal", "aod_monthly_grid", "aod_quality_summary")


def compare_summaries(warehouse, repeats, at_most):
    connection = aodlake.connect(warehouse)
    [(rows,)] = connection.sql("select sum(n_pixels_all) from summaries").fetchall()
    jobs = {source: asking(connection, f"from {source}") for source in ("seasonal()", *VIEWS)}
    cost = side_by_side(jobs | {"scan": plain_scan(warehouse)}, repeats)
    for source in jobs:
        ratio(
            f"{rows / 1e6:,.0f} million pixels: {source} over a scan",
            cost[source],
            cost["scan"],
            at_most=at_most,
        )
    local = asking(connection, "from seasonal(local_day := true)")
    cost = side_by_side({"local": local, "scan": plain_scan(warehouse)}, repeats)
    ratio("seasonal() by local day over a scan", *cost.values(), at_most=at_most)
    sizes = [parquet_bytes(warehouse / folder) for folder in ("summaries", "maiac")]
    report("summaries, in thousandths of the pixels' size", 1000 * sizes[0] / sizes[1])


def summaries(inputs, repeats):
    compare_summaries(inputs.dense(), 2 * repeats + 1, 0.25)


def billion(inputs, repeats):
    compare_summaries(inputs.dense(466), repeats, 0.05)


def scans(inputs, repeats):
    warehouse = inputs.dense()
    connection = aodlake.connect(warehouse)
    without_summaries = connect(CatalogSpec(Warehouse.at(warehouse), stale=None))
    jobs = {
        "seasonal() from pixels alone": asking(without_summaries, "from seasonal()"),
        "a region that cuts cells on two sides": asking(
            connection, "from seasonal(south := 12.5, north := 17.5)"
        ),
        "a region that cuts cells on four sides": asking(
            connection, "from seasonal(west := 113.5, south := 10.5, east := 125.5, north := 19.5)"
        ),
        "a mean of the best pixels through aod": asking(
            connection, "select avg(aod_550) from aod where is_best"
        ),
        "a 25 km point series": asking(connection, "from point_series(17.35, 121.42)"),
    }
    cost = side_by_side(jobs | {"scan": plain_scan(warehouse)}, 2 * repeats + 1)
    for name in jobs:
        ratio(f"{name}, over a scan", cost[name], cost["scan"], at_most=2.5)
    whole, years = (own_join(warehouse, pattern) for pattern in ("*", "year=2*"))
    cost = side_by_side({"whole": whole, "years": years}, 2 * repeats + 1)
    ratio("a join on the whole table, over one on its years", *cost.values(), at_most=1.5)


def own_join(warehouse, years):
    cells = "select 5 * i as row_index, 5 * i + j as col_index from range(200) a(i), range(9) b(j)"
    files = f"read_parquet('{warehouse}/maiac/{years}/*/*.parquet')"
    text = f"select avg(aod_550) from {files} join ({cells}) using (row_index, col_index)"
    return asking(connect(), text)


def saving(inputs, warehouse, call):
    return run(AODLAKE, "sql", "-w", warehouse, f"from {call}", "-o", inputs.work / "map.parquet")


def compare_map(source, warehouse, inputs, repeats):
    """Returns what the numpy script costs."""

    def in_python():
        with aodlake.connect(warehouse) as connection:
            connection.execute("set enable_progress_bar = false")
            connection.sql("from maiac_map()").to_arrow_table()

    command = partial(saving, inputs, warehouse, "maiac_map()")
    report("maiac_map(), MB", command().peak_mb, 1500)  # a child's peak starts from its parent's
    jobs = {
        "numpy": lambda: run(*BASELINES, "map", source),
        "python": in_python,
        "command": command,
    }
    cost = side_by_side(jobs, 2 * repeats + 1)
    ratio("maiac_map() over numpy on the HDF4 files", cost["python"], cost["numpy"], at_most=0.8)
    ratio("the same as a command that saves the map", cost["command"], cost["numpy"])
    return cost["numpy"]


def maps(inputs, repeats):
    warehouse = inputs.dense()
    few, many = (
        saving(inputs, warehouse, f"grid(0.01, end_date := '{day}')")
        for day in ("2020-01-12", "2020-02-15")
    )
    detail = f"{many.peak_mb:.0f} MB / {few.peak_mb:.0f} MB"
    report(
        "grid(0.01), memory for 46 days over 12", many.peak_mb / few.peak_mb, 1.25, detail=detail
    )
    script = compare_map(inputs.workload("maiac", 46), warehouse, inputs, repeats)
    ratio("grid(0.01) as such a command", many, script)


def own_granules(inputs, folders, repeats):
    # MAIAC last, to stay in `scratch`.
    for product, folder in sorted(folders.items(), reverse=True):
        compare_load(f"real {product}", folder, inputs, repeats, LOAD_TARGETS[product])
    if (
        "maiac" in folders
        and len({path.name.split(".")[2] for path in folders["maiac"].iterdir()}) == 1
    ):
        # The script maps one tile.
        compare_map(folders["maiac"], inputs.work / "scratch", inputs, repeats)


def polygons(inputs, repeats):
    warehouse, text = inputs.dense(), "from region_series('counties')"
    adding = run(AODLAKE, "places", "add", "counties", inputs.counties(), "-w", warehouse)
    report("places add, 3,000 polygons, MB", adding.peak_mb, 2000, detail=f"{adding.seconds:.0f} s")
    report("region_series(), MB", run(AODLAKE, "sql", "-w", warehouse, text).peak_mb, 2000)
    jobs = {"series": asking(aodlake.connect(warehouse), text), "scan": plain_scan(warehouse)}
    cost = side_by_side(jobs, 2 * repeats + 1)
    ratio("region_series() over a scan", cost["series"], cost["scan"], at_most=8)


def export(inputs, repeats):
    warehouse = inputs.dense(16)
    for ending in ("csv", "json", "parquet", "geoparquet"):
        output = inputs.work / f"export.{ending}"
        cost = run(AODLAKE, "sql", "-w", warehouse, "from aod", "-o", output)
        output.unlink()
        report(
            f"35 million rows to {ending}, MB", cost.peak_mb, 1000, detail=f"{cost.seconds:.0f} s"
        )


def many_files(inputs, repeats):
    """Twenty years of ten tiles, and a tenth of that. Each figure is a whole command."""
    large, small = (inputs.loaded(f"tiny-{n}", inputs.tiny_tiles(n)) for n in (7300, 730))
    for name, text, limit in (
        ("a dashboard view", "from aod_seasonal", 2),
        ("one month", "from monthly(start_date := '2001-07-01', end_date := '2001-07-31')", 2),
        (
            "one month of pixels",
            "select avg(aod_550) from pixels(start_date := '2001-07-01', end_date := '2001-07-31')",
            2,
        ),
        (
            "one month by a filter on aod",
            "select avg(aod_550) from aod where year = 2001 and month = 7",
            None,
        ),
        ("a point series", "from point_series(45, 1.4, period := 'year')", None),
    ):
        jobs = {w: partial(run, AODLAKE, "sql", "-w", w, text) for w in (large, small)}
        cost = side_by_side(jobs, repeats)
        detail = f"{cost[small].seconds:.2f} s for 7,300"
        report(f"73,000 files: {name}, s", cost[large].seconds, limit, detail=detail)
    rerun = side_by_side(
        {"rerun": partial(run, AODLAKE, "load", inputs.tiny_tiles(730), "-w", small)}, repeats
    )
    report("rerun over 7,300 loaded files, s", rerun["rerun"].seconds, 5)

    newcomers = iter(sorted(inputs.tiny_tiles(1, date(2022, 1, 1)).iterdir()))
    jobs = {w: lambda w=w: run(AODLAKE, "load", next(newcomers), "-w", w) for w in (small, large)}
    cost = side_by_side(jobs, 5)
    for warehouse in (small, large):
        aodlake.remove(warehouse, start="2022-01-01")
        for record in warehouse.glob("omitted/*/*.json"):
            record.write_text("[]")  # so that the next run can add them again
    ratio("adding a granule: to 73,000 files over to 7,300", cost[large], cost[small], at_most=1.25)


def matching(inputs, repeats):
    jobs, text = {}, "from aeronet_matches()"
    for days in (16, 160):
        warehouse = inputs.loaded(
            f"matching-{days}", inputs.workload("maiac", days), inputs.sites(days)
        )
        jobs[days] = lambda w=warehouse: run(AODLAKE, "sql", "-w", w, text)
    cost = side_by_side(jobs, repeats)
    report("aeronet_matches, 35 million rows by 500 sites, s", cost[16].seconds, 10)
    ratio("aeronet_matches, ten times the days", cost[160], cost[16], at_most=11)


def downloads(inputs, repeats):
    """A 20-year AERONET site, downloaded whole every day for a thousand days."""
    inbox, warehouse = inputs.work / "downloads", inputs.work / "scratch"
    days = (datetime(2000, 1, 1, 12) + timedelta(days=n) for n in range(7305 + 1000))
    lines = aeronet_text(
        [Observation("Site", 1, 1, day, 0.2) for day in days], daily=True
    ).splitlines(True)
    shutil.rmtree(warehouse, ignore_errors=True)

    def load_days(first, last):
        shutil.rmtree(inbox, ignore_errors=True)
        inbox.mkdir()
        for n in range(first, last + 1):
            (inbox / f"{n:04}.lev20").write_text("".join(lines[: 7 + 7305 + n]))
        return run(AODLAKE, "load", inbox, "-w", warehouse)

    def measure(first):
        """Per row held: the time of a load of one download, and then the space."""
        seconds = statistics.median(load_days(n, n).seconds for n in range(first, first + repeats))
        paths = (
            path for name in ("aeronet", "omitted") for path in (warehouse / name).rglob("*.*")
        )
        rows = 7305 + first + repeats
        return seconds / rows, sum(path.stat().st_size for path in paths) / rows

    load_days(0, 0)
    early = measure(1)
    for first in range(1 + repeats, 1001 - repeats, 50):  # those in between, fifty to a load
        load_days(first, min(first + 49, 1000 - repeats))
    for name, before, after in zip(("time", "space"), early, measure(1001 - repeats), strict=True):
        report(f"AERONET, 1,000th download over 1st: {name} per row", after / before, 1.25)


SECTIONS = {
    section.__name__: section
    for section in (
        *(load, sizes, workers, scale, start, downloads),
        *(summaries, billion, scans, maps, polygons, monitors, export, many_files, matching),
        *(
            districts,
            cohort,
            larger_cohorts,
            cubes,
            a_year,
            cut_load,
            study,
            goes_load,
            goes_monitors,
            delta,
        ),
        *(lean_download, lean_years, wider_years, comparisons, scan_maps, verifying),
        *(with_xarray, with_satpy, with_exactextract, with_cis),
    )
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"default: all of {', '.join(SECTIONS)}")
    parser.add_argument("--granules", type=Path, help="only compare loads and maps, on this folder")
    parser.add_argument("--work", type=Path, default=Path(tempfile.gettempdir(), "aodlake-bench"))
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - SECTIONS.keys():
        parser.error(f"no section {unknown.pop()}")
    arguments.work.mkdir(parents=True, exist_ok=True)
    given = Inputs(arguments.work)
    if arguments.granules:
        if not (folders := dict(given.real(arguments.granules))):
            parser.error(f"no MCD19A2, MOD04 or MYD04 granule under {arguments.granules}")
        own_granules(given, folders, arguments.repeats)
    else:
        for section in arguments.sections or SECTIONS:
            SECTIONS[section](given, arguments.repeats)
