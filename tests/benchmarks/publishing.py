"""`publish --delta --pixels` of dense MAIAC, to a folder."""

import shutil

from measure import AODLAKE, fresh_load, ratio, report, run, side_by_side


def delta(inputs, repeats):
    tiles = inputs.workload("maiac", 46)
    *_, day = days = sorted(tiles.iterdir())
    large, small = inputs.work / "scratch", inputs.work / "scratch-small"

    def publish(warehouse):
        return run(AODLAKE, "publish", f"{warehouse}-delta", "--delta", "--pixels", "-w", warehouse)

    def first(warehouse):
        shutil.rmtree(f"{warehouse}-delta", ignore_errors=True)
        return publish(warehouse)

    cost = side_by_side({"load": fresh_load(tiles, large), "first": lambda: first(large)}, repeats)
    ratio("a first publish, over the load", cost["first"], cost["load"], at_most=2)
    report("the same, MB", cost["first"].peak_mb, 1000)

    def one_more(warehouse):
        run(AODLAKE, "remove", "--yes", "--granule", day.name, "-w", warehouse)
        publish(warehouse)
        run(AODLAKE, "load", "--force", day, "-w", warehouse)
        return publish(warehouse)

    shutil.rmtree(small, ignore_errors=True)
    run(AODLAKE, "load", *days[-3:], "-w", small)
    first(small)
    cost = side_by_side({w: lambda w=w: one_more(w) for w in (large, small)}, repeats)
    ratio("one more day: to 45 days over to 2", cost[large], cost[small], at_most=1.25)
