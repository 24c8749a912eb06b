"""`extract` and `match` at monitors, on dense MAIAC."""

from functools import partial

from measure import AODLAKE, BASELINES, asking, plain_scan, ratio, report, run, side_by_side

import aodlake


def monitors(inputs, repeats):
    warehouse, output = inputs.dense(), inputs.work / "table.csv"
    (far := inputs.work / "far.csv").write_text("id,lat,lon\nfar,-30,20\n")

    def command(name, file, output=output):
        options = ("--box-pixels", 3, "-w", warehouse, "-o", output)
        return partial(run, AODLAKE, name, file, *options)

    jobs = {
        "read": partial(run, *BASELINES, "aod", inputs.workload("maiac", 46)),
        "200": command("extract", inputs.monitors(200)),
        "far": command("extract", far),
        "idle": partial(run, AODLAKE, "sql", "select 1", "-w", warehouse),
    }
    cost = side_by_side(jobs, 2 * repeats + 1)
    ratio(
        "extract, 200 monitors, over pyhdf reading AOD and QA",
        cost["200"],
        cost["read"],
        at_most=0.5,
    )
    ratio("extract, a place outside, over that", cost["far"], cost["read"])
    ratio("a command that does nothing, over that", cost["idle"], cost["read"])

    jobs = {
        n: command("match", inputs.monitors(250, n), output.with_suffix(".parquet"))
        for n in (400, 4000)
    }
    cost = side_by_side(jobs, repeats)
    report("match, a million rows of 16 columns, MB", cost[4000].peak_mb, 1000)
    ratio("match, a million rows over 100,000", cost[4000], cost[400], at_most=11)

    one = inputs.monitors(1)
    jobs = {
        "station_series": asking(
            aodlake.connect(warehouse), f"from station_series('{one}', box_pixels := 3)"
        ),
        "aodlake.extract": lambda: aodlake.extract(one, warehouse, box_pixels=3).fetchall(),
    }
    cost = side_by_side(jobs | {"scan": plain_scan(warehouse)}, 2 * repeats + 1)
    ratio("one monitor over a scan", cost["station_series"], cost["scan"], at_most=0.5)
    ratio("the same by aodlake.extract, which also connects", cost["aodlake.extract"], cost["scan"])
