"""Files inside archives load as they would from a folder, and nothing is passed over in silence."""

import bz2
import gzip
import io
import json
import lzma
import tarfile
import zipfile

import pytest

import aodlake
from aodlake.ingest import archives
from support.builders import download, minutes
from support.helpers import GRANULES, cli, leftovers, one


def zipped(members):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def tarred(members):
    """A member whose content is text is a link to that."""
    with tarfile.open(None, "w", content := io.BytesIO(), format=tarfile.GNU_FORMAT) as archive:
        for name, data in members.items() if isinstance(members, dict) else members:
            info = tarfile.TarInfo(name)
            if isinstance(data, str):
                info.type, info.linkname, data = tarfile.SYMTYPE, data, b""
            info.size = len(data)
            archive.addfile(info, io.BytesIO(data))
    return content.getvalue()


@pytest.fixture
def swaths(tmp_path):
    return [minutes(5 * n).write(tmp_path).read_bytes() for n in range(7)]


def names(notes):
    return [note.path.partition("inbox/")[2] for note in notes]


def test_each_kind_and_each_member_once(lake, swaths, monkeypatch):
    a, b, c, d, e, f, g = swaths
    inner = {"c.hdf.gz": gzip.compress(c), "deeper.zip": zipped({"d": d})}
    inner["none.lev20"] = b"AERONET Data Download (Version 3 Direct Sun)\n"
    files = {
        "a.hdf.gz": gzip.compress(a),
        "order.zip": zipped(
            {"x/b.hdf": b, "x/README.txt": "Thanks.", "x/b.hdf.xml": "", "a.hdf": a}
        ),
        "order.tgz": gzip.compress(tarred(inner | {"./site.lev20": download([0, 1]).encode()})),
        "twice.tar": tarred([("e.hdf", e), ("e.hdf", f)]),
        "g.xz": lzma.compress(bz2.compress(g)),
    }
    for name, content in files.items():
        (lake.inbox / name).write_bytes(content)
    report = lake.load()
    assert (report.loaded, report.skipped, report.failures) == (8, 1, [])
    assert names(report.passed_over) == [
        "order.tgz/none.lev20",
        "order.zip/x/README.txt",
        "order.zip/x/b.hdf.xml",
    ]
    assert lake.rows(
        "select (select count(*) from aod), count(*), max(granule_id) from aeronet"
    ) == [(21, 2, "site.lev20")]
    assert leftovers(lake.root) == []

    with monkeypatch.context() as patch:
        patch.setattr(archives, "Walk", None)
        again = lake.load()
    assert (again.loaded, again.skipped, again.failures, again.passed_over) == (
        0,
        9,
        [],
        report.passed_over,
    )
    for path in lake.root.glob("mod04/year=2*/*/*"):
        path.unlink()
    assert (lake.load().loaded, lake.load(force=True).loaded) == (7, 8)
    assert one(lake.connect(), "select count(*) from aod") == 21


def test_no_name_or_link_leads_outside(lake, swaths, tmp_path):
    outside = tmp_path / "outside"
    outside.mkdir()
    members = {"link": str(outside), "link/a.hdf": swaths[0], f"{outside}/b.hdf": swaths[1]}
    (lake.inbox / "a.tar").write_bytes(tarred(members | {"../../../../outside/c.hdf": swaths[2]}))
    (lake.inbox / "b.zip").write_bytes(zipped({"..\\..\\d.hdf": swaths[3], "é" * 300: swaths[4]}))
    report = lake.load()
    assert (report.loaded, report.failures, names(report.passed_over)) == (5, [], ["a.tar/link"])
    assert list(outside.iterdir()) == []


def test_a_bad_member_fails_alone_and_every_time(lake, swaths):
    (lake.inbox / "a.zip").write_bytes(zipped({"good.hdf": swaths[0], "bad.hdf": "<html>"}))
    reports = [lake.load(), lake.load()]
    assert [(r.loaded, names(r.failures)) for r in reports] == [
        (n, ["a.zip/bad.hdf"]) for n in (1, 0)
    ]


def test_nothing_is_taken_from_a_damaged_or_oversized_archive(lake, swaths, monkeypatch):
    text = download([0, 1]).encode()
    tar = tarred({"a.lev20": text, "b.hdf": swaths[0]})
    second = tar.index(b"b.hdf")
    files = {
        "changed.tar.gz": gzip.compress(tar, 0).replace(b"0.110000", b"0.990000", 1),
        "cut.hdf.gz": gzip.compress(swaths[1])[:-20],
        "cut_between.tar": tar[:second],
        "cut_within.tar": tar[: second + 2000],
        "header.tar": tar.replace(b"b.hdf", b"c.hdf", 1),
        "limit_depth.gz": gzip.compress(
            gzip.compress(gzip.compress(gzip.compress(gzip.compress(text))))
        ),
        "limit_files.zip": zipped({str(n): "" for n in range(11)}),
        "limit_size.gz": gzip.compress(bytes(2**22)),
        "limit_size.zip": zipped({"zeros": bytes(2**22)}),
    }
    monkeypatch.setattr(archives, "MAX_MEMBERS", 10)
    monkeypatch.setattr(archives, "ALWAYS_ALLOWED_BYTES", 2**20)
    for name, content in files.items():
        (lake.inbox / name).write_bytes(content)
    report = lake.load()
    assert (report.loaded, names(report.failures)) == (0, list(files))
    assert ["limit" in note.reason for note in report.failures] == [False] * 5 + [True] * 4
    assert all("damaged" in note.reason for note in report.failures[:5])


def test_what_is_passed_over_is_counted_and_listed(lake):
    for name in ("notes.txt", ".hidden.hdf", "a.hdf.met", "b.hdf.part"):
        (lake.inbox / name).write_text("words")
    (lake.inbox / "photos.zip").write_bytes(zipped({"cat.gif": "GIF"}))
    result = cli("load", lake.inbox, "-w", lake.root)
    assert (result.returncode, "passed over 5 in" in result.stdout) == (0, True)
    assert "nothing there is a file that aodlake reads; --list-passed-over" in result.stderr
    listed = cli("load", lake.inbox, "-w", lake.root, "--list-passed-over", "--json")
    assert json.loads(listed.stdout)["passed_over"] == listed.stderr.count("passed over: ") == 5
    assert "b.hdf.part: a download in progress" in listed.stderr
    [named] = aodlake.load(lake.inbox / "photos.zip", lake.root).failures
    assert "nothing in it" in named.reason


def test_the_real_orders(granules, lake):
    assert aodlake.load(GRANULES.parent / "cases" / "wrapped", lake.root).failures == []
    counts = "select count(*) from {} group by granule_id order by 1"
    assert lake.rows(counts.format("aod")) == [(77,), (154,), (403,)]
    assert lake.rows(counts.format("aeronet")) == [(10,), (10,)]


@pytest.mark.parametrize("wrapping", ["tar", "gz", "two tars"])
def test_a_tar_of_too_many_files_is_refused_before_most_are_unpacked(
    tmp_path, monkeypatch, wrapping
):
    monkeypatch.setattr(archives, "MAX_MEMBERS", 2000)

    def walk(count):
        content = tarred({f"{n}.txt": b"x" for n in range(count)})
        if wrapping == "two tars":
            half = tarred({f"{n}.txt": b"x" for n in range(count // 2 - 1)})
            content = tarred({"a.tar": half, "b.tar": half})
        (path := tmp_path / "order").write_bytes(
            gzip.compress(content) if wrapping == "gz" else content
        )
        return archives.Walk(path, tmp_path, lambda: None)

    assert sum(member.stream.read() == b"x" for member in walk(2000)) >= 1998
    unpacked = []
    with pytest.raises(archives.OverTheLimit, match="more than 2,000 files"):
        unpacked.extend(walk(2002))
    assert len(unpacked) == 500
