"""SYNAER: one ENVISAT orbit of aerosol retrievals from AATSR and SCIAMACHY.

It has met synthetic files only, so every assumption is checked against the content.
"""

import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from ...errors import BadInput, NothingToLoad
from ...formats.arrays import Array
from ...identity import Identity
from .. import columns as build
from ..columns import field
from ..source import Source
from .layout import FIELDS, Mismatch, read_fields, refusal
from .times import to_times

MAX_VALUES = 5_000_000  # an orbit has a few thousand pixels of 29 values
_NAME = re.compile(r"synaer_env_(\d{1,9})(?![\dT])", re.IGNORECASE)
_LONGEST_ORBIT = np.timedelta64(27, "h")  # an orbit, and a day that float32 may have shifted

_CODES = {
    "pixel_number": ("pixel_number", pa.int32()),
    "pixel_type": ("pixel_type_code", pa.int8()),
    "category": ("category_code", pa.int8()),
    "aerosol_type": ("aerosol_type", pa.int16()),
    "surface_type": ("surface_type_code", pa.int8()),
}
_MEASUREMENTS = (
    *("solar_zenith", "view_zenith", "relative_azimuth", "aod_550", "aod_error", "cloud_percent"),
    *("pm10", "pm2_5", "pm0_5", "land_albedo_670", "water_albedo_670", "fit_error"),
)

SCHEMA = pa.schema(
    [
        *build.identity_fields(has_collection=False),
        field("orbit", pa.int32()),
        field("observed_at", build.TIMESTAMP),
        field("is_date_uncertain", pa.bool_(), "PLAIN", nullable=False),
        field("row_index", pa.int32(), nullable=False),
        *build.position_fields(),
        *(field(f"corner{n}_{axis}", pa.float64()) for n in "1234" for axis in ("lat", "lon")),
        *(field(name, kind) for name, kind in _CODES.values()),
        *(field(name, pa.float64()) for name in _MEASUREMENTS),
    ]
)


def _read(source: Source, orbit: int | None) -> dict[str, Array]:
    dataset = source.hdf.required("AEROCLOUD")
    if np.prod(dataset.shape) > MAX_VALUES:
        raise BadInput(f"AEROCLOUD of shape {dataset.shape} is over the limit of {MAX_VALUES:,}")
    if dataset.dtype.kind != "f" or (dataset.scaling.scale, dataset.scaling.offset) != (1, 0):
        raise refusal(dataset.shape, f"it is scaled or of type {dataset.dtype}, not plain floats")
    stored = dataset.read()
    is_float32 = stored.dtype == np.float32
    array = stored.astype(np.float64)
    if is_float32:  # through text, so that 0.2 becomes 0.2 and not 0.20000000298
        texts = build.column(stored.ravel(), pa.float32()).cast(pa.string())
        array.ravel()[:] = texts.cast(pa.float64()).to_numpy()
    array[~dataset.scaling.is_present(stored)] = np.nan
    overrides = dict(source.options.column_maps.get("synaer", ()))
    fields = read_fields(array, overrides)
    day, clock = (overrides.get(name, list(FIELDS).index(name)) for name in ("date", "time"))
    try:
        times, fields["is_date_uncertain"] = to_times(
            fields["date"], fields["time"], is_float32, orbit, (day, clock)
        )
        known = times[~np.isnat(times)]
        if len(known) and known.max() - known.min() > _LONGEST_ORBIT:
            raise Mismatch(f"column {day} (date) spans more days than one orbit can")
        if not len(known) and not np.isnan(fields["lat"]).all():
            raise Mismatch(f"column {day} (date) and column {clock} (time) hold no time")
    except Mismatch as mismatch:
        raise refusal(dataset.shape, str(mismatch)) from None
    return fields | {"observed_at": times}


def _orbit(name: str) -> int | None:
    match = _NAME.search(name)
    return int(match[1]) if match else None


def identify(source: Source) -> Identity | None:
    match = _NAME.search(source.path.name)
    if not source.is_hdf4 or not (match or "AEROCLOUD" in source.hdf):
        return None
    orbit = _orbit(source.path.name)
    times = _read(source, orbit)["observed_at"]
    if np.isnat(times).all():
        raise NothingToLoad("it holds no pixels")
    first = times[~np.isnat(times)][0].item()
    # The orbit number is in the name alone, so a renamed file is known by its first pixel.
    granule_id = match[0].lower() if match else f"synaer_env_{first:%Y%m%dT%H%M%S}"
    return Identity(
        table="synaer",
        product="synaer",
        granule_id=granule_id,
        acquisition=f"synaer_env_{orbit}" if match else granule_id,
        date=first.date().isoformat(),
        platform="envisat",
    )


def _warn(source: Source, fields: dict[str, Array], orbit: int | None) -> None:
    nothing = np.zeros(0)
    if orbit is None:
        source.warn("its name has no orbit number, so another version of it cannot be recognised")
    if uncertain := fields["is_date_uncertain"].sum():
        source.warn(
            f"float32 cannot hold its date exactly, and no orbit number settles it: "
            f"{uncertain:,} pixels may be a day off (see is_date_uncertain)"
        )
    if unplaced := (np.isnan(fields["lat"] + fields["lon"]) & ~np.isnan(fields["aod_550"])).sum():
        source.warn(f"{unplaced:,} pixels with an AOD have no position and were left out")
    surface = fields.get("surface_type", nothing)
    if ((surface < 1) | (surface > 12)).any():
        source.warn("it has surface types outside 1..12, so their assumed names may be wrong")
    masses = np.array([fields[name] for name in ("pm10", "pm2_5", "pm0_5") if name in fields])
    if len(masses) and (np.diff(masses, axis=0) > 0).any():
        source.warn("a finer PM fraction exceeds a coarser one, so the PM columns may be swapped")
    cloud = fields.get("cloud_percent", nothing)
    if (cloud > 0).sum() >= 20 and not (cloud > 1).any():
        source.warn("cloud_percent never exceeds 1, so it may be a fraction")


def _wrapped(lon: Array) -> Array:
    return np.where(np.abs(lon) > 180, (lon + 180) % 360 - 180, lon)


def flatten(source: Source, identity: Identity) -> Iterator[pa.Table]:
    orbit = _orbit(identity.granule_id)
    fields = _read(source, orbit)
    _warn(source, fields, orbit)
    fields["lon"] = _wrapped(fields["lon"])
    keep = ~np.isnan(fields["lat"] + fields["lon"])
    if source.options.pixels == "retrieved":
        keep &= ~np.isnan(fields["aod_550"])
    fields = {name: values[keep] for name, values in fields.items()}
    rows = int(keep.sum())
    columns = build.identity_columns(identity, rows) | {
        **build.position_columns(fields["lat"], fields["lon"]),
        "observed_at": build.times(fields["observed_at"]),
        "is_date_uncertain": build.column(fields["is_date_uncertain"], pa.bool_()),
        "row_index": build.column(np.flatnonzero(keep), pa.int32()),
    }
    if orbit is not None:
        columns["orbit"] = build.column(np.full(rows, orbit), pa.int32())
    targets = _CODES | {name: (name, pa.float64()) for name in _MEASUREMENTS}
    for name, (column, kind) in targets.items():
        if name in fields:
            columns[column] = build.without_nan(fields[name], kind)
    for n in range(4) if "corner_lat" in fields else ():
        columns[f"corner{n + 1}_lat"] = build.without_nan(fields["corner_lat"][:, n])
        columns[f"corner{n + 1}_lon"] = build.without_nan(_wrapped(fields["corner_lon"][:, n]))
    yield build.to_table(SCHEMA, columns, rows)
