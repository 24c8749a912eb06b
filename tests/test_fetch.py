import json
import logging
import threading
from datetime import UTC, datetime, timedelta

import httpx
import pytest
from earthdata import Earthdata
from helpers import NOON, cli, swath

import aodlake
from aodlake.fetch import transport

TOKEN = "secret.token-1234"
HDF = b"\x0e\x03\x13\x01" + bytes(range(200))
SEARCH = "/search/granules.umm_json"


def name(minutes=0, production="2020016000000"):
    return f"MOD04_L2.A2020015.12{minutes:02}.061.{production}.hdf"


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setattr(transport, "FIRST_WAIT", 0.001)
    monkeypatch.setenv("EARTHDATA_TOKEN", TOKEN)
    running = Earthdata()
    yield running
    running.close()


@pytest.fixture
def fetch(server, lake):
    def run(product="MOD04", **options):
        defaults = {
            "start": "2020-01-15",
            "end": "2020-01-15",
            "warehouse": lake.root,
            "trusted_origins": [server.url],
        }
        return aodlake.fetch_granules(product, lake.inbox, cmr_url=server.url, **defaults | options)

    return run


def visible(lake):
    return sorted(path.name for path in lake.inbox.iterdir() if not path.name.startswith("."))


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
    tiles, box, lidar = (query for _, query, _ in server.requests)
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
    assert lidar["short_name"] == ["CAL_LID_L2_05kmAPro-Standard-V5-00"]
    start, end = map(datetime.fromisoformat, lidar["temporal"][0].split(","))
    assert end - start == timedelta(days=3) and abs(datetime.now(UTC) - end) < timedelta(hours=1)


@pytest.mark.parametrize(
    "options",
    [
        {"product": "MOD06"},
        {"tiles": ["h25v06"]},
        {"last": "3d"},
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
    with pytest.raises(aodlake.AodlakeError, match="counted 10 granules but listed 9"):
        fetch()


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
    assert pauses[0] == 77 and [int(pause) for pause in pauses[1:]] == [2, 4, 8]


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
        ((503, {"Retry-After": "Fri, 01 Jan 2100 00:00:00 GMT"}, b""), "try later"),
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
        ("http://urs.earthdata.nasa.gov/a", False),
        ("https://earthdata.nasa.gov.example/a", False),
        ("https://notearthdata.nasa.gov/a", False),
        ("https://urs.earthdata.nasa.gov@host.example/a", False),
    ],
)
def test_which_hosts_are_earthdatas(url, is_trusted):
    assert transport.is_earthdata(httpx.URL(url)) == is_trusted
