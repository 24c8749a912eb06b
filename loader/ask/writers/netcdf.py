"""A gridded result, or a series at places, as a CF netCDF file that CDO, GDAL and xarray all read."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import netCDF4
import numpy as np
import pandas as pd

from ...formats.arrays import Array
from ...products import VARIABLES
from ...version import __version__
from ..request import Request
from .periods import period_end
from .stacks import Layer

if TYPE_CHECKING:
    from xarray import Dataset

_TIME_AXES = ("time", "period", "season")
_SEASONS = ("DJF", "MAM", "JJA", "SON")
# `area` is empty at places, whose circles and polygons the file does not describe.
_CELL_METHODS = {
    "aod_mean": "{area}{time}: mean (every pixel weighs the same)",
    "aod_std": "{area}{time}: standard_deviation (of the pixels)",
    "aod_daily_mean": "{area}{time}: mean (every day weighs the same)",
    "aod_area_mean": "{area}{time}: mean (1-degree cells weigh by their area)",
    "aod_weighted_mean": "{area}{time}: mean (native cells weigh by the part that is covered)",
    "n_pixels": "{area}{time}: sum",
    "n_days": "{time}: sum",
}


def described(
    dataset: "Dataset", provenance: Mapping[str, str], request: Request | None
) -> "Dataset":
    """Add what a file says of itself. Without a request, it states no wavelength, time bounds or cell methods."""
    if request and (request.source or not {"period", "variable"} <= set(request.taken)):
        request = None  # a source may hold anything
    time_axis = next((name for name in _TIME_AXES if name in dataset.dims), None)
    if time_axis:
        dataset = _with_time_first(dataset, time_axis)
    if "name" in dataset.dims:
        _describe_places(dataset)
    _encode_labels(dataset)
    if request:
        _add_wavelength(dataset, VARIABLES[request.variable].wavelength_nm)
        dataset.attrs["comment"] = _in_words(request)
    if request and time_axis:
        _add_cell_methods(dataset, time_axis)
    if request and time_axis == "time":
        _add_time_bounds(dataset, request)
    dataset.attrs |= {"history": f"written by aodlake {__version__}", **provenance}
    return dataset


def encoded_times(dataset: "Dataset") -> dict[str, Array]:
    """Fix the times' units, and give the numbers to store for `time` and any bounds."""
    times = {name: dataset[name].to_numpy() for name in ("time", "time_bounds") if name in dataset}
    unit, code = next(
        (unit, code)
        for unit, code in (("days", "D"), ("hours", "h"), ("seconds", "s"))
        if code == "s" or all((own.astype(f"M8[{code}]") == own).all() for own in times.values())
    )
    dataset["time"].encoding["units"] = f"{unit} since 1970-01-01"
    return {name: own.astype(f"M8[{code}]").astype(np.int64) for name, own in times.items()}


def write_netcdf(dataset: "Dataset", layers: Iterator[Layer] | None, path: Path) -> None:
    """Write a described Dataset. Any `layers` have its values."""
    # CDO takes the unlimited dimension for time, so it also steps through pooled periods.
    unlimited = [name for name in _TIME_AXES if name in dataset.dims]
    if layers is None:
        dataset.to_netcdf(path, unlimited_dims=unlimited)
        return
    times = encoded_times(dataset)
    dataset.isel(time=[0]).to_netcdf(path, unlimited_dims=unlimited)
    with netCDF4.Dataset(path, "a") as file:
        for name, values in times.items():
            file[name][:] = values
        for variable in file.variables.values():
            variable.set_var_chunk_cache(0)  # each chunk is written once
        for n, layer in enumerate(layers):
            for name, values in layer.items():
                file[name][n] = values


def _with_time_first(dataset: "Dataset", time_axis: str) -> "Dataset":
    """Order the dimensions as CDO needs: time, then the product as a level, then the positions."""
    if time_axis != "time":
        labels = dataset[time_axis].to_numpy().tolist()
        if len(labels) == 1:
            return dataset.squeeze(time_axis)
        if set(labels) <= set(_SEASONS):  # CDO shows only their numbers
            dataset = dataset.sel({time_axis: sorted(labels, key=_SEASONS.index)})
    return dataset.transpose(time_axis, ...)


def _describe_places(dataset: "Dataset") -> None:
    if "time" in dataset.dims:
        dataset.attrs["featureType"] = "timeSeries"
    else:
        del dataset["name"].attrs["cf_role"]
    for values in dataset.data_vars.values():
        # Or CDO takes products and places for the rows and columns of a map.
        values.attrs["CDI_grid_type"] = "unstructured"


def _encode_labels(dataset: "Dataset") -> None:
    """Store text as tables of characters, since CF wants a coordinate variable to hold numbers."""
    labels = [str(name) for name in dataset.coords if dataset[name].dtype.kind in "UO"]
    for name in labels:
        dataset[name].encoding |= {"dtype": "S1", "char_dim_name": f"{name}_length"}
    positions = ["lat", "lon"] if "lat" in dataset.coords and "lat" not in dataset.dims else []
    for values in dataset.data_vars.values():
        values.encoding["coordinates"] = " ".join([*labels, *positions]) or None
        # GDAL and CDO number the labels from 1, and keep these attributes.
        for name in labels:
            if name != "name":
                numbered = enumerate(np.atleast_1d(dataset[name]), start=1)
                values.attrs[f"{name}_labels"] = ", ".join(f"{n}: {text}" for n, text in numbered)


def _add_wavelength(dataset: "Dataset", nanometres: int) -> None:
    attributes = {"standard_name": "radiation_wavelength", "long_name": "wavelength", "units": "nm"}
    dataset.coords["wavelength"] = (), np.int32(nanometres), attributes
    for name, values in dataset.data_vars.items():
        listed = values.encoding["coordinates"] or ""
        if name in _CELL_METHODS:
            values.encoding["coordinates"] = f"{listed} wavelength".strip()
        if name in _CELL_METHODS and str(name).startswith("aod_"):
            values.attrs["long_name"] += f" at {nanometres} nm"  # CDO drops the coordinate


def _add_cell_methods(dataset: "Dataset", time_axis: str) -> None:
    area = "" if "name" in dataset.dims else "area: "
    for name, method in _CELL_METHODS.items():
        if name in dataset:
            dataset[name].attrs["cell_methods"] = method.format(area=area, time=time_axis)


def _add_time_bounds(dataset: "Dataset", request: Request) -> None:
    """Add bounds if every period has them, since CF allows no gap in a coordinate's."""
    starts = dataset.indexes["time"]
    ends = [period_end(request, start) for start in starts]
    if None in ends:
        return
    dataset["time_bounds"] = ("time", "ends"), np.column_stack([starts, pd.DatetimeIndex(ends)])
    dataset["time_bounds"].encoding["coordinates"] = None
    dataset["time"].attrs["bounds"] = "time_bounds"
    unit = "hours" if request.period == "hour" else "days"
    dataset["time"].encoding["units"] = f"{unit} since 1970-01-01"


def _in_words(request: Request) -> str:
    names = ("period", "variable", "start_date", "end_date", "months")
    given = (f"{name} := {value}" for name in names if (value := getattr(request, name)))
    days = "local solar days" if request.local_day else "UTC days"
    return f"Selected with {', '.join(given)}. Dates are {days}"
