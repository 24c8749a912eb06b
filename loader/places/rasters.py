"""Opening a GeoTIFF, and summing one of counts, such as people, within shapes."""

import json
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import AodlakeError, argument, describe_os_error, needs_extra
from ..formats.arrays import Array
from ..options import local_path

with needs_extra("geo"):
    import exactextract
    import pyproj
    import rasterio
    import shapely

_RASTER_CELLS_AT_ONCE = 4_000_000
_ASKEW = "north is not at its top; rewrite it with gdalwarp"


@contextmanager
def opened(name: str, if_missing: str = "") -> Iterator[Any]:
    """Open a GeoTIFF, and turn any error in the block into a line that names it."""
    path = local_path(name)
    try:
        path.open("rb").close()
        with _checked(path) as raster:
            yield raster
    except (OSError, rasterio.errors.RasterioError, pyproj.exceptions.ProjError) as error:
        cure = if_missing * isinstance(error, FileNotFoundError)
        raise AodlakeError(f"{name}: {_cause(error)}{cure}") from None


def _cause(error: Exception) -> str:
    if isinstance(error, OSError) and error.errno:
        return describe_os_error(error)
    return f"it cannot be read as a GeoTIFF ({error.__cause__ or error})"


@contextmanager
def _checked(path: Path) -> Iterator[Any]:
    # Other formats, such as VRT, may point at further files or at servers.
    with warnings.catch_warnings(action="ignore", category=rasterio.errors.NotGeoreferencedWarning):
        raster = rasterio.open(path.absolute(), driver="GTiff")
    with raster:
        if not raster.crs:
            raise AodlakeError(f"{path}: it has no coordinate system; assign one, as gdal_edit can")
        if raster.transform.b or raster.transform.d:
            raise AodlakeError(f"{path}: {_ASKEW}")
        yield raster


@contextmanager
def of_counts(name: str) -> Iterator[Any]:
    with opened(name, f"; {argument('weights')} takes `area` or a GeoTIFF") as raster:
        if min(raster.transform.a, -raster.transform.e) <= 0:
            raise AodlakeError(f"{name}: {_ASKEW}")
        if raster.count > 1:
            raise AodlakeError(
                f"{name}: it has {raster.count} bands; save the one with the weights, as gdal_translate -b can"
            )
        yield raster


def counts(raster: Any, parts: Array) -> Array:
    """Sum the raster within each part, taking each of its pixels to be evenly filled."""
    crs = pyproj.CRS(raster.crs.to_wkt())
    to_raster = pyproj.Transformer.from_crs("OGC:CRS84", crs, always_xy=True)
    parts = shapely.transform(parts, to_raster.transform, interleaved=False)
    if crs.is_geographic:  # it may run from 0 to 360
        is_west = shapely.bounds(parts)[:, 2] <= raster.bounds.left
        parts[is_west] = shapely.transform(
            parts[is_west], lambda points: points + np.array([360, 0])
        )
    with np.errstate(invalid="ignore"):  # a position that the projection lacks is infinite
        is_on = np.isfinite(shapely.area(parts))
    is_on[is_on] = shapely.intersects(shapely.box(*raster.bounds), parts[is_on])
    sums_in = np.zeros(len(parts))
    if is_on.any():
        features = [
            {"type": "Feature", "geometry": json.loads(text)}
            for text in shapely.to_geojson(parts[is_on])
        ]
        sums = exactextract.exact_extract(
            raster,
            features,
            ["sum", "min"],
            strategy="raster-sequential",
            max_cells_in_memory=_RASTER_CELLS_AT_ONCE,
        )
        if any(
            each["properties"]["min"] < 0 for each in sums if each["properties"]["min"] is not None
        ):
            raise AodlakeError(
                f"{raster.name}: it has negative values, which are no counts; mark them as its nodata value"
            )
        sums_in[is_on] = [each["properties"]["sum"] for each in sums]
    return sums_in
