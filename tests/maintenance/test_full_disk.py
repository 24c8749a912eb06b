"""What one needs on a full disk: queries, `verify` and `remove`."""

import errno
import os
import resource
import shutil
import signal
import subprocess

import pytest

import aodlake
from aodlake.warehouse import fs
from support.builders import minutes, tile
from support.helpers import Lake, cli, count_pixels, data_files


def nothing_can_be_written():
    """Not even by SQLite or DuckDB. The command's output then goes nowhere."""
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))


def full_until_deleted(path, folder):
    """No folder can be made, and no file be synced, until this file has been deleted."""
    kept = folder / "link"
    kept.hardlink_to(path)  # since a new file may take its name

    def failing(function):
        def call(target, *arguments, **options):
            if kept.stat().st_nlink > 1 and not target.is_dir():
                raise OSError(errno.ENOSPC, "full")
            return function(target, *arguments, **options)

        return call

    return [(fs, name, failing(getattr(fs, name))) for name in ("make_folder", "sync_file")]


def test_verify_and_queries_write_nothing(lake):
    lake.load(minutes(0), tile())
    (lake.root / ".aodlake/index.sqlite").unlink()
    for command in (
        ["verify"],
        ["status"],
        ["sql", "from daily()"],
        ["remove", "--dry-run", "--product", "maiac"],
    ):
        assert cli(*command, "-w", lake.root, prepare=nothing_can_be_written).returncode == 0, (
            command
        )


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("room", ["maiac/year=2020/*/*", "catalog.duckdb"])
def test_remove_makes_room_for_its_record(lake, room):
    lake.load(minutes(0), minutes(5), tile())
    with pytest.MonkeyPatch.context() as patch:
        for change in full_until_deleted(next(lake.root.glob(room)), lake.root.parent):
            patch.setattr(*change)
        assert aodlake.remove(lake.root, granule=[tile().name, minutes(5).name]).rows == 103
    assert (lake.load().loaded, lake.rows("select n_pixels from aod_daily")) == (0, [(3,)])
    assert aodlake.verify(lake.root).problems == []


@pytest.fixture
def small_disk(tmp_path):
    (disk := tmp_path / "disk").mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=8m", "tmpfs", disk]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("a small disk can be mounted only by the superuser, on Linux")
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


def fill(disk):
    with (disk / "filler").open("ab", buffering=0) as file, pytest.raises(OSError, match="space"):  # noqa: PT012
        while True:
            file.write(bytes(4096))


@pytest.mark.slow
@pytest.mark.no_shortcuts("catalog", "attach")
def test_on_a_disk_that_is_really_full(small_disk):
    lake = Lake(small_disk)
    lake.load(minutes(0), minutes(5), minutes(10), tile())
    aodlake.compact(lake.root)
    for choice, left in ((["--product", "maiac"], 9), (["--granule", minutes(5).name], 6)):
        fill(small_disk)
        assert cli("verify", "-w", lake.root).returncode == 0
        result = cli("remove", *choice, "--yes", "-w", lake.root)
        assert result.returncode == 0, result.stderr
        fill(small_disk)
        assert count_pixels(lake.root).stdout == f"n\n{left}\n"
    (small_disk / "filler").unlink()
    assert (lake.load().loaded, len(data_files(lake.root))) == (0, 1)
    assert lake.rows("select n_pixels from aod_daily") == [(6,)]
    assert aodlake.verify(lake.root).problems == []
