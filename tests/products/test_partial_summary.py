import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from aodlake.products.columns import labels, local_dates
from aodlake.summaries.partial import partial_summary_by

N_ROWS = 5000


def by_kind(rows):
    """Group by cell, whole degree, platform, flag and local day, as no summary does more finely."""
    edges = [edge(rows[name]) for name in ("lat", "lon") for edge in (np.floor, np.ceil)]
    return rows.groupby([*edges, rows.platform.astype(str), rows.flag, rows.local_date])


@pytest.mark.parametrize("hour", [12, 0], ids=["at noon", "across midnight"])
@pytest.mark.parametrize(
    ("lat", "lon", "flags"),
    [
        ((-1, 1), (-2, 1), [0, 1, 2]),
        ((88, 90), (1, 2), [3]),
        ((-1, 1), (-2, 1), [1, 865, 866, 65535]),
        ((0, 10), (0, 10), [1, 865, 1057, 1089, 2818, *range(9000, 9080)]),
        ((-90, 90), (-180, 180), [0, 865, 65535]),
    ],
    ids=["few kinds", "at the pole", "few of many words", "kinds past 16 bits", "the whole globe"],
)
def test_each_kind_of_pixel_has_one_row_with_its_totals(lat, lon, flags, hour):
    random = np.random.default_rng(hour)
    columns = {
        "platform": labels(["terra", "aqua"], random.integers(2, size=N_ROWS)),
        "collection": labels(["061"], np.zeros(N_ROWS, int)),
        "lat": random.uniform(*lat, N_ROWS).round(1),
        "lon": random.uniform(*lon, N_ROWS).round(1),
        "flag": random.choice(flags, N_ROWS),
        "observed_at": np.full(N_ROWS, np.datetime64(f"2020-06-01T{hour:02}:00", "us")),
        "aod_550": pa.array(np.ma.masked_less(random.uniform(-0.5, 2, N_ROWS), 0)),
    }
    columns["date"] = columns["observed_at"].astype("M8[D]")
    columns["local_date"] = local_dates(pa.array(columns["observed_at"]), columns["lon"])
    rows = pa.record_batch(columns)
    pixels = rows.to_pandas().dropna(subset="aod_550").eval("square = aod_550 ** 2")
    by_the_sun = pixels.observed_at + pd.to_timedelta(pixels.lon / 15, "h")
    assert (pixels.local_date == by_the_sun.dt.date).all()
    wanted = by_kind(pixels).agg(
        n=("aod_550", "count"), total=("aod_550", "sum"), squares=("square", "sum")
    )
    summary = partial_summary_by("flag", rows).to_pandas()
    assert len(summary) == len(wanted)
    pd.testing.assert_frame_equal(by_kind(summary)[["n", "total", "squares"]].sum(), wanted)
