"""Taking rows out, and keeping them out."""

import json
import shutil
from datetime import date, datetime

import pytest

import aodlake
from support.builders import download, minutes, swath, tile, track
from support.earthdata import Earthdata
from support.helpers import cli, copy_over, data_files

DAYS = "select list(date - date '2020-01-15' order by date) from aeronet"


def assert_stays(lake, query, wanted, **options):
    """Through a scheduled load, a lost cache and a repair."""
    assert lake.rows(query) == wanted
    shutil.rmtree(lake.root / ".aodlake")
    report = lake.load(**options)
    assert (report.loaded, report.failures, report.warnings) == (0, [], [])
    assert (aodlake.verify(lake.root).problems, aodlake.repair(lake.root).actions) == ([], [])
    assert lake.rows(query) == wanted


def test_a_granule_stays_out_in_every_version_until_forced(lake):
    _, gone, _ = lake.add(swath(aod=0.1, production="NRT"), swath(aod=0.3), minutes(5, aod=0.5))
    lake.load()
    report = aodlake.remove(lake.root, granule=gone.name)
    assert (report.rows, report.granules, report.trimmed) == (3, [gone.stem], [])
    lake.add(swath(aod=0.7, production="2021001000000"))
    assert_stays(lake, "select distinct aod_550 from aod", [(0.5,)])
    assert "removed with `aodlake remove`" in lake.load().skips[0].reason
    assert aodlake.remove(lake.root, granule=gone.stem).rows == 0
    assert aodlake.load(gone, lake.root, force=True).loaded == 1
    assert (lake.load().replaced, lake.rows("select max(aod_550) from aod")) == (1, [(0.7,)])


def test_it_asks_first(lake):
    lake.load(swath(), swath(short_name="MOD04_3K"), tile())
    command = ["remove", "--product", "mod04_3km", "-w", lake.root]
    assert cli(*command, "--dry-run").stdout.splitlines() == [
        "MOD04_3K.A2020015.1200.061.2000001000000",
        "would remove 3 rows: 1 whole granule, and part of 0",
    ]
    assert [cli(*command, stdin=answer).returncode for answer in ("", "n\n")] == [2, 1]
    assert lake.rows("select count(*) from aod") == [(106,)]
    assert "removed 3 rows" in cli(*command, stdin="y\n").stdout
    result = cli("remove", "--product", "mod04", "--yes", "--json", "-w", lake.root)
    assert (json.loads(result.stdout)["rows"], lake.rows("select count(*) from aod")) == (
        3,
        [(100,)],
    )


@pytest.mark.parametrize(
    ("options", "status", "cause"),
    [
        ([], 2, "say what to remove"),
        (["--product", "modis"], 2, "mod04_10km"),
        (["--end", "01/02/2020"], 2, "YYYY-MM-DD"),
        (["--start", "2021-01-01", "--end", "2020-01-01"], 2, "after"),
        (["--outside", "1,2,3"], 2, "outside must be four numbers"),
        (["--granule", swath().name, "--granule", "typo"], 1, "no such granule as typo"),
        (["--granule", ""], 1, "no such granule"),
    ],
)
def test_a_doubtful_request_removes_nothing(lake, options, status, cause):
    lake.load(swath())
    result = cli("remove", *options, "--yes", "-w", lake.root)
    assert (result.returncode, cause in result.stderr, len(data_files(lake.root))) == (
        status,
        True,
        1,
    )


def test_dates_cut_through_an_aeronet_file(lake):
    (lake.inbox / "a.lev20").write_text(download([-400, -20, 0, 1, 2, 40]))
    lake.load(swath(datetime(2018, 3, 1)), swath(), minutes(2 * 1440), track(range(3)))
    report = aodlake.remove(lake.root, end=date(2020, 1, 16))
    assert (report.rows, len(report.granules), report.trimmed) == (13, 3, ["a.lev20"])
    assert not list(lake.root.glob("*/year=2018"))
    assert_stays(lake, f"{DAYS} union all select [count(*)] from aod", [([2, 40],), ([3],)])
    data_files(lake.root, "aeronet")[0].unlink()
    assert (lake.load().loaded, lake.rows(DAYS)) == (1, [([2, 40],)])
    assert (lake.load(force=True).loaded, lake.rows(DAYS)) == (5, [([-400, -20, 0, 1, 2, 40],)])
    assert aodlake.verify(lake.root).problems == []


def test_a_year_deleted_by_hand_can_be_settled(lake):
    (lake.inbox / "a.lev20").write_text(download([-400, -20, 0]))
    lake.load(swath(datetime(2018, 3, 1)))
    for year in lake.root.glob("*/year=201?"):
        shutil.rmtree(year)
    aodlake.remove(lake.root, end="2018-12-31")
    assert list(aodlake.verify(lake.root).to_reload) == ["a.lev20"]
    assert aodlake.verify(lake.root, forget_missing=True).problems == []
    assert_stays(lake, DAYS, [([0],)])


@pytest.mark.slow
def test_outside_is_the_same_as_having_loaded_with_that_box(lake, tmp_path):
    box = "170,0,1,45"
    (lake.inbox / "a.lev20").write_text(
        download([0], site="In") + download([0, 40], site="Out", lat=50)
    )
    lake.load(
        swath(lat=10, lon=(175, -175, 1, 2)), minutes(5, lat=60), tile(), track(range(9), lat=44.9)
    )
    aodlake.remove(lake.root, outside=box)
    # The scheduled job goes on as it was.
    assert lake.load(minutes(10, lat=(44, 46), lon=0)).rows == 1
    aodlake.load(lake.inbox, tmp_path / "boxed", bbox=box)
    boxed = aodlake.connect(tmp_path / "boxed")
    for view in ("maiac", "mod04", "caliop", "aeronet", 'granules select granule_id, "rows", bbox'):
        query = f"from {view} order by all"
        assert lake.rows(query) == boxed.sql(query).fetchall() != []
    for options in ({}, {"bbox": box}):
        assert_stays(lake, "select count(*) from mod04", [(4,)], **options)
    assert lake.load(force=True).failed == 0
    assert_stays(lake, "select count(*) from mod04", [(7,)])


def test_outside_for_some_days_leaves_the_other_days_and_the_options(lake):
    lake.load(swath(), minutes(1440))
    assert aodlake.remove(lake.root, outside="0,0,30,10", start="2020-01-16").rows == 2
    assert lake.load(minutes(1440, production="2021001000000"), minutes(2880)).rows == 4
    assert_stays(lake, "select count(*) from aod group by date order by date", [(3,), (1,), (3,)])


def test_a_backup_undoes_it(lake, tmp_path):
    lake.load(swath())
    copy_over(lake.root, tmp_path / "backup")
    aodlake.remove(lake.root, product="mod04")
    copy_over(tmp_path / "backup", lake.root)
    assert_stays(lake, "select count(*) from aod", [(3,)])
    assert lake.load(swath(production="2021001000000")).replaced == 1


def test_fetch_does_not_download_it_again(lake, tmp_path):
    [path] = lake.add(swath())
    lake.load()
    aodlake.remove(lake.root, granule=path.stem)
    server = Earthdata()
    try:
        server.offer(path.name, path.read_bytes())
        options = {"start": "2020-01-15", "warehouse": lake.root, "cmr_url": server.url}
        report = aodlake.fetch_granules("MOD04", tmp_path / "new", dry_run=True, **options)
    finally:
        server.close()
    assert (report.found, report.wanted) == (1, [])


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("days", [range(10), range(8)], ids=["some lost", "all lost"])
def test_removing_one_download_lets_the_others_rows_come_back(lake, days):
    (lake.inbox / "a.lev15").write_text(download(days, level="1.5"))
    (lake.inbox / "b.lev20").write_text(download(range(8)))
    lake.load()
    aodlake.remove(lake.root, start="2020-01-16", end="2020-01-16")
    assert "load it again" in repr(aodlake.remove(lake.root, granule="b.lev20"))
    assert lake.load().loaded == 1
    assert_stays(lake, DAYS, [([day for day in days if day != 1],)])


def test_a_sites_removed_days_stay_out_of_later_downloads(lake):
    (lake.inbox / "a.lev20").write_text(download(range(3)))
    lake.load()
    aodlake.remove(lake.root, start="2020-01-16")
    (lake.inbox / "a.lev20").write_text(download(range(5)))
    (lake.inbox / "other.lev20").write_text(download([1], site="B"))
    [warning] = lake.load().warnings
    assert "days that you removed" in warning.reason
    assert_stays(lake, DAYS, [([0, 1, 3, 4],)])
    lake.load(force=True)
    assert lake.rows(DAYS) == [([0, 1, 1, 2, 3, 4],)]
