"""SYNAER orbits in the layout that the format note implies. No real file was there to copy."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..formats.arrays import Array
from ..products.synaer.layout import FIELDS
from .hdf_writer import Sds, write_hdf

_DEFAULTS = {
    **{"pixel_type": 0, "solar_zenith": 40, "view_zenith": 10, "relative_azimuth": 120},
    **{"category": 0, "aod_550": 0.2, "aerosol_type": 3, "cloud_percent": 12, "aod_error": 0.02},
    **{"pm10": 30, "pm2_5": 18, "pm0_5": 7, "land_albedo_670": 0.05, "water_albedo_670": 0.01},
    **{"surface_type": 11, "fit_error": 0.004},
}


def aerocloud(
    times: Array,
    lat: Array,
    lon: Array,
    values: Mapping[str, Any] | None = None,
    grouped: bool = False,
) -> Array:
    """Make the array AEROCLOUD, which has a line of 29 numbers for each pixel."""
    half_width = 0.27 / np.cos(np.radians(lat))
    lats = [lat + 0.135 * side for side in (1, 1, -1, -1)]
    lons = [(lon + half_width * side + 180) % 360 - 180 for side in (-1, 1, 1, -1)]
    corners = lats + lons if grouped else [c for pair in zip(lats, lons, strict=True) for c in pair]
    moments = times.astype("datetime64[us]").tolist()
    columns = {
        **_DEFAULTS,
        **{f"corner_{index}": corner for index, corner in enumerate(corners)},
        **{"lat": lat, "lon": lon, "pixel_number": np.arange(1, len(lat) + 1)},
        "date": [int(f"{moment:%Y%m%d}") for moment in moments],
        "time": [float(f"{moment:%H%M%S.%f}") for moment in moments],
        **(values or {}),
    }
    return np.column_stack([np.broadcast_to(columns[name], len(lat)) for name in FIELDS]).astype(
        float
    )


def write_synaer(folder: Path, orbit: int, array: Array) -> Path:
    path = folder / f"synaer_env_{orbit:05}.hdf"
    return write_hdf(path, {"AEROCLOUD": Sds(array)}, {}, compress=False)
