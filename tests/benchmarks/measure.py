"""Timing whole commands side by side, and printing each figure against its target."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from aodlake.catalog.connection import connect

HERE = Path(__file__).parent
BASELINES = (sys.executable, HERE / "baselines.py")
AODLAKE = str(Path(sys.executable).with_name("aodlake"))
# An installed package has cached bytecode, so a checkout may write its own.
ENVIRONMENT = {name: text for name, text in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
SHOWN = set()  # each warning is printed once


@dataclass
class Cost:
    seconds: float
    peak_mb: float  # of the largest single process, workers included
    processor_seconds: float

    def __add__(self, other):
        return Cost(
            self.seconds + other.seconds,
            max(self.peak_mb, other.peak_mb),
            self.processor_seconds + other.processor_seconds,
        )


def run(*command):
    started = time.perf_counter()
    with tempfile.TemporaryFile("w+") as said:
        process = subprocess.Popen(
            [str(part) for part in command], stdout=subprocess.DEVNULL, stderr=said, env=ENVIRONMENT
        )
        _, status, usage = os.wait4(process.pid, 0)
        said.seek(0)
        if status:
            raise SystemExit(f"failed: {command}\n{said.read()}")
        # A load that leaves a column out is quicker than it should be.
        warnings = {line for line in said if line.startswith("warning:")}
        sys.stdout.writelines(sorted(warnings - SHOWN))
        SHOWN.update(warnings)
    return Cost(
        time.perf_counter() - started, usage.ru_maxrss * 1024 / 1e6, usage.ru_utime + usage.ru_stime
    )


def side_by_side(jobs, repeats):
    """Medians. The jobs take turns, so that a slow minute on the machine falls on all of them."""
    costs = {name: [] for name in jobs}
    for _ in range(repeats):
        for name, job in jobs.items():
            os.sync()  # or a job that waits for its own files also waits for the last job's
            started, used = time.perf_counter(), time.process_time()
            outcome = job()
            if not isinstance(outcome, Cost):  # it ran in this process
                outcome = Cost(time.perf_counter() - started, 0, time.process_time() - used)
            costs[name].append(outcome)
    return {
        name: Cost(
            statistics.median(c.seconds for c in runs),
            max(c.peak_mb for c in runs),
            statistics.median(c.processor_seconds for c in runs),
        )
        for name, runs in costs.items()
    }


def fresh_load(source, warehouse, *options):
    def job():
        shutil.rmtree(warehouse, ignore_errors=True)
        return run(AODLAKE, "load", source, "-w", warehouse, *options)

    return job


def asking(connection, text):
    return lambda: connection.sql(text).fetchall()


def plain_scan(warehouse):
    files = f"read_parquet('{warehouse}/maiac/*/*/*.parquet')"
    text = f"select avg(aod_550) from {files} where qa_word != 0 and aod_quality_code = 0"
    return asking(connect(), text)


def parquet_bytes(folder):
    return sum(path.stat().st_size for path in folder.rglob("*.parquet"))


def report(label, value, at_most=None, at_least=None, detail=""):
    target = ""
    if at_most is not None:
        target = f"{'ok' if value <= at_most else 'MISSED'} (at most {at_most})"
    if at_least is not None:
        target = f"{'ok' if value >= at_least else 'MISSED'} (at least {at_least})"
    print(f"{label:<58}{value:>9.2f}  {target:<24}{detail}", flush=True)


def ratio(label, top, bottom, **target):
    detail = f"{top.seconds:.2f} s / {bottom.seconds:.2f} s"
    detail += f", {top.processor_seconds / bottom.processor_seconds:.2f} in processor time"
    report(label, top.seconds / bottom.seconds, detail=detail, **target)
