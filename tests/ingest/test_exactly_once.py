"""Each acquisition is in the warehouse once, in its best version, whatever the order."""

import itertools
import os
import shutil
from datetime import timedelta

import pytest

import aodlake
from support.builders import NOON, swath, tile
from support.helpers import cli, data_files, leftovers, one, tree_rows

# Worst to best: collection 5.1 is written 051, and 6 is written 006.
VERSIONS = [
    ("051", "2021001000000"),
    ("006", "2020100000000"),
    ("061", "NRT"),
    ("061", "2020016000000"),
    ("061", "2020017000000"),
]


def version(index, make=swath):
    collection, production = VERSIONS[index]
    return make(aod=(index + 1) / 10, collection=collection, production=production)


def others(count):
    return [swath(NOON + timedelta(minutes=5 * n), aod=1) for n in range(1, count + 1)]


def snapshot(lake):
    files = [*lake.root.rglob("*.parquet"), lake.root / "catalog.duckdb"]
    return {path: (path.stat().st_mtime_ns, path.stat().st_ino) for path in files}


@pytest.mark.no_shortcuts("workers")
def test_a_second_load_changes_nothing_and_opens_nothing(lake, monkeypatch):
    lake.add(swath(), tile())
    (lake.inbox / "notes.txt").write_text("not data")
    lake.load()
    before = snapshot(lake)
    monkeypatch.setattr("subprocess.Popen", None)  # only a worker opens input
    report = lake.load()
    assert (report.loaded, report.skipped, report.rows, snapshot(lake)) == (0, 2, 0, before)


@pytest.mark.parametrize("make", [swath, tile])
@pytest.mark.parametrize("order", [*itertools.permutations(range(5))][::29])
@pytest.mark.slow_after(1)
def test_the_best_version_wins_in_any_order(lake, make, order):
    lake.load(*others(2))
    for step, index in enumerate(order):
        report = aodlake.load(version(index, make).write(lake.inbox), lake.root)
        assert report.loaded == (index == max(order[: step + 1]))
        assert report.loaded or "superseded by" in report.skips[0].reason
        held = "select count(distinct granule_id), max(aod_550), min(aod_550) from aod where aod_550 < 1"
        assert lake.rows(held) == [(1, *[(max(order[: step + 1]) + 1) / 10] * 2)]
    assert lake.rows("select count(*) from granules") == [(3,)]


def test_all_versions_in_one_run_with_reasons(lake):
    lake.add(*map(version, range(5)))
    result = cli("load", lake.inbox, "-w", lake.root)
    assert "loaded 1 file" in result.stdout and "skipped 4" in result.stdout
    for reason in ("a higher collection", "not NRT", "a later production"):
        assert reason in result.stderr
    assert tree_rows(lake.root, "mod04") == [("MOD04_L2.A2020015.1200.061.2020017000000", 3, 0.5)]


def test_superseding_replaces_one_file_in_place_and_keeps_its_neighbours(lake):
    lake.load(version(2), *others(3))
    before = data_files(lake.root)
    assert lake.load(version(3)).replaced == 1
    assert data_files(lake.root) == before
    assert [row[1:] for row in tree_rows(lake.root, "mod04")] == [(3, 0.4), (3, 1), (3, 1), (3, 1)]


@pytest.mark.parametrize("together", [True, False])
def test_twins_are_skipped(lake, together):
    [path] = lake.add(swath())
    if not together:
        lake.load()
    shutil.copy(path, lake.inbox / "A renamed copy.hdf")
    shutil.copytree(lake.inbox, lake.inbox / "backup")
    report = lake.load()
    assert (report.loaded, report.loaded + report.skipped) == (together, 4)
    assert lake.rows("select source_path from granules") == [(path.name,)]


def test_new_content_under_the_same_name_size_and_time_is_reloaded(lake):
    path = swath(aod=0.1).write(lake.inbox, compress=False)
    lake.load()
    before = path.stat()
    swath(aod=0.3).write(lake.inbox, compress=False)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert path.stat().st_size == before.st_size
    assert lake.load().replaced == 1
    assert lake.rows("select count(*), max(aod_550) from aod") == [(3, 0.3)]


def test_two_contents_under_one_name_settle_on_the_newer(lake):
    os.utime(swath(aod=0.1).write(lake.inbox / "z"), (1e9, 1e9))
    swath(aod=0.3).write(lake.inbox / "a")
    assert [lake.load().loaded for _ in range(3)] == [1, 0, 0]
    assert lake.rows("select max(aod_550) from aod") == [(0.3,)]


def test_a_broken_better_version_leaves_the_best_sound_one(lake):
    broken = version(4)
    del broken.arrays["Latitude"]
    report = lake.load(broken, version(3), version(2), *others(1))
    assert (report.loaded, report.failed, report.skipped) == (2, 1, 1)
    assert (lake.load().failed, lake.rows("select min(aod_550), count(*) from aod")) == (
        1,
        [(0.4, 6)],
    )


@pytest.mark.parametrize("damage", ["delete", "garble"])
def test_the_index_is_only_a_cache(lake, damage):
    lake.load(version(3), tile())
    index = lake.root / ".aodlake/index.sqlite"
    index.unlink() if damage == "delete" else index.write_bytes(b"garbled" * 1000)
    report = lake.load(version(2))
    assert (report.loaded, report.skipped) == (0, 3)
    data_files(lake.root, "maiac")[0].unlink()
    assert lake.load().loaded == 1


@pytest.mark.parametrize(
    ("bbox", "kept"),
    [("170,0,-170,20", [175, 180, -175]), ("-180,-90,0,90", [-175, 0]), ((0, 10, 0, 10), [0])],
)
def test_bbox(lake, bbox, kept):
    connection = lake.filled(
        swath(lat=10, lon=(175, 180, -175, 0, 100)), tile(name="h35v08", size=120), bbox=bbox
    )
    assert [
        lon for (lon,) in connection.sql("select lon from mod04 order by row_index").fetchall()
    ] == kept
    assert (one(connection, "select count(*) from maiac") > 0) == (175 in kept)


@pytest.mark.parametrize("bbox", ["1,2,3", "a,b,c,d", "0,50,10,40", "0,0,200,10", "nan,0,1,1"])
def test_a_wrong_bbox_is_wrong_usage(lake, bbox):
    assert cli("load", lake.inbox, "-w", lake.root, "--bbox", bbox).returncode == 2
    assert not lake.root.exists()


@pytest.mark.parametrize("options", [{"bbox": "0,0,30,10.5"}, {"pixels": "observed"}])
def test_other_options_never_mix(lake, options):
    first, second = lake.add(*others(2))
    aodlake.load(first, lake.root)
    before = tree_rows(lake.root, "mod04")
    for paths, force in ((second, False), (second, True), (first, False)):
        [failure] = aodlake.load(paths, lake.root, force=force, **options).failures
        assert (
            "no --bbox and --pixels retrieved" in failure.reason and "force=True" in failure.reason
        )
    assert tree_rows(lake.root, "mod04") == before
    assert lake.load(force=True, **options).loaded == 2
    assert lake.rows("select distinct bbox, pixels from granules") == [
        (options.get("bbox"), options.get("pixels", "retrieved"))
    ]
    assert lake.load().failed == 2


@pytest.mark.no_shortcuts("workers")
def test_one_worker_and_several_give_the_same_rows(lake, tmp_path):
    lake.load(*others(12), tile(), jobs=1)
    aodlake.load(lake.inbox, tmp_path / "other", jobs=3)
    query = "from aod order by all"
    assert lake.rows(query) == aodlake.connect(tmp_path / "other").sql(query).fetchall()
    assert leftovers(lake.root) == []
