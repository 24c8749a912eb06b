"""`maiac_map()` gives what pandas does."""

from datetime import date, datetime

import duckdb
import numpy as np
import pandas as pd
import pytest

import aodlake
from aodlake.products.maiac.sinusoidal import Grid
from aodlake.synthetic.modis import maiac_granule
from support.builders import patch, tile
from support.frames import by_local_day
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
def connection(shared_folder):
    def build(folder):
        folder.mkdir()
        lake, random = Lake(folder), np.random.default_rng(0)
        for name, corner in CORNERS.items():
            for day in DAYS[: 4 if name == "h29v07" else 1]:
                aod = np.where(random.random((2, 3, 3)) < 0.3, np.nan, random.random((2, 3, 3)))
                lake.add(late_patch(aod, *corner, day, name))
        assert lake.load().loaded == 6

    with aodlake.connect(shared_folder("dense", build) / "warehouse") as opened:
        yield opened


@pytest.mark.slow_after(2)
@pytest.mark.parametrize(
    ("arguments", "keys", "condition"),
    [
        ("'season'", ["season_year", "season"], "true"),
        (
            "'year', local_day := false, start_date := '2019-12-02'",
            ["year"],
            "date >= '2019-12-02'",
        ),
        (
            "'month', end_date := '2019-12-30', south := 0",
            ["month"],
            "date < '2019-12-31' and lat > 0",
        ),
        (
            "'all', months := [12, 2], west := 170, east := -100",
            [],
            "month in (12, 2) and lon > 170",
        ),
        ("'calendar_season', platform := 'aqua'", ["season"], "platform = 'aqua'"),
    ],
)
def test_the_map_is_what_pandas_makes(connection, arguments, keys, condition):
    query = f"from maiac_map({arguments})"
    pixels = connection.sql("from maiac").df()
    if "local_day" not in arguments:
        pixels = by_local_day(pixels)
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


def test_no_pixel_is_an_empty_map_but_a_wrong_argument_is_refused(connection):
    assert connection.sql("from maiac_map(start_date := '2021-01-01')").fetchall() == []
    with pytest.raises(duckdb.Error, match="quality must be one of"):
        connection.sql("from maiac_map(start_date := '2021-01-01', quality := 'good')").fetchall()


@pytest.mark.parametrize("name", ["h00v08", "h18v00", "h11v12"])
def test_computed_positions_are_those_that_a_load_stores(empty, name):
    positions = empty.sql(f"""
        select unnest(_maiac_centre({name[4:]} * 1200 + down, {name[1:3]} * 1200 + across))
        from range(1200) a(down), range(0, 1200, 7) b(across) order by down, across
    """).fetchnumpy()
    lat, lon = Grid.of_tile(name).centres(0, 1200)
    assert np.allclose(positions["lat"], lat.repeat(172), rtol=0, atol=1e-9)
    is_on_earth = np.abs(wanted := lon[:, ::7].ravel()) <= 180
    assert np.allclose(positions["lon"][is_on_earth], wanted[is_on_earth], rtol=0, atol=2e-6)


def test_a_map_joins_to_its_pixels_by_position(connection):
    pixels = connection.sql(
        "select distinct tile, row_index, col_index, lat, lon from maiac where aod_550 is not null"
    ).fetchall()
    mapped = connection.sql(
        "select tile, row_index, col_index, lat, lon from maiac_map('all', quality := 'all')"
    ).fetchall()
    assert pixels and sorted(mapped) == sorted(pixels)


def test_a_tile_on_another_grid_keeps_its_own_cells(lake):
    connection = lake.filled(patch([[[0.2]]]), tile(name="h19v05", size=10))
    assert one(connection, "select count(*) from maiac_map()") == 101


def test_a_file_that_cannot_be_read_fails_the_map(lake):
    connection = lake.filled(patch([[[0.2]]]))
    [ruined] = data_files(lake.root)
    content = ruined.read_bytes()
    footer = content[-8 - int.from_bytes(content[-8:-4], "little") :]
    ruined.write_bytes(content[:4].ljust(len(content) - len(footer), b"\0") + footer)
    with pytest.raises(duckdb.Error):
        connection.sql("from maiac_map()").fetchall()
