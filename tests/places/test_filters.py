"""A filter is honoured or refused, and never passed over."""

import duckdb
import numpy as np
import pandas as pd
import pytest

import aodlake
from support.builders import centre, patch, swath
from support.helpers import Lake, one

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SITE = pd.DataFrame([("a", *centre(601, 1))], columns=["name", "lat", "lon"])
BESIDE_CLOUD = 0b0011_0010_0001


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    """Six clear pixels of 0.2, three rejected ones of 0.8, and a swath."""
    lake = Lake(tmp_path_factory.mktemp("filters"))
    granule = patch(np.array([[[0.2, 0.2, 0.8]] * 3]))
    granule["AOD_QA"][:, :, 2] = BESIDE_CLOUD
    lake.load(granule, swath(lat=SITE.lat[0], lon=SITE.lon[0]))
    return lake.root


@pytest.mark.slow_after(1)
@pytest.mark.parametrize(
    ("options", "right"),
    [
        ({"where": "row_index > 0"}, (6, 0.2, 3)),
        ({"where": "is_recommended and glint_code = 0"}, (6, 0.2, 0)),
        ({"where": "cloud_mask = 'clear'", "quality": "all"}, (9, 0.4, 0)),
    ],
)
def test_where_narrows_the_quality(root, options, right):
    found = aodlake.extract(SITE, root, product="maiac", **options)
    assert found.select("n_pixels, aod_mean, n_rejected").fetchall() == [right]


@pytest.mark.parametrize(
    "rule", ["cloud_mask = 'clear'", "qa_word > 0", "is_recommended or aod_550 > 0.5"]
)
def test_a_rule_about_quality_must_say_which_it_narrows(root, rule):
    with pytest.raises(aodlake.UsageError, match="name the quality"):
        aodlake.extract(SITE, root, product="maiac", where=rule)


def test_a_swath_takes_no_min_coverage(root):
    with pytest.raises(aodlake.AodlakeError, match="mod04_10km has none"):
        aodlake.extract(SITE, root, min_coverage=0.5)
    with pytest.raises(aodlake.AodlakeError, match="mod04_10km has none"):
        aodlake.query("series", root, places=SITE, min_coverage=0.5)
    assert len(aodlake.extract(SITE, root, min_coverage=0.5, product="maiac")) == 1


@pytest.mark.slow_after(1)
@pytest.mark.parametrize(
    ("name", "value", "column"),
    [
        ("quality", "best", "is_best"),
        ("quality", "recommended", "is_recommended"),
        ("platform", "aqua", "platform"),
    ],
)
def test_a_source_must_have_what_is_tested(root, name, value, column):
    source, connection = "select product, date, lat, lon, aod_550 from maiac", aodlake.connect(root)
    assert one(connection, f"with s as ({source}) select n_pixels from daily(source := 's')") == 9
    assert aodlake.extract(SITE, root, source=source).df().n_pixels.item() == 9
    with pytest.raises(duckdb.Error, match=f"{column}.*the source needs this column"):
        connection.sql(f"with s as ({source}) from daily(source := 's', {name} := '{value}')")
    with pytest.raises(aodlake.AodlakeError, match=f"the source has no column {column}"):
        aodlake.extract(SITE, root, source=source, **{name: value})


@pytest.mark.parametrize(
    "table",
    [
        "daily({})",
        "seasonal({})",
        "grid({})",
        "zonal({})",
        "maiac_map(min_pixels := 0, {})",
        "anomalies({})",
        "climatology({})",
        "trends({})",
        "aod_daily where product = 'maiac'",
    ],
)
def test_every_statistic_counts_the_rejected(root, table):
    query = "select sum(n_rejected) from " + table.format("product := 'maiac'")
    assert one(aodlake.connect(root), query) == 3


def test_a_place_whose_pixels_were_all_rejected_shows_it(root):
    smoky = pd.DataFrame([("a", *centre(601, 2))], columns=["name", "lat", "lon"])
    for options, day in (({}, None), ({"min_pixels": 0}, "2020-01-15")):
        found = aodlake.extract(smoky, root, box_pixels=1, **options)
        assert found.select("period, n_pixels, aod_mean, n_rejected").fetchall() == [
            (day, 0, None, 1)
        ]
