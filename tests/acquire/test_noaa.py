"""`fetch` and `sync` of GOES, from a stand-in for NOAA's buckets."""

from contextlib import closing
from datetime import UTC, date, datetime, timedelta

import pytest

import aodlake
from support.builders import KANSAS, scan, scan_centre
from support.helpers import cli
from support.noaa import Buckets

NETCDF = b"\x89HDF\r\n\x1a\n" + bytes(range(200))
DAY = datetime(2020, 1, 15)
LISTING = "/noaa-goes16/"


def name(start, satellite=16, sector="C", created="20200200000000"):
    stamp = f"{start:%Y%j%H%M%S}0"
    return f"OR_ABI-L2-AOD{sector}-M6_G{satellite}_s{stamp}_e{stamp}_c{created}.nc"


def at(minutes):
    return DAY + timedelta(minutes=minutes)


@pytest.fixture
def noaa(monkeypatch, tmp_path):
    monkeypatch.setattr("aodlake.acquire.transport.FIRST_WAIT", 0.001)
    monkeypatch.chdir(tmp_path)
    with closing(Buckets()) as server:
        monkeypatch.setenv("AODLAKE_NOAA_URL", server.url)
        yield server


def fetch(product="GOES-16", **options):
    days = {} if "last" in options else {"start": DAY.date(), "end": DAY.date()}
    return aodlake.fetch_granules(product, "inbox", **days | options)


def names(report):
    return [granule.file_name for granule in report.wanted]


def test_every_page_is_read_and_no_login_is_sent(noaa, monkeypatch):
    monkeypatch.setenv("EARTHDATA_TOKEN", "secret")
    noaa.page_size, wanted = 2, [name(at(1 + 300 * n)) for n in range(5)]
    for each in (*wanted, name(at(-4)), name(at(1441)), name(at(1), 17), name(at(0), sector="F")):
        noaa.put(each, NETCDF)
    noaa.files["/noaa-goes16/ABI-L2-AODC/2020/015/00/index.html"] = b"<html>"
    report = fetch(trusted_origins=[noaa.url], login_url=noaa.url)
    assert sorted(path.name for path in report.downloaded) == wanted and not report.failures
    assert not any("Authorization" in headers for *_, headers in noaa.requests)
    assert (fetch().held, fetch().wanted) == (5, [])
    assert names(fetch(sector="full-disk")) == [name(at(0), sector="F")]


def test_every_keeps_the_newest_file_of_each_intervals_first_scan(noaa):
    for minutes in (1, 6, 56, 71, 76, 181):  # the second hour starts late, and the third is missing
        noaa.put(name(at(minutes)), NETCDF)
    again = name(at(1.1), created="20200210000000")
    noaa.put(again, NETCDF)
    assert names(fetch(every="1h", dry_run=True)) == [again, name(at(71)), name(at(181))]
    assert len(fetch(every="30min", dry_run=True).wanted) == 4


def test_the_scans_chosen_do_not_depend_on_when_the_search_starts(noaa):
    now = datetime.now(UTC).replace(tzinfo=None)
    hour = now.replace(minute=0, second=0, microsecond=0)
    for minutes in range(-240, 0, 5):
        noaa.put(name(hour + timedelta(minutes=minutes)), NETCDF)
    found = names(fetch(last="3h", every="1h", dry_run=True))
    assert found[-2:] == [name(hour - timedelta(hours=n)) for n in (2, 1)]
    assert {each.split("_")[3][10:12] for each in found} == {"00"}


@pytest.mark.parametrize(
    ("product", "day", "buckets"),
    [
        ("GOES-East", date(2025, 4, 7), [16, 19]),
        ("goes-west", date(2023, 1, 4), [17, 18]),
        ("GOES-West", date(2019, 2, 12), [17]),
        ("GOES19", date(2025, 4, 7), [19, 19]),
    ],
)
def test_east_and_west_choose_the_satellite_by_date(noaa, product, day, buckets):
    fetch(product, start=day - timedelta(1), end=day)
    assert [int(path[10:12]) for path in noaa.listed()] == buckets


SLOW_DOWN = (503, {}, b"<Error><Code>SlowDown</Code></Error>")
TIMED_OUT = (400, {}, b"<Error><Code>RequestTimeout</Code></Error>")


def test_throttling_broken_listings_and_short_downloads_are_tried_again(noaa):
    path = noaa.put(name(at(1)), NETCDF)
    no_token = b"<ListBucketResult><IsTruncated>true</IsTruncated></ListBucketResult>"
    noaa.mishaps[LISTING] = [SLOW_DOWN, (200, {}, b"<ListBucket"), (200, {}, no_token), TIMED_OUT]
    cut = (200, {"Content-Length": len(NETCDF)}, NETCDF[:50])
    noaa.mishaps[path] = [SLOW_DOWN, TIMED_OUT, (200, {}, NETCDF[:50]), cut]
    [downloaded] = fetch().downloaded
    assert downloaded.read_bytes() == NETCDF


def test_a_download_that_stays_short_fails_alone_and_leaves_nothing(noaa, tmp_path):
    noaa.mishaps[noaa.put(name(at(1)), NETCDF)] = [(200, {}, NETCDF[:50])] * 5
    noaa.put(name(at(6)), NETCDF)
    assert "stopped at 50 bytes" in fetch().failures[name(at(1))]
    assert [path.name for path in (tmp_path / "inbox").glob("*OR_*")] == [name(at(6))]


def test_an_error_is_never_taken_for_an_empty_listing(noaa):
    noaa.mishaps[LISTING] = [(200, {}, b"<Error><Code>InternalError</Code></Error>")] * 5
    with pytest.raises(aodlake.AodlakeError, match="did not answer with a whole listing"):
        fetch()


@pytest.mark.parametrize(
    ("product", "options", "said"),
    [
        ("GOES-16", {"every": "0h"}, "such as 30min or 1h"),
        ("GOES-16", {"every": "25h"}, "up to a day"),
        ("GOES-16", {"sector": "meso"}, "conus or full-disk"),
        ("GOES-16", {"collection": "061"}, "has no tile or collection"),
        ("GOES-East", {"bbox": "68,6,98,37", "sector": "full-disk"}, "sees none of that place"),
        ("GOES-East", {"bbox": "-50,-25,-45,-20"}, "another sector"),
        ("MOD04_L2", {"every": "1h", "cmr_url": "http://127.0.0.1:9"}, "are for GOES"),
    ],
)
def test_what_cannot_be_meant_is_refused_before_any_request(noaa, product, options, said):
    with pytest.raises(aodlake.UsageError, match=said):
        fetch(product, **options)
    assert noaa.requests == []


def test_the_command_takes_the_server_and_says_when_it_has_nothing(noaa, monkeypatch):
    monkeypatch.delenv("AODLAKE_NOAA_URL")
    days = ("--start", "2020-01-15", "--end", "2020-01-15")
    result = cli("fetch", "GOES-West", "--to", "inbox", "--noaa-url", noaa.url, *days)
    assert result.returncode == 0 and "NOAA lists no such scans" in result.stderr
    assert noaa.listed() == ["/noaa-goes17/ABI-L2-AODC/2020/015/"]


def test_sync_keeps_hourly_scans_near_the_places_and_then_lists_only_recent_days(noaa, tmp_path):
    for minutes in (0, 5, 60):
        path = scan([[0.1 + minutes / 100] * 40], minutes=minutes).write(tmp_path / "noaa")
        noaa.put(path.name, path.read_bytes())
    (tmp_path / "m.csv").write_text("id,lat,lon\nA,{},{}\n".format(*scan_centre(*KANSAS)))
    (tmp_path / "aodlake.toml").write_text(
        '[[source]]\nproduct = "GOES-East"\nstart = 2020-01-15\nend = 2020-01-24\n'
        'every = "1h"\nsector = "conus"\nplaces = "m.csv"\nradius_km = 0.5'
    )
    assert aodlake.sync().failures == [] and len(noaa.listed()) == 10
    with pytest.warns(aodlake.AnalysisWarning, match="only some places"):
        connection = aodlake.connect()
    found = connection.sql("select round(aod_550, 3) from goes order by observed_at").fetchall()
    assert found == [(0.1,), (0.7,)]
    gaps = connection.sql("select product, tile, reason, count(*) from gaps group by all")
    assert gaps.fetchall() == [("goes_conus", "conus", "not_in_archive", 9)]
    assert aodlake.sync().sources[0].wanted == 0 and len(noaa.listed()) == 4
