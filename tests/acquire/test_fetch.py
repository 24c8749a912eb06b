import base64
import json
import logging
import re
import threading
from datetime import UTC, datetime, timedelta
from urllib.parse import urlencode

import httpx
import numpy as np
import pandas as pd
import pytest

import aodlake
from aodlake.acquire import transport
from aodlake.acquire.archives import cmr
from aodlake.products.product import HDF4
from support.builders import NOON, download, swath
from support.earthdata import HDF, LOGIN, SEARCH, TOKEN, Earthdata, name
from support.helpers import cli


def visible(lake):
    return sorted(path.name for path in lake.inbox.iterdir() if not path.name.startswith("."))


@pytest.mark.slow
def test_fetch_then_load_as_cron_would(server, lake):
    for minutes, production in ((0, "2020016000000"), (5, "2020016000000"), (5, "2020017000000")):
        path = swath(NOON + timedelta(minutes=minutes), production=production).write(
            lake.root.parent / "nasa"
        )
        server.offer(path.name, path.read_bytes())
    command = [
        "fetch",
        "MOD04_L2",
        "--start",
        "2020-01-15",
        "--to",
        lake.inbox,
        "-w",
        lake.root,
        "--cmr-url",
        server.url,
    ]
    listing = cli(*command, "--dry-run").stdout.splitlines()
    assert [line.split()[0] for line in listing[:2]] == [name(0), name(5, "2020017000000")]
    assert listing[2].startswith("would download 2 files (") and list(lake.inbox.iterdir()) == []
    assert cli(*command).stdout.startswith("downloaded 2 files")
    assert json.loads(cli(*command, "--json").stdout)["held"] == 2  # the folder has them
    assert lake.load().loaded == 2
    for file in visible(lake):
        (lake.inbox / file).unlink()
    server.offer(name(0, "2021001000000"), HDF)
    assert cli(*command).stdout.startswith("downloaded 1 files")  # the warehouse has the rest
    assert visible(lake) == [name(0, "2021001000000")]
    assert not any("Authorization" in headers for _, _, headers in server.requests)  # not Earthdata


def test_the_search_parameters(server, fetch):
    fetch("mcd19a2", tiles=["h25v06,h26v06"], end="2020-01-20")
    fetch("MYD04_3K", bbox="170,-10.5,-170,10")
    fetch("CALIOP", collection="V5-00", start=None, end=None, last="3d")
    tiles, box, *lidar = (query for _, query, _ in server.requests)  # one for each year
    assert tiles == {
        **{
            "short_name": ["MCD19A2"],
            "version": ["061"],
            "page_size": ["2000"],
            "sort_key": ["start_date"],
        },
        "temporal": ["2020-01-15T00:00:00Z,2020-01-20T23:59:59Z"],
        "readable_granule_name[]": ["MCD19A2.A*.h25v06.*", "MCD19A2.A*.h26v06.*"],
        "options[readable_granule_name][pattern]": ["true"],
    }
    assert (box["bounding_box"], box["version"]) == (["170,-10.5,-170,10"], ["6.1"])
    assert lidar[0]["short_name"] == ["CAL_LID_L2_05kmAPro-Standard-V5-00"]
    start, *_, end = (datetime.fromisoformat(t) for q in lidar for t in q["temporal"][0].split(","))
    assert end - start == timedelta(days=3) and abs(datetime.now(UTC) - end) < timedelta(hours=1)


@pytest.mark.parametrize(
    "options",
    [
        {"product": "MOD06"},
        {"tiles": ["h25v06"]},
        {"last": "3d"},
        {"product": "MCD19A2", "tiles": ["h25v06"], "bbox": "0,0,1,1"},
        {"start": None},
        {"start": "2021-01-01"},
        {"start": None, "end": None, "last": "3"},
    ],
)
def test_wrong_usage(fetch, options):
    with pytest.raises(aodlake.UsageError):
        fetch(**options)


def test_paging_goes_past_a_short_page_and_is_checked(server, fetch):
    for minutes in range(0, 45, 5):
        server.offer(name(minutes), HDF)
    server.page_sizes = [4, 1, 3]
    server.mishaps[SEARCH] = [
        (200, {"CMR-Time-Out": "true", "CMR-Hits": 0}, b'{"items": []}'),
        (200, {}, b"<html>"),
        (503, {}, b""),
    ]
    assert len(fetch(dry_run=True).wanted) == 9
    server.extra_hits = 1
    report = fetch()
    assert (
        len(report.downloaded) == 9 and "counted 10 granules but listed 9" in report.failures["CMR"]
    )


def test_retries_back_off_and_obey_retry_after(server, fetch, lake, monkeypatch):
    pauses = []
    monkeypatch.setattr(transport, "FIRST_WAIT", 1)
    original = transport.Transport.__init__

    def record_pauses(self, *arguments):
        original(self, *arguments)
        self.stopped.wait = pauses.append

    monkeypatch.setattr(transport.Transport, "__init__", record_pauses)
    path = server.offer(name(), HDF)
    cut_off, corrupt = (200, {"Content-Length": len(HDF)}, HDF[:50]), (200, {}, HDF[:-1] + b"x")
    server.mishaps[path] = [(429, {"Retry-After": 77}, b""), (500, {}, b""), cut_off, corrupt]
    assert fetch().failures == {} and (lake.inbox / name()).read_bytes() == HDF
    # No time passes here, so each attempt still has the server's 77 s ahead of it.
    assert [int(pause) for pause in pauses] == [1, 76, 2, 76, 4, 76, 8, 76]


def test_a_silent_server_times_out(server, fetch, monkeypatch):
    monkeypatch.setattr(transport, "TIMEOUT", httpx.Timeout(0.5))
    monkeypatch.setattr(transport, "ATTEMPTS", 1)
    released = threading.Event()
    server.mishaps[SEARCH] = [lambda: released.wait(60) and (200, {}, b"")]
    with pytest.raises(aodlake.AodlakeError, match="timed out"):
        fetch()
    released.set()


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        ((200, {}, b"<html>Earthdata Login</html>"), "login page"),
        ((200, {}, HDF[:50]), "short of its size"),
        ((200, {}, HDF * 2), "more than"),
        ((200, {}, HDF[:-1] + b"x"), "MD5 checksum"),
        ((404, {}, b""), "404"),
        ((403, {}, b'{"error_description": "Not for you"}'), "403 Forbidden (Not for you)"),
        ((302, {"Location": "file:///etc/passwd"}, b""), "not HTTP"),
    ],
)
def test_a_bad_download_fails_alone_and_leaves_nothing(server, fetch, lake, reply, cause):
    server.mishaps[server.offer(name(0), HDF)] = [reply] * 5
    server.offer(name(5), HDF)
    assert cause in fetch().failures[name(0)]
    assert visible(lake) == [name(5)]


def test_earlier_failures_in_the_folder_are_replaced(server, fetch, lake):
    for minutes, content in ((0, b"<html>"), (5, HDF[:99])):
        server.offer(name(minutes), HDF)
        (lake.inbox / name(minutes)).write_bytes(content)
    (lake.inbox / f"{name(10)}.aodlake.part").touch()
    fetch()
    assert [(lake.inbox / file).read_bytes() for file in visible(lake)] == [HDF, HDF]


@pytest.mark.parametrize("prefix", ["..%2F..%2F", "%2Ftmp%2F", "..%5C", "."])
def test_a_name_from_the_server_cannot_leave_the_folder(server, fetch, lake, prefix):
    server.offer(prefix + name(), HDF)
    assert "no granule's name" in fetch().failures["LAADS:0"]
    assert list(lake.root.parent.rglob("*.hdf")) == []


def test_the_token_reaches_only_trusted_hosts_and_no_log(server, fetch, lake, caplog):
    caplog.set_level(logging.DEBUG)
    bucket = Earthdata()
    try:
        path = server.offer(name(), HDF)
        server.mishaps[path] = [(302, {"Location": f"{bucket.url}/signed"}, b"")]
        bucket.mishaps["/signed"] = [(307, {"Location": server.url + path}, b"")]
        assert fetch().bytes == len(HDF)
    finally:
        bucket.close()
    sent = [headers["Authorization"] for _, _, headers in server.requests + bucket.requests]
    assert sent == [None, f"Bearer {TOKEN}", f"Bearer {TOKEN}", None]
    server.mishaps[server.offer(name(5), HDF)] = [(400, {}, f"bad token {TOKEN}".encode())]
    assert fetch().failures[name(5)].endswith("bad token ***")
    assert "HTTP Request" in caplog.text and TOKEN not in caplog.text


def test_a_bad_token_is_never_shown(server, fetch, monkeypatch):
    server.mishaps[server.offer(name(), HDF)] = [(401, {}, b"")]
    with pytest.raises(aodlake.AodlakeError, match="renew EARTHDATA_TOKEN"):
        fetch()
    monkeypatch.setenv("EARTHDATA_TOKEN", "secret\ntoken")
    with pytest.raises(aodlake.UsageError) as caught:
        fetch()
    assert "secret" not in str(caught.value)


@pytest.mark.parametrize(
    ("url", "is_trusted"),  # only parsed, never contacted
    [
        ("https://data.lpdaac.earthdatacloud.nasa.gov/a", True),
        ("https://ladsweb.modaps.eosdis.nasa.gov/a", True),
        ("https://urs.earthdata.nasa.gov/a", True),
        ("https://sips-data.ssec.wisc.edu/nrt/a", True),
        ("https://www.ssec.wisc.edu/a", False),
        ("http://urs.earthdata.nasa.gov/a", False),
        ("https://earthdata.nasa.gov.example/a", False),
        ("https://notearthdata.nasa.gov/a", False),
        ("https://urs.earthdata.nasa.gov@host.example/a", False),
    ],
)
def test_which_hosts_are_earthdatas(url, is_trusted):
    assert transport.is_earthdata(httpx.URL(url)) == is_trusted


def token_reply(token):
    return 200, {}, json.dumps({"access_token": token, "token_type": "Bearer"}).encode()


@pytest.mark.parametrize("kept_in", ["netrc", "environment"])
def test_a_login_renews_the_token(server, fetch, monkeypatch, tmp_path, kept_in):
    if kept_in == "netrc":
        (tmp_path / "netrc").write_text("machine urs.earthdata.nasa.gov login me password hush\n")
        monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    else:
        monkeypatch.setenv("EARTHDATA_USERNAME", "me")
        monkeypatch.setenv("EARTHDATA_PASSWORD", "hush")
    server.mishaps[server.offer(name(0), HDF)] = [(401, {}, b"")]
    server.mishaps[LOGIN] = [token_reply("fresh"), token_reply("first")]
    assert len(fetch(login_url=server.url).downloaded) == 1
    monkeypatch.delenv("EARTHDATA_TOKEN")
    server.offer(name(5), HDF)
    assert len(fetch(login_url=server.url).downloaded) == 1
    basic = "Basic " + base64.b64encode(b"me:hush").decode()
    sent = [headers["Authorization"] for path, _, headers in server.requests if path != SEARCH]
    assert sent == [f"Bearer {TOKEN}", basic, "Bearer fresh", basic, "Bearer first"]

    server.offer(name(10), HDF)
    server.mishaps[LOGIN] = [(401, {}, b"hush is wrong")]
    with pytest.raises(aodlake.AodlakeError, match=r"or password in \S+( and \S+)? was refused$"):
        fetch(login_url=server.url)
    with pytest.raises(aodlake.AodlakeError, match="not trusted with the password"):
        fetch(login_url=server.url, trusted_origins=[])


TERMS = "https://urs.earthdata.nasa.gov/approve_app?client_id=a"  # only shown, never contacted


@pytest.mark.parametrize(
    ("reply", "said"),
    [
        ((403, {}, json.dumps({"resolution_url": TERMS}).encode()), f"terms at {TERMS}"),
        ((401, {}, b""), "~/.netrc"),
        ((401, {}, b'{"error_description": "Token expired"}'), "(Token expired)"),
        ((303, {"Location": "/profiles/licenses/x"}, b""), "licence to accept first; open http"),
        ((302, {"Location": "/login"}, b""), "a login page"),
    ],
)
def test_the_first_refusal_stops_it(server, fetch, reply, said):
    for minutes in range(0, 50, 5):
        server.mishaps[server.offer(name(minutes), HDF)] = [reply]
    server.mishaps["/login"] = [(200, {"Content-Type": "text/html"}, b"<html>")]
    with pytest.raises(aodlake.AodlakeError) as caught:
        fetch()
    assert said in str(caught.value)
    assert sum(path.startswith("/data/") for path, _, _ in server.requests) == 1


def test_a_records_repeated_entries_are_merged(server, fetch):
    server.offer(name(), HDF)
    entries = [{"Name": name()}, {"Name": name(), "Size": "47.05", "SizeUnit": "MB"}]
    server.records[0]["umm"]["DataGranule"]["ArchiveAndDistributionInformation"] = entries
    assert "short of its size" in fetch().failures[name()]


def test_real_records_are_understood(granules):
    cases = granules.parent / "cases" / "cmr"
    record = json.loads(next(cases.glob("asdc*")).read_text())
    file = record["DataGranule"]["ArchiveAndDistributionInformation"][0]["Name"]
    record["RelatedUrls"] = [{"Type": "GET DATA", "URL": f"http://127.0.0.1/{file}"}]
    granule = cmr.parse_record(record, HDF4)
    assert (granule.approximate_size // 2**20, granule.checksum[1][:4]) == (47, "9d2b")


def test_a_real_listing_is_replayed(granules, server, fetch):
    text = next((granules.parent / "cases/cmr").glob("laads_MOD02QKM*")).read_text()
    text = re.sub(r"https?://[^/\"]+", server.url, text).replace("MOD02QKM", "MOD04_L2")
    server.records, server.extra_hits = json.loads(text)["items"], 2
    report = fetch(start="2000-01-01", dry_run=True)
    assert (len(report.wanted), list(report.failures)) == (20, ["CMR"])
    assert all(granule.approximate_size for granule in report.wanted)


def test_a_file_that_failed_to_load_is_fetched_again_once(server, fetch, lake):
    server.offer(name(), HDF)  # it passes the download's checks, and is no granule
    counts = []
    for _ in range(3):
        counts.append(len(fetch().downloaded))
        assert lake.load().failed == 1
    assert counts == [1, 1, 0]


def test_a_sound_file_that_failed_is_not_fetched_again(server, fetch, lake, tmp_path):
    granule = swath()
    granule.arrays.clear()  # its refusal says to download the whole granule, which this is not
    server.offer(name(), granule.write(tmp_path).read_bytes())
    assert len(fetch().downloaded) == 1
    assert "download" in lake.load().failures[0].reason
    assert fetch().downloaded == []


@pytest.mark.parametrize(
    ("product", "collection", "asked"),
    [
        ("MOD04_L2", "061", "MOD04_L2 6.1"),
        ("MOD04_L2", "006", "MOD04_L2 6"),
        ("MYD04_L2", "6.1nrt", "MYD04_L2 6.1NRT"),
        ("MCD19A2", "6.1", "MCD19A2 061"),
        ("MCD19A2", "6", "MCD19A2 006"),
        ("MCD19A2", "061NRT", "MCD19A2N 6.1NRT"),
        ("MCD19A2N", None, "MCD19A2N 6.1NRT"),
        ("CALIOP", "4.51", "CAL_LID_L2_05kmAPro-Standard-V4-51 V4-51"),
        ("CALIOP", "v5", "CAL_LID_L2_05kmAPro-Standard-V5-00 V5-00"),
    ],
)
def test_a_collection_is_spelt_as_cmr_does(server, fetch, product, collection, asked):
    fetch(product, collection=collection)
    [(_, query, _)] = server.requests
    assert query["short_name"] + query["version"] == asked.split()


SERVICE = "/cgi-bin/print_web_data_v3"
BANNER = b"AERONET Data Download (Version 3 Direct Sun)\n"


def test_aeronet_by_site_and_then_load(server, lake):
    server.files["/aeronet_locations_v3.txt"] = (
        b"AERONET_Database_Site_List,Num=2\nSite_Name,Longitude\nLa_Paz,-68.1,-16.5,3439.0\n"
    )
    text = download([0, 1], site="La_Paz").encode()
    server.mishaps[SERVICE] = [(200, {}, BANNER), (200, {}, text)]
    command = [
        "fetch",
        "aeronet",
        "--start",
        "2019-12-30",
        "--end",
        "2020-02-01",
        "--to",
        lake.inbox,
    ]
    command += ["--aeronet-url", server.url, "--level", "2", "--site"]
    assert "did you mean La_Paz?" in cli(*command, "LaPaz").stderr
    assert cli(*command, "la paz").stdout.startswith("downloaded 1 files")
    assert (visible(lake), lake.load().rows) == (["20200101_20200201_La_Paz.lev20"], 2)
    asked = [f"{key}={value}" for key, [value] in server.requests[-1][1].items()]
    assert (
        "&".join(asked)
        == "site=La_Paz&year=2020&month=1&day=1&year2=2020&month2=2&day2=1&AOD20=1&AVG=10&if_no_html=1"
    )
    assert not any("Authorization" in headers for _, _, headers in server.requests)
    assert "would download 1 files" in cli(*command, "La_Paz", "--dry-run").stdout


def test_aeronet_by_a_box_across_the_dateline(server, fetch, lake):
    text = download([0]).encode()
    server.mishaps[SERVICE] = [(200, {}, text[:-9]), (200, {}, text), (200, {}, b"<html>Help")]
    report = fetch("AERONET", bbox="170,-10,-175.5,5", aeronet_url=server.url)
    edges = [
        [query[key][0] for key in ("lon1", "lat1", "lon2", "lat2")]
        for _, query, _ in server.requests
    ]
    assert edges[1:] == [["170", "-10", "180", "5"], ["-180", "-10", "-175.5", "5"]]
    assert [path.read_bytes() for path in report.downloaded] == [text]
    assert ["no AERONET data" in reason for reason in report.failures.values()] == [True]


def test_places_ask_for_their_tiles_or_boxes(server, fetch):
    monitors = pd.DataFrame({"lat": [28.6, 28.7, 13.1], "lon": [77.2, 77.3, 80.3]})
    fetch("MCD19A2", places=monitors, radius_km=10)
    fetch("MOD04", places=monitors, radius_km=10)
    tiles, *boxes = (query for _, query, _ in server.requests)
    assert tiles["readable_granule_name[]"] == ["MCD19A2.A*.h24v06.*", "MCD19A2.A*.h25v07.*"]
    edges = [[float(edge) for edge in query["bounding_box"][0].split(",")] for query in boxes]
    assert np.round(edges, 1).tolist() == [[80.2, 13, 80.4, 13.2], [77.1, 28.5, 77.4, 28.8]]


def test_a_cut_granule_is_fetched_again_only_for_more_places(server, fetch, lake, tmp_path):
    path = swath().write(tmp_path / "nasa")
    server.offer(path.name, path.read_bytes())
    monitors = pd.DataFrame({"lat": [10, -40, 11], "lon": 20})
    aodlake.load(path, lake.root, places=monitors[:1])
    wanted = [len(fetch(places=p, dry_run=True).wanted) for p in (monitors[:2], monitors, None)]
    assert wanted == [0, 1, 1]


@pytest.mark.parametrize("days_left", [-1, 0, None])
def test_a_token_that_comes_back_expired_is_replaced(server, fetch, monkeypatch, days_left):
    monkeypatch.setenv("EARTHDATA_USERNAME", "me")
    monkeypatch.setenv("EARTHDATA_PASSWORD", "hush")
    old = {"access_token": TOKEN}
    if days_left is not None:
        old["expiration_date"] = f"{datetime.now(UTC) + timedelta(days_left):%m/%d/%Y}"
    server.files[LOGIN], path = json.dumps(old).encode(), server.offer(name(0), HDF)
    server.mishaps = {path: [(401, {}, b"")], "/api/users/token": [token_reply("new")]}
    assert len(fetch(login_url=server.url).downloaded) == 1
    assert server.requests[-1][2]["Authorization"] == "Bearer new"
    if days_left is not None:
        server.mishaps[server.offer(name(5), HDF)] = [(401, {}, b"")]
        with pytest.raises(aodlake.AodlakeError, match="your token has expired"):
            fetch(login_url=server.url)


def test_many_tiles_are_asked_for_in_short_searches(server, fetch):
    tiles = [f"h{h:02}v{v:02}" for h in range(20) for v in range(10)]
    fetch("MCD19A2", tiles=tiles)
    queries = [query for _, query, _ in server.requests]
    assert max(len(urlencode(query, doseq=True)) for query in queries) < 5000
    assert [each[-8:-2] for query in queries for each in query["readable_granule_name[]"]] == tiles


def test_a_granule_that_is_listed_as_too_large_is_not_requested(server, fetch):
    server.offer(name(0), HDF)
    [facts] = server.records[0]["umm"]["DataGranule"]["ArchiveAndDistributionInformation"]
    facts["SizeInBytes"] = 3 * 10**9
    assert "3 GB, which is over the limit" in fetch().failures[name(0)]
    assert [path for path, _, _ in server.requests] == [SEARCH]
