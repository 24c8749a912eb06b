"""What a scheduler and an incremental model rely on: `changes`, freshness, exit statuses and JSON."""

import json
import shutil
from datetime import UTC, date, datetime, timedelta

import pytest

import aodlake
from aodlake.warehouse.layout import Warehouse
from aodlake.warehouse.lock import write_lock
from support.builders import DAY, NOON, download, minutes, scan, swath, tile
from support.helpers import cli, data_files, other_client

LATER = {"production": "2021001000000"}


class Follower:
    """Reads `changes` as an incremental model does."""

    def __init__(self, lake):
        self.lake, self.since = lake, datetime.min

    def new(self):
        rows = self.lake.rows(
            f"select product, date, change, changed_at from changes where changed_at > '{self.since}'"
        )
        self.since = max([self.since, *(row[3] for row in rows)])
        return sorted(row[:3] for row in rows)


def test_every_command_that_alters_rows_is_in_changes(lake):
    follower, other = Follower(lake), date(2020, 2, 1)
    lake.add(tile(), tile(other), minutes(0))
    run_id = json.loads(cli("load", lake.inbox, "-w", lake.root, "--json").stdout)["run_id"]
    assert lake.rows("select run_id from changes union select run_id from runs") == [(run_id,)]
    assert follower.new() == [
        ("maiac", DAY, "added"),
        ("maiac", other, "added"),
        ("mod04_10km", DAY, "added"),
    ]
    lake.load(tile(aod=0.3, **LATER), minutes(5))
    assert follower.new() == [("maiac", DAY, "replaced"), ("mod04_10km", DAY, "added")]
    lake.load()
    assert aodlake.compact(lake.root).merged == 2
    shutil.rmtree(lake.root / ".aodlake")
    lake.load(force=True)
    assert follower.new() == []
    aodlake.remove(lake.root, start=other)
    assert follower.new() == [("maiac", other, "removed")]
    aodlake.remove(lake.root, product="mod04", outside=(0, 0, 20.5, 10.5))
    assert follower.new() == [("mod04_10km", DAY, "replaced")]
    data_files(lake.root, "maiac")[0].unlink()
    aodlake.verify(lake.root, forget_missing=True)
    assert follower.new() == [("maiac", DAY, "removed")]
    assert lake.rows("select count(*) from runs") == [(4,)]


def test_a_change_has_its_local_day_too(lake):
    lake.load(scan(minutes=6 * 60))  # a minute past midnight UTC
    days = lake.rows("select date from aod_daily union select date from aod order by 1")
    assert len(days) == 2 and lake.rows("select date from changes order by 1") == days


def test_a_load_that_is_stopped_loses_no_change(lake, monkeypatch):
    lake.load(tile())
    with monkeypatch.context() as patch:
        patch.setattr("aodlake.ingest.load.bring_up_to_date", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            lake.load(tile(date(2020, 3, 1)))
    lake.load()
    assert lake.rows("select month(date) from changes order by changed_at") == [(1,), (3,)]


def test_a_later_download_changes_only_the_days_that_differ(lake):
    follower = Follower(lake)
    (lake.inbox / "a.lev20").write_text(download([0, 1]))
    lake.load()
    assert [change for *_, change in follower.new()] == ["added"] * 2
    (lake.inbox / "b.lev20").write_text(download([0, 1, 2]))
    lake.load()
    assert follower.new() == [("aeronet", DAY + timedelta(2), "added")]


def test_a_dead_feed_does_not_hide_behind_a_live_one(lake):
    recent = datetime.now(UTC).replace(tzinfo=None, second=0, microsecond=0) - timedelta(hours=30)
    lake.load(swath(recent.replace(minute=0)))
    codes = [
        cli("status", "-w", lake.root, "--max-age", age).returncode for age in ("2d", "24h", "3")
    ]
    assert codes == [0, 1, 2]
    lake.load(tile())
    result = cli("status", "-w", lake.root, "--max-age", "2d", "--json")
    assert (result.returncode, json.loads(result.stdout)["too_old"]) == (1, ["maiac"])
    assert "maiac has nothing from the last 2d" in result.stderr


def test_a_failure_is_its_own_products(lake):
    for granule in (tile(), scan(), swath(NOON)):
        (lake.inbox / granule.name).write_bytes(b"<html>")
    (lake.inbox / "what.hdf").write_bytes(b"<html>")
    lake.load()
    summary = aodlake.status(lake.root)
    assert summary["recent_failure_count"] == 4
    assert summary["failures_by_product"] == {"maiac": 1, "goes_conus": 1, "mod04_10km": 1}


def test_json_is_printed_whatever_happens(lake):
    lake.load(minutes(0))
    assert json.loads(cli("compact", "-w", lake.root, "--json").stdout)["merged"] == 0
    with write_lock(Warehouse.at(lake.root)):
        busy = cli("compact", "-w", lake.root, "--wait", 0, "--json")
    missing = cli("status", "-w", lake.root / "none", "--json")
    wrong = cli("load", "--nonsense", "--json")
    for result, code in ((busy, 75), (missing, 1), (wrong, 2)):
        said = json.loads(result.stdout)
        assert result.returncode == said["exit_status"] == code and said["error"] in result.stderr


@pytest.mark.no_shortcuts("catalog")
def test_a_tool_without_macros_has_the_recommended_pixels(lake):
    lake.load(scan([[0.1, 0.3, 2.0]], [[0, 1, 2]]))
    [(mean,)] = other_client(lake.root).sql("select avg(aod_550) from aod_recommended").fetchall()
    assert mean == pytest.approx(0.2, abs=1e-4)
