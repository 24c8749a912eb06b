"""Decoded columns are in our units and within what is possible, and unproven collections are warned of."""

import numpy as np
import pytest
from pytest import approx

import aodlake
from aodlake.synthetic.hdf_writer import modis_sds
from support.builders import swath, tile
from support.helpers import GRANULES, one


@pytest.mark.parametrize(
    ("array", "unit", "scale", "most", "stored", "column", "wanted"),
    [
        ("Aerosol_Cloud_Fraction_Ocean", "None", 1, 100, 1, "ocean_cloud_fraction", 0.01),
        ("Aerosol_Cloud_Fraction_Land", "Percent", 0.1, 1000, 175, "land_cloud_fraction", 0.175),
        ("Solar_Zenith", "radians", 0.001, 3141, 1000, "solar_zenith", 57.3),
        ("Solar_Zenith", "furlongs", 0.01, 18000, 1000, "solar_zenith", None),
        ("Aerosol_Cloud_Fraction_Land", "None", 1, 255, 17, "land_cloud_fraction", None),
    ],
)
def test_a_swaths_units(lake, array, unit, scale, most, stored, column, wanted):
    granule = swath(lat=1)
    granule.arrays[array] = modis_sds(np.full((1, 1), stored, "i2"), scale, -9999, (0, most))
    granule.arrays[array].attributes["units"] = unit
    warnings = lake.load(granule).warnings
    assert lake.rows(f"select {column}, aod_550 from mod04") == [(wanted, 0.2)]
    assert [array in note.reason for note in warnings] == [True] * (wanted is None)


def test_a_tiles_units(lake):
    granule = tile()
    for array, unit, value in (("Column_WV", "mm", 2.5), ("Injection_Height", "km", 1.5)):
        granule.put(array, value)
        granule.arrays[array].attributes |= {"unit": unit, "units": unit}
    assert one(
        lake.filled(granule), "select max([water_vapour_cm, injection_height_m]) from maiac"
    ) == approx([0.25, 1500])


def test_an_unproven_collection_is_warned_of(lake):
    report = lake.load(swath(collection="007"), tile(collection="006"), tile(name="h01v08"))
    said = sorted(note.reason.partition("collection ")[2][:3] for note in report.warnings)
    assert (report.loaded, said) == (3, ["006", "007"])


def test_real_collection_4_has_its_cloud_in_percent(granules, lake):
    report = aodlake.load(GRANULES.parent / "cases" / "mod04", lake.root)
    assert ["collection 004" in note.reason for note in report.warnings] == [True]
    ends = lake.rows("select min(ocean_cloud_fraction), max(ocean_cloud_fraction) from mod04")
    assert ends == [(0.17, 0.94)]
