"""`gaps`, `runs` and `status` stay true, whatever happens between two syncs."""

import shutil
import signal
import subprocess
import threading
import time
from datetime import UTC, date, datetime, timedelta

import pandas as pd
import pytest

import aodlake
from aodlake.synthetic.aeronet import Observation, aeronet_text
from support.builders import tile, viirs
from support.earthdata import SEARCH
from support.helpers import AODLAKE, cli, copy_over, data_files, other_client
from support.study import MONITORS, PLACES

pytestmark = pytest.mark.filterwarnings("ignore::aodlake.AnalysisWarning")
SERVICE = "/cgi-bin/print_web_data_v3"


@pytest.fixture
def paths(study):
    """Three days of one tile, for the monitor a."""
    study.set_monitors("a")
    return study.offer_days(1, 2, 3, tiles=["h18v04"])


def gaps(study):
    """As a BI tool sees them, with no command in between."""
    return other_client(study.root).sql("select day(date), reason from gaps").fetchall()


def near(name):
    return {"places": pd.DataFrame([MONITORS[name]], columns=["lat", "lon"]), "radius_km": 10}


@pytest.mark.slow
def test_a_removed_day_shows_at_once_and_a_restore_ends_it(study, paths, tmp_path):
    study.sync()
    copy_over(study.root, tmp_path / "backup")
    aodlake.remove(study.root, start="2020-01-03")
    assert gaps(study) == [(3, "removed")]
    copy_over(tmp_path / "backup/maiac", study.root / "maiac")
    study.set_monitors("ab")
    assert (study.sync().loaded, gaps(study)) == (3, [])


@pytest.mark.slow
def test_a_day_that_is_removed_during_its_download(study, paths):
    study.sync()
    study.set_monitors("ab")

    def meanwhile():
        cli("remove", "--end", "2020-01-01", "--yes", "-w", study.root)
        return 200, {}, study.archive.files[paths[0]]

    study.archive.mishaps[paths[0]] = [meanwhile]
    assert (study.sync().failures, gaps(study)) == ([], [(1, "removed")])


@pytest.mark.slow
def test_pixels_that_were_trimmed_away_are_a_gap_and_no_cloud(study, paths):
    study.set_monitors("ab")
    study.sync()
    aodlake.remove(study.root, start="2020-01-03", outside="0,46,30,50")
    for radius in (10, 12):
        study.ask(where=PLACES.replace("10", str(radius)))
        assert (study.sync().failures, gaps(study)) == ([], [(3, "removed")])
        table = aodlake.extract(
            study.folder / "monitors.csv", study.root, every_day=True, radius_km=5
        )
        assert list(table.df().status) == ["ok"] * 5 + ["not_loaded"]
    aodlake.remove(study.root, outside="0,46,30,50")
    assert gaps(study) == [(day, "removed") for day in (1, 2, 3)]


@pytest.mark.slow
def test_only_a_load_with_the_lacking_place_closes_its_gap(study, paths):
    study.sync()
    study.set_monitors("ab")
    study.archive.mishaps[paths[0]] = [(404, {}, b"")]
    study.sync()
    first = study.folder / "nasa" / paths[0][6:]
    aodlake.load(first, study.root, **near("a") | {"radius_km": 30})
    assert gaps(study) == [(1, "failed")]
    aodlake.load(first, study.root, **near("b"))
    assert gaps(study) == []


def test_a_later_version_that_was_cut_to_other_places(study, paths):
    later = tile(date(2020, 1, 1), production="2021001000000").write(study.folder)
    aodlake.load(later, study.root, **near("b"))
    [failure] = study.sync().failures
    assert "a later version" in failure.reason and gaps(study) == [(1, "failed")]
    aodlake.load(later, study.root, **near("a"))
    assert (gaps(study), study.sync().failures) == ([], [])


def test_a_failed_search_leaves_its_trace(study, paths):
    study.archive.mishaps[SEARCH] = [(404, {}, b"")]
    study.sync()
    assert gaps(study) == [(day, "failed") for day in (1, 2, 3)]
    [(outcome, error)] = study.rows("select outcome, error from runs")
    assert outcome == "some_failed" and "the search failed" in error
    assert error in cli("status", "-w", study.root).stdout
    study.sync()
    assert gaps(study) == [] and "failed:" not in cli("status", "-w", study.root).stdout


def test_two_studies_with_one_file_name(study, paths):
    for name in ("h19v04", "h20v04"):
        study.ask(where=f'tiles = ["{name}"]', top='warehouse = "../warehouse"')
        (study.folder / name).mkdir()
        aodlake.sync(shutil.move(study.file, study.folder / name))
    assert study.rows("select tile, count(*) from gaps group by all order by all") == [
        ("h19v04", 3),
        ("h20v04", 3),
    ]


def test_sync_mends_a_lost_mask(study, paths):
    study.sync()
    for folder in ("masks", ".aodlake"):
        shutil.rmtree(study.root / folder)
    assert not aodlake.repair(study.root).is_whole
    assert study.sync().downloaded == 0 and aodlake.verify(study.root).problems == []


@pytest.mark.slow
def test_what_a_later_source_mends_is_not_warned_of(study, paths):
    study.offer(viirs(start=datetime(2020, 1, 1, 12)))
    source = study.file.read_text()
    study.file.write_text(source + source.replace("MCD19A2", "AERDB_L2_VIIRS_NOAA20"))
    study.sync()
    for path in data_files(study.root):
        path.unlink()
    report = study.sync()
    assert (report.loaded, report.warnings, report.failures) == (4, [], [])


def test_two_sets_of_places_do_not_pass_for_one(study, paths):
    for name in "ab":
        aodlake.load(study.folder / "nasa", study.root, **near(name))
    kept = aodlake.status(study.root)["only_some_places"]
    assert kept == {"maiac": "within 10 km of 1 point or elsewhere"}


def test_an_unclear_file_of_places_names_a_cure_that_exists(study, paths):
    (study.folder / "monitors.csv").write_text("lat,Latitude,lon\n{},0,{}\n".format(*MONITORS["a"]))
    assert "choose with `lat`" in cli("sync", cwd=study.folder).stderr
    load = ("load", "nasa", "--places", "monitors.csv")
    assert "choose with --lat" in cli(*load, cwd=study.folder).stderr
    assert "(3 rows)" in cli(*load, "--lat", "lat", cwd=study.folder).stdout
    study.ask(where=f'{PLACES}\nlat = "lat"')
    assert study.sync().failures == []


@pytest.mark.slow
def test_aeronets_removed_days_stay_out(study):
    first = datetime.now(UTC).replace(tzinfo=None, hour=6) - timedelta(9)

    def offer(n_days):
        rows = (Observation("Kanpur", 26.5, 80.2, first + timedelta(n), 0.3) for n in range(n_days))
        study.archive.files[SERVICE] = aeronet_text(rows, "1.5").encode()

    study.archive.files["/aeronet_locations_v3.txt"] = b"Kanpur,80.2,26.5,100\n"
    study.ask(f"start = {first.date()}", 'sites = ["Kanpur"]', product="AERONET")
    offer(3)
    study.sync()
    bad = first.date() + timedelta(1)
    aodlake.remove(study.root, start=bad, end=bad)
    offer(4)
    assert study.sync().failures == [] and gaps(study) == [(bad.day, "removed")]
    assert study.rows(f"select count(*), count_if(date = '{bad}') from aeronet") == [(3, 0)]
    (own := study.folder / "own.lev15").write_bytes(study.archive.files[SERVICE] + b"\n")
    aodlake.load(own, study.root, force=True)
    assert gaps(study) == []


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
def test_it_stops_while_the_server_is_silent(study, paths, stop):
    has_asked, is_over = threading.Event(), threading.Event()

    def stall():
        has_asked.set()
        is_over.wait(300)
        return 404, {}, b""

    study.archive.mishaps[paths[0]] = [stall]
    process = subprocess.Popen(
        [*AODLAKE, "sync"],
        cwd=study.folder,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        assert has_asked.wait(120)
        time.sleep(0.1)
        process.send_signal(stop)
        assert process.wait(60) == 128 + stop  # a request's own timeout is three times that
    finally:
        is_over.set()
        process.kill()
    assert gaps(study) == [(day, "not_fetched") for day in (1, 2, 3)] and study.scratch() == []
    assert study.rows("select outcome from runs") == [("aborted",)]
