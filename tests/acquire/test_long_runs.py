"""What a download that lasts for days meets: refusals, outages, throttling and odd settings."""

import os
import socket
import threading
import time
from datetime import date, timedelta
from itertools import pairwise

import pytest

import aodlake
from aodlake.acquire.archives import aeronet
from aodlake.acquire.credentials import find_login
from support.builders import download
from support.earthdata import HDF, LOGIN, name
from support.helpers import cli

SERVICE = "/cgi-bin/print_web_data_v3"


def offer_many(server, count):
    names = [name().replace(".1200.", f".{n // 12:02}{n % 12 * 5:02}.") for n in range(count)]
    return [server.offer(each, HDF) for each in names]


def n_downloads(server):
    return sum(path.startswith("/data/") for path, _, _ in server.requests)


def test_forbidden_granules_fail_alone_and_cost_one_login(server, fetch, monkeypatch):
    monkeypatch.setenv("EARTHDATA_USERNAME", "me")
    monkeypatch.setenv("EARTHDATA_PASSWORD", "hush")
    server.files[LOGIN] = b'{"access_token": "fresh"}'
    for path in offer_many(server, 12)[::4]:
        server.mishaps[path] = [(403, {}, b"")] * 9
    report = fetch(login_url=server.url)
    assert (len(report.downloaded), len(report.failures)) == (9, 3)
    assert [path for path, _, _ in server.requests].count(LOGIN) == 1


@pytest.mark.parametrize(
    ("reply", "most", "said"),
    [
        ((503, {}, b""), 9 * 5, "6 downloads in a row failed (127.0.0.1 answered 503"),
        ((403, {}, b""), 33, "30 downloads in a row failed"),
        ((503, {"Retry-After": "Fri, 01 Jan 2100 00:00:00 GMT"}, b""), 4, "try later"),
    ],
)
def test_an_outage_ends_the_run_and_keeps_what_came(server, fetch, reply, most, said):
    for path in offer_many(server, 100)[1:]:
        server.mishaps[path] = [reply] * 5
    report = fetch()
    assert said in report.failures["the rest"] and "to go" in report.failures["the rest"]
    assert len(report.downloaded) == 1 and n_downloads(server) <= 1 + most


def test_retry_after_holds_back_every_thread(server, fetch):
    """The other three are kept busy until the client has had the 429, and must then wait too."""
    paths, arrivals, has_gone = offer_many(server, 9), [], threading.Event()

    def throttle():
        arrivals.append(time.monotonic())
        threading.Timer(0.5, has_gone.set).start()
        return 429, {"Retry-After": 2}, b""

    server.mishaps[paths[1]] = [throttle]
    for path in paths[2:5]:
        server.mishaps[path] = [lambda: has_gone.wait(30) and (200, {}, HDF)]
    for path in paths[5:]:
        server.mishaps[path] = [lambda: arrivals.append(time.monotonic()) or (200, {}, HDF)]
    assert len(fetch().downloaded) == 9
    assert min(arrivals[1:]) - arrivals[0] >= 2


def test_a_refused_login_gives_earthdatas_reason(server, fetch, monkeypatch):
    monkeypatch.delenv("EARTHDATA_TOKEN")
    monkeypatch.setenv("EARTHDATA_USERNAME", "me")
    monkeypatch.setenv("EARTHDATA_PASSWORD", "hush")
    offer_many(server, 1)
    server.mishaps[LOGIN] = [(401, {}, b'{"error_description": "Account locked, hush"}')]
    with pytest.raises(aodlake.AodlakeError, match=r"refused \(Account locked, \*\*\*\)"):
        fetch(login_url=server.url)


@pytest.fixture
def login_in(tmp_path, monkeypatch):
    def find(content):
        (tmp_path / "netrc").write_bytes(content.replace(b"HOST", b"urs.earthdata.nasa.gov"))
        monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
        return find_login()

    return find


def test_only_earthdatas_entry_of_a_netrc_is_used(login_in):
    others = b"machine a login b password c\ndefault login all password other\n"
    assert login_in(others) is None
    login = login_in(b'machine HOST\r\n login me\r\n password "a b\\\\c"\r\n' + others)
    assert (login.user, login.password) == ("me", "a b\\c")


@pytest.mark.parametrize(
    "content",
    [b"\xef\xbb\xbfmachine HOST login me password hush", b"machine HOST login me password a hush"],
)
def test_a_netrc_that_cannot_be_read_is_named_and_not_quoted(login_in, content):
    with pytest.raises(aodlake.UsageError, match="netrc cannot be read near line 1") as refusal:
        login_in(content)
    assert "hush" not in str(refusal.value)


def test_an_empty_password_is_not_sent(server, fetch, monkeypatch, tmp_path):
    (tmp_path / "netrc").write_text('machine urs.earthdata.nasa.gov login me password ""')
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    monkeypatch.delenv("EARTHDATA_TOKEN")
    offer_many(server, 1)
    with pytest.raises(aodlake.UsageError, match="netrc has no password"):
        fetch(login_url=server.url)
    assert LOGIN not in [path for path, _, _ in server.requests]


@pytest.fixture
def without_proxies(monkeypatch):
    for variable in [each for each in os.environ if each.lower().endswith("_proxy")]:
        monkeypatch.delenv(variable)


@pytest.mark.parametrize(
    ("variable", "value"),
    [
        ("SSL_CERT_FILE", "/no/such.pem"),
        ("SSL_CERT_FILE", __file__),
        ("ALL_PROXY", "socks4://me:hush@127.0.0.1:1"),
    ],
)
def test_a_bad_setting_gets_one_line(server, lake, without_proxies, variable, value):
    command = ["fetch", "MOD04", "--last", "1d", "--to", lake.inbox, "--cmr-url", server.url]
    result = cli(*command, env={variable: value})
    [line] = result.stderr.splitlines()
    assert result.returncode == 2 and variable in line and "hush" not in line


def test_a_socks_proxy_is_used(server, fetch, without_proxies, monkeypatch):
    greetings = []

    def refuse(listener):
        with listener.accept()[0] as client:
            greetings.append(client.recv(9))

    monkeypatch.setattr("aodlake.acquire.transport.ATTEMPTS", 1)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=refuse, args=[listener], daemon=True).start()
        monkeypatch.setenv("ALL_PROXY", f"socks5://127.0.0.1:{listener.getsockname()[1]}")
        with pytest.raises(aodlake.AodlakeError, match="SOCKS proxy"):
            fetch()
    assert greetings == [b"\x05\x01\x00"] and server.requests == []


@pytest.mark.parametrize("product", ["MCD19A2", "MYD04_L2"])
@pytest.mark.parametrize("collection", ["7", "007", "7.0"])
def test_collection_7_is_not_read_yet(fetch, product, collection):
    with pytest.raises(aodlake.UsageError, match=f"collection 7 of {product} is not read yet"):
        fetch(product, collection=collection)


def test_aeronet_is_asked_at_a_pace(server, fetch, monkeypatch):
    arrivals = []
    monkeypatch.setattr(aeronet, "PAUSE_ELSEWHERE", 0.2)
    server.mishaps[SERVICE] = [
        lambda: arrivals.append(time.monotonic()) or (200, {}, b"AERONET")
    ] * 3
    fetch("AERONET", bbox="0,0,1,1", end="2020-03-01", aeronet_url=server.url)
    assert [later - earlier >= 0.2 for earlier, later in pairwise(arrivals)] == [True, True]


@pytest.mark.parametrize(("level", "days_ago", "again"), [(1.5, 200, 0), (2, 200, 1), (2, 800, 0)])
def test_level_2_is_asked_for_again_until_it_has_settled(server, fetch, level, days_ago, again):
    server.files[SERVICE] = download([0]).encode()
    day = date.today() - timedelta(days_ago)
    options = {
        "bbox": "0,0,1,1",
        "start": day,
        "end": day,
        "level": level,
        "aeronet_url": server.url,
    }
    assert [len(fetch("AERONET", **options).downloaded) for _ in range(2)] == [1, again]
