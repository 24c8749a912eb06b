"""`aodlake sync` against a stand-in for the archive."""

import shutil
import threading
from contextlib import closing
from datetime import UTC, date, datetime, timedelta
from functools import partial

import pytest

import aodlake
from aodlake.acquire import sync as run
from support import faulty
from support.builders import download, swath, tile, track
from support.earthdata import HDF, SEARCH, Earthdata
from support.helpers import cli, data_files

pytestmark = pytest.mark.filterwarnings("ignore::aodlake.AnalysisWarning")
SERVICE = "/cgi-bin/print_web_data_v3"


def test_two_commands_make_a_table_and_a_rerun_downloads_nothing(study):
    study.offer_days(1, 2, 3, 4)
    study.offer_days(1, tiles=["h20v04"])
    result = cli("sync", cwd=study.folder)
    assert result.returncode == 0 and "loaded 6 (6 rows), had 0, failed 0" in result.stdout
    assert len(study.archive.downloads()) == 6 and study.scratch() == []
    assert len(data_files(study.root)) == 1 and study.gaps() == []
    (study.folder / "pm.csv").write_text("id,date\na,2020-01-02\nc,2020-01-04\n")
    options = ("--places", "monitors.csv", "--radius-km", 10, "--format", "csv")
    matched = cli("match", "pm.csv", *options, cwd=study.folder)
    assert [line.split(",")[5] for line in matched.stdout.splitlines()] == ["aod_mean", "0.2", ""]
    assert "some places" not in matched.stderr
    assert "had 6" in cli("sync", cwd=study.folder).stdout and study.archive.downloads() == []
    shutil.rmtree(study.root / "log/sync")
    assert study.sync().downloaded == 0 and aodlake.verify(study.root).problems == []


@pytest.mark.slow
def test_a_new_monitor_fetches_only_its_tile_and_nothing_is_lost(study):
    study.offer_days(1, 2, 3)
    study.sync()
    study.archive.downloads()
    study.set_monitors("b")
    study.ask("start = 2020-01-02\nend = 2020-01-03")
    assert study.sync().loaded == 2
    assert [name[13:23] for name in study.archive.downloads()] == ["002.h18v04", "003.h18v04"]
    query = "select day(date), count(*) from maiac group by all order by all"
    assert study.rows(query) == [(1, 2), (2, 3), (3, 3)]
    study.set_monitors("abc")
    assert study.sync().downloaded == 0


@pytest.mark.slow
def test_a_box_may_grow_and_shrink(study):
    study.offer(swath(), published="2020")
    for north, n_rows in ((11, 2), (10.5, 2), (13, 3)):
        study.ask(
            "start = 2020-01-15\nend = 2020-01-15", f"bbox = [0, 0, 30, {north}]", product="MOD04"
        )
        assert study.sync().failures == [] and study.rows("select count(*) from aod") == [(n_rows,)]
    assert len(study.archive.downloads()) == 2


@pytest.mark.slow
def test_it_follows_the_present_and_asks_only_for_what_has_changed(study):
    today = datetime.now(UTC).date()
    old, recent = today - timedelta(400), today - timedelta(1)
    study.set_monitors("a")
    study.ask(f"start = {old}")
    study.offer(tile(old), published="2020")
    study.offer(tile(old + timedelta(2)), published="2020")
    assert study.sync().loaded == 2
    for granule in (
        tile(old, aod=0.4, production="2099001000000"),
        tile(old + timedelta(1)),
        tile(recent),
    ):
        study.offer(granule)
    study.archive.downloads()
    assert study.sync().loaded == 3
    assert study.rows("select aod_550 from maiac order by date") == [(0.4,), (0.2,), (0.2,), (0.2,)]
    for path, query, _ in study.archive.requests:
        if path == SEARCH and "updated_since" not in query:
            assert query["temporal"][0] >= str(today - timedelta(60))
    assert study.rows("select count(*), max(date) from gaps") == [(401 - 4, today)]


@pytest.mark.slow
def test_gaps_tell_their_reasons_apart(study):
    paths = study.offer_days(1, 2)
    study.archive.mishaps[paths[1]] = [(403, {}, b"")]
    result = cli("sync", cwd=study.folder)
    assert result.returncode == 1 and "403" in result.stderr
    lacking = [("h18v04", 3, "not_in_archive"), ("h19v04", 3, "not_in_archive")]
    assert sorted(study.gaps()) == sorted([("h19v04", 1, "failed"), *lacking])
    status = cli("status", cwd=study.folder).stdout
    assert (
        "the archive lacks granules on 1 day (2020-01-03)" in status and "failed on 1 day" in status
    )
    assert study.sync().loaded == 1 and study.gaps() == lacking
    aodlake.remove(study.root, granule=paths[0][6:])
    assert study.sync().downloaded == 0 and study.gaps()[0] == ("h18v04", 1, "removed")


@pytest.mark.slow
def test_an_outage_keeps_what_came_and_the_rest_is_not_fetched(study):
    study.set_monitors("a")
    study.ask("start = 2020-01-01\nend = 2020-01-20")
    for path in study.offer_days(*range(1, 21), tiles=["h18v04"])[1:]:
        study.archive.mishaps[path] = [(503, {}, b"")] * 5
    report = study.sync()
    assert report.loaded == 1 and "to go, so run it again" in dict(report.failures)["MCD19A2"]
    assert {reason for _, _, reason in study.gaps()} == {"failed", "not_fetched"}
    study.archive.mishaps = {SEARCH: [(500, {}, b"")] * 5}
    assert "the search failed" in study.sync().failures[0].reason and len(study.gaps()) == 19
    assert study.sync().loaded == 19 and study.gaps() == []


@pytest.mark.slow
def test_a_granule_that_lacks_a_new_monitor_is_a_gap(study):
    paths = study.offer_days(1, 2, 3)
    study.sync()
    study.set_monitors("abc")
    study.archive.mishaps[paths[0]] = [(404, {}, b"")]
    study.sync()
    assert study.gaps() == [("h18v04", 1, "failed")]


def test_a_granule_that_will_not_load_is_tried_twice_and_then_when_it_changes(study):
    study.archive.offer(tile(date(2020, 1, 1)).name, HDF)
    reports = [study.sync() for _ in range(3)]
    assert [(r.downloaded, len(r.failures), len(r.warnings)) for r in reports] == [
        (1, 1, 0)
    ] * 2 + [(0, 0, 1)]
    assert study.gaps()[0] == ("h18v04", 1, "failed") and study.scratch() == []
    study.offer_days(1, tiles=["h18v04"])
    assert study.sync().loaded == 1


def test_a_granule_that_the_archive_withdraws_is_no_longer_waited_for(study):
    [path] = study.offer_days(1, tiles=["h18v04"])
    study.archive.mishaps[path] = [(404, {}, b"")]
    assert study.sync().failures and study.gaps()[0] == ("h18v04", 1, "failed")
    study.archive.matching = lambda _: []
    assert study.sync().failures == [] and study.gaps()[0] == ("h18v04", 1, "not_in_archive")


@pytest.mark.slow
def test_what_was_lost_is_fetched_again(study):
    study.ask("start = 2020-01-01\nend = 2020-12-31")
    study.offer_days(1, 2, published="2020")
    study.sync()
    data_files(study.root)[0].unlink()
    for listing in study.root.glob("log/sync/*"):
        listing.write_bytes(listing.read_bytes()[:300])
    assert study.sync().loaded == 4 and aodlake.verify(study.root).problems == []
    data_files(study.root)[0].unlink()
    assert study.sync().loaded == 4


@pytest.mark.slow
def test_scratch_space_is_bounded_and_downloads_go_on_during_a_load(study, monkeypatch):
    paths, sizes, load = study.offer_days(*range(1, 9)), [], run.run_load
    size, has_asked = len(study.archive.files[paths[0]]), threading.Event()
    study.ask("start = 2020-01-01\nend = 2020-01-08", top=f"scratch_gb = {6.5 * size / 1e9}")
    is_loading, overlapped = threading.Event(), []

    def serve(path):
        if path == paths[5]:  # held up until a load has begun, which then waits for it
            overlapped.append(is_loading.wait(30))
            has_asked.set()
        sizes.append(
            size + sum(each.stat().st_size for each in study.scratch() if each.suffix == ".hdf")
        )
        return 200, {}, study.archive.files[path]

    def watched(files, *arguments):
        if files:
            is_loading.set()
            assert has_asked.wait(30)
        return load(files, *arguments)

    monkeypatch.setattr(run, "run_load", watched)
    study.archive.mishaps = {path: [partial(serve, path)] for path in paths}
    messages = []
    observer = aodlake.Observer()
    observer.message = messages.append
    assert study.sync(observer=observer).loaded == 16
    assert overlapped == [True] and max(sizes) <= 6.5 * size
    assert "of 16 files done; about 1 minute left" in messages[1]


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("fault", ["kill", "full"])
@pytest.mark.parametrize("change", [14, 36, *range(1, 60, 4)])
def test_stopped_at_any_change_it_carries_on(study, change, fault):
    study.offer_days(1, 2, 3)
    (own := study.root / ".aodlake/downloads/notes.txt").parent.mkdir(parents=True)
    own.touch()
    stopped = cli("sync", cwd=study.folder, prepare=partial(faulty.at_change, fault, change))
    assert "Traceback" not in stopped.stderr
    assert study.sync().failures == [] and study.scratch() == [own]
    assert len(study.archive.downloads()) <= 6 + 4  # only those under way are lost
    assert study.rows("select count(*) from pixels()") == [(6,)] and study.gaps() == []
    assert len(data_files(study.root)) == 1 and aodlake.verify(study.root).problems == []


def test_a_second_sync_is_turned_away(study):
    study.offer_days(1)
    results = []

    def meanwhile():
        results.append(cli("sync", cwd=study.folder))
        return 503, {}, b""

    study.archive.mishaps[SEARCH] = [meanwhile]
    assert study.sync().loaded == 2 and "another sync is writing" in results[0].stderr


def test_a_table_keeps_the_options_that_it_was_loaded_with(study):
    aodlake.load(tile(date(2020, 1, 1)).write(study.folder / "own"), study.root, bbox="0,40,10,50")
    study.offer_days(1, 2)
    report = study.sync()
    assert (report.loaded, report.failures) == (
        3,
        [],
    ) and "only the box 0,40,10,50" in report.warnings[-1].reason
    assert len(list(study.folder.glob("own/*"))) == 1


@pytest.mark.slow
def test_lidar_tracks_which_are_merged(study):
    with closing(Earthdata()) as server:
        path = track([0, 50, 100], lon=20).write(study.folder / "nasa")
        server.offer(path.name, path.read_bytes())
        counts = []
        for north in (0.5, 0.5, 1.5):
            days = "start = 2020-01-15\nend = 2020-01-15"
            study.ask(days, f"bbox = [0, -1, 30, {north}]", product="CALIOP")
            report = study.sync(cmr_url=server.url)
            counts.append(
                (report.downloaded, report.failures, *study.rows("select count(*) from caliop")[0])
            )
    assert counts == [(1, [], 1), (0, [], 1), (1, [], 2)] and study.gaps() == []


@pytest.mark.slow
def test_aeronet(study):
    study.ask("start = 2020-01-01\nend = 2020-03-31", "bbox = [0, 0, 5, 5]", product="AERONET")
    answers = [(200, {}, download([0, 1]).encode()), (200, {}, b"AERONET\n"), (404, {}, b"")]
    study.archive.mishaps[SERVICE] = answers
    assert study.sync().rows == 2
    query = "select month(date), count(*), reason from gaps where product = 'aeronet' group by all order by all"
    assert study.rows(query) == [(2, 29, "not_in_archive"), (3, 31, "failed")]
    study.archive.files[SERVICE] = download([50]).encode()
    assert [study.sync().downloaded for _ in range(2)] == [1, 0]
    assert study.rows("select count(*) from aeronet") == [(3,)] and len(study.rows(query)) == 1
    data_files(study.root)[-1].unlink()
    assert study.sync().loaded == 1
