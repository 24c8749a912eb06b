"""A described Dataset as a Zarr store, of version 2, which xarray and GDAL both read."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ...errors import UsageError, needs_extra
from ...warehouse.fs import writing
from .netcdf import encoded_times
from .stacks import Layer

with needs_extra("xarray"):
    import zarr

if TYPE_CHECKING:
    from xarray import Dataset


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Yield a folder that on success takes the target's name. Only an earlier store is replaced."""
    target = target.resolve()
    is_store = any((target / mark).exists() for mark in (".zgroup", "zarr.json"))
    if not is_store and (target.is_file() or any(target.glob("*"))):
        raise UsageError(f"{target} exists and is no Zarr store, so it is left alone")
    with writing(target), tempfile.TemporaryDirectory(".tmp", ".", target.parent) as beside:
        yield Path(beside, "new")
        if target.exists():
            shutil.copymode(target, Path(beside, "new"))
            target.rename(Path(beside, "old"))
        Path(beside, "new").rename(target)


def write_zarr(dataset: "Dataset", layers: Iterator[Layer] | None, path: Path) -> None:
    for values in dataset.variables.values():
        for option in ("zlib", "complevel", "chunksizes", "char_dim_name"):
            values.encoding.pop(option, None)
        if values.dtype.kind in "UO":
            values.encoding.pop("dtype", None)
        if values.encoding.get("grid_mapping"):
            values.attrs["_CRS"] = {"wkt": dataset["crs"].attrs["crs_wkt"]}  # where GDAL looks
            sizes = (
                1 if name == "time" else min(size, 2048) for name, size in values.sizes.items()
            )
            values.encoding |= {"chunks": tuple(sizes)} if layers else {}
    if layers is None:
        dataset.to_zarr(path, zarr_format=2)
        return
    times = encoded_times(dataset)
    for name, own in times.items():
        dataset[name].encoding["chunks"] = own.shape
    dataset.isel(time=[0]).to_zarr(path, zarr_format=2, consolidated=False)
    store = zarr.open_group(path, mode="r+", use_consolidated=False)
    stored = {name: own for name, own in store.arrays() if "time" in dataset[name].dims}
    for name, array in stored.items():
        array.resize(dataset[name].shape)
    for name, own in times.items():
        stored[name][:] = own
    for n, layer in enumerate(layers):
        for name, own in layer.items():
            stored[name][n] = own
    zarr.consolidate_metadata(path)
