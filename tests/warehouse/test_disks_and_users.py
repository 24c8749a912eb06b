"""A warehouse shared between users, spread over disks, or kept on Windows."""

import os
import shutil
import stat
import tempfile
from functools import partial
from pathlib import Path

import pytest
from pyhdf.SD import SD

import aodlake
from aodlake import machine
from support import faulty
from support.builders import minutes, swath, tile
from support.helpers import cli, count_pixels, data_files, flip_one_bit


@pytest.mark.slow_after(1)
@pytest.mark.parametrize(("folders", "files"), [(0o755, 0o644), (0o2770, 0o660), (0o700, 0o600)])
def test_everything_takes_its_access_from_the_root(lake, folders, files):
    lake.root.mkdir()
    owner = (12345, 54321) if os.geteuid() == 0 else (os.geteuid(), os.getegid())
    os.chown(lake.root, *owner)
    lake.root.chmod(folders)
    run = partial(cli, prepare=partial(os.umask, 0o077 if folders != 0o700 else 0))
    for count in (0, 5):
        assert run("load", *lake.add(minutes(count)), "-w", lake.root).returncode == 0
    assert run("compact", "-w", lake.root).stdout == "merged 2 files into 1\n"
    for path in lake.root.rglob("*"):
        status = path.stat()
        wanted = (folders if path.is_dir() else files, *owner)
        assert (stat.S_IMODE(status.st_mode), status.st_uid, status.st_gid) == wanted, path


@pytest.mark.parametrize("hidden", ["mod04/year=2020/month=1", "mod04/year=2020", "mod04"])
def test_commands_stop_at_a_folder_that_they_cannot_list(lake, hidden):
    lake.load(swath(), tile())
    (lake.root / hidden).chmod(0o300)
    for command in (["sql", "from aod"], ["status"], ["verify"], ["compact"], ["load", lake.inbox]):
        result = cli(*command, "-w", lake.root, prepare=faulty.obey_permissions)
        assert (result.returncode, result.stdout, result.stderr.count("\n")) == (1, "", 1)
        assert f"cannot list {lake.root / hidden} (permission denied)" in result.stderr
    (lake.root / hidden).chmod(0o700)


@pytest.fixture(params=["this disk", "another disk"])
def linked_year(request, lake, tmp_path):
    """Moves MOD04's year away, and leaves a link in its place."""
    parent = tmp_path if request.param == "this disk" else Path("/dev/shm")
    if not parent.is_dir() or (
        parent != tmp_path and parent.stat().st_dev == tmp_path.stat().st_dev
    ):
        pytest.skip("there is no second disk here")
    lake.load(swath())
    with tempfile.TemporaryDirectory(dir=parent) as away:
        link = lake.root / "mod04/year=2020"
        link.symlink_to(shutil.move(link, away))
        yield link


@pytest.mark.slow_after(1)
def test_a_linked_year_is_loaded_compacted_and_verified(lake, linked_year):
    report = lake.load(minutes(5), swath(aod=0.5, production="2021001000000"), minutes(50_000))
    assert (report.loaded, report.replaced, report.failed) == (3, 1, 0)
    assert aodlake.compact(lake.root).merged == 2
    assert lake.rows("select count(*), round(avg(aod_550), 9) from aod") == [(9, 0.3)]
    checked = aodlake.verify(lake.root)
    assert (checked.files, checked.rows, checked.problems) == (2, 9, [])
    assert len([path for path in linked_year.resolve().rglob("*") if path.is_file()]) == 2
    flip_one_bit(data_files(lake.root)[0])
    assert len(aodlake.verify(lake.root).to_reload) == 2


def test_a_year_whose_disk_is_away_stops_a_query(lake, linked_year):
    shutil.rmtree(linked_year.resolve())
    result = count_pixels(lake.root)
    assert (result.returncode, result.stdout) == (1, "") and "mount its disk" in result.stderr


def test_two_names_for_one_folder_are_refused(lake):
    lake.load(swath())
    (lake.root / "mod04/year=latest").symlink_to("year=2020")
    assert "are one folder" in count_pixels(lake.root).stderr


def test_windows_waits_for_a_reader_to_close_a_file(lake, monkeypatch):
    lake.load(swath())
    [path], refusals, replace = data_files(lake.root), [3], os.replace

    def refusing(source, target):
        if Path(target) == path and refusals[0]:
            refusals[0] -= 1
            raise PermissionError(13, "Access is denied", source, None, target)
        replace(source, target)

    monkeypatch.setattr(machine, "IS_WINDOWS", True)
    monkeypatch.setattr(os, "replace", refusing)
    assert (lake.load(swath(aod=0.5)).replaced, refusals) == (1, [0])
    refusals[0] = 1000
    monkeypatch.setattr("aodlake.warehouse.fs._READER_PATIENCE", 0.2)
    with pytest.raises(
        aodlake.WarehouseError, match=f"another program has kept .*{path.name} open"
    ):
        lake.load(swath(aod=0.7))
    assert lake.rows("select distinct aod_550 from aod") == [(0.5,)]


def test_windows_opens_hdf4_under_an_accented_path(lake, tmp_path, monkeypatch):
    def ascii_only(path, *mode):
        assert path.isascii()
        return SD(path, *mode)

    def no_links(*_):
        raise OSError(1314, "A required privilege is not held by the client")

    (tmp_path / "José").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "José"))
    monkeypatch.setattr(machine, "IS_WINDOWS", True)
    monkeypatch.setattr("aodlake.formats.hdf4.paths.SD", ascii_only)
    monkeypatch.setattr(Path, "symlink_to", no_links)
    swath().write(lake.inbox / "données", "é.hdf", compress=False)  # which only the library reads
    assert (lake.load().rows, list((tmp_path / "José").iterdir())) == (3, [])


@pytest.mark.parametrize(
    ("groups", "limits", "jobs"),
    [
        ("0::/", {"cpu.max": "max 100000", "memory.max": "max"}, 8),
        ("0::/", {"cpu.max": "250000 100000"}, 3),
        ("0::/job/step", {"job/memory.max": 1536 * 2**20, "job/step/memory.max": "max"}, 2),
        ("0::/", {"memory.max": 300 * 2**20}, 1),
        (
            "3:cpu,cpuacct:/box",
            {"cpu,cpuacct/cpu.cfs_quota_us": 50, "cpu,cpuacct/cpu.cfs_period_us": 100},
            1,
        ),
        (
            "3:cpu:/\n4:memory:/",
            {"cpu/cpu.cfs_quota_us": -1, "memory/memory.limit_in_bytes": 2**31},
            3,
        ),
    ],
)
def test_the_default_jobs_respect_a_containers_limits(tmp_path, monkeypatch, groups, limits, jobs):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.setattr(os, "sysconf", lambda _: 2**20)
    files = {f"sys/fs/cgroup/{name}": text for name, text in limits.items()}
    for name, text in (files | {"proc/self/cgroup": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert machine.default_jobs(tmp_path) == jobs


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o444])
def test_an_output_file_that_is_written_again_keeps_its_access(empty_warehouse, tmp_path, mode):
    (path := tmp_path / "result.csv").write_text("old")
    owner = (12345, 54321) if os.geteuid() == 0 else (os.geteuid(), os.getegid())
    os.chown(path, *owner)
    path.chmod(mode)
    os.utime(path, (0, 0))
    assert cli("sql", "select 1 as n", "-o", path, "-w", empty_warehouse).returncode == 0
    status = path.stat()
    assert (stat.S_IMODE(status.st_mode), status.st_uid, status.st_gid) == (mode, *owner)
    assert path.read_text() == "n\n1\n" and status.st_mtime > 0


@pytest.mark.parametrize(
    "command",
    [
        ["load", ".", "-w", "s3://bucket/lake"],
        ["status", "-w", "abfss://me:secret@account/lake"],
        ["demo", "-w", "me@server:lake"],
        ["demo", "--keep", "gs://bucket/files"],
        ["sql", "select 1", "-o", "s3://bucket/result.csv"],
        ["fetch", "AERONET", "--site", "A", "--last", "1d", "--to", "s3://bucket/inbox"],
    ],
    ids=" ".join,
)
def test_an_address_is_refused_and_makes_no_folder(command, tmp_path):
    result = cli(*command, cwd=tmp_path, env={"AODLAKE_AERONET_URL": "http://127.0.0.1:9"})
    assert (result.returncode, result.stderr.count("error: aodlake cannot use an address")) == (
        2,
        1,
    )
    assert ("aodlake publish s3" in result.stderr) == ("-w" in command)
    assert (list(tmp_path.iterdir()), "secret" in result.stderr) == ([], False)


def test_a_path_made_from_an_address_is_refused_and_one_with_a_colon_is_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(aodlake.UsageError, match="s3://"):
        aodlake.load([], Path("s3://bucket/lake"))
    assert aodlake.load(swath().write(tmp_path), "run 12:30/lake").rows == 3
