from contextlib import closing

import pytest

from support.earthdata import Archive
from support.study import Study


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.setattr("aodlake.fetch.transport.FIRST_WAIT", 0.001)
    with closing(Archive()) as archive:
        monkeypatch.setenv("AODLAKE_CMR_URL", archive.url)
        monkeypatch.setenv("AODLAKE_AERONET_URL", archive.url)
        yield Study(tmp_path, archive)
