"""A dense `maiac_map()` is added up one tile and block at a time, and gives what pandas does."""

from datetime import date, datetime, timedelta

import duckdb
import numpy as np
import pandas as pd
import pytest

import aodlake
from aodlake.ask import native_grids
from aodlake.products.maiac.sinusoidal import Grid
from aodlake.synthetic.modis import maiac_granule
from support.builders import patch, tile
from support.helpers import Lake, data_files, one

# On both sides of the blocks' edges. h29v07 and h30v07 overlap in longitude, and the middle of h35v10 is off the Earth.
DAYS = [date(2019, 11, 30), date(2019, 12, 1), date(2019, 12, 31), date(2020, 2, 29)]
CORNERS = {"h29v07": (1197, 1197), "h30v07": (1197, 0), "h35v10": (0, 3)}


def late_patch(aod, row, column, day, name):
    """Seen so late in the UTC day that its local day is the next."""
    granule = patch(aod, row, column, day, name)
    stamps = [(datetime(*day.timetuple()[:3], 23, 10 * n), "TA"[n]) for n in range(len(aod))]
    stamped = maiac_granule(day, name, stamps, size=5).attributes["Orbit_time_stamp"]
    granule.attributes["Orbit_time_stamp"] = stamped
    return granule


@pytest.fixture
def connection(shared_folder, monkeypatch):
    def build(folder):
        folder.mkdir()
        lake, random = Lake(folder), np.random.default_rng(0)
        for name, corner in CORNERS.items():
            for day in DAYS[: 4 if name == "h29v07" else 1]:
                aod = np.where(random.random((2, 3, 3)) < 0.3, np.nan, random.random((2, 3, 3)))
                lake.add(late_patch(aod, *corner, day, name))
        assert lake.load().loaded == 6

    monkeypatch.setattr(native_grids, "_DENSE", 1)
    with aodlake.connect(shared_folder("dense", build) / "warehouse") as opened:
        yield opened


def is_in_pieces(connection, query):
    [(_, plan)] = connection.execute(f"explain (format json) {query}").fetchall()
    return "RECURSIVE_CTE" in plan or "REC_CTE" in plan


@pytest.mark.slow_after(2)
@pytest.mark.parametrize(
    ("arguments", "keys", "condition"),
    [
        ("'season'", ["season_year", "season"], "true"),
        ("'year', local_day := true, start_date := '2019-12-02'", ["year"], "date >= '2019-12-02'"),
        (
            "'month', end_date := '2019-12-30', south := 0",
            ["month"],
            "date < '2019-12-31' and lat > 0",
        ),
        (
            "'all', months := [11, 2], west := 170, east := -100",
            [],
            "month in (11, 2) and lon > 170",
        ),
        ("'calendar_season', platform := 'aqua'", ["season"], "platform = 'aqua'"),
    ],
)
def test_pieces_make_the_map(connection, arguments, keys, condition):
    query = f"from maiac_map({arguments})"
    assert is_in_pieces(connection, query)
    pixels = connection.sql("from maiac").df()
    if "local_day" in arguments:
        pixels["date"] += timedelta(days=1)
        pixels["year"] = pixels.date.dt.year
    pixels = duckdb.from_df(pixels).filter(condition).df()
    wanted = pixels.groupby([*keys, "tile", "row_index", "col_index", "lat", "lon"]).agg(
        **{"n_pixels": ("lat", "size"), "n_days": ("date", "nunique")},
        **{"aod_mean": ("aod_550", "mean"), "aod_std": ("aod_550", "std")},
    )
    wanted = wanted.reset_index().drop(columns=keys)
    got = connection.sql(query).df()
    if got.date.notna().all():
        assert got.equals(got.sort_values(["date", "tile", "row_index", "col_index"]))
    got, wanted = (
        frame[list(wanted)].sort_values(list(wanted)[:8], ignore_index=True)
        for frame in (got, wanted)
    )
    assert len(got) and got[["lat", "lon"]].equals(wanted[["lat", "lon"]])
    pd.testing.assert_frame_equal(got, wanted, check_dtype=False, atol=1e-9, rtol=0)


def test_no_piece_is_an_empty_map_but_a_wrong_argument_is_refused(connection):
    assert connection.sql("from maiac_map(start_date := '2021-01-01')").fetchall() == []
    with pytest.raises(duckdb.Error, match="quality must be one of"):
        connection.sql("from maiac_map(start_date := '2021-01-01', quality := 'good')").fetchall()


@pytest.mark.parametrize("name", ["h00v08", "h18v00", "h11v12"])
def test_computed_positions_are_those_that_a_load_stores(empty, name):
    positions = empty.sql(f"""
        select _maiac_stored_lat('{name}', down) as lat, _maiac_stored_lon('{name}', down, across) as lon
        from range(1200) a(down), range(0, 1200, 7) b(across) order by down, across
    """).fetchnumpy()
    lat, lon = Grid.of_tile(name).centres(0, 1200)
    assert np.array_equal(positions["lat"], lat.repeat(172))
    assert np.array_equal(positions["lon"], lon[:, ::7].ravel())


def test_real_granules_give_the_same_map_either_way(granules, lake, monkeypatch):
    aodlake.load(list(granules.glob("*/MCD19A2*[0-9].hdf")), lake.root)
    query = (
        "select * exclude (aod_mean, aod_std), round(aod_mean, 9) from maiac_map(quality := 'all')"
    )
    at_once = lake.connect().sql(query).fetchall()
    monkeypatch.setattr(native_grids, "_DENSE", 1)
    assert is_in_pieces(connection := lake.connect(), query)
    assert at_once and connection.sql(query).fetchall() == at_once


def test_a_sparse_table_or_another_grid_is_added_up_at_once(lake, monkeypatch):
    assert not is_in_pieces(lake.filled(patch([[[0.2]]])), "from maiac_map()")
    monkeypatch.setattr(native_grids, "_DENSE", 1)
    assert is_in_pieces(connection := lake.connect(), "from maiac_map()")
    lake.load(tile(name="h19v05", size=10))
    assert not is_in_pieces(connection, "from maiac_map()")
    assert one(connection, "select count(*) from maiac_map()") == 101


def test_a_file_that_cannot_be_read_fails_the_map(lake):
    connection = lake.filled(patch([[[0.2]]]))
    connection.execute("create or replace temp macro _is_dense(name) as true")
    [ruined] = data_files(lake.root)
    ruined.write_bytes(ruined.read_bytes()[:4] + bytes(999) + ruined.read_bytes()[1003:])
    with pytest.raises(duckdb.Error):
        connection.sql("from maiac_map()").fetchall()
