"""Bad files fail alone, in a line each. Odd but ordinary ones load."""

import json
import os
import re
import struct
from datetime import timedelta

import numpy as np
import pytest

import aodlake
from aodlake.formats.hdf4.file import HdfFile
from aodlake.ingest.discover import discover
from aodlake.synthetic.hdf_writer import Sds, core_metadata, write_hdf
from aodlake.synthetic.modis import COMBINED
from aodlake.warehouse import run_log
from aodlake.warehouse.layout import Warehouse
from support.builders import NOON, swath, tile
from support.helpers import cli, leftovers


def numbered(number, **options):
    return swath(NOON + timedelta(minutes=5 * number), **options)


def rewrite(change):
    return lambda path, _: path.write_bytes(change(path.read_bytes()))


def alter(change):
    def damage(path, granule):
        change(granule)
        granule.write(path.parent)

    return damage


def flip_a_compressed_byte(path, _):
    with HdfFile(path) as file:
        stream = file.descriptors.element(40, file.descriptors.refs(40)[1])
    path.write_bytes(
        path.read_bytes().replace(stream, stream[:5] + bytes([stream[5] ^ 1]) + stream[6:])
    )


BAD = [
    (rewrite(lambda _: b""), "empty file"),
    (rewrite(lambda content: content[: len(content) // 10]), "truncated"),
    (rewrite(lambda content: content[: len(content) // 2]), "truncated"),
    (rewrite(lambda content: content[:-20]), "truncated"),
    (rewrite(lambda _: b"\n<!DOCTYPE html><title>Earthdata Login</title>"), "login"),
    (rewrite(lambda _: b"\x89HDF\r\n\x1a\n" + bytes(99)), "netCDF file that is cut short"),
    (rewrite(lambda _: b"CDF\x01" + bytes(99)), "netCDF"),
    (rewrite(lambda _: bytes(9999)), "neither HDF4, netCDF nor"),
    (
        alter(
            lambda g: g.attributes.update({"CoreMetadata.0": core_metadata(SHORTNAME="MOD06_L2")})
        ),
        "another product, MOD06_L2",
    ),
    (alter(lambda g: g.arrays.pop("Longitude")), "required array Longitude is missing"),
    (
        alter(lambda g: g.arrays.update(Solar_Zenith=Sds(np.zeros((2, 2), "i2")))),
        "Solar_Zenith has shape (2, 2)",
    ),
    (alter(lambda g: g.arrays[COMBINED].attributes.pop("scale_factor")), "lost its scale_factor"),
    (flip_a_compressed_byte, "array Latitude: damaged"),
    (
        rewrite(
            lambda content: content.replace(
                struct.pack(">HII", 2, 3, 1), struct.pack(">HII", 2, 90_000, 90_000)
            )
        ),
        "over the limit",
    ),
    (lambda path, _: (path.unlink(), path.symlink_to("gone")), "cannot be read"),
]


@pytest.mark.no_shortcuts("workers")
def test_each_fails_alone_and_loads_once_repaired(lake):
    paths = lake.add(*(numbered(n) for n in range(len(BAD) + 3)))
    for n, (damage, _) in enumerate(BAD):
        damage(paths[n], numbered(n))
    result = cli("load", lake.inbox, "-w", lake.root, "--json")
    lines = result.stderr.splitlines()
    assert (result.returncode, len(lines)) == (1, len(BAD))
    for path, (_, cause) in zip(paths, BAD, strict=False):
        [line] = [line for line in lines if str(path) in line]
        assert cause in line and "; " in line  # the cure follows the cause
    counts = json.loads(result.stdout)
    assert (counts["loaded"], counts["failed"], counts["rows"]) == (3, len(BAD), 9)
    assert lake.rows("select count(*) from aod union all select count(*) from failures") == [
        (9,),
        (len(BAD),),
    ]
    damaged = set(run_log.damaged_inputs(Warehouse.at(lake.root), days=2))
    advised = (line.split(": ")[1] for line in lines if line.endswith("download it again"))
    assert damaged == set(map(os.path.basename, advised))
    report = lake.load(*(numbered(n) for n in range(len(BAD))))
    assert (report.loaded, report.failed, leftovers(lake.root)) == (len(BAD), 0, [])
    assert aodlake.status(lake.root)["recent_failures"] == []


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"Orbit_time_stamp": "20200150400T  20200150500A  "}, "expected (2, 10, 10)"),
        ({"Orbit_time_stamp": "20200150400X  "}, "'20200150400X' is damaged"),
        ({"Orbit_time_stamp": "20200150400T  " * 65}, "over the limit of 64"),
        (("XDim=10", "XDim=99999999"), "over the limit"),
        (("GCTP_SNSOID", "GCTP_GEO"), "not sinusoidal"),
        (("UpperLeftPointMtrs=(", "UpperLeftPointMtrs=(x"), "grid definition is damaged"),
    ],
)
def test_bad_maiac_metadata(lake, change, cause):
    granule = tile()
    if isinstance(change, tuple):
        change = {"StructMetadata.0": granule.attributes["StructMetadata.0"].replace(*change)}
    granule.attributes |= change
    assert cause in lake.load(granule).failures[0].reason


def test_hdf4_with_nothing_to_go_by(lake):
    write_hdf(lake.inbox / "x.hdf", {"Temperature": Sds(np.zeros(3))}, {})
    assert "arrays: Temperature" in lake.load().failures[0].reason


def test_an_unreadable_file_or_folder(lake, sabotage, monkeypatch):
    """Injected, since the superuser can read anything."""
    _, bad = lake.add(numbered(0), numbered(1))
    sabotage(bad, "raise PermissionError(13, 'no')", at="hdf")
    assert [note.reason[:34] for note in lake.load().failures] == [
        "cannot be read (permission denied)"
    ]

    def refuse(_):
        raise PermissionError(13, "no")

    monkeypatch.setattr(os, "listdir", refuse)
    assert (
        "permission denied"
        in discover([lake.inbox], Warehouse.at(lake.root)).problems[str(lake.inbox)]
    )


@pytest.mark.parametrize("at", ["checksum", "hdf"])
@pytest.mark.parametrize(
    ("fault", "cause"),
    [("ctypes.string_at(0)", "crashes the reader"), ("ctypes.PyDLL(None).sleep(600)", "--timeout")],
)
@pytest.mark.slow_after(1)
def test_a_crash_or_a_hang_does_not_take_its_batch(lake, sabotage, at, fault, cause):
    paths = lake.add(*map(numbered, range(16)))
    # The second time that a file is opened is when its batch is being written.
    sabotage(paths[2], fault, at=at, spare_first=at == "hdf")
    report = lake.load(jobs=1, timeout=3)
    assert [note.path for note in report.failures] == [str(paths[2])] and cause in report.failures[
        0
    ].reason
    assert (lake.rows("select count(*) from aod"), leftovers(lake.root)) == ([(45,)], [])


def test_a_worker_killed_once_is_bad_luck(lake, sabotage):
    [path] = lake.add(swath())
    sabotage(path, "count == 1 and os.kill(os.getpid(), 9)", at="hdf")
    assert lake.load().loaded == 1


def test_a_file_that_changes_under_the_load(lake, sabotage):
    [path] = lake.add(tile())
    sabotage(path, "os.utime(self.path)", at="hdf", spare_first=True)
    assert "changed while" in lake.load().failures[0].reason
    assert lake.rows("select count(*) from maiac") == [(0,)]


@pytest.mark.parametrize(
    "folder",
    [
        "with space",
        'it\'s "quoted"',
        "数据 é",
        "data[1]",
        "a*b?{c}",
        "year=1999/month=7/lat=3",
        "100%25 $HOME;",
    ],
)
@pytest.mark.no_shortcuts("catalog")
@pytest.mark.slow_after(1)
def test_odd_paths(tmp_path, folder):
    inbox = tmp_path / folder
    swath().write(inbox, "UPPER [1].HDF")
    tile().write(inbox, "plain.hdf", compress=False)
    if folder == "data[1]":  # a decoy, which the brackets would match as a pattern
        aodlake.load(swath(aod=1).write(tmp_path / "data1"), tmp_path / "data1/warehouse")
    for pattern in ("*.HDF", ""):
        assert aodlake.load(inbox / pattern, inbox / "warehouse").counts()["loaded"] == 1
    query = "select year, month, count(*), max(aod_550), min(lat) from aod group by all"
    assert cli("sql", "-w", inbox / "warehouse", "--format", "csv", query).stdout.endswith(
        "\n2020,1,103,0.2,10.0\n"
    )
    connection = aodlake.connect(inbox / "warehouse")
    assert (
        connection.sql(
            'select sum("rows") from granules union all select sum("rows") from runs'
        ).fetchall()
        == [(103,)] * 2
    )
    assert aodlake.verify(inbox / "warehouse").problems == []


def test_names_that_are_not_text(lake):
    swath().write(lake.inbox, "a.hdf", compress=False).rename(
        lake.inbox / os.fsdecode(b"caf\xe9.hdf")
    )
    (lake.inbox / "two\nlines\x1b[31m.hdf").touch()
    result = cli("load", lake.inbox, "-w", lake.root)
    assert (
        "loaded 1 file" in result.stdout
        and result.stderr.count("\n") == 1
        and "\x1b" not in result.stderr
    )
    assert (len(lake.rows("from granules")), lake.load().skipped) == (1, 1)


def test_clutter_is_passed_over_quietly(lake):
    [path] = lake.add(swath())
    for name in (
        "{}.xml",
        "{}.met",
        "BROWSE.{}.jpg",
        "._{}",
        "{}.part",
        "{}.crdownload",
        ".{}.rsync",
        "partial_{}",
        "README",
    ):
        (lake.inbox / name.format(path.name)).write_bytes(b"clutter")
    (lake.inbox / "loop").symlink_to(lake.inbox)
    (lake.inbox / "self").symlink_to("self")
    os.mkfifo(lake.inbox / "pipe")
    path.chmod(0o444)
    lake.inbox.chmod(0o555)
    result = cli("load", lake.inbox, f"{path}.xml", f"{lake.inbox}/*", "-w", lake.root)
    assert (result.returncode, result.stderr) == (0, "")
    assert result.stdout.startswith("loaded 1 file (3 rows), skipped 0, failed 0")


def test_no_match_is_an_error_and_an_empty_inbox_is_not(lake):
    for path in (lake.inbox / "missing", lake.inbox / "*.hdf", ""):
        result = cli("load", path, "-w", lake.root)
        assert (result.returncode, "no such file" in result.stderr, lake.root.exists()) == (
            1,
            True,
            False,
        )
    assert cli("load", lake.inbox, "-w", lake.root).returncode == 0


def test_a_geotiff_is_not_to_be_downloaded_again(lake):
    (path := lake.inbox / "aod.tif").write_bytes(b"II*\0" + bytes(100))
    [failure] = aodlake.load(path, lake.root).failures
    assert failure.reason.startswith("a GeoTIFF") and "again" not in failure.reason


def test_no_folder_and_no_password_is_kept_or_published(lake, tmp_path):
    swath().write(folder := lake.inbox / "jane doe")
    (folder / "broken.hdf").write_bytes(b"broken")
    address = "https://me:hunter2@example.org/a.hdf?token=hunter3"
    result = cli("load", folder, folder / "jane's missing folder", address, "-w", lake.root)
    assert "hunter" not in result.stdout + result.stderr and "https://..." in result.stderr
    aodlake.remove(lake.root, outside="0,0,30,11", start="2020-01-01")
    aodlake.publish(published := tmp_path / "a.duckdb", lake.root)
    shared = [p for p in lake.root.rglob("*") if p.is_file() and ".aodlake" not in p.parts]
    assert [
        p for p in (*shared, published) if re.search(b"jane|hunter|inbox", p.read_bytes())
    ] == []
    failed = {"broken.hdf", "a folder", "an address"}
    assert {path for (path,) in lake.rows("select path from failures")} == failed
