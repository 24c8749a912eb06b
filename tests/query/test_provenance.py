"""What to cite, and what a file says of how it was made."""

import json
import re

import pytest

import aodlake
from aodlake.products import PRODUCTS
from support.builders import swath, tile
from support.helpers import cli


def dois(text):
    return set(re.findall(r"doi\.org/(\S+)", text))


def test_only_what_is_held_is_cited(lake):
    lake.load(tile())
    assert dois(cli("cite", "-w", lake.root).stdout) == {
        "10.5067/MODIS/MCD19A2.061",
        "10.5194/amt-11-5741-2018",
    }
    lake.load(swath())
    cited = json.loads(cli("cite", "-w", lake.root, "--json").stdout)
    assert cited == aodlake.cite(lake.root)
    assert {doi for doi in dois(" ".join(cited["mod04"])) if "5067" in doi} == {
        "10.5067/MODIS/MOD04_L2.061"
    }


def test_the_real_granules_are_cited_by_the_dois_that_they_carry(granules, real_warehouse):
    carried = {
        doi.decode()
        for path in granules.glob("*/M?D04*.hdf")
        for doi in re.findall(rb"10\.5067/MODIS/M.D04_..\.\d{3}", path.read_bytes())
    }
    assert len(carried) > 2
    assert carried <= dois(" ".join(aodlake.cite(real_warehouse)["mod04"]))


@pytest.mark.parametrize("table", PRODUCTS)
def test_every_granule_has_something_to_cite(table):
    assert any(each[2:] == (None, None, None) for each in PRODUCTS[table].citations)
