"""Places from a GeoDataFrame, a GeoSeries or shapely shapes."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...errors import BadInput, needs_extra
from ..model import Columns, Hints, Places
from .gis import places_of
from .layers import Layer

with needs_extra("geo"):
    import shapely


def read_geometries(source: Any, hints: Hints) -> Places:
    """Read places from geopandas, or from one shape, a list of them, or a mapping by name."""
    attributes: Columns = {}
    system = "EPSG:4326"  # bare shapes cannot name one
    if hasattr(source, "crs"):
        attributes, shapes, system = _attributes(source), list(source.geometry), source.crs
    elif isinstance(source, Mapping):
        attributes, shapes = {"name": list(source)}, list(source.values())
    else:
        shapes = list(source) if np.iterable(source) else [source]
    if not all(shape is None or isinstance(shape, shapely.Geometry) for shape in shapes):
        raise BadInput("places must be a file, a DataFrame, a GeoDataFrame or shapely shapes")
    return places_of(Layer(attributes, shapely.force_2d(np.array(shapes, object)), system), hints)


def _attributes(source: Any) -> Columns:
    frame = source if hasattr(source, "columns") else source.to_frame()
    if any(frame.index.names):
        frame = frame.reset_index()
    elif frame.index.inferred_type == "string":
        frame = frame.reset_index(names="place")
    frame = frame.select_dtypes(exclude="geometry").rename(columns=str)
    return dict(frame.astype(object).where(frame.notna(), None).to_dict("list"))
