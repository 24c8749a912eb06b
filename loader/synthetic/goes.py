"""GOES ABI-L2-AOD scans, with the producer's names, types, packing and attributes."""

from datetime import datetime, timedelta

import numpy as np

from ..formats.arrays import Array
from ..products.goes import PRODUCT
from ..products.goes.fixed_grid import SIDE, STEP, Projection
from ..products.goes.names import SECTORS, in_a_name
from .netcdf_writer import NetcdfGranule, Stored

_SCALE, _OFFSET, _FILL = 7.706e-05, -0.05, 65535
_CREATED = datetime(2000, 1, 1)  # so that a real scan always supersedes a synthetic one
_MEANINGS = (
    "high_quality_retrieval_qf medium_quality_retrieval_qf low_quality_retrieval_qf no_retrieval_qf"
)


def usual_projection(platform: str) -> Projection:
    return Projection(next(lon for lon, own in PRODUCT.viewpoints.items() if platform in own))


def _axis(name: str, first: int, size: int, sign: int) -> dict[str, Stored]:
    scale, offset = sign * STEP, sign * (first - (SIDE - 1) / 2) * STEP
    packing = {"scale_factor": np.float32(scale), "add_offset": np.float32(offset), "units": "rad"}
    edges = np.array([offset - scale / 2, offset + (size - 0.5) * scale], np.float32)
    return {
        name: Stored((name,), np.arange(size, dtype=np.int16), packing),
        f"{name}_image_bounds": Stored(("number_of_image_bounds",), edges),
    }


def _grid(
    projection: Projection, first: tuple[int, int], shape: tuple[int, ...]
) -> dict[str, Stored]:
    mapping = {
        "grid_mapping_name": "geostationary",
        "perspective_point_height": projection.height,
        "semi_major_axis": projection.semi_major,
        "semi_minor_axis": projection.semi_minor,
        "latitude_of_projection_origin": 0.0,
        "longitude_of_projection_origin": float(projection.lon),
        "sweep_angle_axis": projection.sweep,
    }
    return {
        **_axis("y", first[0], shape[0], -1),
        **_axis("x", first[1], shape[1], 1),
        "goes_imager_projection": Stored((), np.array(0, np.int32), mapping),
    }


def _retrievals(aod: Array, dqf: Array | int) -> dict[str, Stored]:
    stored = np.where(np.isnan(aod), _FILL, np.rint((aod - _OFFSET) / _SCALE).clip(0, 65533))
    unsigned = {"_Unsigned": "true", "units": "1", "grid_mapping": "goes_imager_projection"}
    packing = {
        "_FillValue": np.int16(-1),
        "valid_range": np.array([0, -6], np.int16),
        "scale_factor": np.float32(_SCALE),
        "add_offset": np.float32(_OFFSET),
    }
    codes = {
        "_FillValue": np.int8(-1),
        "flag_values": np.arange(4, dtype=np.int8),
        "flag_meanings": _MEANINGS,
    }
    return {
        "AOD": Stored(("y", "x"), stored.astype(np.uint16).view(np.int16), unsigned | packing),
        "DQF": Stored(
            ("y", "x"), np.where(np.isnan(aod), 3, dqf).astype(np.int8), unsigned | codes
        ),
    }


def goes_scan(
    start: datetime,
    aod: Array,
    dqf: Array | int,
    first: tuple[int, int],
    platform: str = "goes16",
    short_name: str = "ABI-L2-AODC",
    projection: Projection | None = None,
) -> NetcdfGranule:
    """Make a scan of any size, with NaN for no retrieval.

    `first` is the row and the column of its first pixel in the full disk.
    """
    end, satellite = start + timedelta(seconds=157), f"G{platform[-2:]}"
    name = (
        f"OR_{short_name}-M6_{satellite}"
        f"_s{in_a_name(start)}_e{in_a_name(end)}_c{in_a_name(_CREATED)}.nc"
    )
    middle = (start + (end - start) / 2 - datetime(2000, 1, 1, 12)).total_seconds()
    arrays = _retrievals(aod, dqf) | _grid(
        projection or usual_projection(platform), first, aod.shape
    )
    arrays["t"] = Stored((), np.array(middle), {"units": "seconds since 2000-01-01 12:00:00"})
    times = {"time_coverage_start": start, "time_coverage_end": end, "date_created": _CREATED}
    attributes = {
        "title": "ABI L2 Aerosol Optical Depth",
        "dataset_name": name,
        "platform_ID": satellite,
        "scene_id": SECTORS[short_name].scene,
        "timeline_id": "ABI Mode 6",
        **{key: f"{moment:%Y-%m-%dT%H:%M:%S.%f}"[:21] + "Z" for key, moment in times.items()},
    }
    return NetcdfGranule(name, arrays, attributes)
