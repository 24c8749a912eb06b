"""After a kill, a signal or a full disk, queries work and a rerun finishes the job."""

import itertools
import os
import resource
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from datetime import timedelta
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import aodlake
from aodlake.synthetic.synaer import write_synaer
from aodlake.warehouse.layout import Warehouse
from aodlake.warehouse.lock import write_lock
from support import faulty
from support.builders import NOON, download, orbit, swath, tile
from support.helpers import AODLAKE, cli, data_files, leftovers, tree_rows

CONTENT = "select granule_id, count(*), round(avg(aod_550), 6) from aod group by 1 order by 1"


def faults(fault, prepare, *arguments, step=1, can_exchange=True):
    """Runs the command once for each place where the fault can strike."""
    for place in itertools.count(1, step):
        prepare()
        result = cli(*arguments, prepare=partial(faulty.at_change, fault, place, can_exchange))
        if "fault injected" not in result.stdout:
            assert result.returncode == 0 and place > 3
            return
        assert "Traceback" not in result.stderr
        assert result.returncode == {"kill": -9, "full": 1, "interrupt": 130}[fault], result.stderr
        yield


def restorer(root):
    saved = shutil.copytree(root, root.with_name("saved"))

    def restore():
        shutil.rmtree(root)
        shutil.copytree(saved, root)

    return restore


@pytest.mark.parametrize(
    ("fault", "step"),
    [("kill", 7), ("full", 11), ("interrupt", 13)]
    + [pytest.param(fault, 1, marks=pytest.mark.slow) for fault in ("kill", "full", "interrupt")],
)
@pytest.mark.slow
def test_a_fault_at_each_commit_step(lake, fault, step):
    later = NOON + timedelta(minutes=5)
    (lake.inbox / "old.lev15").write_text(download([0, 20], level="1.5"))
    write_synaer(lake.inbox, 1, orbit("2007-01-01T00:00:00", pixels=1))
    lake.load(swath(aod=0.1, production="NRT"), swath(later))
    lake.add(swath(aod=0.3), tile())  # one supersedes, one appends, one moves, one merges
    write_synaer(lake.inbox, 1, orbit("2007-01-02T00:00:00", pixels=1))
    (lake.inbox / "new.lev20").write_text(download([0, 20]))
    for _ in faults(fault, restorer(lake.root), "load", lake.inbox, "-w", lake.root, step=step):
        assert [row[1:] for row in tree_rows(lake.root, "mod04")] in (
            [(3, 0.1), (3, 0.2)],
            [(3, 0.3), (3, 0.2)],
        )
        assert len(tree_rows(lake.root, "synaer", "date")) <= 1
        assert tree_rows(lake.root, "aeronet", "count(*)") == [(2,)]
        assert lake.load().failed == 0
        assert [row[1:] for row in lake.rows(CONTENT)] == [(100, 0.2), (3, 0.3), (3, 0.2), (1, 0.2)]
        assert tree_rows(lake.root, "aeronet", "level, count(*)") == [(2.0, 2)]
        assert (leftovers(lake.root), aodlake.verify(lake.root).problems) == ([], [])


@pytest.mark.slow
@pytest.mark.parametrize("step", [15, pytest.param(1, marks=pytest.mark.slow)])
def test_a_kill_while_the_warehouse_is_being_made(lake, step):
    lake.add(swath())

    def remove():
        shutil.rmtree(lake.root, ignore_errors=True)

    for _ in faults("kill", remove, "load", lake.inbox, "-w", lake.root, step=step):
        if Warehouse.at(lake.root).exists():
            assert lake.rows("select count(*) from aod") in ([(0,)], [(3,)])
        lake.load()
        assert (lake.rows("select count(*) from aod"), leftovers(lake.root)) == ([(3,)], [])


@pytest.mark.parametrize("step", [7, pytest.param(1, marks=pytest.mark.slow)])
@pytest.mark.parametrize("can_exchange", [True, False])
@pytest.mark.slow
def test_a_kill_at_each_step_of_compaction(lake, can_exchange, step):
    for minutes in (0, 5, 1440):
        lake.load(swath(NOON + timedelta(minutes=minutes)))
    wanted, outside = lake.rows(CONTENT), tree_rows(lake.root, "mod04")
    for _ in faults(
        "kill",
        restorer(lake.root),
        "compact",
        "-w",
        lake.root,
        step=step,
        can_exchange=can_exchange,
    ):
        assert not can_exchange or tree_rows(lake.root, "mod04") == outside
        shutil.rmtree(lake.root / ".aodlake")  # which the manual calls safe
        assert lake.rows(CONTENT) == wanted
        aodlake.compact(lake.root)
        assert (lake.rows(CONTENT), len(data_files(lake.root)), leftovers(lake.root)) == (
            wanted,
            2,
            [],
        )
        assert lake.load().loaded == 0


def living(session):
    """Processes of that session that are not zombies."""
    found = []
    for path in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            state, _, _, own = path.read_text().rpartition(")")[2].split()[:4]
            found += [path.parent.name] if int(own) == session and state != "Z" else []
    return found


def wait_until(condition):
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.01)
    raise AssertionError("it never happened")


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize(
    ("number", "status"), [(signal.SIGKILL, -9), (signal.SIGINT, 130), (signal.SIGTERM, 143)]
)
@pytest.mark.slow
def test_real_signals_leave_no_orphans_even_a_hung_one(lake, sabotage, monkeypatch, number, status):
    paths = lake.add(*(tile(name=f"h{h}v04") for h in range(10, 20)))
    sabotage(paths[5], "ctypes.PyDLL(None).sleep(600)", at="hdf", spare_first=True)
    command = [*AODLAKE, "load", lake.inbox, "-w", lake.root, "--jobs", "2"]
    process = subprocess.Popen(command, start_new_session=True, stderr=subprocess.PIPE, text=True)
    wait_until(lambda: len(data_files(lake.root)) >= 7)
    # Ctrl-C reaches the group.
    (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
    assert (process.communicate(timeout=60)[1], process.returncode) == (
        "interrupted\n" if status > 0 else "",
        status,
    )
    wait_until(lambda: not living(process.pid))
    assert status < 0 or leftovers(lake.root) == []
    monkeypatch.delenv("PYTHONPATH")
    assert 700 <= lake.rows("select count(*) from aod")[0][0] < 1000
    lake.load(wait=0)
    assert (lake.rows("select count(*) from aod"), leftovers(lake.root)) == ([(1000,)], [])
    assert lake.rows("select outcome from runs order by started_at") == [
        ("aborted" if status > 0 else "unfinished",),
        ("ok",),
    ]


def test_a_worker_that_cannot_write(lake):
    lake.load(swath())
    lake.add(tile(size=600, aod=np.random.default_rng(0).random((600, 600))))

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))

    result = subprocess.run(
        [*AODLAKE, "load", lake.inbox, "-w", lake.root],
        preexec_fn=limit,
        capture_output=True,
        text=True,
    )
    assert (result.returncode, result.stderr.count("\n")) == (
        1,
        1,
    ) and "free some space" in result.stderr
    assert (lake.rows("select count(*) from aod"), leftovers(lake.root)) == ([(3,)], [])
    assert lake.load().rows == 360_000


def test_a_torn_log_line_hides_no_later_run(lake):
    lake.load()
    with next(lake.root.glob("log/2*.jsonl")).open("a") as log:
        log.write('{"run_id": "cut sh')
    assert lake.rows("select outcome from runs") == [("ok",)]
    lake.load()
    assert lake.rows("select outcome from runs") == [("ok",)] * 2


def test_a_second_writer_waits_or_says_why_not(lake):
    lake.load(swath())
    with write_lock(Warehouse.at(lake.root)):
        result = cli("load", lake.inbox, "-w", lake.root, "--wait", 0)
        assert result.returncode == 75 and "another aodlake process" in result.stderr
        assert cli("sql", "-w", lake.root, "from aod").returncode == 0
        lake.add(tile())
        waiting = subprocess.Popen(
            [*AODLAKE, "load", lake.inbox, "-w", lake.root], stderr=subprocess.PIPE
        )
        assert b"waiting" in waiting.stderr.readline()
    waiting.communicate(timeout=60)
    assert (waiting.returncode, lake.rows("select count(*) from aod")) == (0, [(103,)])


@pytest.mark.slow
def test_loads_that_start_together(lake):
    lake.add(*(swath(NOON + timedelta(minutes=5 * n)) for n in range(8)))
    loads = [subprocess.Popen([*AODLAKE, "load", lake.inbox, "-w", lake.root]) for _ in range(3)]
    assert [load.wait(120) for load in loads] == [0, 0, 0]
    assert lake.rows("select count(*) from aod") == [(24,)]
