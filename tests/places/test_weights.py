"""`extract --weights`, against exactextract on the native grid and against shapely."""

import json
from datetime import date

import exactextract
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import shapely
from exactextract.raster import NumPyRasterSource
from pytest import approx

import aodlake
from support.builders import centre, patch, swath
from support.helpers import Lake, cli

RANDOM = np.random.default_rng(1)
AOD = RANDOM.integers(1, 999, (2, 2, 24, 24)) / 1000  # by day, layer, row and column
AOD[RANDOM.random(AOD.shape) < 0.4] = np.nan
CELL_MEANS = np.ma.masked_invalid(AOD).mean(axis=1).mean(axis=0).filled(np.nan)
ROW, COLUMN, TILE = 100, 600, "h11v04"  # far from Greenwich, where the cells lean most
LAT, LON = centre(ROW + 12, COLUMN + 12, TILE)
SHAPES = {
    "ring": shapely.Point(LON, LAT).buffer(0.05) - shapely.Point(LON, LAT).buffer(0.02),
    "islands": shapely.MultiPoint([(LON - 0.04, LAT), (LON + 0.03, LAT + 0.02)]).buffer(0.011),
    "street": shapely.box(LON - 0.05, LAT + 0.002, LON + 0.05, LAT + 0.005),  # between centres
}


def on_the_grid(shape):
    """In cells from the patch's north-western corner, with y running north."""

    def project(lon, lat):
        return (lon * np.cos(np.radians(lat)) + 70) * 120 - COLUMN, (lat - 50) * 120 + ROW

    return shapely.transform(shape.segmentize(1e-3), project, interleaved=False)


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    lake = Lake(tmp_path_factory.mktemp("weights"))
    lake.add(*(patch(aod, ROW, COLUMN, date(2020, 1, 2 + n), TILE) for n, aod in enumerate(AOD)))
    lake.load(swath(lat=LAT + 0.03, lon=LON))
    return lake.root


def extract(root, weights, **options):
    options = {"period": "month", "product": "maiac"} | options
    return aodlake.extract(SHAPES, root, weights=weights, **options).df().set_index("name")


def area_mean(shape, values):
    feature = {"type": "Feature", "geometry": on_the_grid(shape).__geo_interface__}
    [found] = exactextract.exact_extract(NumPyRasterSource(values, 0, -24, 24, 0), feature, "mean")
    return found["properties"]["mean"]


def test_area_weights_agree_with_exactextract(root):
    wanted = [area_mean(shape, CELL_MEANS) for shape in SHAPES.values()]
    assert list(extract(root, "area").aod_weighted_mean) == approx(wanted, abs=1e-4)
    passes = extract(root, "area", period="overpass").aod_weighted_mean["islands"]
    assert list(passes) == approx(
        [area_mean(SHAPES["islands"], a) for a in AOD.reshape(4, 24, 24)], abs=1e-4
    )


@pytest.mark.parametrize("columns", [None, "row_index"])
def test_weights_change_no_other_column_and_a_street_takes_the_cells_that_it_touches(root, columns):
    plain, weighted = extract(root, None, columns=columns), extract(root, "area", columns=columns)
    assert (
        weighted.aod_area_mean.equals(weighted.aod_weighted_mean)
        and plain.aod_area_mean.isna().all()
    )
    others = plain.columns.drop("aod_area_mean")
    pd.testing.assert_frame_equal(weighted[others], plain[others])
    assert plain.n_days["street"] == 2


def write_raster(path, values, crs, size, shift=0, **options):
    x, y = pyproj.Transformer.from_crs(4326, crs or 4326, always_xy=True).transform(LON, LAT)
    corner = (x + shift - size * len(values) / 2, y + size * len(values) / 2)
    transform = rasterio.transform.from_origin(*corner, size, size)
    with rasterio.open(
        path, "w", "GTiff", *values.shape, 1, crs, transform, values.dtype, **options
    ) as raster:
        raster.write(values, 1)
    return transform


@pytest.mark.parametrize(
    ("crs", "size", "side", "shift"),
    [
        ("EPSG:4326", 1 / 1200, 200, 0),
        ("EPSG:4326", 0.04, 4, 360),
        ("EPSG:32614", 250, 20, 0),
        ("ESRI:54009", 1000, 30, 0),
    ],
)
def test_people_are_shared_out_among_the_cells(root, tmp_path, crs, size, side, shift):
    people = (np.random.default_rng(0).random((side, side)) ** 8 * 1000).astype("float32")
    people[::3, ::2] = -99999
    transform = write_raster(tmp_path / "it's.tif", people, crs, size, shift, nodata=-99999)
    rows, columns = np.nonzero(people >= 0)
    corners = [
        rasterio.transform.xy(transform, rows, columns, offset=o) for o in ("ul", "ur", "lr", "ll")
    ]
    back = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform
    pixels = shapely.polygons(
        np.transpose([back(np.subtract(x, shift), y) for x, y in corners], (2, 0, 1))
    )
    pixels = np.array([on_the_grid(pixel) for pixel in pixels])
    density = people[rows, columns] / shapely.area(pixels)
    down, across = np.nonzero(np.isfinite(CELL_MEANS))
    cells, wanted = shapely.box(across, -down - 1, across + 1, -down), []
    for shape in SHAPES.values():
        parts = shapely.intersection(cells, on_the_grid(shape))
        part, pixel = shapely.STRtree(pixels).query(parts)
        counts = shapely.area(shapely.intersection(parts[part], pixels[pixel])) * density[pixel]
        wanted.append(np.average(CELL_MEANS[down, across][part], weights=counts))
    assert list(extract(root, tmp_path / "it's.tif").aod_weighted_mean) == approx(wanted, abs=3e-4)


def test_what_cannot_be_weighed_is_null_and_said(root, tmp_path):
    write_raster(tmp_path / "far.tif", np.ones((2, 2), "uint8"), "EPSG:4326", 1, shift=50)
    with pytest.warns(aodlake.PlacesWarning) as said:
        table = extract(root, tmp_path / "far.tif", product=None)
    assert table.aod_weighted_mean.isna().all() and table.n_pixels.min() > 0
    text = " ".join(str(each.message) for each in said)
    assert "NULL for mod04_10km" in text and "missing in ring, islands and street" in text


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_a_wrong_raster_gets_one_line(root, tmp_path):
    write_raster(tmp_path / "negative.tif", np.full((2, 2), -9999.0), "EPSG:4326", 1)
    write_raster(tmp_path / "nowhere.tif", np.ones((2, 2)), None, 1)
    write_raster(tmp_path / "whole.tif", RANDOM.random((500, 500)), "EPSG:4326", 1e-3)
    (tmp_path / "cut.tif").write_bytes((tmp_path / "whole.tif").read_bytes()[:9999])
    (tmp_path / "text.tif").write_text("<VRTDataset/>")
    causes = {
        "negative": "negative values",
        "nowhere": "no coordinate system",
        "absent": "takes `area`",
    }
    for name, words in (causes | {"cut": "cannot be read", "text": "cannot be read"}).items():
        with pytest.raises(aodlake.AodlakeError, match=f"{name}.tif: .*{words}"):
            extract(root, tmp_path / f"{name}.tif")


def test_the_shared_case_of_a_small_polygon(real_warehouse, granules):
    block = granules.parent / "cases/places/10_small_polygon.geojson"
    command = ("extract", block, "-w", real_warehouse, "--product", "maiac", "--quality", "all")
    [row] = json.loads(cli(*command, "--weights", "area", "--format", "json").stdout)
    # By pyhdf, three quarters of it lie in a cell of 0.495, and the rest in one of 0.503.
    assert (row["aod_weighted_mean"], row["aod_mean"]) == approx((0.497, 0.499), abs=1e-6)
