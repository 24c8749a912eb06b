"""MCD19A2 and MOD04 granules, with the producers' names, types, scales, fills and metadata."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from ..formats import tai93
from ..formats.arrays import Array
from ..products.maiac.sinusoidal import RADIUS, TILE_PIXELS, Grid
from .hdf_writer import Sds, core_metadata, modis_sds, write_hdf

# Earlier than any real one, so that a real granule always supersedes a synthetic one.
PRODUCTION = "2000001000000"
DEEP_BLUE = "Deep_Blue_Aerosol_Optical_Depth_550_Land"
COMBINED = "AOD_550_Dark_Target_Deep_Blue_Combined"
DARK_TARGET = "Image_Optical_Depth_Land_And_Ocean"
SCAN_SECONDS = 1.477


@dataclass
class Granule:
    """A synthetic granule in memory. Change `arrays` and `attributes` freely before writing.

    A MODIS granule's arrays start as fill.
    """

    name: str
    arrays: dict[str, Sds]
    attributes: dict[str, Any]

    def __getitem__(self, name: str) -> Array:
        """Give an array's stored numbers."""
        return self.arrays[name].values

    def put(self, name: str, physical: Any, where: Any = True) -> None:
        """Store physical values in an array, at its scale."""
        sds = self.arrays[name]
        stored = np.asarray(physical) / sds.attributes.get("scale_factor", 1)
        if sds.values.dtype.kind != "f":
            stored = np.rint(stored).astype(np.int64)
        np.copyto(sds.values, stored, casting="unsafe", where=where)

    def write(self, folder: Path, name: str | None = None, compress: int = 1) -> Path:
        return write_hdf(folder / (name or self.name), self.arrays, self.attributes, compress)


def _filled(
    shape: tuple[int, ...], dtype: str, scale: float | None, fill: float, low: float, high: float
) -> Sds:
    return modis_sds(np.full(shape, fill, dtype), scale, fill, (low, high))


def _inventory(name: str, start: datetime) -> str:
    parts = name.split(".")
    is_nrt = "NRT" in parts or parts[0].endswith("N")
    return core_metadata(
        LOCALGRANULEID=name,
        SHORTNAME=parts[0],
        VERSIONID=int(parts[3]),
        RANGEBEGINNINGDATE=f"{start:%Y-%m-%d}",
        RANGEBEGINNINGTIME=f"{start:%H:%M:%S.%f}",
        REPROCESSINGACTUAL="Near Real Time" if is_nrt else "processed once",
        PGEVERSION="synthetic",
    )


def maiac_granule(
    day: date,
    tile: str,
    stamps: list[tuple[datetime, str]],
    collection: str = "061",
    production: str = PRODUCTION,
    size: int = TILE_PIXELS,
) -> Granule:
    """Make an MCD19A2 granule.

    `stamps` has each layer's time and T or A. A smaller `size` has coarser pixels.
    """
    fine, coarse, fill = (len(stamps), size, size), (len(stamps), size // 5, size // 5), -28672
    is_c6 = collection == "006"
    arrays = {
        "Optical_Depth_047": _filled(fine, "i2", 0.001, fill, -100, 5000 if is_c6 else 6000),
        "Optical_Depth_055": _filled(fine, "i2", 0.001, fill, -100, 5000 if is_c6 else 6000),
        "AOD_Uncertainty": _filled(fine, "i2", 0.0001, fill, -100 if is_c6 else 0, 30000),
    }
    vapour = {"Column_WV": _filled(fine, "i2", 0.001, fill, 0, 30000 if is_c6 else 8000)}
    qa = {"AOD_QA": _filled(fine, "u2", None, 0, 1, 65535)}
    if is_c6:
        arrays |= {"FineModeFraction": _filled(fine, "i2", 0.0001, fill, 0, 10000)} | vapour | qa
        arrays["AOD_MODEL"] = _filled(fine, "u1", None, 255, 0, 100)
    else:
        arrays |= vapour | {"AngstromExp_470-780": _filled(fine, "i2", 0.0001, fill, -5000, 30000)}
        arrays |= qa | {"FineModeFraction": _filled(fine, "f4", None, -99999, 0, 1000)}
    arrays["Injection_Height"] = _filled(fine, "f4", None, -99999, 0, 10000)
    for name in ("cosSZA", "cosVZA"):
        arrays[name] = _filled(coarse, "i2", 0.0001, fill, 0, 10000)
    for name in ("RelAZ", "Scattering_Angle", "Glint_Angle"):
        arrays[name] = _filled(coarse, "i2", 0.01, fill, -18000, 18000)

    middle = f"A{day:%Y%j}.{tile}.{collection}"
    name = f"MCD19A2N.{middle}.hdf" if production == "NRT" else f"MCD19A2.{middle}.{production}.hdf"
    attributes = {
        "HDFEOSVersion": "HDFEOS_V2.19",
        "StructMetadata.0": _structure(Grid.of_tile(tile), size),
        "Orbit_amount": np.int32(len(stamps)),
        "Orbit_time_stamp": "".join(f"{time:%Y%j%H%M}{platform}  " for time, platform in stamps),
        "CoreMetadata.0": _inventory(name, stamps[0][0]),
    }
    return Granule(name, arrays, attributes)


def _structure(grid: Grid, size: int) -> str:
    text = "GROUP=GridStructure\n"
    for number, (name, side) in enumerate((("grid1km", size), ("grid5km", size // 5)), start=1):
        text += (
            f'\tGROUP=GRID_{number}\n\t\tGridName="{name}"\n\t\tXDim={side}\n\t\tYDim={side}\n'
            f"\t\tUpperLeftPointMtrs=({grid.left:.6f},{grid.top:.6f})\n"
            f"\t\tLowerRightMtrs=({grid.right:.6f},{grid.bottom:.6f})\n"
            f"\t\tProjection=GCTP_SNSOID\n\t\tProjParams=({RADIUS:.6f}{',0' * 12})\n"
            f"\t\tSphereCode=-1\n\t\tGridOrigin=HDFE_GD_UL\n\tEND_GROUP=GRID_{number}\n"
        )
    return text + "END_GROUP=GridStructure\nEND\n"


def mod04_granule(
    start: datetime,
    lat: Array,
    lon: Array,
    short_name: str = "MOD04_L2",
    collection: str = "061",
    production: str = PRODUCTION,
) -> Granule:
    """Make a granule in the layout of collections 6 and 6.1, with positions and scan times set."""
    shape, is_3km = lat.shape, short_name.endswith("3K")
    milli, centi = float(np.float32(0.001)), float(np.float32(0.01))  # as the producer has them

    def short(scale: float, low: int, high: int, *lead: int, fill: int = -9999) -> Sds:
        return _filled((*lead, *shape), "i2", scale, fill, low, high)

    arrays = {
        "Longitude": _filled(shape, "f4", 1, -999, -180, 180),
        "Latitude": _filled(shape, "f4", 1, -999, -90, 90),
        "Scan_Start_Time": _filled(shape, "f8", 1, -999, 0, 3.1558e9),
        **{n: short(centi, 0, 18000) for n in ("Solar_Zenith", "Sensor_Zenith")},
        **{n: short(centi, -18000, 18000) for n in ("Solar_Azimuth", "Sensor_Azimuth")},
        **{n: short(centi, 0, 18000) for n in ("Scattering_Angle", "Glint_Angle")},
        "Land_sea_Flag": short(1, 0, 1),
        "Land_Ocean_Quality_Flag": short(1, 0, 3),
        DARK_TARGET: short(milli, -100, 5000),
        "Fitting_Error_Land": short(milli, 0, 1000),
        "Least_Squares_Error_Ocean": short(milli, 0, 1000, 2),
        "Number_Pixels_Used_Land": short(1, 1, 400, 2 if is_3km else 10),
        "Number_Pixels_Used_Ocean": short(1, 1, 400) if is_3km else short(1, 1, 400, 10),
        **{f"Aerosol_Cloud_Fraction_{n}": short(milli, 0, 1000) for n in ("Land", "Ocean")},
        **{f"Angstrom_Exponent_{n}_Ocean": short(milli, -1000, 5000) for n in (1, 2)},
        "Quality_Assurance_Land": _filled((*shape, 5 if is_3km else 6), "i1", 1, 0, 0, -1),
        "Quality_Assurance_Ocean": _filled((*shape, 5), "i1", 1, 0, 0, -1),
    }
    if not is_3km:
        arrays |= {
            "Average_Cloud_Pixel_Distance_Land_Ocean": short(1, 0, 60),
            DEEP_BLUE: short(milli, 0, 5000),
            f"{DEEP_BLUE}_STD": short(milli, 0, 10000),
            f"{DEEP_BLUE}_QA_Flag": short(1, 0, 3, fill=0),
            "Deep_Blue_Number_Pixels_Used_550_Land": short(1, 0, 100),
            "Deep_Blue_Angstrom_Exponent_Land": short(milli, -500, 5000),
            "Deep_Blue_Algorithm_Flag_Land": short(1, 0, 2, fill=-999),
            COMBINED: short(milli, -100, 5000),
            f"{COMBINED}_QA_Flag": short(1, 0, 3),
            f"{COMBINED}_Algorithm_Flag": short(1, 0, 2, fill=-999),
        }
    name = f"{short_name}.A{start:%Y%j.%H%M}.{collection}.{production}.hdf"
    attributes = {"HDFEOSVersion": "HDFEOS_V2.19", "CoreMetadata.0": _inventory(name, start)}
    granule = Granule(name, arrays, attributes)
    granule.put("Latitude", lat)
    granule.put("Longitude", lon)
    granule.put("Scan_Start_Time", tai93.from_utc(scan_times(start, shape[0]))[:, None])
    return granule


def scan_times(start: datetime, rows: int) -> Array:
    """Give each row's time.

    The rows are spread over the 203 scans of a granule, the first a second after its start.
    """
    scans = np.floor(np.arange(rows) * 203 / rows)
    first = np.datetime64(start + timedelta(seconds=1), "us")
    times: Array = first + np.rint(scans * SCAN_SECONDS * 1e6).astype("timedelta64[us]")
    return times
