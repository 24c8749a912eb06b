"""CALIOP Level 2, 5 km aerosol profiles (05kmAPro), reduced to one row per lidar column.

Proven on one real ASDC subset of version 4.20. Whole granules, daytime, and the producer's
column optical depths have met synthetic files only.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from ...errors import BadInput, NothingToLoad, OtherKind
from ...formats import tai93
from ...formats.arrays import Array
from ...identity import Identity
from .. import columns as build
from ..columns import field
from ..names import GranuleName
from ..solar import solar_zenith
from ..source import Source
from .names import parse_caliop_name
from .profile import FILL_BELOW, PROFILE_FIELDS, summarise_profiles

MAX_COLUMNS = 20_000  # half an orbit has about 4,000
_HALF_SPACING = np.timedelta64(370, "ms")  # columns are 0.744 s apart
_EXTINCTION = "Extinction_Coefficient_532"

_DEPTH = "Column_Optical_Depth"
# Column, then its array and which of that array's values for a column to take.
_PER_COLUMN = {
    "day_night_code": (pa.int16(), "Day_Night_Flag", 0),
    "igbp_code": (pa.int16(), "IGBP_Surface_Type", 0),
    "surface_elevation_km": (pa.float32(), "Surface_Elevation_Statistics", 2),
    "min_laser_energy_j": (pa.float32(), "Minimum_Laser_Energy_532", 0),
    "producer_aod_532": (pa.float32(), f"{_DEPTH}_Tropospheric_Aerosols_532", 0),
    "producer_aod_532_uncertainty": (
        pa.float32(),
        f"{_DEPTH}_Tropospheric_Aerosols_Uncertainty_532",
        0,
    ),
    "producer_aod_1064": (pa.float32(), f"{_DEPTH}_Tropospheric_Aerosols_1064", 0),
    "producer_stratospheric_aod_532": (pa.float32(), f"{_DEPTH}_Stratospheric_Aerosols_532", 0),
    "producer_cloud_od_532": (pa.float32(), f"{_DEPTH}_Cloud_532", 0),
}

SCHEMA = pa.schema(
    [
        field("product", build.LABEL, nullable=False),
        field("platform", build.LABEL, nullable=False),
        *(field(name, pa.string()) for name in ("collection", "granule_id", "source_checksum")),
        field("date", pa.date32(), nullable=False),
        field("observed_at", build.TIMESTAMP, "DELTA_BINARY_PACKED", nullable=False),
        field("row_index", pa.int32(), "DELTA_BINARY_PACKED", nullable=False),
        *build.position_fields(),
        field("solar_zenith", pa.float64(), "PLAIN", nullable=False),
        *(field(name, kind) for name, (kind, *_) in _PER_COLUMN.items()),
        *(field(name, kind) for name, kind in PROFILE_FIELDS.items()),
    ]
)


def _name(source: Source) -> GranuleName | None:
    texts = (
        source.hdf.text("Subsetter_source"),
        source.hdf.text("coremetadata"),
        source.inventory.object_value("LOCALGRANULEID"),
        source.path.name,
    )
    return next(filter(None, (parse_caliop_name(text or "") for text in texts)), None)


def identify(source: Source) -> Identity | None:
    if not source.is_hdf4:
        return None
    name = _name(source)
    if name is None and "Profile_Time" not in source.hdf:
        return None
    wanted = "aodlake reads the 5 km aerosol profile product, 05kmAPro, version 4"
    kind = name.short_name if name else None
    if kind == "VFM" or (not name and "Feature_Classification_Flags" in source.hdf):
        product = "vertical feature mask (VFM)" if name else "feature mask (VFM) or layer product"
        raise OtherKind(f"a CALIOP {product}; {wanted}")
    if name and kind != "05kmAPro":
        raise OtherKind(f"the CALIOP product {kind}; {wanted}")
    if name and name.rank[0] < 400:
        raise BadInput(f"CALIOP version {name.collection}, whose codes may differ; {wanted}")
    if not name and f"{_DEPTH}_Aerosols_532" in source.hdf:
        raise BadInput(f"CALIOP version 3, whose codes differ; {wanted}")
    source.hdf.required(_EXTINCTION)
    times = _times(source)
    if np.isnat(times).all():
        raise NothingToLoad("it holds no lidar columns with a time")
    first = times[~np.isnat(times)][0].item()
    unnamed = f"CAL_LID_L2_05kmAPro.{first:%Y-%m-%dT%H-%M-%S}"
    return Identity(
        table="caliop",
        product="caliop",
        granule_id=name.granule_id if name else unnamed,
        acquisition=name.acquisition if name else unnamed,
        date=(name.day if name else first.date()).isoformat(),
        platform="calipso",
        collection=name.collection if name else None,
        rank=name.rank if name else (0, 0, 0),
        is_merged=True,
        is_subset=bool(source.hdf.text("Subsetter_source")) or "subset" in source.path.name.lower(),
    )


def _middle_shot(source: Source, name: str, count: int | None = None) -> Array:
    """Read an array's value at each column's middle shot.

    Position and time are given for the first, middle and last of a column's 15 shots.
    """
    dataset = source.hdf.required(name)
    if dataset.shape[1:] != (3,) or count not in (None, dataset.shape[0]):
        raise dataset.misshapen(f"({count or 'columns'}, 3)")
    if dataset.shape[0] > MAX_COLUMNS:
        raise BadInput(f"{dataset.shape[0]:,} lidar columns is over the limit of {MAX_COLUMNS:,}")
    return dataset.read()[:, 1]


def _times(source: Source) -> Array:
    return tai93.to_utc(_middle_shot(source, "Profile_Time"))


def flatten(source: Source, identity: Identity) -> Iterator[pa.Table]:
    times = _times(source)
    lat, lon = (_middle_shot(source, name, len(times)) for name in ("Latitude", "Longitude"))
    keep = (np.abs(lat) <= 90) & (np.abs(lon) <= 180) & ~np.isnat(times)
    if not keep.all():
        source.warn(f"{(~keep).sum():,} lidar columns have no position or time and were left out")
    if identity.collection is None:
        source.warn("neither its metadata nor its name gives a version; read as version 4")
    elif not identity.collection.startswith("V4-"):
        source.warn(f"{identity.collection} is untested, and was read with version 4's codes")
    rows = int(keep.sum())
    columns = build.identity_columns(identity, rows) | build.position_columns(lat[keep], lon[keep])
    for name in {"collection", "granule_id"} & columns.keys():
        columns[name] = columns[name].cast(pa.string())
    columns["observed_at"] = build.times(times[keep])
    zenith = solar_zenith(times[keep], lat[keep], lon[keep])
    columns["solar_zenith"] = build.column(zenith, pa.float64())
    columns["row_index"] = build.column(np.flatnonzero(keep), pa.int32())
    for name, (kind, array_name, position) in _PER_COLUMN.items():
        if dataset := source.hdf.optional(array_name):
            if (
                len(dataset.shape) != 2
                or not dataset.shape[1] > position
                or dataset.shape[0] != len(keep)
            ):
                raise dataset.misshapen(f"({len(keep)}, at least {position + 1})")
            values = dataset.read()[keep, position]
            columns[name] = build.column(values, kind, np.isfinite(values) & (values > FILL_BELOW))
    for name, (values, valid) in summarise_profiles(source, len(keep)).items():
        columns[name] = build.column(values[keep], PROFILE_FIELDS[name], valid[keep])
    yield build.to_table(SCHEMA, columns, rows)


def merge(sources: Sequence[tuple[Identity, pa.Table]]) -> pa.Table:
    """Keep each lidar column once. Subsets of a granule add up.

    A higher version wins, then a whole granule, then the latest load.
    """
    ranked = sorted(sources, key=lambda source: (source[0].rank, not source[0].is_subset))
    whole: set[str] = set()
    taken, kept = np.empty(0, "datetime64[us]"), []
    for identity, rows in reversed(ranked):
        if identity.acquisition in whole:
            continue
        if not identity.is_subset:
            whole.add(identity.acquisition)
        times = rows["observed_at"].to_numpy()
        is_new = taken.searchsorted(times - _HALF_SPACING) == taken.searchsorted(
            times + _HALF_SPACING
        )
        kept.append(rows.filter(build.column(is_new, pa.bool_())))
        taken = np.sort(np.concatenate([taken, times[is_new]]))
    return pa.concat_tables(kept).sort_by("observed_at")
