"""CALIOP 5 km aerosol profile granules, in the layout of version 4."""

from datetime import datetime
from typing import Any

import numpy as np

from ..formats import tai93
from ..formats.arrays import Array
from .hdf_writer import Sds
from .modis import Granule

BINS = 399
LAYER = slice(365, 385)  # 1.2 km of aerosol, just above the ground
CLEAR_AIR, CLOUD, SURFACE, NO_SIGNAL = 1, 10202, 8221, 7


def aerosol_word(subtype: Any) -> Any:
    """Give the feature word for tropospheric aerosol of high confidence, at 5 km averaging."""
    return 3 | 3 << 3 | subtype << 9 | 1 << 12 | 1 << 13


def caliop_granule(
    start: datetime, times: Array, lat: Array, lon: Array, aod: Array, version: str = "V4-20"
) -> Granule:
    """Make daytime columns over water, with one marine aerosol layer that passes screening."""
    count, shots = len(lat), np.array([-0.347, 0, 0.347])
    halves = (count, BINS, 2)
    arrays = {
        "Latitude": np.repeat(lat[:, None], 3, axis=1).astype("f4"),
        "Longitude": np.repeat(lon[:, None], 3, axis=1).astype("f4"),
        "Profile_Time": tai93.from_utc(times)[:, None] + shots,
        "Day_Night_Flag": np.zeros((count, 1), "i1"),
        "IGBP_Surface_Type": np.full((count, 1), 17, "i1"),
        "Minimum_Laser_Energy_532": np.full((count, 1), 0.1, "f4"),
        "Surface_Elevation_Statistics": np.zeros((count, 4), "f4"),
        "Column_Optical_Depth_Tropospheric_Aerosols_532": aod[:, None].astype("f4"),
        "Column_Optical_Depth_Cloud_532": np.zeros((count, 1), "f4"),
        "Extinction_Coefficient_532": np.full((count, BINS), -9999, "f4"),
        "Extinction_Coefficient_Uncertainty_532": np.full((count, BINS), -9999, "f4"),
        "Atmospheric_Volume_Description": np.full(halves, CLEAR_AIR, "u2"),
        "CAD_Score": np.full(halves, -127, "i1"),
        "Extinction_QC_Flag_532": np.full(halves, 32768, "u2"),
    }
    arrays["Extinction_Coefficient_532"][:, LAYER] = aod[:, None] / 1.2
    arrays["Extinction_Coefficient_Uncertainty_532"][:, LAYER] = 0.02
    arrays["Atmospheric_Volume_Description"][:, LAYER] = aerosol_word(1)
    arrays["Atmospheric_Volume_Description"][:, 390:] = SURFACE
    arrays["CAD_Score"][:, LAYER] = -95
    arrays["Extinction_QC_Flag_532"][:, LAYER] = 0
    name = f"CAL_LID_L2_05kmAPro-Standard-{version}.{start:%Y-%m-%dT%H-%M-%S}ZD.hdf"
    fill = {"fillvalue": np.float32(-9999)}
    described = {k: Sds(v, dict(fill) if v.dtype == "f4" else {}) for k, v in arrays.items()}
    return Granule(name, described, {})
