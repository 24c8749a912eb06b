from contextlib import closing

import pytest

import aodlake
from aodlake.acquire import transport
from support.earthdata import TOKEN, Archive, Earthdata
from support.study import Study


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


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.setattr("aodlake.acquire.transport.FIRST_WAIT", 0.001)
    with closing(Archive()) as archive:
        monkeypatch.setenv("AODLAKE_CMR_URL", archive.url)
        monkeypatch.setenv("AODLAKE_AERONET_URL", archive.url)
        yield Study(tmp_path, archive)
