"""A warehouse that any release wrote opens whole, and goes on working."""

import json
import pickle
from functools import partial

import duckdb
import pandas as pd
import pytest
import shapely

import aodlake
from aodlake.synthetic.aeronet import Observation, aeronet_text
from support import faulty
from support.builders import swath
from support.helpers import GRANULES, Lake, cli, copy_over, leftovers, one, other_client
from support.releases import RELEASES, run_installed
from support.sample import SITE, VISIT, write_sample

pytestmark = [pytest.mark.slow, pytest.mark.no_shortcuts]

FIRST, LAST = RELEASES[0], RELEASES[-1]
VIEWS = ["maiac", "mod04", "synaer", "caliop", "aeronet", "granules", "aod_quality_summary"]
ANSWER = """
import pickle, sys, aodlake
root, views = pickle.load(sys.stdin.buffer)
connection = aodlake.connect(root)
connection.execute("set enable_progress_bar = false")
pickle.dump((aodlake.__file__, {v: connection.sql(f"from {v}").df() for v in views}), sys.stdout.buffer)
"""


class Old(Lake):
    """A warehouse, and the release that writes it."""

    def __init__(self, folder, release, installed):
        (folder := folder / "private cohort").mkdir()
        super().__init__(folder)
        self.release, self.installed = release, installed

    def run(self, *arguments, **options):
        return run_installed(
            self.installed, "-m", "aodlake", *arguments, "-w", self.root, **options
        )

    def answers(self, views):
        question = pickle.dumps((self.root, views))
        place, answers = pickle.loads(
            run_installed(self.installed, "-c", ANSWER, input=question).stdout
        )
        assert place.startswith(str(self.installed))
        return answers


@pytest.fixture(params=RELEASES, ids=lambda release: release.commit)
def old(request, shared_folder, tmp_path):
    return Old(tmp_path, request.param, shared_folder(request.param.commit, request.param.install))


def assert_same(connection, answers, release):
    for view, then in answers.items():
        then = then.drop(columns="source_path", errors="ignore")
        if view.startswith("aod_"):  # whose days have become local ones
            both = (
                rows.groupby("product")[["n_pixels", "aod_sum"]].sum()
                for rows in (connection.sql(f"from {view}").df(), then)
            )
            pd.testing.assert_frame_equal(*both, obj=view)
            continue
        renamed = {"layer_stamp": "observed_at"} if (release, view) == (FIRST, "maiac") else {}
        today = connection.sql(f"from {view}").df().drop(columns=list(renamed.values()))
        today = today.rename(columns=renamed)[list(then)]
        moments = [name for name in then if name in ("observed_at", "local_solar_time")]
        keys = [name for name in then if then[name].dtype.kind != "f" or name in ("lat", "lon")]
        keys = [name for name in keys if view != "maiac" or name not in moments]
        today, then = (frame.sort_values(keys, ignore_index=True) for frame in (today, then))
        if view == "maiac":  # a corrected time is rounded to the second
            assert (today.observed_at - then.observed_at).abs().max() <= pd.Timedelta(seconds=1)
            today, then = (frame.drop(columns=moments) for frame in (today, then))
        pd.testing.assert_frame_equal(today, then, rtol=1e-9, atol=1e-9, obj=view)


def files_that_hold(root, text):
    """Apart from the caches, and from the catalog, which must say where the warehouse is."""
    shared = (p for p in root.rglob("*") if p.is_file() and ".aodlake" not in p.parts)
    return [p for p in shared if p.suffix != ".duckdb" and text.encode() in p.read_bytes()]


def test_its_warehouse_opens_whole_and_goes_on_working(old, tmp_path):
    write_sample(old.inbox)
    views = VIEWS + ["goes", "viirs"] * (old.release == LAST)
    for path in () if "goes" in views else old.inbox.glob("*.nc"):
        path.unlink()
    real = [GRANULES / name for name in ("maiac", "mod04") if GRANULES.is_dir()]
    old.run("load", old.inbox, *real)
    old.add(swath(VISIT.replace(minute=5), production="NRT"))
    (old.inbox / "empty.hdf").touch()
    assert old.run("load", old.inbox, check=False).returncode == 1
    (old.inbox / "empty.hdf").unlink()
    if old.release != FIRST:
        (tmp_path / "areas.geojson").write_text(shapely.to_geojson(shapely.box(5, 45, 6, 46)))
        (tmp_path / "days.csv").write_text("id,lat,lon,pm\na,45.5,5.5,1\na,45.5,5.5,2\n")
        old.run("places", "add", "areas", tmp_path / "areas.geojson")
        old.run("places", "add", "days", tmp_path / "days.csv", "--id", "id")
        old.run("remove", "--start", "2016-12-31", "--end", "2016-12-31", "--yes")
    marker = json.loads((old.root / "aodlake.json").read_text())
    assert marker["format_version"] == old.release.format_version
    answers = old.answers(views)
    assert not any(rows.empty for rows in answers.values())
    assert files_that_hold(old.root, "private cohort")

    status = cli("status", "-w", old.root)
    assert status.returncode == 0 and "to format version 2" in status.stderr
    assert_same(other_client(old.root), answers, old.release)
    assert old.rows("select path from failures") == [("empty.hdf",)]
    assert files_that_hold(old.root, "private cohort") == []
    assert (cli("verify", "-w", old.root).returncode, old.load().loaded) == (0, 0)
    if real:  # as another engine sees the tree
        moved = f"select count(*) from '{old.root}/maiac/*/*/*.parquet' where observed_at != layer_stamp"
        assert one(duckdb.connect(), f"{moved} and aod_550 is not null") == 3133 + 54378
    if old.release != FIRST:
        assert old.rows("select name from days") == [("a",)]
        assert old.rows("select count(*) > 0 from region_series('areas')") == [(True,)]

    assert aodlake.compact(old.root).merged > 0
    assert_same(old.connect(), answers, old.release)
    later = aeronet_text([Observation("A", *SITE, VISIT.replace(hour=15), 0.5)])
    (old.inbox / "later.lev20").write_text(later)
    report = old.load(swath(VISIT.replace(minute=5), aod=0.7), swath(VISIT.replace(minute=10)))
    assert (report.loaded, report.replaced, report.failed) == (3, 1, 0)
    added = "select (select count(*) from mod04), (select count(*) from aeronet)"
    assert old.rows(added) == [(len(answers["mod04"]) + 3, len(answers["aeronet"]) + 1)]
    assert aodlake.verify(old.root).problems == []

    locked_out = old.run("compact", check=False)
    assert locked_out.returncode == 1 and b"upgrade aodlake" in locked_out.stderr


@pytest.mark.no_shortcuts("workers")
def test_a_kill_at_any_step_loses_no_row(old, tmp_path):
    old.add(swath(), swath(VISIT))
    (old.inbox / "site.lev20").write_text(aeronet_text([Observation("A", *SITE, VISIT, 0.5)]))
    old.run("load", old.inbox)
    answers = old.answers(["mod04", "aeronet", "granules"])
    for place in range(1 + RELEASES.index(old.release), 200, len(RELEASES)):
        copy_over(old.root, root := tmp_path / str(place))
        if not cli(
            "places", "list", "-w", root, prepare=partial(faulty.at_change, "kill", place)
        ).returncode:
            break
        assert_same(aodlake.connect(root), answers, old.release)
        assert (aodlake.verify(root).problems, leftovers(root)) == ([], [])
        assert files_that_hold(root, "private cohort") == []
    assert 30 < place < 190


def test_a_file_that_was_lost_before_is_still_missed(old):
    old.run("load", *old.add(swath(), swath(VISIT.replace(day=1))))
    next(old.root.glob("mod04/*/*/2020-01-15*")).unlink()
    assert [name[:22] for name, _ in aodlake.repair(old.root).to_download] == [
        "MOD04_L2.A2020015.1200"
    ]
