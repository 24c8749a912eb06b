"""A grid that the summaries cannot answer gives what pandas does."""

from datetime import datetime, timedelta

import duckdb
import numpy as np
import pandas as pd
import pytest

import aodlake
from support.builders import centre, patch, scan, swath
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


def by_pandas(frame, size, period, south):
    def inside(degrees, middle, origin, least=-180):
        first = origin + (middle - origin) // size * size
        return np.minimum(degrees + 1, first + size) - np.maximum(degrees, max(first, least))

    def statistics(group):
        cell_days = group.groupby([group.lat // 1, group.lon // 1, "date"]).aod.mean()
        cells = cell_days.groupby(["lat", "lon"]).mean()
        lats, lons = (cells.index.get_level_values(axis).to_numpy() for axis in ("lat", "lon"))
        shares = inside(lats, group.lat.mean(), -90, south) * inside(lons, group.lon.mean(), -180)
        weights = shares * np.cos(np.radians(lats + 0.5))
        is_fair = len(cells) == 1 or np.average(shares < 0.999, weights=weights) <= 0.5
        area_mean = np.average(cells, weights=weights) if is_fair else np.nan
        days = group.groupby("date").aod.mean()
        means = group.aod.mean(), area_mean if size >= 0.5 else days.mean(), days.mean()
        return len(group), len(days), group.aod.std(), *means, np.ptp(days.index).days

    keys = [frame.date.dt.strftime(period), (frame.lat + 90) // size, (frame.lon + 180) // size]
    return [statistics(group) for _, group in frame.groupby(keys)]


@pytest.mark.slow_after(1)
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
    else:
        arguments += ", local_day := false"
    columns = (
        "n_pixels, n_days, aod_std, aod_mean, aod_area_mean, aod_daily_mean, last_date - first_date"
    )
    got = connection.sql(f"select {columns} from grid({size}, {arguments})").df()
    wanted = by_pandas(chosen, size, period, 10.3 if "south" in arguments else -90)
    np.testing.assert_allclose(got.astype(float), wanted, atol=1e-9)


def test_a_sliver_of_a_cell_weighs_as_a_sliver(lake):
    client = lake.filled(swath(aod=[0.2, 0.2, 2.0], lat=0.5, lon=[20.5, 21.5, 22.01]))
    box = "south := 0, north := 1, east := 22.02"
    wanted = (0.2 + 0.2 + 2.0 * 0.02) / 2.02
    assert one(client, f"select aod_area_mean from daily({box})") == pytest.approx(wanted)
    assert one(client, f"select aod_area_mean from daily({box}, west := 21.4)") is None


def test_two_grids_in_one_query_keep_to_their_own_days(connection, pixels):
    query = "select sum(a.n_pixels), sum(b.n_pixels) from grid(0.5) a"
    query += " left join grid(0.5, end_date := '2020-01-01') b using (lat, lon)"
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


@pytest.fixture(scope="module")
def berlin(tmp_path_factory):
    """A clear sky, in which each pixel's AOD tells its row and column."""
    lake = Lake(tmp_path_factory.mktemp("berlin"))
    lake.load(patch(np.arange(1, 901).reshape(1, 30, 30) / 1000, 885, 965, name="h18v03"))
    return lake


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("size", [0.01, 0.002])
def test_a_small_cell_gets_the_pixel_that_covers_it(berlin, size):
    lat, lon = np.round(centre(900, 980, "h18v03"), 2)
    box = f"west := {lon - 0.1:.2f}, east := {lon + 0.1:.2f}, south := {lat - 0.05:.2f}, north := {lat + 0.05:.2f}"
    client = berlin.connect()
    cells = client.sql(f"from grid({size}, {box})").df()
    assert len(cells) == round(0.2 / size) * round(0.1 / size) and set(cells.n_pixels) == {1}
    rows, columns = (
        (60 - cells.lat) * 120 // 1,
        cells.lon * np.cos(np.radians(cells.lat)) * 120 // 1,
    )
    wanted = ((rows - 885) * 30 + columns - 965 + 1) / 1000
    is_on_an_edge = (cells.lat * 120).round(6) % 1 == 0
    np.testing.assert_allclose(cells.aod_mean[~is_on_an_edge], wanted[~is_on_an_edge])
    own = f"with own as (from covered_cells({size}, {box})) from grid({size}, 'hour', source := 'own')"
    assert list(client.sql(own).df().aod_mean) == list(cells.aod_mean)


def test_larger_cells_take_each_pixel_once(berlin):
    assert one(berlin.connect(), "select sum(n_pixels) from grid(0.05)") == 900


def test_a_fine_map_of_scans_by_the_hour_has_no_holes(lake):
    client = lake.filled(scan(np.full((20, 20), 0.2)))
    lat, lon = client.sql("select round(avg(lat), 1), round(avg(lon), 1) from goes").fetchall()[0]
    edges = {"west": lon - 0.05, "east": lon + 0.05, "south": lat - 0.05, "north": lat + 0.05}
    found = aodlake.query("seasonal_map", lake.root, period="hour", resolution=0.01, **edges)
    assert len(found) == 100
