"""region_series against shapely, and polygons from each kind of file."""

import json
import zipfile

import geopandas
import numpy as np
import pandas as pd
import pyogrio.raw
import pyproj
import pytest
import shapely
from pytest import approx
from shapely import MultiPolygon, Polygon, box

import aodlake
from aodlake.places.model import Hints
from aodlake.places.read.files import read_places
from support.builders import swath
from support.helpers import cli, other_client


def geojson(path, shapes, **more):
    features = [
        {
            "type": "Feature",
            "properties": {"name": name, **more},
            "geometry": shape.__geo_interface__,
        }
        for name, shape in (shapes.items() if isinstance(shapes, dict) else shapes)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def write_layer(path, shapes, crs, **options):
    names = np.array(list(shapes), object)
    wkb = shapely.to_wkb(list(shapes.values()))
    pyogrio.raw.write(path, wkb, [names], ["GEOID"], geometry_type="Polygon", crs=crs, **options)
    return path


def star(random, x, y, size):
    angles = np.sort(random.uniform(0, 2 * np.pi, 60))
    radii = size * random.uniform(0.2, 1, 60)
    return Polygon(np.column_stack([x + radii * np.cos(angles), y + radii * np.sin(angles)]))


def assert_agrees(lake, shapes, points, wanted_shapes=None):
    lake.load()
    aodlake.add_places("areas", geojson(lake.inbox / "a.geojson", shapes), lake.root)
    lon, lat = np.transpose(points)
    values = np.random.default_rng(0).random(len(lon))
    rows = {"product": "own", "date": "2020-01-01", "lat": lat, "lon": lon, "aod_550": values}
    client = other_client(lake.root).register("points", pd.DataFrame(rows))
    query = "select name, n_pixels, aod_mean from region_series('areas', source := 'points')"
    held = {
        n: values[shapely.intersects_xy(s, lon, lat)] for n, s in (wanted_shapes or shapes).items()
    }
    assert client.sql(query).fetchall() == [
        (name, len(own), approx(own.mean(), abs=1e-9)) for name, own in sorted(held.items())
    ]


@pytest.mark.slow_after(1)
@pytest.mark.parametrize(("seed", "size"), [(0, 0.05), (1, 2), (2, 60)])
def test_it_agrees_with_shapely(lake, seed, size):
    random = np.random.default_rng(seed)
    shapes = {
        f"star {n}": star(random, *random.uniform(-size, size, 2) / 3, size) for n in range(5)
    }
    vertices = shapely.get_coordinates(list(shapes.values()))
    shapes["holes"] = box(-size, -size, size, size) - shapes["star 0"]
    shapes["parts"] = shapes["star 1"] ^ shapes["star 2"]
    near = vertices + random.normal(0, size / 1e4, vertices.shape)
    assert_agrees(lake, shapes, [*random.uniform(-size, size, (50_000, 2)), *vertices, *near])


def test_maiacs_own_centres_and_points_just_beside_them(lake):
    random = np.random.default_rng(0)
    row, column = np.mgrid[-4080:-3960, -7300:-7180].reshape(2, -1) + 0.5
    centres = np.column_stack([column / 120 / np.cos(np.radians(row / 120)), row / 120])
    shapes = {f"star {n}": star(random, *random.choice(centres), 0.4) for n in range(5)}
    shapes["through centres"] = shapely.MultiPoint(random.choice(centres, 30)).convex_hull
    beside = [centres + random.normal(0, spread, centres.shape) for spread in (0, 1e-3)]
    assert_agrees(lake, shapes, np.vstack([*beside, centres + np.array([4e-7, 0])]))


def test_a_mosaic_with_many_polygons_to_a_cell(lake):
    random = np.random.default_rng(0)
    row, column = np.mgrid[1200:1320, 600:720].reshape(2, -1) + 0.5
    centres = np.column_stack([column / 120 / np.cos(np.radians(row / 120)), row / 120])
    seeds = shapely.MultiPoint(random.normal((5.6, 10.5), 0.12, (150, 2)))
    pieces = shapely.intersection(
        shapely.get_parts(shapely.voronoi_polygons(seeds)), box(5.2, 10.1, 6, 10.9)
    )
    shapes = {f"piece {n}": piece for n, piece in enumerate(pieces) if piece.area > 5e-4}
    far_apart = np.column_stack([np.arange(-20, 20, 0.01), np.full(4000, 10.5)])
    assert_agrees(lake, shapes, np.vstack([centres, centres + 1e-3, far_apart]))


def test_a_centre_on_a_shared_border_is_in_both(lake):
    shapes = {
        "a": box(0, 0, 1, 1),
        "b": box(1, 0, 2, 1),
        "c": Polygon([(0, 1), (2, 1), (1, 2)]),
        "d": box(-2, -2, 0, 0) - box(-1.5, -1.5, -0.5, -0.5),
    }
    assert_agrees(lake, shapes, [(x / 4 - 3, y / 4 - 3) for x, y in np.ndindex(25, 25)])


def test_the_dateline_however_it_is_written(lake):
    cut = MultiPolygon([box(170, -5, 180, 5), box(-180, -5, -175, 5)])
    shapes = {"cut": cut, "past 180": box(170, -5, 185, 5), "jumping": box(170, -5, -175, 5)}
    wide = {"band": box(-180, 0, 180, 3), "wide": box(-100, -9, 100, 9)}
    points = [(x - 180, y - 10) for x, y in np.ndindex(361, 21)]
    with pytest.warns(aodlake.PlacesWarning, match="cross the dateline.*: jumping"):
        assert_agrees(lake, shapes | wide, points, dict.fromkeys(shapes, cut) | wide)


@pytest.mark.parametrize(
    ("name", "crs", "shape"),
    [
        ("utm.gpkg", "EPSG:32651", box(2e5, 1.5e6, 6e5, 2e6)),
        ("feet.shp", "EPSG:2263", box(9e5, 1e5, 11e5, 3e5)),
        ("pacific.shp", "EPSG:3832", box(3e6, -1e6, 4e6, 1e6)),
        ("pole.gpkg", "EPSG:3413", box(-9e5, -8e5, 7e5, 6e5)),
    ],
)
def test_any_coordinate_system(tmp_path, name, crs, shape):
    places = read_places(write_layer(tmp_path / name, {"06037": shape}, crs), Hints())
    x, y = (
        np.random.default_rng(0)
        .uniform(*np.reshape(shape.buffer(shape.length / 9).bounds, (2, 2)), (3000, 2))
        .T
    )
    lon, lat = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)
    assert places.names == ["06037"]
    assert (
        shapely.intersects_xy(places.shapes[0], lon, lat) == shapely.intersects_xy(shape, x, y)
    ).all()


@pytest.mark.slow
def test_extract_from_a_zipped_shapefile_and_trends_of_a_stored_one(lake, tmp_path):
    lake.load(swath(aod=(0.1, 0.2, 0.6)))
    write_layer(
        tmp_path / "c.shp", {"007": box(19, 9, 21, 11.5), "008": box(0, 0, 1, 1)}, "EPSG:4269"
    )
    with zipfile.ZipFile(zipped := tmp_path / "it's [a] zip!.zip", "w") as archive:
        for part in tmp_path.glob("c.*"):
            archive.write(part, f"folder/{part.name}")
            archive.writestr(f"__MACOSX/folder/._{part.name}", "litter")
    with pytest.warns(aodlake.PlacesWarning, match="1 of 2 places has no pixels: 008"):
        rows = aodlake.extract(zipped, lake.root).select("name, n_pixels, aod_mean").fetchall()
    assert rows == [("007", 2, 0.15), ("008", 0, None)]
    aodlake.add_places("counties", zipped, lake.root)
    assert lake.rows("select name, n_periods from trends('counties')") == [("007", 1)]
    figure = aodlake.draw("map", None, lake.root, outline="counties")
    assert figure.axes[0].collections[-1].get_segments()[0].min(axis=0).tolist() == [19, 9]


def test_ids_parts_and_broken_outlines(tmp_path):
    bow_tie = Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])
    shapes = [("10-01-03", box(5, 5, 6, 6)), ("10-01-04", bow_tie), ("10-01-03", box(7, 7, 8, 8))]
    with pytest.warns(aodlake.PlacesWarning, match="joined into one place: 10-01-03"):
        places = read_places(geojson(tmp_path / "a.json", shapes, state="06"), Hints())
    assert (places.names, places.others) == (["10-01-03", "10-01-04"], {"state": ["06", "06"]})
    assert shapely.area(places.shapes).tolist() == [2, 2]


def test_files_that_cannot_be_used_get_one_line(empty_warehouse, tmp_path):
    write_layer(tmp_path / "two.gpkg", {"a": box(0, 0, 1, 1)}, "EPSG:4326", layer="one")
    write_layer(tmp_path / "two.gpkg", {"b": box(0, 0, 1, 1)}, "EPSG:4326", layer="other")
    write_layer(tmp_path / "bare.shp", {"a": box(2e5, 0, 3e5, 1e5)}, "EPSG:32651")
    (tmp_path / "bare.prj").unlink()
    geojson(tmp_path / "line.geojson", {"a": box(0, 0, 1, 1).boundary})
    geojson(tmp_path / "swapped.geojson", {"a": box(14, 120, 15, 121)})
    (tmp_path / "cut.geojson").write_text('{"type": "FeatureCollection", "features": [{')
    (tmp_path / "cut.zip").write_text("PK")
    for name, words in {
        **{"two.gpkg": "--layer: one or other", "bare.shp": "its coordinate system"},
        **{"line.geojson": "only polygons", "swapped.geojson": "look swapped"},
        **{
            "cut.geojson": "cannot be read",
            "cut.zip": "cannot be read",
            "none.shp": "no such file",
        },
    }.items():
        result = cli("extract", tmp_path / name, "-w", empty_warehouse)
        assert (result.returncode, result.stderr.count("\n")) == (1, 1), result.stderr
        assert f"{name}: " in result.stderr and words in result.stderr


@pytest.mark.filterwarnings("ignore::aodlake.PlacesWarning")
def test_namesakes_are_not_joined_unasked():
    shapes = [box(0, 0, 1, 1), box(5, 5, 6, 6)]
    towns = geopandas.GeoDataFrame(
        {"name": "San Jose", "km2": [1.5, 2.5]}, geometry=shapes, crs=4326
    )
    assert read_places(towns, Hints()).names == ["San Jose"]
    towns["province"] = ["A", "B"]
    with pytest.raises(aodlake.AodlakeError, match="called San Jose, and differ in 'province'"):
        read_places(towns, Hints())
    assert read_places(towns, Hints(["name", "province"])).names == ["San Jose-A", "San Jose-B"]
    assert read_places(towns, Hints("name")).names == ["San Jose"]


@pytest.mark.filterwarnings("ignore::aodlake.PlacesWarning")
def test_a_band_is_told_from_a_box_across_the_dateline():
    def area(*edges):
        return read_places([box(*edges)], Hints()).shapes[0].area

    assert area(-179.9, -23, 179.9, 23) == approx(359.8 * 46)
    assert area(-180, 66, 179.99, 90) == approx(359.99 * 24)
    assert area(179, -17, -179, -16) == approx(2)
    with pytest.raises(aodlake.AodlakeError, match="cross the dateline or span the globe"):
        area(-179, 10, 179, 20)
