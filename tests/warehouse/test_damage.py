"""Only proof removes rows: not an I/O error, a lack of memory, or an unfamiliar column."""

import errno
import resource
import signal
import subprocess
import tracemalloc
from datetime import timedelta
from functools import partial

import duckdb
import numpy as np
import pandas as pd
import polars
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import aodlake
from aodlake.errors import is_lack_of_memory
from aodlake.products.mod04 import reader as mod04
from aodlake.refresh import Refreshed
from aodlake.synthetic.modis import DARK_TARGET, mod04_granule
from support import faulty
from support.builders import NOON, download, minutes
from support.helpers import AODLAKE, data_files, tree_rows

TROUBLES = {
    "cannot be read (input/output error)": OSError(errno.EIO, "failed"),
    "cannot be read (permission denied)": PermissionError(errno.EACCES, "no"),
    "not enough memory to read": pa.ArrowMemoryError("malloc of size 64 failed"),
    "not enough memory": OSError("ZSTD decompression failed: Allocation error"),
    "was not enough memory": OSError("Couldn't deserialize thrift: std::bad_alloc"),
    "aodlake failed on it (AttributeError": AttributeError("a bug"),
}


def three_granules(lake):
    lake.load(*(minutes(5 * n) for n in range(3)))
    return tree_rows(lake.root, "mod04")


def assert_untouched(lake, before):
    assert tree_rows(lake.root, "mod04") == before
    assert not (lake.root / "quarantine").exists()


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("cause", TROUBLES)
def test_trouble_costs_no_rows_and_is_not_remembered(lake, monkeypatch, cause):
    before, [path] = three_granules(lake), data_files(lake.root)
    path.touch()  # so that its footer is read again
    with monkeypatch.context() as patch:
        faulty.at_read(TROUBLES[cause], 1, 10**9, patch.setattr)
        assert cause in aodlake.verify(lake.root).problems[-1].cause
        assert cause in dict(aodlake.repair(lake.root).problems)[str(path.relative_to(lake.root))]
        for force in (False, True):
            report = lake.load(force=force)
            assert report.failed == 3 and cause in report.failures[0].reason
            assert "download" not in report.failures[0].reason
    assert_untouched(lake, before)
    assert (aodlake.verify(lake.root).problems, lake.load().skipped) == ([], 3)


@pytest.mark.parametrize("times", [1, 2])
@pytest.mark.slow
def test_a_failure_at_any_read_of_a_forced_load(lake, monkeypatch, times):
    before = three_granules(lake)
    for place in range(1, 18):
        with monkeypatch.context() as patch:
            # Once, even an error that looks like damage is no proof.
            error = OSError("CRC checksum verification failed") if times == 1 else MemoryError()
            faulty.at_read(error, place, times, patch.setattr)
            report = aodlake.load(min(lake.inbox.iterdir()), lake.root, force=True)
        assert times == 2 or report.failures == []
        assert_untouched(lake, before)


def rewrite(path, change):
    manifest = {b"aodlake": pq.read_metadata(path).metadata[b"aodlake"]}
    pq.write_table(change(pq.ParquetFile(path).read()).replace_schema_metadata(manifest), path)


def test_a_later_releases_column_is_neither_damage_nor_dropped(lake):
    before, [path] = three_granules(lake), data_files(lake.root)
    rewrite(path, lambda rows: rows.append_column("novelty", pa.repeat(1, len(rows))))
    assert aodlake.verify(lake.root).problems == []
    [failure] = aodlake.load(min(lake.inbox.iterdir()), lake.root, force=True).failures
    assert "the column novelty; upgrade aodlake" in failure.reason
    assert_untouched(lake, before)


@pytest.mark.slow
@pytest.mark.no_shortcuts("catalog")
def test_a_warehouse_from_before_a_column_was_added(lake, monkeypatch):
    lake.add(*(minutes(n) for n in (0, 5, 50_000)))
    with monkeypatch.context() as patch:
        schema, flatten = mod04.SCHEMA, mod04.flatten

        def older(source, identity):
            with monkeypatch.context() as inner:
                inner.setattr(mod04, "SCHEMA", schema)
                tables = list(flatten(source, identity))
            return (rows.drop_columns("view_zenith") for rows in tables)

        patch.setattr(mod04, "SCHEMA", schema.remove(schema.get_field_index("view_zenith")))
        patch.setattr(mod04, "flatten", older)
        # That release's SQL would not have named the column.
        patch.setattr("aodlake.ingest.load._start_catalog", lambda *_: None)
        patch.setattr("aodlake.ingest.load.bring_up_to_date", lambda *_: Refreshed(None, [], []))
        lake.load()
    counts = "select count(*), count(view_zenith) from mod04"
    assert (lake.rows(counts), aodlake.verify(lake.root).problems) == ([(9, 0)], [])
    assert aodlake.load(min(lake.inbox.iterdir()), lake.root, force=True).failures == []
    assert lake.rows(counts) == [(9, 3)] and not (lake.root / "quarantine").exists()
    folder = lake.root / "mod04"
    for frame in (
        pd.read_parquet(folder),
        polars.scan_parquet(folder, hive_partitioning=True).collect().to_pandas(),
        duckdb.connect().sql(f"from '{folder}/*/*/*.parquet'").df(),
    ):
        assert (len(frame), frame.view_zenith.count()) == (9, 3)


def test_repair_gives_a_restored_file_the_new_columns(lake):
    (lake.inbox / "a.lev20").write_text(download([0]))
    lake.load()
    [path] = data_files(lake.root)
    rewrite(path, lambda rows: rows.drop_columns("aod_1640"))
    assert lake.rows("select site, aod_1640 from aeronet") == [("A", None)]
    assert [action for _, action in aodlake.repair(lake.root).actions] == ["add the new columns"]
    assert pq.read_schema(path).names[-1] == "aod_1640"


@pytest.mark.slow_after(1)
@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("raise MemoryError", "ran out of memory"),
        ("raise OSError(12, 'mmap')", "ran out of memory"),
        ("os.kill(os.getpid(), 9)", "most likely for lack of memory"),
        ("{}['oops']", "aodlake itself failed on it (KeyError: 'oops', at products/"),
    ],
)
def test_a_failure_that_is_not_the_files_is_named(lake, sabotage, fault, cause):
    paths = lake.add(minutes(0), minutes(5))
    sabotage(paths[0], fault, at="hdf", spare_first=True)
    report = lake.load()
    assert (report.loaded, cause in report.failures[0].reason) == (1, True)
    assert "download" not in report.failures[0].reason


def test_a_granule_that_fails_halfway_leaves_no_rows_in_its_batch(lake, sabotage):
    paths = lake.add(*(minutes(5 * n) for n in range(3)))
    sabotage(paths[1], "os.utime(self.path)", at="hdf", spare_first=True)  # seen after its last row
    assert lake.load().failed == 1
    assert [row[:2] for row in tree_rows(lake.root, "mod04")] == [(p.stem, 3) for p in paths[::2]]


def large_swath(count):
    lat = np.random.default_rng(count).uniform(0, 60, (676, 451))
    granule = mod04_granule(NOON + timedelta(minutes=count), lat, lat, "MOD04_3K")
    granule.put(DARK_TARGET, lat / 100)
    return granule


def test_a_batch_holds_one_granule_at_a_time(lake, tmp_path):
    paths, peaks = lake.add(*(large_swath(5 * n) for n in range(3))), []
    for name, inputs in (("one", paths[0]), ("all", paths)):
        tracemalloc.start()
        aodlake.load(inputs, tmp_path / name)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert len(data_files(tmp_path / "all")) == 1 and peaks[1] < 1.15 * peaks[0]


@pytest.mark.slow
@pytest.mark.no_shortcuts
def test_a_real_limit_on_memory_costs_no_neighbour_its_rows(lake):
    _, small = lake.add(large_swath(0), minutes(5, short_name="MOD04_3K"))
    lake.load()
    before, outcomes = tree_rows(lake.root, "mod04"), set()
    for megabytes in (*range(300, 1000, 30), 2000, 64_000):
        limit = partial(resource.setrlimit, resource.RLIMIT_AS, (megabytes << 20,) * 2)
        command = [*AODLAKE, "load", small, "--force", "-w", lake.root]
        result = subprocess.run(command, preexec_fn=limit, capture_output=True, text=True)
        assert "damaged" not in result.stderr and "download" not in result.stderr
        assert_untouched(lake, before)
        assert "RuntimeError: can't start new thread" not in result.stderr
        # A native library may itself end a process that finds no memory, before we can say so.
        is_aborted = result.returncode == -signal.SIGABRT and "error: " not in result.stderr
        if not is_aborted and "cannot allocate memory for thread-local data" not in result.stderr:
            outcomes.add(result.returncode)
    assert outcomes == {0, 1}


@pytest.mark.parametrize(
    ("failure", "is_memory"),
    [
        (OSError(errno.ENOMEM, "failed"), True),
        (OSError("zlib inflate failed: insufficient memory"), True),
        (OSError("Failed to launch worker thread: Resource temporarily unavailable"), True),
        (RuntimeError("can't start new thread"), True),
        ("ImportError: libarrow.so: failed to map segment from shared object", True),
        ("Out of Memory Error: could not allocate block", True),
        ("MemoryError", True),
        (OSError(errno.ENOSPC, "Failed to open /data/memory/allocations.parquet"), False),
        ("malloc(): memory corruption", False),
        ('Catalog "memory" does not exist', False),
        (OSError("Corrupt snappy compressed data."), False),
    ],
)
def test_a_lack_of_memory_is_known_in_each_librarys_words(failure, is_memory):
    assert is_lack_of_memory(failure) == is_memory
