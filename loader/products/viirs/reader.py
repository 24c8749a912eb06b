"""VIIRS Deep Blue: six minutes of swath, in 6 km cells.

It has met synthetic files only, so checks.py tests every file against itself.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa

from ...errors import BadInput, OtherKind
from ...formats.arrays import Array
from ...identity import Identity
from .. import columns as build
from .. import physical, windows
from ..columns import Masked, field
from ..names import ScanName
from ..source import Source
from ..subsets import each_pixel_once
from . import checks
from .names import NO_VERSION, PLATFORMS, parse_viirs_name
from .swath import AOT, Swath

_VERSIONS = ("001", "011", "002", "021", None)
_WATER, _LAND, _GLINT = 0, 1, 2
_SURFACES = ("Land", "Ocean")
_FEWEST_CELLS = (402, 400)  # along and across a whole granule
_BANDS = (412, 488, 670, 865)

# By column, the array and its measure. Where a name has {surface}, each cell takes its own surface's.
_QUANTITIES = {
    "aod_uncertainty": (f"{AOT}_550_Expected_Uncertainty_{{surface}}", physical.OPTICAL_DEPTH),
    "aod_spread": (f"{AOT}_550_STDV_{{surface}}", physical.OPTICAL_DEPTH),
    "angstrom_exponent": ("Angstrom_Exponent_{surface}", physical.EXPONENT),
    "pixel_count": ("Number_Of_Pixels_Used_{surface}", physical.NOT_NEGATIVE),
    "elevation_m": ("Cell_Average_Elevation_{surface}", physical.ANYTHING),
    "fine_mode_fraction": ("Fine_Mode_Fraction_550_Ocean", physical.FRACTION),
    "solar_zenith": ("Solar_Zenith_Angle", physical.ANGLE),
    "view_zenith": ("Viewing_Zenith_Angle", physical.ANGLE),
    "relative_azimuth": ("Relative_Azimuth_Angle", physical.AZIMUTH),
    "scattering_angle": ("Scattering_Angle", physical.ANGLE),
}
_CODES = {
    "land_qa_code": f"{AOT}_QA_Flag_Land",
    "ocean_qa_code": f"{AOT}_QA_Flag_Ocean",
    "land_algorithm_code": "Algorithm_Flag_Land",
    "ocean_algorithm_code": "Algorithm_Flag_Ocean",
    "aerosol_type_code": "Aerosol_Type_Land_Ocean",
    "land_aerosol_type_code": "Aerosol_Type_Land",
    "ocean_aerosol_type_code": "Aerosol_Type_Ocean",
}

SCHEMA = pa.schema(
    [
        *build.identity_fields(has_collection=False),
        field("observed_at", build.TIMESTAMP),
        field("row_index", pa.int32(), "PLAIN", nullable=False),
        field("col_index", pa.int32(), "DELTA_BINARY_PACKED", nullable=False),
        *build.position_fields(),
        *(
            field(name, pa.float64(), "PLAIN")
            for name in ("aod_550", "aod_550_db", "aod_550_ocean")
        ),
        *(field(name, pa.int8()) for name in ("surface_code", *_CODES)),
        *(field(f"aod_{band}", pa.float32(), "PLAIN") for band in _BANDS),
        *(
            field(name, pa.int16()) if name == "pixel_count" else field(name, pa.float32(), "PLAIN")
            for name in _QUANTITIES
        ),
    ]
)


def identify(source: Source) -> Identity | None:
    if not (source.is_netcdf and (checks.MERGED in source.netcdf or checks.BEST in source.netcdf)):
        return None
    name = _name(source)
    return Identity(
        table="viirs",
        product="viirs_deep_blue",
        granule_id=name.granule_id,
        acquisition=name.acquisition,
        date=name.day.isoformat(),
        platform=name.platform,
        collection=name.collection,
        rank=name.rank,
        is_subset=_is_subset(source),
    )


def _name(source: Source) -> ScanName:
    file, satellite = source.netcdf, checks.stated_satellite(source)
    if satellite and satellite not in PLATFORMS:
        raise OtherKind(
            f"Deep Blue from {file.text('platform')[:40]}; download AERDB_L2_VIIRS or MOD04"
        )
    names = [source.path.name, file.text("product_name"), file.text("LocalGranuleID")]
    if start := file.time("time_coverage_start"):
        names.append(f"AERDB_L2_VIIRS_{satellite}.A{start:%Y%j.%H%M}.{NO_VERSION}.{0:013}")
    if name := next(filter(None, map(parse_viirs_name, names)), None):
        return name
    raise BadInput(
        "a Deep Blue granule whose attributes and name do not say which; "
        "give it back the producer's file name"
    )


def _is_subset(source: Source) -> bool:
    """Say whether it is called a subset, or falls short of its stated latitudes, or else of the usual size."""
    file = source.netcdf
    if re.search("subset", f"{source.path.name} {file.text('history')}", re.IGNORECASE):
        return True
    with suppress(ValueError):  # it states none, or has none
        stated = float(file.text("geospatial_lat_max")) - float(file.text("geospatial_lat_min"))
        lat = file.required("Latitude").read()
        return bool(np.ptp(lat[np.abs(lat) <= 90]) < stated - 1)
    return bool(np.less(file.required("Latitude").read().shape, _FEWEST_CELLS).any())


def _merged(source: Source, swath: Swath) -> tuple[dict[str, Masked], Array]:
    """Give the columns of AOD, codes and surface, once checked; and which cells are of land."""
    merged, land, ocean = (
        swath.quantity(source.netcdf.required(f"{AOT}_550_{name}").name, physical.OPTICAL_DEPTH)
        for name in ("Land_Ocean", *_SURFACES)
    )
    values = {name: swath.codes(array) for name, array in _CODES.items()}
    for name in ("land_qa_code", "ocean_qa_code"):
        # The fill is 0 in version 2, and -999 in 2.1. Both say that nothing was retrieved.
        checks.check_scores(swath, source.netcdf.required(_CODES[name]).name, values[name][0])
        values[name] = values[name][0], np.ones_like(merged[1])

    # No flag gives the surface. A coastal cell may have both values, and the merged one says which counts.
    is_of_land, is_of_ocean = (
        merged[1] & own[1] & (np.abs(merged[0] - own[0]) <= checks.TOLERANCE)
        for own in (land, ocean)
    )
    checks.check_merged(swath, merged, is_of_land | is_of_ocean)
    # Where the two values tie, only the best estimate can show that it was the ocean's.
    is_best = checks.best_estimate(source, swath)[1]
    fits = [(values[f"{own}_qa_code"][0] >= 2) == is_best for own in ("land", "ocean")]
    is_of_land &= ~(is_of_ocean & ~fits[0] & fits[1])
    score = np.where(is_of_land, values["land_qa_code"][0], values["ocean_qa_code"][0])
    recommended = merged[0], merged[1] & (score >= 2)
    checks.check_best_estimate(source, swath, recommended, ~is_of_land & (score == _GLINT))
    surface = np.where(is_of_land, _LAND, _WATER), merged[1]
    aods = {"aod_550": merged, "aod_550_db": land, "aod_550_ocean": ocean}
    return values | aods | {"surface_code": surface}, np.where(merged[1], is_of_land, land[1])


def _by_surface(is_land: Array, land: Masked | None, ocean: Masked | None) -> Masked:
    land, ocean = (own or (np.zeros(1), np.zeros(1, bool)) for own in (land, ocean))
    return np.where(is_land, land[0], ocean[0]), np.where(is_land, land[1], ocean[1])


def _kept_cells(source: Source, swath: Swath) -> Array:
    is_retrieved = swath.is_present(f"{AOT}_550_Land") | swath.is_present(f"{AOT}_550_Ocean")
    keep = (np.abs(swath.lat) <= 90) & (np.abs(swath.lon) <= 180)
    if unplaced := np.count_nonzero(is_retrieved & ~keep):
        source.warn(f"{unplaced:,} cells with an AOD have no position and were left out")
    return np.flatnonzero(keep & is_retrieved if source.options.pixels == "retrieved" else keep)


def flatten(source: Source, identity: Identity) -> Iterator[pa.Table]:
    if identity.collection not in _VERSIONS:
        source.warn(
            f"version {identity.collection} is newer than this reader, and its flags may differ"
        )
    swath = Swath(source)
    times = swath.times()
    checks.check_name(source, _name(source), times)
    values, is_land = _merged(source, swath)
    lacks = []
    for name, (array, measure) in _QUANTITIES.items():
        arrays = dict.fromkeys(array.format(surface=surface) for surface in _SURFACES)
        read = [swath.quantity(each, measure) for each in arrays]
        values[name] = _by_surface(is_land, read[0], read[-1])
        lacks += [name] * (not any(each in source.netcdf for each in arrays))
    land, ocean = map(swath.spectrum, _SURFACES)
    values |= {f"aod_{nm}": _by_surface(is_land, land.get(nm), ocean.get(nm)) for nm in _BANDS}

    source.seen, cells = build.seen(swath.lat, swath.lon), _kept_cells(source, swath)
    if identity.is_subset:
        lat, lon = (each.reshape(-1, swath.n_columns) for each in (swath.lat, swath.lon))
        source.window = windows.of_cells(lat, lon, times, lacks)
    row, col = np.divmod(cells, swath.n_columns)
    columns = build.identity_columns(identity, len(cells))
    columns |= build.position_columns(swath.lat[cells], swath.lon[cells])
    columns |= {
        "observed_at": build.times(times[cells]),
        "row_index": build.column(row, pa.int32()),
        "col_index": build.column(col, pa.int32()),
    }
    for name, (data, valid) in values.items():
        kept = np.where(valid[cells], data[cells], 0)
        columns[name] = build.column(kept, SCHEMA.field(name).type, valid[cells])
    yield build.to_table(SCHEMA, columns, len(cells))


def join(subsets: Sequence[pa.Table]) -> pa.Table:
    return each_pixel_once(subsets, lambda rows: [rows[name].to_numpy() for name in ("lat", "lon")])
