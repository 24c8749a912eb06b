import pytest

import aodlake
from aodlake.fetch import transport
from support.earthdata import TOKEN, Earthdata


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
