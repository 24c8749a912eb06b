"""A grid that the summaries cannot answer gives what pandas does."""

from datetime import datetime, timedelta

import duckdb
import numpy as np
import pandas as pd
import pytest

from support.builders import swath
from support.helpers import Lake, cli, data_files, one

# Late in the UTC day near the dateline, so that each local day is the next one.
STARTS = [datetime(2019, 11, 20, 23) + timedelta(days=7 * n) for n in range(9)]


@pytest.fixture(scope="module")
def pixels():
    random = np.random.default_rng(0)
    frame = pd.DataFrame({"date": pd.to_datetime(STARTS).normalize().repeat(40)})
    for name, low, high in (("lat", 10, 12), ("lon", 170, 172)):
        frame[name] = random.integers(64 * low, 64 * high, len(frame)) / 64 + 1 / 128
    return frame.assign(aod=random.integers(1, 999, len(frame)) / 1000)


@pytest.fixture(scope="module")
def scattered(tmp_path_factory, pixels):
    lake = Lake(tmp_path_factory.mktemp("fine"))
    days = zip(STARTS, pixels.groupby("date"), strict=True)
    lake.load(*(swath(start, day.aod, day.lat, day.lon) for start, (_, day) in days))
    return lake


@pytest.fixture
def connection(scattered):
    with scattered.connect() as opened:
        yield opened


def by_pandas(frame, size, period):
    def statistics(group):
        cell_days = group.groupby([group.lat // 1, group.lon // 1, "date"]).aod.mean()
        cells = cell_days.groupby(["lat", "lon"]).mean()
        weights = np.cos(np.radians(cells.index.get_level_values("lat") + 0.5))
        days = group.groupby("date").aod.mean()
        means = group.aod.mean(), np.average(cells, weights=weights), days.mean()
        return len(group), len(days), group.aod.std(), *means, np.ptp(days.index).days

    keys = [frame.date.dt.strftime(period), (frame.lat + 90) // size, (frame.lon + 180) // size]
    return [statistics(group) for _, group in frame.groupby(keys)]


@pytest.mark.parametrize(
    ("size", "arguments", "period", "condition"),
    [
        (0.5, "period := 'all'", "all", "aod > 0"),
        (0.4, "period := 'month', south := 10.3", "%Y-%m", "lat > 10.3"),
        (1.5, "period := 'year', start_date := '2019-11-27'", "%Y", "date >= '2019-11-27'"),
        (
            0.25,
            "months := [11, 1], end_date := date '2020-01-08'",
            "all",
            "date.dt.month != 12 and date <= '2020-01-08'",
        ),
        (0.5, "period := 'year', local_day := true", "%Y", "aod > 0"),
    ],
)
def test_cells_are_what_pandas_makes(connection, pixels, size, arguments, period, condition):
    chosen = pixels.query(condition)
    if "local_day" in arguments:
        chosen = chosen.assign(date=chosen.date + timedelta(days=1))
    columns = (
        "n_pixels, n_days, aod_std, aod_mean, aod_area_mean, aod_daily_mean, last_date - first_date"
    )
    got = connection.sql(f"select {columns} from grid({size}, {arguments})").df()
    np.testing.assert_allclose(got.astype(float), by_pandas(chosen, size, period), atol=1e-9)


def test_two_grids_in_one_query_keep_to_their_own_days(connection, pixels):
    query = "select sum(a.n_pixels), sum(b.n_pixels) from grid(0.5) a"
    query += " left join grid(0.5, end_date := '2019-12-31') b using (lat, lon)"
    assert connection.sql(query).fetchall() == [(len(pixels), sum(pixels.date < "2020"))]


def test_a_file_that_cannot_be_read_fails_the_whole_in_a_line(lake):
    connection = lake.filled(*map(swath, STARTS[:2]))
    ruined = max(data_files(lake.root))
    ruined.write_bytes(b"ruined")
    with pytest.raises(duckdb.Error, match=ruined.name):
        connection.sql("from grid(0.5)").fetchall()
    assert one(connection, "select sum(n_pixels) from grid(0.5, end_date := '2019-11-21')") == 3
    result = cli("sql", "-w", lake.root, "from grid(0.5)")
    assert result.returncode == 1 and ruined.name in result.stderr.splitlines()[-1]
