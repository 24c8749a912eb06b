"""A place takes pixels by their stored cells, which gives what their positions give."""

import os
from datetime import date

import numpy as np
import pandas as pd
import pytest

import aodlake
from support.builders import centre, patch, scan, tile
from support.helpers import data_files

pytestmark = pytest.mark.filterwarnings("ignore::aodlake.PlacesWarning")


def stations(*positions):
    return pd.DataFrame(positions, columns=["lat", "lon"])


@pytest.mark.slow_after(1)
@pytest.mark.parametrize(
    "options",
    [
        {"box_pixels": 3, "local_day": True},
        {"radius_km": 4, "period": "overpass", "quality": "all"},
        {"box_pixels": 9, "period": "hour", "west": 117},
    ],
)
def test_real_granules_answer_the_same_by_position(real_warehouse, real, options):
    """A user's own source has no stored cells."""
    query = "select lat, lon from maiac where aod_550 is not null order by hash(lat, lon) limit 60"
    places, options = stations(*real.sql(query).fetchall()), {"product": "maiac", **options}
    by_cells = aodlake.extract(places, real_warehouse, **options).df()
    pixels = real.sql("from aod where product = 'maiac'").df()
    by_position = aodlake.extract(places, real_warehouse, source=pixels, **options).df()
    shared = ["name", "period", "n_pixels", "aod_mean", "aod_std", "coverage"]
    pd.testing.assert_frame_equal(by_cells[shared], by_position[shared])
    assert (by_cells.n_pixels > 0).sum() > 5


def test_the_same_indexes_in_another_tile_are_another_cell(lake):
    lake.load(patch([[[0.1, 0.3]]]), patch([[[0.5, np.nan]]], name="h18v05"))
    places = stations(centre(600, 1), centre(600, 0, "h18v05"), centre(600, 1, "h18v05"))
    table = aodlake.extract(places, lake.root, box_pixels=1).df()
    assert list(table.aod_mean.fillna(-1)) == [0.3, 0.5, -1]


def test_a_tile_on_another_grid_is_read_by_its_positions(lake):
    lake.load(patch([[[0.1]]]), tile(date(2020, 1, 16), "h18v05", aod=0.4, size=10))
    places = stations(centre(600, 0), centre(59.5, 59.5, "h18v05"))
    table = aodlake.extract(places, lake.root, radius_km=2).df()
    assert list(table.aod_mean) == [0.1, 0.4]


def ruin_unnoticed(path):
    status = path.stat()
    path.write_bytes(bytes(status.st_size))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def test_files_of_other_days_are_not_opened(lake):
    lake.load(patch([[[0.1]]]), patch([[[0.3]]], day=date(2020, 1, 25)))
    ruin_unnoticed(data_files(lake.root)[0])
    places = stations(centre(600, 0), centre(0, 0))
    table = aodlake.extract(places, lake.root, box_pixels=1, start_date="2020-01-20").df()
    assert table.aod_mean[0] == 0.3


def test_a_place_outside_every_tile_opens_no_file(lake):
    lake.load(patch([[[0.1]]]), patch([[[0.3]]], day=date(2020, 1, 25)))
    ruin_unnoticed(data_files(lake.root)[1])
    assert list(aodlake.extract(stations((-30, 20)), lake.root).df().n_pixels) == [0]


@pytest.mark.parametrize("table", ["maiac", "goes"])
def test_a_load_stores_the_cell_in_which_sql_finds_the_pixel(lake, table):
    random = np.random.default_rng(0)
    aod = random.random((1, 20, 20))
    corners = {"h00v08": (1180, 1180), "h18v04": (595, 3), "h29v07": (0, 0)}
    granules = [patch(aod, *corner, name=name) for name, corner in corners.items()]
    connection = lake.filled(*(granules if table == "maiac" else [scan(aod[0])]))
    connection.execute("create temp table stored as from _filed(null)")
    found = "select lat, lon, _stored_block(block), cell_in_block from _with_cells('stored') order by all"
    stored = connection.sql(f"select lat, lon, block, cell_in_block from {table} order by all")
    assert connection.sql(found).fetchall() == stored.fetchall() and len(stored) >= 400
