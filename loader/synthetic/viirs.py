"""VIIRS Deep Blue granules, in the layout that the producer's documents and others' readers describe."""

from datetime import datetime

import numpy as np

from ..formats import tai93
from ..formats.arrays import Array
from ..products.viirs.names import GRANULE_LENGTH
from ..products.viirs.swath import AOT, AXES, BANDS, FILL
from .netcdf_writer import NetcdfGranule, Stored

_PLATFORMS = {"SNPP": "Suomi-NPP", "NOAA20": "NOAA-20", "NOAA21": "NOAA-21"}
_MADE = "2000001000000"  # so that a real granule always supersedes a synthetic one
_PLACED = {"coordinates": "Longitude Latitude"}
ANGSTROM = 1.2

Retrieval = tuple[Array | float, Array | int]  # the AOD, with NaN for none, and its QA


def floats(
    values: Array, low: float, high: float, unit: str = "1", axes: tuple[str, ...] = AXES
) -> Stored:
    """Store an array as the producer does, with its fill in place of NaN."""
    limits = {"_FillValue": np.float32(FILL), "valid_range": np.array([low, high], np.float32)}
    stored = np.where(np.isnan(values), FILL, values).astype(np.float32)
    return Stored(axes, stored, limits | {"units": unit} | _PLACED)


def codes(values: Array, fill: int = FILL) -> Stored:
    return Stored(AXES, values.astype(np.int32), {"_FillValue": np.int32(fill)} | _PLACED)


def _of_surface(surface: str, aod: Array, score: Array, version: str) -> dict[str, Stored]:
    bands, no_score = np.array(BANDS[surface], np.float32), FILL if version == "021" else 0
    spectrum = aod * (bands[:, None, None] / 550) ** -ANGSTROM
    arrays = {
        f"{AOT}_550_{surface}": floats(aod, 0, 5),
        f"{AOT}_550_{surface}_Best_Estimate": floats(np.where(score >= 2, aod, np.nan), 0, 5),
        f"{AOT}_QA_Flag_{surface}": codes(np.where(np.isnan(aod), no_score, score), no_score),
        f"Spectral_{AOT}_{surface}": floats(spectrum, 0, 10, axes=(f"{surface}_Bands", *AXES)),
        f"{surface}_Bands": Stored((f"{surface}_Bands",), bands, {"units": "nm"}),
        f"Angstrom_Exponent_{surface}": floats(0 * aod + ANGSTROM, -0.5, 2.5),
        f"Algorithm_Flag_{surface}": codes(np.where(np.isnan(aod), FILL, int(surface == "Land"))),
    }
    if version in ("002", "021"):
        arrays[f"{AOT}_550_Expected_Uncertainty_{surface}"] = floats(0.03 + 0.1 * aod, -0.5, 5)
    return arrays


def viirs_granule(
    start: datetime,
    lat: Array,
    lon: Array,
    is_land: Array | bool,
    land: Retrieval,
    ocean: Retrieval,
    satellite: str = "NOAA20",
    version: str = "002",
    made: str = _MADE,
) -> NetcdfGranule:
    """Make a granule of any size. `is_land` says where the merged arrays take the land's value."""
    lat, lon, is_land, *spread = np.broadcast_arrays(lat, lon, is_land, *land, *ocean)
    merged, score = np.where(is_land, spread[:2], spread[2:])
    times = tai93.from_utc(np.array(start, "datetime64[us]")) + np.linspace(0, 358, len(lat))
    arrays = {
        "Latitude": floats(lat, -90, 90, "degrees_north"),
        "Longitude": floats(lon, -180, 180, "degrees_east"),
        "Scan_Start_Time": Stored(
            AXES, np.broadcast_to(times[:, None], lat.shape).copy(), {"units": "seconds"}
        ),
        f"{AOT}_550_Land_Ocean": floats(merged, 0, 5),
        f"{AOT}_550_Land_Ocean_Best_Estimate": floats(np.where(score >= 2, merged, np.nan), 0, 5),
        **_of_surface("Land", spread[0], spread[1], version),
        **_of_surface("Ocean", spread[2], spread[3], version),
    }
    for name in ("Latitude", "Longitude"):
        arrays[name].attributes["long_name"] = name
        del arrays[name].attributes["coordinates"]
    name = f"AERDB_L2_VIIRS_{satellite}.A{start:%Y%j.%H%M}.{version}.{made}.nc"
    attributes = {
        "product_name": name,
        "platform": _PLATFORMS[satellite],
        "instrument": "VIIRS",
        "OrbitNumber": np.int32(1),
        "time_coverage_start": f"{start:%Y-%m-%dT%H:%M:%S}.000Z",
        "time_coverage_end": f"{start + GRANULE_LENGTH:%Y-%m-%dT%H:%M:%S}.000Z",
        "geospatial_lat_min": np.nanmin(lat),
        "geospatial_lat_max": np.nanmax(lat),
    }
    return NetcdfGranule(name, arrays, attributes)
