"""`extract GRID.tif`, and grids that are saved a period at a time."""

import warnings
from datetime import date

import exactextract
import geopandas
import numpy as np
import pytest
import rasterio
import shapely
import xarray as xr
from exactextract.raster import NumPyRasterSource
from rasterio.transform import Affine

import aodlake
from support.builders import KANSAS, centre, patch, scan, scan_centre, swath
from support.helpers import Lake, cli

pytestmark = pytest.mark.filterwarnings("ignore::aodlake.PlacesWarning", "ignore:Mean of empty")

SINUSOIDAL, PIXEL = "+proj=sinu +R=6371007.181", 6371007.181 * np.pi / 180 / 120
# By day, platform, row and column, up to the tile's eastern edge. The 13th is cloudy, and the 14th is not loaded.
DAYS, ROW, COLUMN = (11, 12, 13, 15), 590, 1160
_RANDOM = np.random.default_rng(5)
AOD = np.where(
    _RANDOM.random((4, 2, 40, 40)) < 0.6, np.nan, _RANDOM.integers(1, 999, (4, 2, 40, 40)) / 1000
)
AOD[2] = np.nan
LAT, LON = centre(ROW + 8.23, COLUMN + 18.37)
GRIDS = {
    "coarse, and partly beyond the tile": ("EPSG:4326", Affine(0.11, 0, LON, 0, -0.07, LAT)),
    "fine": ("EPSG:4326", Affine(0.004, 0, LON, 0, -0.003, LAT)),
    "south up, from 360": ("EPSG:4326", Affine(0.031, 0, LON + 360, 0, 0.021, LAT - 0.1)),
    "projected": ("EPSG:32633", Affine(2500, 0, 412_000, 0, -2500, 4_984_000)),
}


@pytest.fixture(scope="module")
def root(shared_folder):
    def build(folder):
        folder.mkdir()
        tiles = (
            patch(aod, ROW, COLUMN, date(2020, 1, day)) for day, aod in zip(DAYS, AOD, strict=True)
        )
        Lake(folder).load(*tiles, swath())

    return shared_folder("cubes", build) / "warehouse"


def raster(path, crs, transform, shape=(3, 4)):
    options = {
        "crs": crs,
        "transform": transform,
        "dtype": "uint8",
        "sparse_ok": True,
        "tiled": True,
    }
    rasterio.open(path, "w", "GTiff", *shape[::-1], 1, **options).close()
    return path


def cells_of(crs, transform):
    rows, columns = np.indices((3, 4)).reshape(2, -1)
    x, y = transform.c + transform.a * columns, transform.f + transform.e * rows
    boxes = shapely.box(x, y, x + transform.a, y + transform.e)
    cells = geopandas.GeoSeries(shapely.segmentize(boxes, transform.a / 20), crs=crs)
    return cells.translate(-360 * (360 < transform.c < 720))


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("name", GRIDS)
def test_a_cell_agrees_with_exactextract_and_with_a_polygon(root, tmp_path, name):
    cube = aodlake.extract(raster(tmp_path / "grid.tif", *GRIDS[name]), root).to_xarray()
    assert cube.aod_weighted_mean.dims == ("time", "y", "x")
    assert list(cube.time.dt.day) == [11, 12, 13, 14, 15]
    west, north = COLUMN * PIXEL, (6000 - ROW) * PIXEL
    mean = np.nan_to_num(np.nanmean(AOD[0], axis=0), nan=-9)
    source = NumPyRasterSource(mean, west, north - 40 * PIXEL, west + 40 * PIXEL, north, nodata=-9)
    cells = cells_of(*GRIDS[name])
    wanted = exactextract.exact_extract(
        source, cells.to_crs(SINUSOIDAL).__geo_interface__["features"], "mean"
    )
    wanted = [each["properties"]["mean"] for each in wanted]
    assert np.isfinite(wanted).sum() > 5
    np.testing.assert_allclose(cube.aod_weighted_mean[0].values.ravel(), wanted, atol=3e-4)

    shapes = geopandas.GeoDataFrame({"id": range(12)}, geometry=cells.to_crs(4326))
    rows = aodlake.extract(shapes, root, weights="area", product="maiac", end="2020-01-11").df()
    rows = rows[rows.n_pixels > 0]
    for column in ("aod_weighted_mean", "coverage", "n_pixels"):
        np.testing.assert_allclose(
            cube[column][0].values.ravel()[rows.name], rows[column], atol=3e-4
        )
    # Cloud is told from a missing download.
    assert cube.coverage[2, 0, 0] == 0 and cube.coverage[3].isnull().all()


def test_a_month_on_the_native_grid(root, tmp_path):
    corner = Affine(PIXEL, 0, COLUMN * PIXEL, 0, -PIXEL, (6000 - ROW) * PIXEL)
    grid = raster(tmp_path / "grid.tif", SINUSOIDAL, corner, (40, 40))
    result = aodlake.extract(grid, root, period="month")
    cube, wanted = result.to_xarray(), np.nanmean(np.nanmean(AOD, axis=1), axis=0)
    np.testing.assert_allclose(cube.aod_weighted_mean[0], wanted, atol=1e-6)
    np.testing.assert_equal(cube.n_pixels[0].values, np.isfinite(AOD).sum(axis=(0, 1)))
    np.testing.assert_allclose(result.df().aod_weighted_mean, wanted.ravel(), atol=1e-6)


def test_goes(lake, tmp_path):
    lake.load(scan(np.full((9, 9), 0.2)), scan(np.full((9, 9), 0.4), minutes=5))
    lat, lon = scan_centre(KANSAS[0] + 4, KANSAS[1] + 4)
    grid = raster(tmp_path / "grid.tif", "EPSG:4326", Affine(0.02, 0, lon, 0, -0.02, lat), (2, 2))
    cube = aodlake.extract(grid, lake.root).to_xarray()
    np.testing.assert_allclose(cube.aod_weighted_mean, np.full((1, 2, 2), 0.3), atol=1e-4)
    assert (cube.coverage == 1).all()


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["zarr", "nc"])
def test_xarray_and_gdal_open_a_saved_cube(root, tmp_path, ending):
    grid, out = raster(tmp_path / "grid.tif", *GRIDS["projected"]), tmp_path / f"cube.{ending}"
    for start in ("2020-01-12", "2020-01-09"):  # the second replaces the first
        result = cli("extract", grid, "--start", start, "-w", root, "-o", out)
        assert result.returncode == 0, result.stderr
    wanted = aodlake.extract(grid, root, start="2020-01-09").to_xarray()
    with xr.open_dataset(out) as found:
        assert list(found.time.dt.day) == list(range(9, 16)) and "aodlake_query" in found.attrs
        for name in ("aod_weighted_mean", "coverage", "n_pixels"):
            np.testing.assert_equal(found[name].values, wanted[name].values)
        assert found.n_pixels.dtype == np.int32
    name = f"netcdf:{out}:n_pixels" if ending == "nc" else f'ZARR:"{out}":/n_pixels:2'
    with rasterio.open(name) as opened:
        assert opened.crs.to_epsg() == 32633 and opened.transform.almost_equals(
            GRIDS["projected"][1]
        )


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("ending", ["zarr", "nc"])
def test_a_daily_map_is_saved_a_few_days_at_a_time(root, tmp_path, ending):
    out = tmp_path / f"map.{ending}"
    assert cli("sql", "from maiac_map(period := 'day')", "-w", root, "-o", out).returncode == 0
    wanted = np.insert(np.nanmean(AOD, axis=1), 3, np.nan, axis=0)[:, ::-1]
    with xr.open_dataset(out) as found:
        np.testing.assert_allclose(found.aod_mean.squeeze(), wanted)


def test_a_folder_of_other_things_is_not_replaced(root, tmp_path):
    (tmp_path / "mine.zarr").mkdir()
    (tmp_path / "mine.zarr/notes.txt").write_text("mine")
    result = cli("sql", "from grid()", "-w", root, "-o", tmp_path / "mine.zarr")
    assert "left alone" in result.stderr and (tmp_path / "mine.zarr/notes.txt").exists()


@pytest.mark.parametrize(
    ("crs", "shape", "options", "cause"),
    [
        (None, (3, 4), {}, "grid.tif: it has no coordinate system"),
        ("EPSG:4326", (9000, 9000), {}, "grid.tif: its 81,000,000 cells are over the limit"),
        ("EPSG:3857", (3, 4), {}, "no MAIAC or GOES"),
        ("EPSG:4326", (3, 4), {"product": "mod04_10km"}, "no fixed grid"),
        ("EPSG:4326", (3, 4), {"where": "view_zenith < 9"}, "take no"),
    ],
)
def test_what_cannot_be_a_cube_is_refused(root, tmp_path, crs, shape, options, cause):
    with warnings.catch_warnings(action="ignore"):
        grid = raster(tmp_path / "grid.tif", crs, GRIDS["fine"][1], shape)
    with pytest.raises(aodlake.AodlakeError, match=cause):
        aodlake.extract(grid, root, **options)


def test_a_grid_whose_dates_are_text_keeps_its_values(root, tmp_path):
    query = "select date::varchar as date, lat, lon, n_pixels from grid(period := 'day', product := 'maiac')"
    assert cli("sql", query, "-w", root, "-o", tmp_path / "grid.nc").returncode == 0
    with xr.open_dataset(tmp_path / "grid.nc") as found:
        assert found.n_pixels.sum() == np.isfinite(AOD).sum()
