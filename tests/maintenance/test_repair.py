"""Restores gone wrong, and what `repair` makes of them without the input files."""

import json
import shutil
from contextlib import nullcontext
from dataclasses import replace

import duckdb
import numpy as np
import pyarrow.parquet as pq
import pytest

import aodlake
from aodlake.synthetic.synaer import write_synaer
from aodlake.warehouse.layout import Warehouse
from aodlake.warehouse.lock import write_lock
from support import faulty
from support.builders import download, minutes, orbit, swath, tile
from support.helpers import (
    cli,
    copy_over,
    count_pixels,
    data_files,
    flip_one_bit,
    one,
    other_client,
    tree_rows,
)

MEAN = "select count(*), round(avg(aod_550), 9) from aod"


def snapshot(root):
    return {p: p.read_bytes() for p in root.rglob("*") if p.is_file() and ".aodlake" not in p.parts}


def repaired(lake):
    """After a dry run that says the same and changes nothing."""
    shutil.rmtree(lake.inbox)
    lake.inbox.mkdir()
    before, planned = snapshot(lake.root), aodlake.repair(lake.root, dry_run=True)
    assert snapshot(lake.root) == before
    report = aodlake.repair(lake.root)
    assert replace(planned, dry_run=False) == report
    again = aodlake.repair(lake.root)
    assert (again.actions, again.problems) == ([], [])
    assert bool(aodlake.verify(lake.root).problems) == bool(again.to_download)
    return report


@pytest.fixture
def doubled(lake, tmp_path):
    """Backed up, compacted, added to, and then restored by copying."""
    for n in range(3):
        lake.load(minutes(5 * n, aod=0.1))
    copy_over(lake.root, tmp_path / "backup")
    aodlake.compact(lake.root)
    lake.load(minutes(15, aod=0.9))
    copy_over(tmp_path / "backup", lake.root)
    assert tree_rows(lake.root, "mod04", "count(*)") == [(21,)]
    return lake


@pytest.mark.slow
def test_every_command_names_the_doubles_until_they_are_repaired(doubled):
    commands = [
        (1, "sql", "select count(*) from aod"),
        (1, "query", "coverage"),
        (1, "status"),
        (1, "load", doubled.inbox),
        (0, "compact"),
    ]
    for status, *command in commands:
        result = cli(*command, "-w", doubled.root)
        assert (result.returncode, result.stderr.count("\n")) == (status, 1), command
        assert "count 3 granules twice" in result.stderr and "aodlake repair" in result.stderr
        assert ("NEEDS REPAIR: answers would count 3" in result.stdout) == (command == ["status"])
    with pytest.warns(aodlake.WarehouseWarning, match="twice"):
        assert "twice" in aodlake.status(doubled.root)["warnings"][0]
    assert len(data_files(doubled.root)) == 5  # compact merged none of them
    assert repaired(doubled).is_whole
    assert doubled.rows(MEAN) == [(12, 0.3)]
    assert cli("status", "-w", doubled.root).stderr == ""


@pytest.mark.slow
@pytest.mark.no_shortcuts("catalog", "attach")
def test_doubled_numbers_are_handed_to_nobody(doubled, tmp_path):
    (folder := tmp_path / "desk").mkdir()
    (folder / "a.csv").write_text("id,lat,lon\na,10,20")
    for command in (
        ["publish", "copy.duckdb"],
        ["catalog", "--sql", "--dialect", "spark"],
        ["catalog", "--root", "/mnt"],
        ["sql", "from aod", "-o", "out.csv"],
        ["query", "coverage", "-o", "out.csv"],
        ["extract", "a.csv", "-o", "out.csv"],
        ["plot", "map", "-o", "out.png"],
    ):
        result = cli(*command, "-w", doubled.root, cwd=folder)
        assert (result.returncode, result.stdout, result.stderr.count("\n")) == (1, "", 1), command
        assert "3 granules twice" in result.stderr and "aodlake repair" in result.stderr
    assert [path.name for path in folder.iterdir()] == ["a.csv"]
    for view in ("aod", "aod_daily", "seasonal()"):
        with pytest.raises(duckdb.Error, match=r"3 granules twice.*aodlake repair"):
            other_client(doubled.root).sql(f"from {view}").fetchall()
    aodlake.repair(doubled.root)
    assert one(other_client(doubled.root), "select n_pixels from aod_daily") == 12
    assert cli("publish", "copy.duckdb", "-w", doubled.root, cwd=folder).returncode == 0


def test_a_copy_is_not_published_while_a_granule_is_missing(lake, tmp_path):
    lake.load(swath(), tile())
    data_files(lake.root, "maiac")[0].unlink()
    with pytest.raises(aodlake.WarehouseError, match="lack rows of 1 loaded granule"):
        aodlake.publish(tmp_path / "copy.duckdb", lake.root)
    aodlake.verify(lake.root, forget_missing=True)
    assert aodlake.publish(tmp_path / "copy.duckdb", lake.root).sent["aod_daily"] == 1


def test_finding_doubles_opens_only_the_files_that_are_new_to_the_cache(doubled, monkeypatch):
    opened, read = [], pq.read_metadata
    monkeypatch.setattr(pq, "read_metadata", lambda file: opened.append(file) or read(file))
    for _ in range(2):
        with pytest.raises(aodlake.WarehouseError, match="twice"):
            doubled.connect()
        assert len(opened) == 2


def test_a_reader_who_cannot_write_is_warned_too(doubled):
    for path in (doubled.root / ".aodlake", *(doubled.root / ".aodlake").iterdir()):
        path.chmod(0o555)
    assert "twice" in count_pixels(doubled.root, prepare=faulty.obey_permissions).stderr


def test_doubles_that_were_merged_into_one_file(lake):
    lake.load(minutes(0, aod=0.1), minutes(5, aod=0.5))
    [path] = data_files(lake.root)
    manifest, rows = (
        json.loads(pq.read_metadata(path).metadata[b"aodlake"]),
        pq.ParquetFile(path).read(),
    )
    manifest["granules"].append(manifest["granules"][0])
    pq.write_table(
        rows.take([*range(6), *range(3)]).replace_schema_metadata(
            {"aodlake": json.dumps(manifest)}
        ),
        path,
    )
    assert "twice" in lake.load().warnings[0].reason
    assert repaired(lake).is_whole
    assert lake.rows("select list(row_index order by aod_550, row_index) from mod04") == [
        ([0, 1, 2] * 2,)
    ]


def test_a_superseded_version_goes_unless_the_better_one_is_damaged(lake, tmp_path):
    for count in (0, 1440):
        lake.load(minutes(count, aod=0.1, production="NRT"))
        lake.load(minutes(count + 5, aod=0.5))
    copy_over(lake.root / "mod04", tmp_path / "backup")
    aodlake.compact(lake.root)
    better = lake.add(minutes(0, aod=0.3), minutes(1440, aod=0.3))
    lake.load()
    flip_one_bit(data_files(lake.root)[1])
    copy_over(tmp_path / "backup", lake.root / "mod04")
    assert repaired(lake).to_download == [(better[1].stem, str(better[1]))]
    assert [row[1:] for row in tree_rows(lake.root, "mod04")] == [
        (3, 0.3),
        (3, 0.5),
        (3, 0.1),
        (3, 0.5),
    ]


def test_a_file_overwritten_with_its_older_self_is_loaded_again(lake, monkeypatch):
    monkeypatch.setattr("aodlake.warehouse.scan._SETTLED_NS", 0)  # as if time had passed
    lake.load(swath(aod=0.1, production="NRT"))
    [path] = data_files(lake.root)
    older = path.read_bytes()
    lake.load(swath(aod=0.3))
    path.write_bytes(older)
    assert (lake.load().replaced, lake.rows(MEAN)) == (1, [(3, 0.3)])


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("is_newer", [False, True])
def test_an_overwritten_file_is_noticed_whatever_the_cache_knows(lake, monkeypatch, is_newer):
    monkeypatch.setattr("aodlake.warehouse.scan._SETTLED_NS", 0)
    versions = {}
    for aod, production in ((0.1, "NRT"), (0.3, "2021001000000")):
        lake.load(swath(aod=aod, production=production))
        [path] = data_files(lake.root)
        versions[aod] = path.read_bytes()
    before, after = sorted(versions, reverse=not is_newer)
    path.write_bytes(versions[before])
    shutil.rmtree(lake.root / ".aodlake")
    assert lake.rows("select aod_mean from daily()") == [(before,)]
    path.write_bytes(versions[after])
    result = cli("sql", "select aod_mean from daily()", "--format", "csv", "-w", lake.root)
    assert (result.stdout, "aodlake repair" in result.stderr) == (
        f"aod_mean\n{after}\n" * is_newer,
        not is_newer,
    )


def test_an_overwritten_file_that_doubles_a_moved_granule_is_noticed(lake, monkeypatch):
    monkeypatch.setattr("aodlake.warehouse.scan._SETTLED_NS", 0)
    for number in (1, 2):
        write_synaer(lake.inbox, number, orbit("2007-01-01T00:00:00", pixels=number))
    lake.load()
    [path] = data_files(lake.root)
    older = path.read_bytes()
    write_synaer(lake.inbox, 1, orbit("2007-02-01T00:00:00", pixels=5))
    lake.load()
    path.write_bytes(older)
    assert "twice" in count_pixels(lake.root).stderr
    assert repaired(lake).is_whole
    assert lake.rows("select month, count(*) from aod group by 1 order by 1") == [(1, 2), (2, 5)]


def test_what_is_sound_comes_back_from_quarantine(lake):
    (lake.inbox / "a.lev20").write_text(download([0, 1, 40]))
    lake.load(minutes(0), minutes(5), tile(), tile(name="h19v04"))
    (lake.root / "quarantine").mkdir()
    for path in data_files(lake.root):
        path.rename(lake.root / "quarantine" / f"{path.name}.abc123.damaged")
    aodlake.remove(lake.root, granule=tile().name)
    (lake.inbox / "b.lev20").write_text(download([1, 2], aod=0.5))
    aodlake.load(
        [lake.inbox / "b.lev20", *lake.add(minutes(5, aod=0.8, production="2021001000000"))],
        lake.root,
    )
    assert repaired(lake).is_whole
    assert [row[1:] for row in tree_rows(lake.root, "mod04")] == [(3, 0.2), (3, 0.8)]
    assert lake.rows("select distinct tile from maiac") == [("h19v04",)]
    assert lake.rows("select round(aod_550, 3) from aeronet order by date") == [
        (0.1,),
        (0.5,),
        (0.5,),
        (0.1,),
    ]
    assert list((lake.root / "quarantine").iterdir()) == []


@pytest.mark.slow
def test_it_lists_exactly_what_was_lost(lake):
    lat = np.random.default_rng(0).uniform(0, 80, 30_000)  # a row group each
    paths = lake.add(*(minutes(5 * n, lat=lat) for n in range(3)), tile(), minutes(1440))
    lake.load()
    ruined, three, deleted = data_files(lake.root)
    flip_one_bit(three, row_group=1)
    ruined.write_bytes(b"ruined")
    deleted.unlink()
    lost = sorted((paths[n].stem, str(paths[n])) for n in (1, 3, 4))
    assert sorted(repaired(lake).to_download) == lost
    assert [row[:2] for row in tree_rows(lake.root, "mod04")] == [
        (p.stem, 30_000) for p in paths[:3:2]
    ]
    assert len(list((lake.root / "quarantine").iterdir())) == 2
    result = cli("repair", "-w", lake.root)
    assert result.returncode == 1 and all(name in result.stdout for name, _ in lost)
    assert "lack rows of 3 loaded granules" in count_pixels(lake.root).stderr
    lake.load(minutes(5), tile(), minutes(1440))
    assert cli("repair", "-w", lake.root).stdout == "nothing to repair\n"


def test_a_ruined_file_that_nothing_remembers(lake):
    lake.load(swath())
    data_files(lake.root)[0].write_bytes(b"ruined")
    shutil.rmtree(lake.root / ".aodlake")
    assert repaired(lake).to_download[0].path == "every mod04_10km granule of 2020-01-15"


def test_litter_copies_and_strays(lake):
    (lake.inbox / "a.lev20").write_text(download([0]))
    lake.load(swath(), tile())
    aeronet, maiac, mod04 = data_files(lake.root)
    for path in (mod04, *lake.root.glob("maiac/year=3000/*/*"), mod04.parent):
        path.with_name(f"._{path.name}").write_bytes(b"\0\5\26\7")
    shutil.copy(aeronet, aeronet.with_name(f"{aeronet.stem} (1).parquet"))
    shutil.copytree(mod04.parents[1], lake.root / "mod04/year=2020 copy")
    maiac.rename(lake.root / "maiac/somewhere.parquet")
    assert "aodlake repair" in count_pixels(lake.root).stderr
    assert repaired(lake).is_whole
    assert (count_pixels(lake.root).stdout, len(lake.rows("from aeronet"))) == ("n\n103\n", 1)
    assert all(path.name.startswith("._") for path in (lake.root / "quarantine").iterdir())


def test_a_month_that_was_closed_to_other_users_is_opened(lake):
    lake.load(swath())
    lake.root.chmod(0o755)
    [path] = data_files(lake.root)
    path.chmod(0o600)
    path.parent.chmod(0o700)
    repaired(lake)
    assert (path.stat().st_mode & 0o777, path.parent.stat().st_mode & 0o777) == (0o644, 0o755)


def test_of_a_file_and_a_link_to_it_the_file_stays(lake):
    lake.load(swath())
    [path] = data_files(lake.root)
    path.with_name("2020-01-15_mod04_10km_000000000000.parquet").symlink_to(path)
    assert repaired(lake).is_whole and data_files(lake.root) == [path]


def test_a_lost_file_is_refused_everywhere_and_also_during_the_next_load(lake, tmp_path):
    lake.load(swath(), minutes(2000))
    (tmp_path / "mounted").symlink_to(lake.root)
    mounted = aodlake.write_catalog(lake.root, root=str(tmp_path / "mounted"))
    data_files(lake.root)[0].unlink()
    for is_written in (False, True):
        with write_lock(Warehouse.at(lake.root)) if is_written else nullcontext():
            result = cli("sql", "from monthly()", "-w", lake.root)
        assert (result.returncode, result.stdout) == (1, "") and "lack rows of 1" in result.stderr
    with pytest.raises(aodlake.WarehouseError, match="aodlake repair"):
        aodlake.query("coverage", lake.root)
    for catalog in (lake.root / "catalog.duckdb", mounted):
        with duckdb.connect(catalog, read_only=True) as client:
            assert one(client, "select count(*) from runs") == 1
            with pytest.raises(duckdb.Error, match="lack rows of 1"):
                client.sql("from aod_monthly").fetchall()
    assert not lake.load().needs_repair
    with duckdb.connect(mounted, read_only=True) as client:
        assert one(client, "select n_pixels from aod_monthly") == 6
