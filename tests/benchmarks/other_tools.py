"""The README's table: one question for each tool that people use today, as whole commands.

Those tools read the granules for every answer. Our first answer includes the load.
"""

import shutil
from functools import partial

from goes import BASELINES as GOES_BASELINES
from goes import SCANS, write_monitors
from measure import AODLAKE, BASELINES, fresh_load, ratio, run, side_by_side


def compare(label, theirs, loading, question, inputs, repeats, at_most=None):
    warehouse = inputs.work / "scratch"
    jobs = {
        "theirs": partial(run, *theirs),
        "load": fresh_load(loading[0], warehouse, *loading[1:]),
        "ask": partial(run, AODLAKE, *question, "-w", warehouse, "-o", inputs.work / "t.parquet"),
    }
    cost = side_by_side(jobs, repeats)
    ratio(f"{label}: first answer", cost["load"] + cost["ask"], cost["theirs"], at_most=at_most)
    ratio(f"{label}: a later one", cost["ask"], cost["theirs"])


def with_xarray(inputs, repeats):
    points = inputs.once("us", write_monitors) / "200.csv"
    theirs = (*GOES_BASELINES, "monitors", SCANS, points, inputs.work / "theirs.csv")
    loading = (SCANS, "--places", points, "--box-pixels", 3)
    question = ("extract", points, "--period", "overpass", "--quality", "best")
    compare("xarray, 13 scans at 200 monitors", theirs, loading, question, inputs, repeats, 1.5)


def with_satpy(inputs, repeats):
    theirs = (*GOES_BASELINES, "grid", SCANS, inputs.work / "theirs.nc")
    question = ("sql", "from grid(resolution := 0.5, period := 'all', quality := 'best')")
    compare("satpy, 13 scans on half degrees", theirs, (SCANS,), question, inputs, repeats)


def with_exactextract(inputs, repeats):
    tiles, shapes = inputs.workload("maiac", 46), inputs.districts()
    theirs, question = (
        (*BASELINES, "zonal", tiles, shapes),
        ("extract", shapes, "--weights", "area"),
    )
    compare("exactextract, 46 tiles in 300 polygons", theirs, (tiles,), question, inputs, repeats)


def with_cis(inputs, repeats):
    if not shutil.which("cis"):
        print("with_cis needs the program cis, which conda-forge has")
        return
    swaths = inputs.workload("mod04", 300)
    data = f"AOD_550_Dark_Target_Deep_Blue_Combined:{swaths}/*.hdf:kernel=mean"
    output = ("-o", inputs.work / "theirs.nc", "--force-overwrite")
    # CIS writes its log where it is run.
    command = ("env", "-C", inputs.work, "cis", "aggregate")
    theirs = (*command, data, "x=[-180,180,1],y=[-90,90,1]", *output)
    question = ("sql", "from grid(resolution := 1, period := 'all', quality := 'all')")
    compare("CIS, 300 swaths on whole degrees", theirs, (swaths,), question, inputs, repeats)
