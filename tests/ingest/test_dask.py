"""The same load on a real scheduler with two worker processes, on loopback."""

import os
import signal
from datetime import timedelta

import pytest
from distributed import LocalCluster

import aodlake
from aodlake.synthetic.aeronet import Observation, aeronet_text
from support.builders import NOON, swath, tile
from support.helpers import cli, leftovers


def local_cluster(folder, n_workers):
    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    return LocalCluster(
        n_workers=n_workers, threads_per_worker=1, local_directory=folder / "dask", **local
    )


@pytest.fixture
def cluster(tmp_path):
    with local_cluster(tmp_path, 2) as running:
        yield running


@pytest.fixture
def inputs(lake):
    lake.add(*(swath(NOON + timedelta(hours=3 * n)) for n in range(20)))
    lake.add(*(tile(name=f"h{h}v04", size=300) for h in range(10, 24)))
    (lake.inbox / "a.lev20").write_text(aeronet_text([Observation("A", 1, 1, NOON, 0.1)]))
    (lake.inbox / "bad.hdf").touch()


def assert_equals_a_local_load(lake):
    local = lake.root.with_name("local")
    aodlake.load(lake.inbox, local)
    for view in ("maiac", "mod04", "aeronet"):
        query = f"select count(*), sum(hash(*columns(*))) from {view}"
        assert lake.rows(query) == aodlake.connect(local).sql(query).fetchall()
    assert (leftovers(lake.root), aodlake.verify(lake.root).problems) == ([], [])


@pytest.mark.slow
def test_the_rows_equal_a_local_load(lake, inputs, cluster):
    result = cli(
        "load",
        "inbox",
        "-w",
        "warehouse",
        "--scheduler",
        cluster.scheduler_address,
        cwd=lake.root.parent,
    )
    assert "loaded 35 files" in result.stdout and result.stderr.count("\n") == 1
    assert_equals_a_local_load(lake)


@pytest.mark.slow
def test_a_killed_worker_loses_and_doubles_nothing(lake, inputs, cluster):
    victims = [cluster.workers[0].pid]

    class Killer(aodlake.Observer):
        def progress(self, stage, done, total):
            if stage == "loading" and done >= 2 and victims:
                os.kill(victims.pop(), signal.SIGKILL)

    report = lake.load(scheduler=cluster.scheduler_address, observer=Killer())
    assert (victims, report.loaded, report.failed) == ([], 35, 1)
    assert_equals_a_local_load(lake)


@pytest.mark.slow
def test_an_adaptive_cluster_grows_from_nothing(lake, tmp_path):
    with local_cluster(tmp_path, 0) as cluster:
        cluster.adapt(minimum=0, maximum=1, interval="100ms", wait_count=100)
        assert lake.load(swath(), scheduler=cluster.scheduler_address).loaded == 1


@pytest.mark.slow
def test_losing_every_worker_ends_the_load_and_frees_the_lock(lake, inputs, tmp_path):
    class Shrinker(aodlake.Observer):
        def progress(self, stage, done, total):
            if stage == "loading" and cluster.workers:
                cluster.scale(0)
                cluster.sync(cluster._correct_state)

    with (
        local_cluster(tmp_path, 1) as cluster,
        pytest.raises(aodlake.AodlakeError, match="no workers for 5 s"),
    ):
        lake.load(scheduler=cluster.scheduler_address, observer=Shrinker(), timeout=5)
    lake.load(wait=0)
    assert lake.rows("select count(*) from granules") == [(35,)]


def test_no_scheduler_there(lake, monkeypatch):
    monkeypatch.setattr("aodlake.ingest.workers.cluster._CONNECT_SECONDS", 1)
    with pytest.raises(aodlake.AodlakeError, match="cannot reach a Dask scheduler"):
        lake.load(scheduler="tcp://127.0.0.1:1")
