"""Writing real netCDF-4 files, with arrays laid out as the producers lay them out."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from ..formats.arrays import Array


@dataclass
class Stored:
    """An array to write. An attribute is text, or a numpy value whose type is kept."""

    axes: tuple[str, ...]
    values: Array
    attributes: dict[str, Any] = field(default_factory=dict)


@dataclass
class NetcdfGranule:
    """A synthetic granule in memory. Change `arrays` and `attributes` freely before writing."""

    name: str
    arrays: dict[str, Stored]
    attributes: dict[str, Any]

    def __getitem__(self, name: str) -> Array:
        """Give an array's stored numbers."""
        return self.arrays[name].values

    def write(self, folder: Path, name: str | None = None) -> Path:
        # In memory, since the library fails on some paths.
        file = netCDF4.Dataset("granule", "w", memory=1)
        file.setncatts(self.attributes)
        for key, array in self.arrays.items():
            for axis, size in zip(array.axes, np.shape(array.values), strict=True):
                if axis not in file.dimensions:
                    file.createDimension(axis, size)
            attributes = dict(array.attributes)
            fill = attributes.pop("_FillValue", None)
            variable = file.createVariable(
                key, array.values.dtype, array.axes, "zlib", complevel=1, fill_value=fill
            )
            variable.set_auto_maskandscale(False)
            variable.setncatts(attributes)
            variable[...] = array.values
        folder.mkdir(parents=True, exist_ok=True)
        path = folder / (name or self.name)
        path.write_bytes(file.close())
        return path
