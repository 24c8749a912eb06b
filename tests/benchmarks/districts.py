"""`extract` in polygons and in many wide circles, on dense MAIAC."""

from functools import partial

from measure import AODLAKE, BASELINES, ratio, report, run, side_by_side


def districts(inputs, repeats):
    warehouse, output, shapes = inputs.dense(), inputs.work / "table.csv", inputs.districts()

    def command(places, *options):
        return partial(run, AODLAKE, "extract", places, *options, "-w", warehouse, "-o", output)

    jobs = {
        "script": partial(run, *BASELINES, "zonal", inputs.workload("maiac", 46), shapes),
        "plain": command(shapes),
        "weighted": command(shapes, "--weights", "area"),
    }
    cost = side_by_side(jobs, repeats)
    ratio("300 polygons, over pyhdf and exactextract", cost["plain"], cost["script"], at_most=0.7)
    ratio("the same with --weights area", cost["weighted"], cost["script"], at_most=1)
    report("the same, MB", cost["weighted"].peak_mb, 1000)
    wide = command(inputs.monitors(20000), "--radius-km", 25, "--end", "2020-01-02")()
    report("20,000 points of 25 km, 2 days, MB", wide.peak_mb, 2000, detail=f"{wide.seconds:.0f} s")
