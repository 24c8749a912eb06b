from datetime import datetime

import numpy as np
import pytest
from pytest import approx

import aodlake
from aodlake.products.solar import solar_zenith
from aodlake.synthetic.caliop import CLEAR_AIR, CLOUD, LAYER, NO_SIGNAL, aerosol_word
from support.builders import track
from support.helpers import one, records, tree_rows

SUMS = [
    *(0.1099, 0.0888, 0.1099, 0.1090, 0.1099, 0.1090, 0.1075, 0.1090, 0.1090, 0.1090, 0.1062),
    *(0.0357, 0.0405, 0.0383, 0.0405, 0.0383, 0.0370, 0.0405, 0.0383, 0.0383, 0.0395, 0.0395),
]


def test_the_real_subset(real):
    rows = records(real, "from caliop order by row_index")
    assert [row["aod_532"] for row in rows] == approx(SUMS, abs=5.1e-5)
    assert [row["aod_532_screened"] for row in rows] == approx(SUMS, abs=5.1e-5)
    assert [n for n, row in enumerate(rows) if row["has_cloud"]] == [1]
    assert sum(row["n_aerosol_bins"] for row in rows) == 920
    first = rows[0]
    assert (first["lat"], first["lon"]) == approx((40.456093, -97.029686), abs=1e-6)
    assert first["observed_at"] == datetime(2019, 7, 22, 8, 46, 28, 760200)
    assert first["granule_id"] == "CAL_LID_L2_05kmAPro-Standard-V4-20.2019-07-22T08-41-31ZN"
    assert (first["day_night"], first["igbp"], first["producer_aod_532"]) == (
        "night",
        "cropland",
        None,
    )
    assert first["solar_zenith"] > 100


def test_the_real_feature_mask_is_refused_by_name(granules, lake):
    (lake.inbox / "renamed.hdf").symlink_to(next(granules.glob("caliop/*VFM*")))
    assert "vertical feature mask (VFM)" in lake.load().failures[0].reason


def test_solar_zenith_against_modis(real):
    cells = real.sql("from mod04 where observed_at is not null").df()
    computed = solar_zenith(
        cells.observed_at.to_numpy("datetime64[us]"), cells.lat.to_numpy(), cells.lon.to_numpy()
    )
    assert np.abs(computed - cells.solar_zenith).quantile(0.999) < 0.1


def test_screening_and_its_evidence(lake):
    granule = track(range(11))
    extinction, words = (
        granule["Extinction_Coefficient_532"],
        granule["Atmospheric_Volume_Description"],
    )
    extinction[1:3], words[1:3, LAYER] = -9999, CLEAR_AIR
    words[2, 300], words[2, 301:] = CLOUD, NO_SIGNAL
    granule["Minimum_Laser_Energy_532"][3] = 0.05
    granule["CAD_Score"][4, 370] = -10
    granule["Extinction_QC_Flag_532"][5, 370:372, 0] = 2, 16
    granule["Extinction_Coefficient_Uncertainty_532"][6, 370] = 99.99
    extinction[7, 370] = -333
    extinction[8, 10], words[8, 10], granule["CAD_Score"][8, 10] = 0.01, 4, -90  # a 180 m bin
    granule["Extinction_QC_Flag_532"][8, 10] = 18
    extinction[9, 365:367], words[9, 365:367] = 2.0, aerosol_word(6)
    extinction[10, 365] = -0.1
    rows = records(lake.filled(granule), "from caliop order by row_index")
    assert [row["screening"] for row in rows] == [
        *(
            "passed",
            "passed",
            "column_not_seen",
            "low_laser_energy",
            "doubtful_aerosol",
            "bad_extinction_qc",
        ),
        *("diverging_uncertainty", "bad_extinction_qc", "passed", "passed", "passed"),
    ]
    assert [row["aod_532"] for row in rows] == approx(
        [0.12, 0, None, *[0.12] * 4, 0.114, 0.1218, 0.348, 0.108], abs=1e-6
    )
    assert [row["aod_532_screened"] is None for row in rows] == [False] * 2 + [True] * 6 + [
        False
    ] * 3
    assert [rows[n]["aerosol_subtype"] for n in (0, 1, 9)] == [
        "clean_marine",
        None,
        "elevated_smoke",
    ]
    assert (rows[5]["extinction_qc_bits"], rows[5]["n_bad_qc_bins"], rows[4]["cad_score_max"]) == (
        18,
        1,
        -10,
    )
    assert (rows[0]["producer_aod_532"], rows[0]["surface"], rows[2]["has_cloud"]) == (
        approx(0.12),
        "water",
        True,
    )


def test_a_subset_without_evidence_is_not_screened_in(lake):
    granule = track(range(3))
    del granule.arrays["CAD_Score"]
    got = lake.filled(granule).sql("select distinct screening, aod_532_screened from caliop")
    assert got.fetchall() == [("no_evidence", None)]


def test_a_full_size_granule(lake):
    assert one(lake.filled(track(range(4000))), "select sum(aod_532) from caliop") == approx(480)


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (3, 2, 1, 0), (2, 0, 3, 1)])
def test_subsets_add_up_and_a_higher_version_wins(lake, order):
    granules = [
        track(range(0, 6), 0.1, subset=True),
        track(range(4, 10), 0.1, subset=True),
        track(range(8, 12), 0.3, subset=True, version="V4-51"),
        track(range(20, 22), 0.1, subset=True),
    ]
    for index in order:
        lake.load(granules[index])
    assert tree_rows(lake.root, "caliop", "collection, count(*)") == [("V4-20", 10), ("V4-51", 4)]
    assert lake.rows('select sum("rows") from granules') == [(14,)]
    assert lake.load(track(range(30, 33), version="V4-51")).loaded == 1  # whole, so it replaces all
    assert tree_rows(lake.root, "caliop", "collection, count(*)") == [("V4-51", 3)]
    report = lake.load(track(range(40)))
    assert lake.rows("select collection from granules") == [("V4-51",)]
    assert report.loaded == 0 and any("superseded" in note.reason for note in report.skips)
    assert aodlake.verify(lake.root).problems == []


def test_other_versions_and_products(lake):
    layers = track(range(3))
    layers.name = layers.name.replace("APro", "ALay")
    report = lake.load(track(range(3), version="V3-41"), layers, track(range(4), version="V5-00"))
    assert ["05kmALay" in report.failures[0].reason, "V3-41" in report.failures[1].reason] == [
        True,
        True,
    ]
    assert "V5-00 is untested" in report.warnings[0].reason


def test_a_feature_mask_is_refused_by_name(lake):
    granule = track(range(3))
    granule.name = granule.name.replace("05kmAPro", "VFM")
    assert "vertical feature mask (VFM)" in lake.load(granule).failures[0].reason


@pytest.mark.parametrize(
    ("moment", "lat", "lon", "zenith"),  # at the equinoxes and solstices of 2020
    [
        ("2020-03-20T03:50", 90, 0, 90),
        ("2020-06-20T21:44", 90, 0, 90 - 23.44),
        ("2020-12-21T10:02", 90, 0, 90 + 23.44),
        ("2020-06-20T12:01:40", 51.48, 0, 51.48 - 23.44),  # noon at Greenwich
        ("2020-09-22T05:52:40", 0, 90, 0.12),  # noon, 8 hours before the equinox
    ],
)
def test_solar_zenith(moment, lat, lon, zenith):
    assert solar_zenith(np.datetime64(moment, "us"), lat, lon) == approx(zenith, abs=0.03)


def test_the_edges_of_each_screening_limit(lake):
    granule = track(range(8))
    granule["CAD_Score"][:4, 370] = [[-100], [-101], [-20], [-19]]
    granule["Minimum_Laser_Energy_532"][4:6, 0] = 0.081, 0.079
    granule["Extinction_Coefficient_Uncertainty_532"][6:, 370] = 99.8, 99.95
    got = lake.filled(granule).sql("select screening = 'passed' from caliop order by row_index")
    assert got.fetchall() == [(True,), (False,)] * 4
