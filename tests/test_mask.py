"""Masks against distances and shapely, on seeded random places."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from aodlake.masks.mask import Mask
from aodlake.masks.of_places import of_polygons
from aodlake.options import BoundingBox
from aodlake.products.maiac.sinusoidal import tiles_of
from support.builders import centre
from support.helpers import haversine_km

CELL_KM = 1.24  # the longest diagonal of a cell
LATS = st.one_of(st.floats(-90, 90), st.sampled_from([0, 89.99, -90]))
LONS = st.one_of(st.floats(-180, 180), st.sampled_from([180, -179.99]))


def scattered(lat, lon, km, count=3000):
    """Points up to about twice so far away."""
    random = np.random.default_rng(0)
    lats = (lat + random.uniform(-2, 2, count) * km / 111).clip(-90, 90)
    reach = min(180, 2 * km / 111 / max(np.cos(np.radians(min(abs(lat) + km / 111, 90))), 1e-9))
    return lats, (lon + random.uniform(-reach, reach, count) + 180) % 360 - 180


@settings(max_examples=60)
@given(LATS, LONS, st.floats(0.2, 500))
def test_a_circle_holds_all_within_it_and_little_more(lat, lon, km):
    lats, lons = scattered(lat, lon, km)
    away, mask = haversine_km(lat, lon, lats, lons), Mask.of_circles(lat, lon, km)
    is_held = mask.holds(lats, lons)
    assert is_held[away <= km].all() and not is_held[away > km + CELL_KM].any()
    assert not Mask.of_circles(lat, lon, km * 0.99) - mask
    assert Mask.of_circles(lat, lon, km + 2) - mask


@settings(max_examples=30)
@given(st.lists(st.tuples(st.floats(9, 10), st.floats(179, 180)), min_size=2, max_size=6))
def test_joining_and_taking_away(points):
    one, other = (
        Mask.of_circles(*zip(*part, strict=True), 30) for part in (points[:1], points[1:])
    )
    where = scattered(9.5, 179.5, 60)
    assert ((one | other).holds(*where) == one.holds(*where) | other.holds(*where)).all()
    assert ((one - other).holds(*where) == one.holds(*where) & ~other.holds(*where)).all()
    assert (one | other).digest == Mask.of_circles(*zip(*points, strict=True), 30).digest


@pytest.mark.parametrize("box", [(68, 6, 98, 37), (170, -90, -170, 0), (-180, 89, 180, 90)])
def test_a_box_includes_its_edges(box):
    lats, lons = np.meshgrid(np.arange(-90, 90.1, 0.5), np.arange(-180, 180.1, 0.5))
    box = BoundingBox(*box)
    assert (Mask.of_box(box).holds(lats, lons) == box.holds(lats, lons)).all()


def test_bounds_and_area():
    mask = Mask.of_box(BoundingBox(8, -1, 12.5, 0))
    assert mask.boxes(10).tolist() == [[8, -1, 10, 0], [10, -1, 12.5, 0]]
    assert mask.area_km2 == pytest.approx(4.5 * 111.195**2, rel=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_polygons_with_holes_and_overlaps(seed):
    random = np.random.default_rng(seed)
    blobs = shapely.buffer(shapely.points(random.uniform(0, 1, (12, 2))), 0.2, quad_segs=1)
    shapes = [shapely.union_all(blobs[:8]) - blobs[8].centroid.buffer(0.15), *blobs[9:]]
    lats, lons = scattered(0.5, 0.5, 50, 20_000)
    away = 111.19 * shapely.distance(shapely.union_all(shapes), shapely.points(lons, lats))
    is_held = of_polygons(shapes, 3).holds(lats, lons)
    assert is_held[away <= 3].all() and not is_held[away > 3 + 3.1].any()


@pytest.mark.parametrize(
    ("row", "column", "tiles"),
    [(600, 600, "h25v06"), (600, 1198, "h25v06 h26v06"), (1, 1, "h24v05 h24v06 h25v05 h25v06")],
)
def test_tiles(row, column, tiles):
    assert tiles_of(*Mask.of_circles(*centre(row, column, "h25v06"), 10).strips) == set(
        tiles.split()
    )
