"""Each native cell's weight in a polygon: the area, or a raster's count, in the part that it covers."""

import json
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from ..errors import AodlakeError, argument, describe_os_error, needs_extra
from ..formats.arrays import Array
from ..options import local_path
from .read.files import warn

with needs_extra("geo"):
    import exactextract
    import pyproj
    import rasterio
    import shapely

Measure = Callable[[Array], Array]  # from shapes in degrees to a weight for each

_SCHEMA = pa.schema(
    {"place": pa.int64(), "product": pa.string(), "cell": pa.int64(), "weight": pa.float64()}
)
_SLIVER = 1e-6  # of a cell. A polygon that is drawn along cells' edges is off by about this.
_RASTER_CELLS_AT_ONCE = 4_000_000


def weigh(outlines: list[bytes], cells: Iterable[pa.RecordBatch], measure: Measure) -> pa.Table:
    """Give the weight of each of `cells`, from _outlines_of_cells, that its polygon covers a part of."""
    polygons = shapely.from_wkb(outlines)
    shapely.prepare(polygons)
    areas, weighed = shapely.area(polygons), []
    for batch in cells:
        corners = batch["corners"].flatten().to_numpy().reshape(-1, 4, 2)
        parts, places = shapely.polygons(corners), batch["place"].to_numpy()
        owners, slivers = polygons[places], _SLIVER * np.minimum(shapely.area(parts), areas[places])
        is_met = shapely.intersects(owners, parts)
        is_cut = is_met & ~shapely.contains_properly(owners, parts)
        parts[is_cut] = shapely.intersection(owners[is_cut], parts[is_cut])
        is_met &= shapely.area(parts) > slivers
        kept = batch.drop_columns("corners").filter(pa.array(is_met))
        weighed.append(kept.append_column("weight", pa.array(measure(parts[is_met]))).cast(_SCHEMA))
    return pa.Table.from_batches(weighed, _SCHEMA)


@contextmanager
def measure_named(weights: str) -> Iterator[Measure]:
    """Give the measure that `--weights` names: area, or else the path of a raster."""
    if weights.lower() == "area":
        yield _areas
        return
    path = local_path(weights)
    try:
        path.open("rb").close()
        with _opened(path) as raster:
            yield lambda parts: _counts(raster, parts)
    except (OSError, rasterio.errors.RasterioError, pyproj.exceptions.ProjError) as error:
        is_missing = isinstance(error, FileNotFoundError)
        cure = f"; {argument('weights')} takes `area` or a GeoTIFF" if is_missing else ""
        raise AodlakeError(f"{weights}: {_cause(error)}{cure}") from None


def _cause(error: Exception) -> str:
    if isinstance(error, OSError) and error.errno:
        return describe_os_error(error)
    return f"it cannot be read as a GeoTIFF ({error.__cause__ or error})"


def _areas(parts: Array) -> Array:
    _, south, _, north = shapely.bounds(parts).T
    areas: Array = shapely.area(parts) * np.cos(np.radians((south + north) / 2))
    return areas


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    # Other formats, such as VRT, may point at further files or at servers.
    with warnings.catch_warnings(action="ignore", category=rasterio.errors.NotGeoreferencedWarning):
        raster = rasterio.open(path.absolute(), driver="GTiff")
    with raster:
        if not raster.crs:
            raise AodlakeError(f"{path}: it has no coordinate system; assign one, as gdal_edit can")
        if (
            raster.transform.b
            or raster.transform.d
            or min(raster.transform.a, -raster.transform.e) <= 0
        ):
            raise AodlakeError(f"{path}: north is not at its top; rewrite it with gdalwarp")
        if raster.count > 1:
            warn(f"{path} has {raster.count} bands, and the first gives the weights")
        yield raster


def _counts(raster: Any, parts: Array) -> Array:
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
    counts = np.zeros(len(parts))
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
        counts[is_on] = [each["properties"]["sum"] for each in sums]
    return counts
