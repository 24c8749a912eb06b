"""A gridded result as a cloud-optimised GeoTIFF, with a band for each value, product and period."""

import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import QueryError, needs_extra
from ...version import __version__
from ..region import Region
from ..request import Request
from .lattice import Lattice, gridded, over_regions, value_columns, with_times_of_day

with needs_extra("geo"):
    import rasterio
    import rasterio.shutil

NO_DATA = -9999
MAX_CELLS = 1_000_000_000  # in a band; the globe at 1 km is a little less
MAX_BANDS = 5_000
_BLOCK = 512


def _profile(lattice: Lattice) -> dict[str, Any]:
    x, y = lattice.x, lattice.y
    west, north = x.first - x.step / 2, y.first + (y.size - 0.5) * y.step
    return {
        "width": x.size,
        "height": y.size,
        "crs": lattice.proj or "EPSG:4326",
        "transform": rasterio.Affine(x.step, 0, west, 0, -y.step, north),
        "dtype": "float32",
        "nodata": NO_DATA,
    }


def _write_band(raster: Any, band: int, rows: Any, column: str) -> None:
    """Write a band block by block, so that the emptiness between far tiles costs nothing."""
    for (top, left), own in rows.groupby([rows["_y"] // _BLOCK, rows["_x"] // _BLOCK]):
        window = raster.block_window(band, top, left)
        block = np.full((window.height, window.width), NO_DATA, np.float32)
        values = own[column].to_numpy(float, na_value=np.nan)
        block[own["_y"] % _BLOCK, own["_x"] % _BLOCK] = np.where(np.isnan(values), NO_DATA, values)
        raster.write(block, band, window)


def write_geotiff(
    frame: Any,
    path: Path,
    provenance: Mapping[str, str],
    request: Request | None,
    regions: Sequence[Region],
) -> None:
    frame = with_times_of_day(frame)
    lattice, layers = gridded(frame, request)
    # Viewers show the first band, so that is the mean.
    columns = sorted(value_columns(frame), key=lambda name: name != "aod_mean")
    n_layers = len(frame[layers].drop_duplicates()) if layers else 1
    lattice = over_regions(lattice, frame, regions, n_layers, MAX_CELLS)
    frame = frame.assign(_x=lattice.x.indexes, _y=lattice.y.size - 1 - lattice.y.indexes)
    groups = list(frame.groupby(layers, dropna=False, observed=True)) if layers else [((), frame)]
    cells, bands = lattice.cells, len(columns) * n_layers
    if cells > MAX_CELLS or bands > MAX_BANDS:
        raise QueryError(
            f"{bands:,} bands of {cells:,} cells is over the limit of {MAX_BANDS:,} bands of "
            f"{MAX_CELLS:,}; coarsen it, or select fewer periods or columns"
        )
    labels = [
        "period" if name == "date" and "period" in frame else name
        for name in layers
        if frame[name].nunique() > 1
    ]
    with tempfile.TemporaryDirectory() as folder, rasterio.Env(GDAL_CACHEMAX=64):
        layout = {"tiled": True, "blockxsize": _BLOCK, "blockysize": _BLOCK, "interleave": "band"}
        plain = Path(folder, "plain.tif")
        options = {"compress": "deflate", "zlevel": 1, "sparse_ok": True, "bigtiff": "if_safer"}
        with rasterio.open(
            plain, "w", "GTiff", count=bands, **_profile(lattice), **layout, **options
        ) as raster:
            raster.update_tags(TIFFTAG_SOFTWARE=f"aodlake {__version__}", **provenance)
            in_order = ((column, rows) for column in columns for _, rows in groups)
            for band, (column, rows) in enumerate(in_order, start=1):
                tags = {
                    name: str(rows[name].iloc[0]).removesuffix(" 00:00:00")
                    for name in {*layers, "period"} & set(frame.columns)
                }
                raster.set_band_description(
                    band, " ".join([column, *map(tags.__getitem__, labels)])
                )
                raster.update_tags(band, **tags)
                _write_band(raster, band, rows, column)
        rasterio.shutil.copy(
            plain,
            path.absolute(),
            driver="COG",
            **{"compress": "deflate", "predictor": "yes", "resampling": "average"},
            **{
                "blocksize": _BLOCK if bands <= 64 else 128,
                "sparse_ok": True,
                "bigtiff": "if_safer",
            },
        )
