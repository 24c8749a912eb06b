import gc
import os
import socket
from collections import Counter

import pytest
from filelock import FileLock
from hypothesis import settings

import aodlake
from support import shortcuts
from support.helpers import GRANULES, SCANS, Lake, cli
from support.postgres import running_postgres
from support.sample import write_sample

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)  # before -m chooses
def pytest_collection_modifyitems(items):
    quick = Counter()
    for item in items:
        if (marker := item.get_closest_marker("slow_after")) and not item.get_closest_marker(
            "slow"
        ):
            quick[item.function] += 1
            if quick[item.function] > marker.args[0]:
                item.add_marker(pytest.mark.slow)


def pytest_collection_finish():
    gc.freeze()  # or each full collection walks all that the tests have imported


@pytest.fixture(autouse=True)
def only_loopback(monkeypatch):
    connect = socket.socket.connect

    def guarded(self, address):
        assert not isinstance(address, tuple) or address[0] in ("127.0.0.1", "::1"), address
        return connect(self, address)

    monkeypatch.setattr(socket.socket, "connect", guarded)
    monkeypatch.setattr("aodlake.acquire.archives.aeronet.PAUSE_ELSEWHERE", 0)
    monkeypatch.setenv("NO_PROXY", "*")
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setenv("NETRC", os.devnull)
    for name in ("WAREHOUSE", "CMR_URL", "AERONET_URL", "NOAA_URL"):
        monkeypatch.delenv(f"AODLAKE_{name}", raising=False)
    for name in ("TOKEN", "USERNAME", "PASSWORD"):
        monkeypatch.delenv(f"EARTHDATA_{name}", raising=False)


@pytest.fixture(scope="session", autouse=True)
def take_shortcuts(empty_warehouse):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(shortcuts.TEMPLATE, str(empty_warehouse))
        shortcuts.take(patch, shortcuts.ALL)
        yield


@pytest.fixture(autouse=True)
def give_up_shortcuts(request, monkeypatch):
    given_up = {"workers"} if "sabotage" in request.fixturenames else set()
    if marker := request.node.get_closest_marker("no_shortcuts"):
        given_up |= set(marker.args or shortcuts.ALL)
    shortcuts.take(monkeypatch, shortcuts.ALL - given_up)


@pytest.fixture
def lake(tmp_path):
    return Lake(tmp_path)


@pytest.fixture(scope="session")
def granules():
    if not GRANULES.is_dir():
        pytest.skip("the real granules of ../shared/granules are not here")
    return GRANULES


@pytest.fixture(scope="session")
def shared_folder(tmp_path_factory):
    """Gives a folder that is built once, however many processes run the tests."""
    base = tmp_path_factory.getbasetemp()

    def once(name, build):
        folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / name
        with FileLock(f"{folder}.lock"), pytest.MonkeyPatch.context() as patch:
            if not folder.exists():
                shortcuts.take(patch, ())
                build(folder)
        return folder

    return once


@pytest.fixture(scope="session")
def real_warehouse(granules, shared_folder):
    def build(root):
        report = aodlake.load(granules, root)
        assert (report.loaded, report.failed) == (22, 4)  # four are other products

    return shared_folder("real", build)


@pytest.fixture(scope="session")
def scans():
    if not SCANS.is_dir():
        pytest.skip("the real scans of ../shared/goes are not here")
    return SCANS


@pytest.fixture(scope="session")
def scans_warehouse(scans, shared_folder):
    def build(root):
        assert aodlake.load([scans / "camp-fire", scans / "other"], root).loaded == 17

    return shared_folder("scans", build)


@pytest.fixture(scope="session")
def demo_warehouse(shared_folder):
    def build(root):
        result = cli("demo", "-w", root)
        assert result.returncode == 0, result.stderr
        assert "synthetic" in result.stderr and "JJA" in result.stdout

    return shared_folder("demo", build)


@pytest.fixture(scope="session")
def empty_warehouse(shared_folder):
    return shared_folder("empty", lambda root: aodlake.load([], root))


@pytest.fixture(scope="session")
def real(real_warehouse):
    return aodlake.connect(real_warehouse)


@pytest.fixture(scope="session")
def sample_inbox(shared_folder):
    return shared_folder("sample-inbox", write_sample)


@pytest.fixture(scope="session")
def sample_warehouse(shared_folder, sample_inbox):
    def build(root):
        assert aodlake.load(sample_inbox, root).failures == []

    return shared_folder("sample", build)


@pytest.fixture(scope="session")
def sample(sample_warehouse):
    with pytest.MonkeyPatch.context() as patch:
        shortcuts.take(patch, ())
        return aodlake.connect(sample_warehouse)


@pytest.fixture(scope="session", params=["sample", "real"])
def varied(request):
    """Synthetic granules, which any clone has; then the real ones, as extra proof."""
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="session")
def demo(demo_warehouse):
    return aodlake.connect(demo_warehouse)


@pytest.fixture(scope="session")
def empty(empty_warehouse):
    return aodlake.connect(empty_warehouse)


@pytest.fixture(scope="session")
def postgres():
    with running_postgres() as settings:
        yield settings


@pytest.fixture
def sabotage(tmp_path, monkeypatch):
    """Make worker processes run `fault` when they reach a property of one input's Source."""

    def plant(path, fault, at, spare_first=False):
        folder = tmp_path / "sabotage"
        folder.mkdir()
        (folder / "sitecustomize.py").write_text(f"""
import ctypes, os, sys
if "-P" in sys.orig_argv:
    from aodlake.products.source import Source
    original = Source.{at}.func
    def sabotaged(self):
        if str(self.path) == {str(path)!r}:
            with open({str(folder / "count")!r}, "a") as tally:
                tally.write("x")
                count = tally.tell()
            if count > {int(spare_first)}:
                {fault}
        return original(self)
    Source.{at}.func = sabotaged
""")
        monkeypatch.setenv("PYTHONPATH", str(folder))

    return plant
