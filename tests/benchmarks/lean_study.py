"""A study with `columns` and `box_pixels`, on dense MAIAC: its download, and its years on disk."""

import shutil
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from datetime import date, timedelta
from functools import partial

import httpx
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from measure import (
    AODLAKE,
    BASELINES,
    ENVIRONMENT,
    asking,
    parquet_bytes,
    ratio,
    report,
    run,
    side_by_side,
)
from study import Archive

import aodlake
from aodlake.acquire.queue import PARALLEL_DOWNLOADS
from aodlake.catalog.connection import connect
from aodlake.products.maiac.reader import SCHEMA
from aodlake.warehouse.layout import new_file_name
from aodlake.warehouse.parquet.reading import rows_by_entry
from aodlake.warehouse.parquet.writing import StagedFile


class FarArchive(Archive):
    """Each reply waits 100 ms, and all share 5 MB a second."""

    _link = threading.Lock()

    def send(self, stream, body):
        time.sleep(0.1)
        for start in range(0, len(body), 50_000):
            with self._link:
                time.sleep(len(chunk := body[start : start + 50_000]) / 5e6)
            stream.write(chunk)


def lean_download(inputs, repeats):
    folder, tiles = inputs.work / "lean", sorted(inputs.workload("maiac", 46).iterdir())[:12]
    ENVIRONMENT["NO_PROXY"] = "127.0.0.1"

    def afresh():
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()

    def whole():
        def get(path):
            reply = httpx.get(f"{archive.url}/data/{path.name}", timeout=600, trust_env=False)
            (folder / path.name).write_bytes(reply.content)

        afresh()
        with ThreadPoolExecutor(PARALLEL_DOWNLOADS) as pool:
            list(pool.map(get, tiles))
        run(*BASELINES, "aod", folder)

    def lean():
        afresh()
        (folder / "study.toml").write_text(
            f"[[source]]\nproduct = 'MCD19A2'\nstart = 2020-01-01\nend = 2020-01-12\n"
            f"places = '{inputs.monitors(200)}'\nbox_pixels = 5\ncolumns = ['aod_550']"
        )
        return run(AODLAKE, "sync", folder / "study.toml", "--cmr-url", archive.url)

    with closing(FarArchive()) as archive:
        for path in tiles:
            archive.offer(path.name, path.read_bytes())
        cost = side_by_side({"whole": whole, "lean": lean}, repeats)
    ratio("a lean sync, over whole downloads and pyhdf", cost["lean"], cost["whole"], at_most=0.5)


def _repeat_days(warehouse, n_days):
    """Go on from the days that are loaded, by giving their rows later dates."""
    files = sorted(warehouse.glob("maiac/year=2*/*/*"))
    held = [rows_by_entry(file, SCHEMA, lambda _: True)[0][0] for file in files]
    for n in range(len(held), n_days):
        (entry, rows), day = held[n % len(held)], date(2020, 1, 1) + timedelta(n)
        old, shift = entry.identity, timedelta(n - n % len(held))
        names = {
            key: getattr(old, key).replace(old.acquisition.split(".")[-2], f"A{day:%Y%j}")
            for key in ("granule_id", "acquisition")
        }
        columns = {name: rows[name] for name in rows.column_names}
        for name in ("date", "local_date", "observed_at", "layer_stamp"):
            columns[name] = pc.add(rows[name], shift).cast(rows[name].type)
        columns["granule_id"] = pa.repeat(names["granule_id"], len(rows))
        (file := warehouse / new_file_name("maiac", "maiac", str(day), old.extent)).parent.mkdir(
            parents=True, exist_ok=True
        )
        with StagedFile(file, SCHEMA) as staged:
            staged.write(pa.table(columns).cast(SCHEMA))
            staged.entries = [
                replace(entry, identity=replace(old, date=str(day), **names), checksum=f"{n:032}")
            ]
            staged.finish()


def _by_day_and_by_month(inputs, name, n_days, *options):
    def daily(out):
        run(
            AODLAKE,
            "load",
            inputs.workload("maiac", 46),
            "--places",
            inputs.monitors(200),
            *options,
            "-w",
            out,
        )
        _repeat_days(out, n_days)

    def monthly(out):
        shutil.copytree(days, out, dirs_exist_ok=True)
        cost = run(AODLAKE, "compact", "-w", out)
        report(f"compact of {n_days} days, MB", cost.peak_mb, detail=f"{cost.seconds:.0f} s")

    days = inputs.once(f"loaded-{name}-days", daily)
    months = inputs.once(f"loaded-{name}-months", monthly)
    for warehouse in (days, months):
        run(AODLAKE, "status", "-w", warehouse)  # which makes the summaries and the catalog
    return days, months


def _first_monitor(inputs):
    file = inputs.work / "one.csv"
    file.write_text("\n".join(inputs.monitors(200).read_text().split()[:2]))
    return file


def lean_years(inputs, repeats):
    days, months = _by_day_and_by_month(
        inputs, "boxes", 3652, "--box-pixels", 5, "--columns", "aod_550"
    )
    report("ten years of 5 by 5 at 200 monitors, MB", parquet_bytes(months) / 1e6, 500)
    dates = pd.DataFrame({"date": pd.date_range("2020-01-01", periods=3652).date})
    pd.read_csv(inputs.monitors(200)).merge(dates, how="cross").to_csv(
        rows := inputs.work / "rows.csv", index=False
    )
    for label, command, file, limit in (
        ("one monitor", "extract", _first_monitor(inputs), 1),
        ("match of all", "match", rows, 3),
    ):
        output = ("-o", inputs.work / "table.parquet")
        jobs = {w: partial(run, AODLAKE, command, file, "-w", w, *output) for w in (months, days)}
        cost = side_by_side(jobs, repeats)
        report(f"{label}, s", cost[months].seconds, limit)
        ratio("the same, over a file for each day", cost[months], cost[days])


def wider_years(inputs, repeats):
    days, months = _by_day_and_by_month(inputs, "wider", 3652, "--radius-km", 10)
    one = _first_monitor(inputs)
    files = f"read_parquet('{days}/maiac/*/*/*.parquet')"
    jobs = {
        "one": asking(aodlake.connect(months), f"from station_series('{one}', radius_km := 10)"),
        "scan": asking(
            connect(),
            f"select avg(aod_550) from {files} where qa_word != 0 and aod_quality_code = 0",
        ),
    }
    cost = side_by_side(jobs, 2 * repeats + 1)
    ratio(
        "ten years of 10 km: one monitor over a scan of the daily files",
        *cost.values(),
        at_most=0.7,
    )
