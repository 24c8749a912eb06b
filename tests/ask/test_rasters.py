"""GeoTIFF and netCDF, as GDAL places them."""

from datetime import date, datetime

import netCDF4
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import shapely
import xarray
from pytest import approx

import aodlake
from support.builders import swath, tile
from support.helpers import cli


def save(root, query, path):
    result = cli("sql", "-w", root, query, "-o", path)
    assert result.returncode == 0, result.stderr
    return path if path.suffix == ".tif" else f"NETCDF:{path}:aod_mean"


def assert_placed(address, rows, band=1, slack=1e-3):
    """Each row's mean is at its own position, and there is nothing else."""
    with rasterio.open(address) as raster:
        x, y = pyproj.Transformer.from_crs(4326, raster.crs, always_xy=True).transform(
            rows.lon, rows.lat
        )
        across, down = ~raster.transform * (np.array(x), np.array(y))
        image = raster.read(band, masked=True)
    np.testing.assert_allclose(np.array([across, down]) % 1, 0.5, atol=slack)
    np.testing.assert_allclose(
        image[down.astype(int), across.astype(int)].filled(-1), rows.aod_mean, 1e-6, 1e-7
    )
    assert image.count() == len(rows)


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("ending", ["tif", "nc"])
def test_tiles_are_joined_on_their_own_grid(lake, tmp_path, ending):
    random = np.random.default_rng(0)
    connection = lake.filled(
        *(tile(name=n, aod=random.random((10, 10))) for n in ("h17v08", "h18v09"))
    )
    address = save(lake.root, "from maiac_map()", tmp_path / f"map.{ending}")
    assert_placed(address, connection.sql("from maiac_map()").df())


@pytest.mark.slow
def test_the_real_tiles(real_warehouse, real, tmp_path):
    path = save(real_warehouse, "from maiac_map()", tmp_path / "map.tif")
    assert_placed(path, real.sql("from maiac_map()").df())
    with rasterio.open(path) as raster:
        assert raster.res == approx((926.625433, 926.625433)) and raster.overviews(1)


@pytest.mark.slow
def test_a_grid_in_degrees_has_named_bands(lake, tmp_path):
    later = swath(datetime(2020, 4, 1), lat=(10.1, 12.7), lon=(20.1, 21.4), aod=(0.3, 0.5))
    connection, query = lake.filled(swath(), later), "from grid(0.25, 'season')"
    rows = connection.sql(f"{query} where period = '2020-MAM'").df()
    for ending in ("nc", "tif"):
        assert_placed(address := save(lake.root, query, tmp_path / f"a b's.{ending}"), rows, band=2)
    with rasterio.open(address) as raster:
        assert raster.descriptions[:3] == (
            "aod_mean 2020-DJF",
            "aod_mean 2020-MAM",
            "n_pixels 2020-DJF",
        )
        layout = raster.tags(ns="IMAGE_STRUCTURE")
        assert (layout["LAYOUT"], layout["COMPRESSION"], raster.nodata) == ("COG", "DEFLATE", -9999)
        assert (raster.crs.to_epsg(), raster.tags(2)["product"]) == (4326, "mod04_10km")


def test_axes_are_even_and_labels_are_no_coordinate_variables(lake, tmp_path):
    connection = lake.filled(swath(lat=(70, 89.9), lon=(160, 179.9)))
    address = save(lake.root, "from grid(7, 'calendar_season')", tmp_path / "g.nc")
    with netCDF4.Dataset(tmp_path / "g.nc") as file:
        assert (file["lat"][:].tolist(), set(np.diff(file["lon"][:]))) == (
            [67.5, 74.5, 81.5, 88.5],
            {7},
        )
        assert (file["product"].ndim, file["period"].dimensions) == (2, ("period_length",))
        assert file["aod_mean"].coordinates == "product period wavelength"
    with rasterio.open(address) as raster:
        assert raster.tags(1)["period_labels"] == "1: DJF"
    own = connection.sql("select unnest([0.2, 0.4, 0.7]) as lat, 3 as lon, 1 as aod")
    assert aodlake.to_xarray(own).lat.values.tolist() == [0.2, 0.3, 0.4, 0.5, 0.6, 0.7]


def test_stations_keep_their_names(lake, tmp_path):
    lake.load(swath(aod=(0.1, 0.2, 0.3)))
    (tmp_path / "s.csv").write_text("id,lat,lon\n007,11,20\nPeñas,12,20\nfar,1,1\n", "utf-8")
    assert (
        cli("extract", tmp_path / "s.csv", "-w", lake.root, "-o", tmp_path / "s.nc").returncode == 0
    )
    with xarray.open_dataset(tmp_path / "s.nc") as saved:
        assert saved.aod_mean.sel(name="Peñas").item() == 0.3 and saved.lat.sel(name="007") == 11
        assert saved.n_pixels.sel(name="far").item() == 0


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("ending", ["tif", "nc"])
@pytest.mark.parametrize("query", ["from aod", "select lat, lon, aod_550 from aod", "from daily()"])
def test_what_is_no_grid_is_refused(lake, tmp_path, query, ending):
    lake.load(swath(lat=(10.1234, 10.7, 11.03), lon=(20.4321, 20.9, 21.17)))
    result = cli("sql", "-w", lake.root, query, "-o", tmp_path / f"x.{ending}")
    assert (result.returncode, result.stderr.count("\n"), list(tmp_path.glob("*x.*"))) == (1, 1, [])
    assert "grid()" in result.stderr


@pytest.mark.slow_after(2)
@pytest.mark.parametrize("ending", ["tif", "nc"])
@pytest.mark.parametrize(
    ("name", "moment"),
    [("AODC-M3_G16_s20183191907", "2018-11-15 19:10"), ("AODC-M6_G17", "2019-09-06 18:30")],
)
def test_a_real_scan_is_saved_on_the_files_own_grid(
    scans, scans_warehouse, tmp_path, name, moment, ending
):
    query = f"select * exclude (aod_std, n_days) from goes_map('overpass', '{moment}', 'all')"
    with netCDF4.Dataset(*scans.glob(f"*/*{name}*")) as file:
        aod, x, y = (file[array][:] for array in ("AOD", "x", "y"))
        stated = pyproj.CRS.from_cf(vars(file["goes_imager_projection"]))
    rows, columns = np.nonzero(~aod.mask)
    lon, lat = pyproj.Proj(stated)(x[columns] * 35786023.0, y[rows] * 35786023.0, inverse=True)
    wanted = pd.DataFrame({"lat": lat, "lon": lon, "aod_mean": aod.compressed()})
    assert_placed(save(scans_warehouse, query, tmp_path / f"scan.{ending}"), wanted, slack=0.01)


def bounds_and_size(address):
    with rasterio.open(address) as raster:
        return (*raster.bounds, raster.width, raster.height)


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("ending", ["tif", "nc"])
@pytest.mark.parametrize(
    ("edges", "wanted"),
    [
        ("west := 17, south := 9, east := 23, north := 13", (17, 9, 23, 13, 600, 400)),
        ("west := 19.995, east := 21.001", (19.99, 10.1, 21.01, 11.21, 102, 111)),
        ("south := 10", (20.1, 10, 20.91, 11.21, 81, 121)),
        ("west := 20, south := 10, east := -170, north := 12", (-180, 10, 180, 12, 36000, 200)),
    ],
)
def test_a_grid_covers_the_region_asked_for(lake, tmp_path, ending, edges, wanted):
    connection = lake.filled(swath(lat=(10.105, 11.205), lon=(20.105, 20.905), aod=(0.3, 0.5)))
    query = f"select lat, lon, resolution, aod_mean from grid(0.01, {edges}, source := 'aod')"
    address = save(lake.root, query, tmp_path / f"map.{ending}")
    assert bounds_and_size(address) == approx(wanted)
    assert_placed(address, connection.sql(query).df())


def test_so_do_a_ready_analysis_and_an_array(lake, tmp_path):
    connection = lake.filled(swath())
    edges = [f"-p{edge}" for edge in ("west=0", "south=-5", "east=30", "north=15")]
    assert (
        cli("query", "seasonal_map", *edges, "-w", lake.root, "-o", tmp_path / "a.tif").returncode
        == 0
    )
    assert bounds_and_size(tmp_path / "a.tif") == (0, -5, 30, 15, 30, 20)
    array = aodlake.to_xarray(connection.sql("from grid()"), bbox=(0, -5, 30, 15))
    assert (array.lon[0], array.lat[0], array.lon.size, array.lat.size) == (0.5, -4.5, 30, 20)


@pytest.mark.slow_after(1)
@pytest.mark.parametrize(
    "region",
    ["west := -3, south := 38, east := 14, north := 52", "places := 'towns', radius_km := 400"],
)
def test_two_seasons_of_native_pixels_line_up(lake, tmp_path, region):
    spring, summer = np.full((2, 10, 10), -28.672)  # the fill value
    spring[3:5, 2:4], summer[5:7, 3:7] = 0.2, 0.4
    lake.load(tile(date(2020, 4, 1), aod=spring), tile(date(2020, 7, 1), aod=summer))
    aodlake.add_places("towns", pd.DataFrame({"name": ["a"], "lat": 45, "lon": 6}), lake.root)
    connection, extents = aodlake.connect(lake.root), []
    for month in (4, 7):
        query = f"from maiac_map(months := [{month}], {region})"
        path = save(lake.root, query, tmp_path / f"{month}.tif")
        assert_placed(path, connection.sql(query).df())
        extents.append(bounds_and_size(path))
    assert extents[0] == approx(extents[1])


def test_a_region_too_large_to_fill_is_cropped_with_a_warning(lake, tmp_path):
    lake.load(swath(lat=(10.105, 10.205), lon=(20.105, 20.205), aod=(0.3, 0.5)))
    query = "from grid(0.01, west := -180, south := -90, east := 180, north := 90, source := 'aod')"
    result = cli("sql", "-w", lake.root, query, "-o", tmp_path / "a.nc")
    assert "648,000,000 cells, most of them empty" in result.stderr
    assert bounds_and_size(f"NETCDF:{tmp_path / 'a.nc'}:aod_mean")[4:] == (11, 11)


@pytest.mark.parametrize(
    "call", ["grid(0.5, 'month', product := 'maiac'", "maiac_map('month'", "goes_map('month'"]
)
def test_min_days_leaves_out_the_cells_seen_less_often(sample_warehouse, call):
    connection = aodlake.connect(sample_warehouse)
    every = connection.sql(f"from {call})").df()
    most = every.n_days.max()
    pd.testing.assert_frame_equal(
        connection.sql(f"from {call}, min_days := {most})").df(),
        every[every.n_days == most].reset_index(drop=True),
    )
    assert connection.sql(f"from {call}, min_days := {most + 1})").df().empty


def test_a_series_in_polygons_which_takes_no_radius_is_saved(lake, tmp_path):
    lake.load(swath())
    aodlake.add_places("area", shapely.box(19, 9, 21, 13), lake.root)
    path = tmp_path / "area.nc"
    assert cli("sql", "-w", lake.root, "from region_series('area')", "-o", path).returncode == 0
    with netCDF4.Dataset(path) as file:
        assert file["aod_mean"][:].ravel().tolist() == approx([0.2])
