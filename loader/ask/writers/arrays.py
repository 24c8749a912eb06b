"""A gridded result, or a series at places, as an xarray Dataset with CF attributes."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ...errors import QueryError, needs_extra
from ...formats.arrays import Array
from ...products.maiac.sinusoidal import RADIUS
from ...version import __version__
from ..region import Region
from ..request import Request
from .lattice import (
    SINUSOIDAL,
    Lattice,
    gridded,
    lattice_of,
    layer_columns,
    over_regions,
    refuse_repeats,
    value_columns,
    with_times_of_day,
)
from .periods import every_period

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
    "aod_weighted_mean": _AOD | {"long_name": "weighted mean of AOD"},
    "coverage": {"long_name": "share of the native cells that were seen", "units": "1"},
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


def _labelled(frame: Any, columns: list[str], request: Request | None) -> Axes:
    axes: Axes = {}
    for column in columns:
        if column == "date":
            times = every_period(frame, request).to_numpy("datetime64[ns]")
            axes["time"] = times, np.searchsorted(times, frame["date"].to_numpy("datetime64[ns]"))
        else:
            axes[column] = np.unique(frame[column].to_numpy(str), return_inverse=True)
    return axes


def check_size(n_values: int, can_be_saved: bool = False) -> None:
    if n_values > MAX_VALUES:
        raise QueryError(
            f"a grid of {n_values:,} cells is over the limit of {MAX_VALUES:,}; coarsen it, "
            + ("narrow its dates, or save it as .zarr or .nc" if can_be_saved else "or narrow it")
        )


def _type_of(name: str) -> type:
    return np.int64 if name.startswith("n_") else np.float64


def scattered(column: Any, at: tuple[Array, ...], shape: Sequence[int]) -> Array:
    """Give a column as an array, in which a cell without a row has NaN, or a count of 0."""
    nothing = np.nan if _type_of(column.name) is np.float64 else 0
    cells: Array = np.full(shape, nothing, _type_of(column.name))
    cells[at] = column.to_numpy(float, na_value=nothing)
    return cells


def _blank(axes: Mapping[str, Any], types: Mapping[str, type]) -> "xarray.Dataset":
    """Make a Dataset whose variables take no memory."""
    with needs_extra("xarray"):
        import xarray  # noqa: PLC0415
    shape = [len(values) for values in axes.values()]
    return xarray.Dataset(
        {name: (list(axes), np.broadcast_to(kind(0), shape)) for name, kind in types.items()}, axes
    )


def _filled(dataset: "xarray.Dataset", frame: Any, at: tuple[Array, ...]) -> "xarray.Dataset":
    for name, values in dataset.data_vars.items():
        check_size(values.size, can_be_saved="time" in values.dims and "name" not in values.dims)
        dataset.variables[name].values = scattered(frame[name], at, values.shape)
    return dataset


def _grid_mapping(proj: Any) -> dict[str, Any]:
    if proj is None or proj is SINUSOIDAL:
        return _SINUSOIDAL if proj else _WGS84
    import pyproj  # noqa: PLC0415  (slow)

    return {name: value for name, value in pyproj.CRS(proj).to_cf().items() if value != "unknown"}


def _as_a_map(
    dataset: "xarray.Dataset", proj: Any, centres: tuple[Array, Array] | None
) -> "xarray.Dataset":
    y, x = ("y", "x") if "y" in dataset.dims else ("lat", "lon")
    dataset[y].attrs["axis"], dataset[x].attrs["axis"] = "Y", "X"
    dataset.attrs["title"] = "Gridded aerosol optical depth"
    if centres:
        dataset = dataset.assign_coords(lat=((y, x), centres[0]), lon=((y, x), centres[1]))
    return _with_attributes(dataset.assign_coords(crs=((), 0, _grid_mapping(proj))))


def blank_grid(
    positions: Any,
    labels: Any,
    names: list[str],
    request: Request | None,
    regions: Sequence[Region],
) -> tuple["xarray.Dataset", Lattice]:
    """Lay out a grid that has room for every row of these two frames."""
    lattice = lattice_of(positions, request)
    axes = {k: own for k, (own, _) in _labelled(labels, layer_columns(labels), request).items()}
    n_layers = math.prod(map(len, axes.values()))
    lattice = over_regions(lattice, positions, regions, n_layers, MAX_VALUES // n_layers)
    check_size(lattice.cells)
    y, x = ("y", "x") if lattice.proj else ("lat", "lon")
    axes |= {y: lattice.y.centres, x: lattice.x.centres}
    dataset = _blank(axes, {name: _type_of(name) for name in names})
    return _as_a_map(dataset, lattice.proj, lattice.centres() if lattice.proj else None), lattice


def on_a_raster(
    times: Any,
    y: Array,
    x: Array,
    crs: Any,
    centres: tuple[Array, Array],
    types: Mapping[str, type],
) -> "xarray.Dataset":
    """Lay out a user's own grid, whose axes are in the units of its coordinate system."""
    dataset = _blank({"time": times.to_numpy("M8[ns]"), "y": y, "x": x}, types)
    dataset = _as_a_map(dataset, crs, None if crs.is_geographic else centres)
    for name, degrees in (("y", "lat"), ("x", "lon")):
        metres = crs.axis_info[0].unit_conversion_factor
        units = {"units": "m" if metres == 1 else f"{metres} m"}
        dataset[name].attrs |= _ATTRIBUTES[degrees] if crs.is_geographic else units
    return dataset


def _grid(frame: Any, request: Request | None, regions: Sequence[Region]) -> "xarray.Dataset":
    _, layers = gridded(frame, request)
    dataset, lattice = blank_grid(frame, frame, value_columns(frame), request, regions)
    at = [indexes for _, indexes in _labelled(frame, layers, request).values()]
    return _filled(dataset, frame, (*at, lattice.y.indexes, lattice.x.indexes))


def _at_places(frame: Any, request: Request | None) -> "xarray.Dataset":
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
    axes = _labelled(found, layers, request) | {"name": named}
    types = {name: _type_of(name) for name in value_columns(found)}
    dataset = _blank({name: values for name, (values, _) in axes.items()}, types)
    dataset = _filled(dataset, found, tuple(indexes for _, indexes in axes.values()))
    dataset.attrs["title"] = "Aerosol optical depth at places"
    positions = {axis: ("name", places[axis].to_numpy(float)) for axis in ("lat", "lon")}
    return _with_attributes(dataset.assign_coords({"crs": ((), 0, _WGS84), **positions}))


def to_dataset(frame: Any, request: Request | None, regions: Sequence[Region]) -> "xarray.Dataset":
    if "time" in frame and "date" not in frame:
        frame = frame.rename(columns={"time": "date"})
    frame = with_times_of_day(frame)
    is_at_places = {"name", "lat", "lon"} <= set(frame.columns) and frame["name"].notna().any()
    return _at_places(frame, request) if is_at_places else _grid(frame, request, regions)


def _with_attributes(dataset: "xarray.Dataset") -> "xarray.Dataset":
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
