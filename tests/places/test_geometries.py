"""Places that are given as Python objects."""

import geopandas
import pytest
import shapely
from pytest import approx

import aodlake
from aodlake.places.model import Hints
from aodlake.places.read.files import read_places
from support.builders import swath

SHAPES = {"West": shapely.box(-21, 10, -20, 11), "North": shapely.box(-21, 11, -20, 12)}
FRAME = geopandas.GeoDataFrame(
    {"ward": list(SHAPES), "density": [1.5, None]}, geometry=list(SHAPES.values()), crs=4326
)


@pytest.mark.parametrize(
    ("source", "names"),
    [
        (FRAME, list(SHAPES)),
        (FRAME.set_index("ward").geometry, list(SHAPES)),
        (geopandas.GeoSeries(SHAPES, crs=4326), list(SHAPES)),
        (SHAPES, list(SHAPES)),
        (list(SHAPES.values()), ["1", "2"]),
        (SHAPES["West"], ["1"]),
    ],
)
def test_each_kind_of_object(source, names):
    places = read_places(source, Hints())
    assert places.names == names
    assert shapely.equals(places.shapes, list(SHAPES.values())[: len(names)]).all()


def test_a_projected_geodataframe_and_a_point(lake):
    lake.load(swath(lat=(10.25, 11.25), lon=-20.5, aod=(0.1, 0.2)))
    found = aodlake.extract(FRAME.to_crs(3857), lake.root).df()
    assert (list(found.name), list(found.aod_mean)) == (list(SHAPES), approx([0.1, 0.2]))
    assert found.density[0] == 1.5
    assert list(aodlake.extract(shapely.Point(-20.5, 11.25), lake.root).df().aod_mean) == [0.2]


def test_other_objects_are_refused():
    with pytest.raises(aodlake.AodlakeError, match="must be a file, a DataFrame"):
        read_places([(10, 20)], Hints())
