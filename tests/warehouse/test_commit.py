"""The steps that make a commit safe, each of which no ordinary run would miss."""

import errno
import os
from datetime import timedelta

import pyarrow.parquet as pq
import pytest

import aodlake
from aodlake.synthetic.synaer import write_synaer
from aodlake.warehouse import fs
from support.builders import NOON, orbit, swath, tile
from support.helpers import data_files


@pytest.fixture
def events(monkeypatch):
    """Each sync, rename and deletion, in order."""
    seen, fsync, replace, unlink = [], os.fsync, os.replace, os.unlink

    def noting_sync(descriptor):
        status = os.fstat(descriptor)
        seen.append(("sync", status.st_ino, status.st_size))
        fsync(descriptor)

    def noting_rename(source, target):
        seen.append(("rename", os.fspath(target)))
        replace(source, target)

    def noting_deletion(path, **options):
        seen.append(("delete", os.fspath(path)))
        unlink(path, **options)

    monkeypatch.setattr(os, "fsync", noting_sync)
    monkeypatch.setattr(os, "replace", noting_rename)
    monkeypatch.setattr(os, "unlink", noting_deletion)
    return seen


def synced(path):
    return "sync", path.stat().st_ino, path.stat().st_size


def test_a_file_is_synced_before_its_rename_and_its_folder_after(lake, events):
    lake.load(swath())
    [data] = data_files(lake.root)
    for path in (data, lake.root / "aodlake.json", lake.root / "catalog.duckdb"):
        rename = events.index(("rename", str(path)))
        assert synced(path) in events[:rename]
        assert synced(path.parent) in events[rename:]
    assert synced(data.parent.parent) in events  # which gained the month's folder


def test_a_file_that_never_reaches_the_disk_is_not_committed(lake, monkeypatch):
    lake.load(swath())
    before = data_files(lake.root)

    def full(_):
        raise OSError(errno.ENOSPC, "full")

    with monkeypatch.context() as patch:
        patch.setattr(fs, "sync_file", full)
        with pytest.raises(aodlake.WarehouseError, match="free some space"):
            lake.load(tile())
    assert data_files(lake.root) == before
    assert lake.load().loaded == 1


def test_a_granule_that_moves_is_gone_for_good_before_it_arrives(lake, events):
    write_synaer(lake.inbox, 1, orbit("2007-01-31T00:00:00"))
    lake.load()
    [old] = data_files(lake.root)
    write_synaer(lake.inbox, 1, orbit("2007-02-01T00:00:00"))
    lake.load()
    [new] = data_files(lake.root)
    between = events[events.index(("delete", str(old))) : events.index(("rename", str(new)))]
    assert synced(old.parent) in between


def test_rows_that_the_manifest_lists_are_never_dropped_in_silence(lake):
    lake.load(swath(), swath(NOON + timedelta(minutes=5)))
    [path] = data_files(lake.root)
    manifest, rows = pq.read_metadata(path).metadata, pq.ParquetFile(path).read()
    pq.write_table(rows.slice(0, 5).replace_schema_metadata(manifest), path)
    spoilt, better = path.read_bytes(), swath(production="2021001000000").write(lake.inbox)
    assert "rows and its manifest disagree" in aodlake.load(better, lake.root).failures[0].reason
    assert aodlake.load(better, lake.root, force=True).failed == 1  # the neighbour
    assert [copy.read_bytes() for copy in (lake.root / "quarantine").iterdir()] == [spoilt]


def test_damage_that_only_a_page_checksum_shows(lake):
    lake.load(tile(aod=0.123))
    [path] = data_files(lake.root)
    sound, content = pq.read_table(path)["aod_550"], path.read_bytes()
    value = sound.to_numpy()[:1].tobytes()
    path.write_bytes(content.replace(value, bytes([value[0] ^ 1]) + value[1:], 1))
    assert pq.read_table(path)["aod_550"] != sound  # it still reads, as another number
    assert ["checksum" in problem.cause for problem in aodlake.verify(lake.root).problems] == [True]
