"""Working out how SYNAER's one array is laid out, and refusing it when the content disagrees.

The format note lists the columns but gives no shape, type, order of corners or fill value.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...errors import BadInput, UsageError
from ...formats.arrays import Array

MAX_CORNER_KM = 500  # a pixel is 60 x 30 km; SCIAMACHY's widest are 240 km
_KM_PER_DEGREE = 111.195


@dataclass(frozen=True)
class Expect:
    """The values that a field may hold."""

    low: float
    high: float
    is_whole: bool = False


_CORNERS = [f"corner_{index}" for index in range(8)]
# In the order of the format note. Corners, date and time have checks of their own.
FIELDS = {
    "lat": Expect(-90, 90),
    "lon": Expect(-180, 360),
    **dict.fromkeys(_CORNERS, Expect(-360, 361)),
    "pixel_number": Expect(0, 1e7, is_whole=True),
    "pixel_type": Expect(0, 2, is_whole=True),
    "date": Expect(20020100, 20130101, is_whole=True),
    "time": Expect(0, 235961),
    "solar_zenith": Expect(0, 100),
    "view_zenith": Expect(-90, 90),
    "relative_azimuth": Expect(-360, 360),
    "category": Expect(0, 6, is_whole=True),
    "aod_550": Expect(-0.5, 10),
    "aerosol_type": Expect(0, 99, is_whole=True),
    "cloud_percent": Expect(0, 100),
    "aod_error": Expect(0, 10),
    "pm10": Expect(0, 1e6),
    "pm2_5": Expect(0, 1e6),
    "pm0_5": Expect(0, 1e6),
    "land_albedo_670": Expect(0, 100),
    "water_albedo_670": Expect(0, 100),
    "surface_type": Expect(0, 99, is_whole=True),
    "fit_error": Expect(0, 1e9),
}
_REQUIRED = ("lat", "lon", "date", "time", "aod_550")
ABSENT = -1


def parse_column_map(value: str | Mapping[str, int | None]) -> tuple[tuple[str, int], ...]:
    """Parse `aod_550=19,aerosol_type=18,fit_error=none` as overrides of the assumed order."""
    try:
        if isinstance(value, str):
            pairs = (item.split("=") for item in value.split(","))
            value = {k.strip(): None if v.strip() == "none" else int(v) for k, v in pairs}
    except ValueError:
        raise UsageError("the SYNAER column map is FIELD=INDEX,... with indexes from 0") from None
    overrides = {name: ABSENT if index is None else index for name, index in value.items()}
    for name, index in overrides.items():
        if name not in FIELDS:
            raise UsageError(f"no SYNAER field {name!r}; the fields are {', '.join(FIELDS)}")
        if index < ABSENT or (index == ABSENT and name in _REQUIRED):
            raise UsageError(f"SYNAER field {name} needs a column index from 0")
    owners: dict[int, str] = {}
    for name, index in _indexes(overrides).items():
        if owners.setdefault(index, name) != name:
            raise UsageError(f"SYNAER fields {owners[index]} and {name} both map to column {index}")
    return tuple(sorted(overrides.items()))


def _indexes(overrides: Mapping[str, int]) -> dict[str, int]:
    indexes = {name: index for index, name in enumerate(FIELDS)} | dict(overrides)
    return {name: index for name, index in indexes.items() if index != ABSENT}


class Mismatch(Exception):
    """A sign that the content does not fit one way of reading the array."""


def read_fields(array: Array, overrides: Mapping[str, int]) -> dict[str, Array]:
    """Give each field as a column, NaN where missing. Corners are `corner_lat`, `corner_lon`."""
    indexes = _indexes(overrides)
    width = max(indexes.values()) + 1
    readings, mismatches = [], []
    for table in (array, array.T) if array.ndim == 2 else ():
        if table.shape[1] == width or (overrides and table.shape[1] > width):
            try:
                readings.append(_checked(table, indexes))
            except Mismatch as mismatch:
                mismatches.append(str(mismatch))
    if len(readings) == 1 or (readings and array.size == 0):
        return readings[0]
    cause = "it fits in both orientations" if readings else f"expected {width} columns"
    raise refusal(array.shape, mismatches[0] if mismatches and not readings else cause)


def refusal(shape: tuple[int, ...], cause: str) -> BadInput:
    return BadInput(
        f"AEROCLOUD of shape {shape} does not fit the assumed layout: {cause}; "
        "if its columns differ, give their places with --synaer-columns"
    )


def _checked(table: Array, indexes: dict[str, int]) -> dict[str, Array]:
    fields = {}
    for name, index in indexes.items():
        expect, values = FIELDS[name], table[:, index].copy()
        # The usual fills, wherever they could not be data.
        is_fill = np.isin(values, (-1, -9, -99, -99.9, -99.99)) | (values <= -999)
        values[is_fill & (values < expect.low)] = np.nan
        wrong = (values < expect.low) | (values > expect.high)
        if expect.is_whole:
            wrong |= np.nan_to_num(values, posinf=0) % 1 != 0
        if wrong.any():
            kind = "a whole number" if expect.is_whole else "a number"
            raise Mismatch(
                f"column {index} ({name}) holds {values[wrong][0]:.10g} in line {wrong.argmax()}, "
                f"where {kind} in {expect.low:.10g}..{expect.high:.10g} belongs"
            )
        fields[name] = values
    corners = [fields.pop(name) for name in _CORNERS if name in fields]
    if len(corners) == len(_CORNERS):
        label = f"columns {indexes[_CORNERS[0]]}-{indexes[_CORNERS[-1]]} (corners)"
        fields |= _corners(np.column_stack(corners), fields["lat"], fields["lon"], label)
    return fields


def _corners(stored: Array, lat: Array, lon: Array, label: str) -> dict[str, Array]:
    """Read the corners in whichever order fits best.

    They are paired (lat, lon, lat, lon...) or grouped (four lats, four lons).
    """
    known = ~np.isnan(stored).any(axis=1) & ~np.isnan(lat + lon)
    fits = []
    for lats, lons in ((stored[:, 0::2], stored[:, 1::2]), (stored[:, :4], stored[:, 4:])):
        offsets = _on_sphere(lats[known], lons[known]) - _on_sphere(lat[known], lon[known])[:, None]
        reach = np.linalg.norm(offsets, axis=2).max(axis=1)
        off_centre = np.linalg.norm(offsets.mean(axis=1), axis=1)
        is_around = (reach <= MAX_CORNER_KM) & (off_centre <= reach / 2 + 1)
        if is_around.all() and not (np.abs(lats) > 90).any():
            fits.append((float((reach + off_centre).sum()), lats, lons))
    if not fits:
        raise Mismatch(f"{label} do not surround the centre, either paired or grouped")
    _, lats, lons = min(fits, key=lambda fit: fit[0])
    return {"corner_lat": lats, "corner_lon": lons}


def _on_sphere(lat: Array, lon: Array) -> Array:
    """Give the Cartesian position in km."""
    lat, lon = np.radians(lat), np.radians(lon)
    axes = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    position: Array = np.stack(axes, axis=-1) * np.degrees(_KM_PER_DEGREE)
    return position
