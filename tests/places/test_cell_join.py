"""The join on stored indexes gives what positions give, and is used only where it may be."""

import os
from datetime import date

import numpy as np
import pandas as pd
import pytest

import aodlake
from aodlake.ask.sampling import cell_join
from support.builders import centre, patch, tile
from support.helpers import data_files

pytestmark = pytest.mark.filterwarnings("ignore::aodlake.PlacesWarning")


def stations(*positions):
    return pd.DataFrame(positions, columns=["lat", "lon"])


@pytest.fixture
def joins(monkeypatch):
    """Whether each extract took the join."""
    taken, narrow = [], cell_join.narrow

    def watched(session, values):
        narrow(session, values)
        taken.append(
            bool(
                session.connection.sql(
                    "from duckdb_tables() where table_name = '_maiac_cells'"
                ).fetchall()
            )
        )

    monkeypatch.setattr(cell_join, "narrow", watched)
    return taken


@pytest.mark.slow_after(2)
@pytest.mark.parametrize(
    "options",
    [
        {"box_pixels": 3, "local_day": True},
        {"radius_km": 4, "period": "overpass", "quality": "all"},
        {"radius_km": 25, "columns": "solar_zenith", "quality": "all"},
        {"box_pixels": 9, "period": "hour", "west": 117},
    ],
)
def test_real_granules_answer_the_same_either_way(
    real_warehouse, real, joins, monkeypatch, options
):
    query = "select lat, lon from maiac where aod_550 is not null order by hash(lat, lon) limit 60"
    places = stations(*real.sql(query).fetchall())
    joined = aodlake.extract(places, real_warehouse, **options).df()
    monkeypatch.setattr(cell_join, "_MOST_CELLS", 0)
    pd.testing.assert_frame_equal(joined, aodlake.extract(places, real_warehouse, **options).df())
    assert joins == [True] and (joined.n_pixels > 0).sum() > 5


def test_the_same_indexes_in_another_tile_are_another_cell(lake, joins):
    lake.load(patch([[[0.1, 0.3]]]), patch([[[0.5, np.nan]]], name="h18v05"))
    places = stations(centre(600, 1), centre(600, 0, "h18v05"), centre(600, 1, "h18v05"))
    table = aodlake.extract(places, lake.root, box_pixels=1).df()
    assert list(table.aod_mean.fillna(-1)) == [0.3, 0.5, -1] and joins == [True]


def test_a_tile_on_another_grid_is_read_by_its_positions(lake, joins):
    lake.load(patch([[[0.1]]]), tile(date(2020, 1, 16), "h18v05", aod=0.4, size=10))
    places = stations(centre(600, 0), centre(59.5, 59.5, "h18v05"))
    table = aodlake.extract(places, lake.root, radius_km=2).df()
    assert list(table.aod_mean) == [0.1, 0.4] and joins == [False]


def ruin_unnoticed(path):
    status = path.stat()
    path.write_bytes(bytes(status.st_size))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def test_files_of_other_days_are_not_opened(lake, joins):
    lake.load(patch([[[0.1]]]), patch([[[0.3]]], day=date(2020, 1, 25)))
    ruin_unnoticed(data_files(lake.root)[0])
    places = stations(centre(600, 0), centre(0, 0))
    table = aodlake.extract(places, lake.root, box_pixels=1, start_date="2020-01-20").df()
    assert table.aod_mean[0] == 0.3 and joins == [True]


def test_a_place_outside_every_tile_opens_no_file(lake):
    lake.load(patch([[[0.1]]]), patch([[[0.3]]], day=date(2020, 1, 25)))
    ruin_unnoticed(data_files(lake.root)[1])
    assert list(aodlake.extract(stations((-30, 20)), lake.root).df().n_pixels) == [0]
