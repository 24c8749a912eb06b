"""status, verify, repair and compact."""

import json
import shutil
from datetime import date, timedelta

import numpy as np
import pytest

import aodlake
from aodlake.synthetic.aeronet import Observation, aeronet_text
from support.builders import NOON, swath, tile
from support.helpers import cli, data_files, flip_one_bit

EVERYTHING = "from aod order by all"


def test_status(lake):
    (lake.inbox / "bad.hdf").touch()
    lake.load(*(tile(date(2020, 1, day)) for day in (1, 2, 5, 7)), swath(aod=-9.999))
    status = json.loads(cli("status", "-w", lake.root, "--json").stdout)
    loaded_at = status["products"][0].pop("last_loaded_at")
    assert loaded_at >= status["last_run"]["started_at"]
    assert status["products"][0] == {
        "newest_observation": "2020-01-07T04:00:00",
        **{"product": "maiac", "granules": 4, "rows": 400, "files": 4},
        "bytes": sum(path.stat().st_size for path in data_files(lake.root, "maiac")),
        **{"first_date": "2020-01-01", "last_date": "2020-01-07", "missing_days": 3},
        "gaps": [["2020-01-03", "2020-01-04"], ["2020-01-06", "2020-01-06"]],
    }
    assert (status["products"][1]["granules"], status["products"][1]["rows"]) == (1, 0)
    assert (status["last_run"]["outcome"], status["recent_failures"][0]["path"][-7:]) == (
        "some_failed",
        "bad.hdf",
    )
    text = cli("status", "-w", lake.root).stdout
    assert "2020-01-03..2020-01-04" in text and "bad.hdf: empty file" in text


def zero_some_pages(path):
    content = path.read_bytes()
    path.write_bytes(content[:200] + bytes(300) + content[500:])


@pytest.mark.parametrize(
    "damage",
    [
        zero_some_pages,
        flip_one_bit,
        lambda path: path.write_bytes(path.read_bytes()[:-100]),
        lambda path: path.unlink(),
        lambda path: shutil.copy(path, path.with_name("2020-01-15_copy.parquet")),
    ],
    ids=["pages", "bit", "footer", "deleted", "doubled"],
)
@pytest.mark.slow_after(1)
def test_verify_names_the_granules_and_force_repairs(lake, damage):
    paths = lake.add(*(swath(NOON + timedelta(minutes=5 * n)) for n in range(3)))
    lake.load(tile())
    wanted = lake.rows(EVERYTHING)
    assert cli("verify", "-w", lake.root).returncode == 0
    damage(*data_files(lake.root, "mod04"))
    result = cli("verify", "-w", lake.root)
    assert (
        result.returncode == 1
        and all(path.stem in result.stdout for path in paths)
        and "MCD19" not in result.stdout
    )
    assert (
        aodlake.load(aodlake.verify(lake.root).to_reload.values(), lake.root, force=True).failed
        == 0
    )
    assert (aodlake.verify(lake.root).problems, lake.rows(EVERYTHING)) == ([], wanted)


def test_nothing_is_added_beside_an_unreadable_file(lake):
    lake.load(swath())
    data_files(lake.root)[0].write_bytes(b"ruined")
    (lake.root / ".aodlake/index.sqlite").unlink()
    assert "every granule of 2020-01-15" in aodlake.verify(lake.root).problems[0].cause
    report = lake.load(swath(NOON + timedelta(days=1)))
    assert (report.loaded, report.failed) == (1, 1) and "aodlake verify" in report.failures[
        0
    ].reason
    lake.load(force=True)
    assert [path.read_bytes() for path in (lake.root / "quarantine").iterdir()] == [b"ruined"]


def test_a_repair_keeps_sound_neighbours_and_names_lost_ones(lake):
    lat = np.random.default_rng(0).uniform(0, 80, 30_000)  # a row group each
    paths = lake.add(*(swath(NOON + timedelta(minutes=5 * n), lat=lat) for n in range(3)))
    lake.load()
    flip_one_bit(*data_files(lake.root))
    assert list(aodlake.verify(lake.root).to_reload) == [paths[0].stem]
    better = swath(NOON + timedelta(minutes=10), production="2021001000000").write(lake.inbox)
    assert "is damaged" in aodlake.load(better, lake.root).failures[0].reason
    assert [note.path for note in aodlake.load(better, lake.root, force=True).failures] == [
        str(paths[0])
    ]
    with pytest.raises(aodlake.WarehouseError, match="lack rows of 1 loaded granule"):
        lake.connect()
    assert list(aodlake.verify(lake.root).to_reload) == [paths[0].stem]
    assert aodlake.verify(lake.root, forget_missing=True).problems == []
    assert lake.rows("select count(*) from aod") == [(30_003,)]


def test_a_month_of_aeronet_is_repaired(lake):
    (lake.inbox / "a.lev20").write_text(
        aeronet_text([Observation("A", 1, 1, NOON + timedelta(days=d), 0.1) for d in (0, 30)])
    )
    lake.load()
    data_files(lake.root)[0].unlink()
    assert list(aodlake.verify(lake.root).to_reload) == ["a.lev20"]
    lake.load()
    zero_some_pages(data_files(lake.root)[1])
    assert lake.load(force=True).failed == 0
    assert (aodlake.verify(lake.root).problems, lake.rows("select count(*) from aeronet")) == (
        [],
        [(2,)],
    )


def test_a_moved_file_is_reported(lake):
    lake.load(swath())
    [path] = data_files(lake.root)
    path.rename(path.with_name("2020-01-16_x.parquet"))
    assert "moved or renamed" in aodlake.verify(lake.root).problems[0].cause


def test_compact(lake):
    for n in range(3):
        start = NOON + timedelta(minutes=5 * n)
        lake.load(
            swath(start, aod=(-9.999, 0.2, 0.3)[n]),
            swath(start, short_name="MOD04_3K"),
            tile(name=f"h1{n}v04"),
        )
    lake.load(swath(NOON + timedelta(days=1)))
    queries = [
        f"from {view} order by all" for view in ("maiac", "mod04", "granules", "daily(west := -80)")
    ]
    wanted = [lake.rows(query) for query in queries]
    assert cli("compact", "-w", lake.root).stdout == "merged 9 files into 3\n"
    assert [lake.rows(query) for query in queries] == wanted
    assert (len(data_files(lake.root)), aodlake.verify(lake.root).problems) == (4, [])
    assert (aodlake.compact(lake.root).merged, lake.load().loaded) == (0, 0)
    assert lake.load(tile(name="h11v04", aod=0.7, production="2021001000000")).replaced == 1
    assert lake.rows("select tile, count(*), max(aod_550) from maiac group by 1 order by 1") == [
        *(("h10v04", 100, 0.2), ("h11v04", 100, 0.7), ("h12v04", 100, 0.2)),
    ]


def test_status_names_a_corrupt_file(lake):
    lake.load(swath())
    [path] = data_files(lake.root)
    path.write_bytes(path.read_bytes()[:-100])
    result = cli("status", "-w", lake.root)
    assert (result.returncode, "Traceback" in result.stderr) == (1, False)
    assert path.name in result.stderr.splitlines()[-1] and "aodlake verify" in result.stderr
