"""A gridded result, or a series at places, as an xarray Dataset with CF attributes."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ...errors import QueryError, needs_extra
from ...products.maiac.sinusoidal import RADIUS
from ...version import __version__
from ..region import Region
from ..request import Request
from .lattice import (
    SINUSOIDAL,
    gridded,
    layer_columns,
    over_regions,
    refuse_repeats,
    value_columns,
    with_times_of_day,
)

if TYPE_CHECKING:
    import xarray

MAX_VALUES = 200_000_000
_AOD = {
    "standard_name": "atmosphere_optical_thickness_due_to_ambient_aerosol_particles",
    "units": "1",
}
_ATTRIBUTES = {
    "lat": {"standard_name": "latitude", "units": "degrees_north"},
    "lon": {"standard_name": "longitude", "units": "degrees_east"},
    "y": {"standard_name": "projection_y_coordinate", "units": "m"},
    "x": {"standard_name": "projection_x_coordinate", "units": "m"},
    "time": {"standard_name": "time", "long_name": "start of the period", "axis": "T"},
    "product": {"long_name": "satellite product"},
    "period": {"long_name": "period of aggregation"},
    "name": {"long_name": "name of the place", "cf_role": "timeseries_id"},
    "aod_mean": _AOD | {"long_name": "pixel mean of AOD"},
    "aod_daily_mean": _AOD | {"long_name": "mean of the daily means of AOD"},
    "aod_area_mean": _AOD | {"long_name": "area-weighted mean of daily AOD"},
    "aod_std": {"long_name": "standard deviation of pixel AOD", "units": "1"},
    "n_pixels": {"long_name": "number of pixels", "units": "1"},
    "n_days": {"long_name": "number of days with data", "units": "1"},
}
_DEGREES = 'PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]'
_WGS84 = {
    "grid_mapping_name": "latitude_longitude",
    "semi_major_axis": 6378137.0,
    "inverse_flattening": 298.257223563,
    "crs_wkt": 'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],'
    f'{_DEGREES},AXIS["Latitude",NORTH],AXIS["Longitude",EAST],AUTHORITY["EPSG","4326"]]',
}
_SINUSOIDAL = {
    "grid_mapping_name": "sinusoidal",
    "earth_radius": RADIUS,
    **dict.fromkeys(("longitude_of_projection_origin", "false_easting", "false_northing"), 0.0),
    "crs_wkt": f'PROJCS["MODIS sinusoidal",GEOGCS["Sphere",DATUM["Sphere",SPHEROID["Sphere",{RADIUS},0]],'
    f'{_DEGREES}],PROJECTION["Sinusoidal"],PARAMETER["longitude_of_center",0],'
    'PARAMETER["false_easting",0],PARAMETER["false_northing",0],UNIT["metre",1]]',
}

Axes = dict[str, tuple[Any, Any]]  # by dimension: its values, and each row's index among them


def _labelled(frame: Any, columns: list[str]) -> Axes:
    axes = {}
    for column in columns:
        cells = frame[column].to_numpy("datetime64[ns]" if column == "date" else str)
        axes["time" if column == "date" else column] = np.unique(cells, return_inverse=True)
    return axes


def _cube(frame: Any, axes: Axes) -> "xarray.Dataset":
    with needs_extra("xarray"):
        import xarray  # noqa: PLC0415
    shape = [len(values) for values, _ in axes.values()]
    if (size := math.prod(shape)) > MAX_VALUES:
        raise QueryError(
            f"a grid of {size:,} cells is over the limit of {MAX_VALUES:,}; coarsen it"
        )
    dataset = xarray.Dataset(coords={name: values for name, (values, _) in axes.items()})
    for name in value_columns(frame):
        is_count = name.startswith("n_")
        cells = np.zeros(shape, np.int64) if is_count else np.full(shape, np.nan)
        values = frame[name].to_numpy(float, na_value=0 if is_count else np.nan)
        cells[tuple(indexes for _, indexes in axes.values())] = values
        dataset[name] = list(axes), cells
    return dataset


def _grid_mapping(proj: str | None) -> dict[str, Any]:
    if proj in (None, SINUSOIDAL):
        return _SINUSOIDAL if proj else _WGS84
    import pyproj  # noqa: PLC0415  (slow)

    return {name: value for name, value in pyproj.CRS(proj).to_cf().items() if value != "unknown"}


def _grid(frame: Any, request: Request | None, regions: Sequence[Region]) -> "xarray.Dataset":
    lattice, layers = gridded(frame, request)
    labels = _labelled(frame, layers)
    n_layers = math.prod(len(values) for values, _ in labels.values())
    lattice = over_regions(lattice, frame, regions, n_layers, MAX_VALUES // n_layers)
    y, x = ("y", "x") if lattice.proj else ("lat", "lon")
    axes = {name: (a.centres, a.indexes) for name, a in ((y, lattice.y), (x, lattice.x))}
    dataset = _cube(frame, labels | axes)
    dataset[y].attrs["axis"], dataset[x].attrs["axis"] = "Y", "X"
    dataset.attrs["title"] = "Gridded aerosol optical depth"
    if lattice.proj:
        lat, lon = lattice.centres()
        dataset = dataset.assign_coords(lat=((y, x), lat), lon=((y, x), lon))
    return dataset.assign_coords(crs=((), 0, _grid_mapping(lattice.proj)))


def _at_places(frame: Any) -> "xarray.Dataset":
    """Make a Dataset of the series at places.

    A place without pixels, which `extract` lists, keeps its name and has no values.
    """
    places = frame[["name", "lat", "lon"]].drop_duplicates().astype({"name": str})
    if places["name"].duplicated().any():
        raise QueryError("several places share a name; give each its own")
    found = frame[frame["product"].notna()] if "product" in frame else frame
    layers = layer_columns(found)
    refuse_repeats(found[[*layers, "name"]], [*layers, "name"])
    rows = {name: row for row, name in enumerate(places["name"])}
    named = places["name"].to_numpy(str), found["name"].astype(str).map(rows).to_numpy(int)
    dataset = _cube(found, _labelled(found, layers) | {"name": named})
    dataset.attrs["title"] = "Aerosol optical depth at places"
    positions = {axis: ("name", places[axis].to_numpy(float)) for axis in ("lat", "lon")}
    return dataset.assign_coords({"crs": ((), 0, _WGS84), **positions})


def to_dataset(frame: Any, request: Request | None, regions: Sequence[Region]) -> "xarray.Dataset":
    if "time" in frame and "date" not in frame:
        frame = frame.rename(columns={"time": "date"})
    frame = with_times_of_day(frame)
    is_at_places = {"name", "lat", "lon"} <= set(frame.columns) and frame["name"].notna().any()
    dataset = _at_places(frame) if is_at_places else _grid(frame, request, regions)
    for name in map(str, dataset.variables.keys() - {"crs"}):
        dataset[name].attrs |= _ATTRIBUTES.get(name, {"long_name": name.replace("_", " ")})
        if name in dataset.data_vars:
            dataset[name].encoding |= {"grid_mapping": "crs", "zlib": True, "complevel": 1}
        elif dataset[name].ndim > 1:
            dataset[name].encoding |= {"zlib": True, "complevel": 1}
        elif dataset[name].dtype.kind == "f":
            dataset[name].encoding["_FillValue"] = None  # CF allows no fill in a coordinate
    dataset.attrs |= {"Conventions": "CF-1.10", "source": f"aodlake {__version__}"}
    return dataset
