"""A granule's arrays, cell by cell, with their axes found by name."""

import math

import numpy as np

from ...errors import BadInput
from ...formats import tai93
from ...formats.arrays import Array
from ..columns import Masked
from ..physical import OPTICAL_DEPTH, Measure
from ..source import Source

AXES = ("Idx_Atrack", "Idx_Xtrack")
AOT = "Aerosol_Optical_Thickness"
FILL = -999  # whether or not an array declares it
BANDS = {"Land": (412, 488, 670), "Ocean": (488, 550, 670, 865, 1240, 1610, 2250)}
_MAX_CELLS = 4_000_000  # a granule has 162,000


class Swath:
    """An array that the file lacks has no valid value."""

    def __init__(self, source: Source) -> None:
        self._source, self._file = source, source.netcdf
        latitude = self._file.required("Latitude")
        if math.prod(latitude.sizes.values()) > _MAX_CELLS:
            raise BadInput(
                f"a swath of {tuple(latitude.sizes.values())} is over the limit of {_MAX_CELLS:,} cells"
            )
        self.lat, self.lon = self.stored("Latitude"), self.stored("Longitude")
        self.n_columns = latitude.sizes[AXES[1]]
        self._nothing = np.zeros(len(self.lat)), np.zeros(len(self.lat), bool)

    def stored(self, name: str) -> Array:
        """Give an array that every granule must have."""
        return self._file.required(name).read(AXES).ravel()

    def is_present(self, name: str) -> Array:
        stored = self.stored(name)
        is_present: Array = self._file.required(name).scaling.is_present(stored) & (stored != FILL)
        return is_present

    def quantity(self, name: str, measure: Measure) -> Masked:
        return (
            self._decoded(name, measure, self.stored(name)) if name in self._file else self._nothing
        )

    def _decoded(self, name: str, measure: Measure, stored: Array) -> Masked:
        stored = np.where(stored == FILL, np.nan, stored)
        return measure.decode(self._source, self._file.required(name), stored)

    def codes(self, name: str) -> Masked:
        """Give an array of codes. Its own fill misleads, since in version 2 that is 0, a code."""
        if name not in self._file:
            return self._nothing
        stored = self.stored(name)
        is_code = (stored >= 0) & (stored <= 127)
        return np.where(is_code, stored, 0).astype(np.int8), is_code

    def spectrum(self, surface: str) -> dict[int, Masked]:
        """Give the AOD by wavelength. The band axis comes first over land, and may be anywhere."""
        array = self._file.optional(f"Spectral_{AOT}_{surface}")
        if array is None:
            return {}
        axis = next((name for name in array.sizes if name not in AXES), f"{surface}_Bands")
        planes, stated = array.read((axis, *AXES)), self._file.optional(axis)
        is_stated = stated and stated.sizes == {axis: len(planes)} and stated.values().min() > 300
        bands = stated.values().round().tolist() if stated and is_stated else BANDS[surface]
        if len(bands) != len(planes):
            raise BadInput(f"array {array.name} has {len(planes)} bands, expected {len(bands)}")
        return {
            int(band): self._decoded(array.name, OPTICAL_DEPTH, plane.ravel())
            for band, plane in zip(bands, planes, strict=True)
        }

    def times(self) -> Array:
        return tai93.to_utc(self.stored("Scan_Start_Time"))

    def where(self, is_wrong: Array) -> tuple[int, str]:
        """Give the first of these cells, and words for how many they are and where it lies."""
        first = int(is_wrong.argmax())
        row, column = divmod(first, self.n_columns)
        return first, f"in {is_wrong.sum():,} of its cells, first at row {row}, column {column}"
