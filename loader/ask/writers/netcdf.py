"""A gridded result, or a series at places, as a CF netCDF file that CDO, GDAL and xarray all read."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...products import VARIABLES
from ...version import __version__
from ..region import Region
from ..request import Request
from .arrays import to_dataset
from .periods import period_end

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
    "n_pixels": "{area}{time}: sum",
    "n_days": "{time}: sum",
}


def write_netcdf(
    frame: Any,
    path: Path,
    provenance: Mapping[str, str],
    request: Request | None,
    regions: Sequence[Region],
) -> None:
    """Write the file. Without a request, it states no wavelength, time bounds or cell methods."""
    dataset = to_dataset(frame, request, regions)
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
    # CDO takes the unlimited dimension for time, so it also steps through pooled periods.
    dataset.to_netcdf(path, unlimited_dims=[name for name in _TIME_AXES if name in dataset.dims])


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
    positions = ["lat", "lon"] if "name" in labels or "x" in dataset.dims else []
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
    names = ("period", "variable", "start_date", "end_date", "months", "local_day")
    given = (f"{name} := {value}" for name in names if (value := getattr(request, name)))
    return f"Selected with {', '.join(given)}"
