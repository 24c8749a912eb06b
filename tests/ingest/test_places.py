"""`load --places`: only the pixels near them, and never fewer than were held."""

import shutil

import numpy as np
import pandas as pd
import pytest
import shapely

import aodlake
from aodlake.synthetic.synaer import write_synaer
from support.builders import centre, download, orbit, patch, swath, track
from support.helpers import cli, haversine_km

pytestmark = pytest.mark.filterwarnings("ignore::aodlake.AnalysisWarning")


def at(*lats, lon=20):
    return pd.DataFrame({"lat": lats, "lon": lon})


def lats_held(lake, view="mod04"):
    return [round(lat) for (lat,) in lake.rows(f"select lat from {view} order by lat")]


def test_every_product_is_cut(lake):
    write_synaer(lake.inbox, 28089, orbit(lon=0.0))
    (lake.inbox / "a.lev20").write_text(download([0], lat=47))
    (lake.inbox / "b.lev20").write_text(download([0], site="B", lat=10))
    granules = [
        swath(lat=[47, 10], lon=0),
        track([0, 100], lat=47),
        patch(np.ones((1, 50, 50)), row=335),
    ]
    points = pd.DataFrame({"lat": [47, 47], "lon": [0, 1]})
    assert lake.load(*granules, places=points, radius_km=5).failures == []
    for view in ("mod04", "synaer", "caliop", "aeronet"):
        assert lats_held(lake, view) == [47]
    everywhere = np.array([centre(row, column) for row in range(335, 385) for column in range(50)])
    away = haversine_km(47, 0, *everywhere.T)
    [(n_held,)] = lake.rows("select count(*) from maiac")
    assert (away <= 5).sum() <= n_held <= (away <= 6.24).sum()
    assert aodlake.verify(lake.root).problems == []


def test_more_places_add_and_fewer_take_nothing_away(lake):
    assert lake.load(swath(), places=at(10)).rows == 1
    assert lake.load(places=at(10), radius_km=5).loaded == 0
    assert lake.load(places=at(10, -40)).loaded == 0  # where the swath did not look
    assert (lake.load(places=at(11)).loaded, lats_held(lake)) == (1, [10, 11])
    lake.load(swath(aod=0.4, production="2021001000000"), places=at(-40))
    assert lake.rows("select lat, aod_550 from mod04 order by 1") == [(10, 0.4), (11, 0.4)]
    assert (lake.load(places=at(12), force=True).loaded, lats_held(lake)) == (1, [12])


def test_a_whole_granule_supersedes_a_cut_one(lake):
    lake.load(swath(), places=at(10))
    assert (lake.load().loaded, lats_held(lake)) == (1, [10, 11, 12])
    assert lake.load(places=at(10)).loaded == 0
    lake.load(swath(production="2021001000000"), places=at(10))
    assert lats_held(lake) == [10, 11, 12] and lake.rows("select mask from granules") == [(None,)]


def test_a_new_monitor_reloads_only_its_own_tile(lake):
    tiles = [patch(np.ones((1, 99, 9)), name=name) for name in ("h18v04", "h18v05")]
    monitors = pd.DataFrame(
        [centre(600, 1), centre(600, 1, "h18v05"), centre(690, 1)], columns=["lat", "lon"]
    )
    assert lake.load(*tiles, places=monitors[:2], radius_km=2).loaded == 2
    aodlake.compact(lake.root)
    assert [lake.load(places=monitors, radius_km=2).loaded for _ in range(2)] == [1, 0]
    query = "select distinct tile, row_index > 650 from maiac order by all"
    assert lake.rows(query) == [("h18v04", False), ("h18v04", True), ("h18v05", False)]


def test_overlapping_sources_widen_too(lake):
    lake.load(track([0, 50, 100], lon=20), places=at(0))
    assert (lake.load(places=at(1)).loaded, lats_held(lake, "caliop")) == (1, [0, 1])
    assert lake.load(places=at(1)).loaded == 0
    assert (lake.load().loaded, lats_held(lake, "caliop")) == (1, [0, 1, 2])


def test_the_command_takes_stored_places_and_a_daily_file(lake, tmp_path):
    lake.load()
    lake.add(swath())
    aodlake.add_places("area", [shapely.box(19, 9, 21, 10.5)], lake.root)
    assert "(1 rows)" in cli("load", lake.inbox, "-w", lake.root, "--places", "area").stdout
    (path := tmp_path / "pm.csv").write_text("a,b,lat,lon\n1,2,12,20\n3,4,12,20\n")
    result = cli("load", lake.inbox, "-w", lake.root, "--places", path, "--radius-km", 10)
    assert (result.stderr, lats_held(lake)) == ("", [10, 12])
    for wrong in (["--radius-km", 5], ["--places", path, "--radius-km", 0]):
        assert cli("load", lake.inbox, "-w", lake.root, *wrong).returncode == 2


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("content", [None, "", '{"labels": [], "is_box": false, "steps": [1, 2]}'])
def test_a_damaged_mask_is_found_and_mended(lake, content):
    lake.load(swath(), places=at(10))
    [path] = lake.root.glob("masks/*")

    def damage():
        path.unlink() if content is None else path.write_text(content)
        assert [problem.file for problem in aodlake.verify(lake.root).problems] == [
            f"masks/{path.name}"
        ]

    damage()
    assert aodlake.repair(lake.root).is_whole and aodlake.verify(lake.root).problems == []
    shutil.rmtree(lake.root / ".aodlake")
    damage()
    assert len(aodlake.repair(lake.root).to_download) == 1
    lake.load(places=at(10))
    assert aodlake.verify(lake.root).problems == []


def test_repair_keeps_the_whole_of_two_copies(lake):
    lake.load(swath())
    [path] = lake.root.glob("mod04/year=2020/*/*")
    whole = path.read_bytes()
    lake.load(places=at(10), force=True)
    path.with_name(f"2020-01-15_mod04_10km_{'0' * 12}.parquet").write_bytes(whole)
    aodlake.repair(lake.root)
    assert lats_held(lake) == [10, 11, 12]
