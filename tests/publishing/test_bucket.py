"""Publishing to a real S3 server, with a reader going all the while."""

import os
import subprocess
import threading
import time
import uuid
from contextlib import contextmanager
from datetime import timedelta

import chdb
import polars as pl
import pytest

import aodlake
from support import s3
from support.builders import DAY, tile
from support.helpers import AODLAKE

pytestmark = pytest.mark.slow

OLD, NEW = (600, 0.2), (800, 0.4)  # the rows and their mean


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    (own := s3.Server(tmp_path_factory.mktemp("s3"))).start()
    yield own
    own.kill()


@pytest.fixture
def target(server, lake, monkeypatch):
    """A prefix that holds OLD, while the warehouse has NEW."""
    for name, value in s3.settings(server.port).items():
        monkeypatch.setenv(name, value)
    lake.load(*(tile(DAY + timedelta(n)) for n in range(6)))
    aodlake.publish(own := f"s3://lake/{uuid.uuid4().hex}", lake.root, pixels=True)
    lake.load(*(tile(DAY + timedelta(n), aod=0.4, production="2021001000000") for n in range(8)))
    return own


def read(target):
    aod = pl.read_delta(f"{target}/maiac")["aod_550"]
    return len(aod), round(aod.mean(), 6)


@contextmanager
def reading(target, tolerated=()):
    """Insist that every read meanwhile gives a whole version."""
    seen, is_over = set(), threading.Event()

    def keep_reading():
        while not is_over.wait(0.02):
            try:
                seen.add(read(target))
            except Exception as error:
                if not isinstance(error, tolerated):
                    seen.add(repr(error))

    (reader := threading.Thread(target=keep_reading)).start()
    try:
        yield
    finally:
        is_over.set()
        reader.join()
    assert seen and seen <= {OLD, NEW}


def start(lake, target, port, **more):
    return subprocess.Popen(
        [*AODLAKE, "publish", target, "--pixels", "-w", lake.root],
        env=os.environ | s3.settings(port) | more,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


def finish(lake, target):
    aodlake.publish(target, lake.root, pixels=True)
    assert read(target) == NEW and aodlake.publish(target, lake.root, pixels=True).sent == {}


def is_third_day(chunk):
    return chunk.startswith((b"PUT", b"POST")) and b"/maiac/2020-01-17" in chunk[:200]


def is_the_commit(chunk):
    return chunk.startswith(b"PUT") and b"/maiac/_delta_log/" in chunk[:200]


def test_other_engines_read_what_the_warehouse_has(server, target, lake):
    finish(lake, target)
    for table, columns in {
        "maiac": "count(*), round(avg(aod_550), 6), max(aod_quality), max(date), sum(is_recommended::int), max(tile)",
        "aod_daily": "count(*), round(sum(aod_sum) / sum(n_pixels), 6), max(date)",
    }.items():
        address = f"{target}/{table}/".replace("s3://", f"http://127.0.0.1:{server.port}/")
        query = f"select {columns} from deltaLake('{address}', '{s3.KEY}', '{s3.SECRET}')"
        [wanted] = lake.rows(f"select {columns} from {table}")
        assert chdb.query(query, "TSV").data().split() == list(map(str, wanted))


@pytest.mark.parametrize("moment", [is_third_day, is_the_commit])
def test_a_publisher_that_is_killed_changes_nothing(server, target, lake, moment):
    def kill(chunk):
        return moment(chunk) and not publisher.kill()

    with reading(target), s3.relay(server.port, kill) as port:
        publisher = start(lake, target, port)
        publisher.communicate()
        assert publisher.returncode < 0 and read(target) == OLD
        finish(lake, target)


@pytest.mark.parametrize("moment", [is_third_day, is_the_commit])
def test_a_cut_connection_ends_in_one_line(server, target, lake, moment):
    with reading(target), s3.relay(server.port, moment) as port:
        publisher = start(lake, target, port)
        said = publisher.communicate()[0].splitlines()[-1]
        assert publisher.returncode == 1 and said.startswith("error: cannot publish to s3://lake/")
        assert s3.SECRET not in said and read(target) == OLD
        finish(lake, target)


def test_a_server_that_is_killed_keeps_a_whole_version(server, target, lake):
    def kill(chunk):
        return is_third_day(chunk) and not server.kill()

    with reading(target, tolerated=Exception), s3.relay(server.port, kill) as port:
        time.sleep(1)
        publisher = start(lake, target, port)
        publisher.communicate()
        server.start()
        assert publisher.returncode == 1 and read(target) == OLD
        finish(lake, target)


def test_two_publishers_at_once(server, target, lake):
    both_ready = threading.Barrier(2)

    def commit_together(chunk):
        if chunk.startswith(b"PUT") and b"/runs/_delta_log/00000000000000000001" in chunk[:200]:
            both_ready.wait(60)

    with reading(target), s3.relay(server.port, commit_together) as port:
        publishers = [start(lake, target, port) for _ in range(2)]
        said = "".join(own.communicate()[0] for own in publishers)
    assert [own.returncode for own in publishers] == [0, 0] and "was quicker" in said
    assert read(target) == NEW and len(pl.read_delta(f"{target}/aod_daily")) == 8


def test_wrong_keys_get_one_line(server, target, lake):
    publisher = start(lake, target, server.port, AWS_SECRET_ACCESS_KEY="hush")
    [said] = publisher.communicate()[0].splitlines()
    assert publisher.returncode == 1 and "hush" not in said
