"""The heavier analyses, and `verify`."""

from functools import partial

import pyarrow.parquet as pq
from measure import AODLAKE, HERE, asking, ratio, report, run, side_by_side

import aodlake
from aodlake.catalog.connection import connect
from aodlake.threads import in_order

_LABELS = ["product", "platform", "collection", "granule_id", "tile"]
SCANS = HERE.parents[2] / "shared/goes/camp-fire"


def comparisons(inputs, repeats):
    warehouse = inputs.dense()
    files = f"read_parquet('{warehouse}/maiac/*/*/*.parquet')"
    jobs = {
        "scan": asking(
            connect(), f"select avg(lat), avg(lon), max(observed_at), avg(aod_550) from {files}"
        ),
        "collocations": asking(
            aodlake.connect(warehouse), "select count(*) from collocations(window_minutes := 240)"
        ),
        "compare_products": lambda: aodlake.query(
            "compare_products", warehouse, window_minutes=240
        ).df(),
    }
    cost = side_by_side(jobs, repeats)
    for name in ("collocations", "compare_products"):
        ratio(f"{name}, over a scan of position, time and AOD", cost[name], cost["scan"], at_most=5)


def scan_maps(inputs, repeats):
    if not SCANS.is_dir():
        return
    warehouse, output = inputs.loaded("camp-fire", SCANS), ("-o", inputs.work / "map.parquet")
    by_hand = (
        "select observed_at, row_index, col_index, lat, lon, aod_550 from goes where is_recommended"
        " order by observed_at, row_index, col_index"
    )
    jobs = {
        "hand": partial(run, AODLAKE, "sql", by_hand, "-w", warehouse, *output),
        "goes_map": partial(
            run, AODLAKE, "sql", "from goes_map('overpass')", "-w", warehouse, *output
        ),
        "scan_map": partial(run, AODLAKE, "query", "scan_map", "-w", warehouse, *output),
    }
    cost = side_by_side(jobs, repeats)
    for name in ("goes_map", "scan_map"):
        ratio(f"{name} of 13 scans, over SQL by hand", cost[name], cost["hand"], at_most=2.5)
        report("the same, MB", cost[name].peak_mb, 1000)


def verifying(inputs, repeats):
    warehouse = inputs.dense()

    def decode(path):
        file = pq.ParquetFile(path, read_dictionary=_LABELS, page_checksum_verification=True)
        for n in range(file.num_row_groups):
            file.read_row_group(n, use_threads=False)

    jobs = {
        "decode": lambda: list(in_order(decode, warehouse.glob("maiac/year=2*/*/*"))),
        "verify": partial(run, AODLAKE, "verify", "-w", warehouse),
    }
    cost = side_by_side(jobs, repeats)
    ratio("verify, over a checksummed decode", cost["verify"], cost["decode"], at_most=3)
