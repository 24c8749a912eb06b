"""MOD04 and MYD04: five minutes of MODIS swath, in 10 km or 3 km cells.

Proven on real granules of collections 6.1, 6 and 5.1, and NRT. MYD04_3K has met synthetic
files only.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from ...errors import BadInput
from ...formats import tai93
from ...formats.arrays import Array
from ...formats.hdf4.file import DataSet
from ...identity import Identity, Window
from .. import columns as build
from .. import windows
from ..columns import Bits, Masked, field
from ..modis import modis_name, warn_if_unproven
from ..quantities import Quantity
from ..source import Source
from ..subsets import each_pixel_once, warn_of_empty_columns
from .arrays import COMBINED, DARK_TARGET, DEEP_BLUE, QUANTITIES
from .subsets import consequences, empty_columns, is_cut

MAX_CELLS = 4_000_000  # a 3 km granule has 307,000
_SHORT_NAMES = ("MOD04_L2", "MYD04_L2", "MOD04_3K", "MYD04_3K")
_WATER, _LAND = 0, 1
_OCEAN_BOX_HAS_LAND = 7
_PASSED_UNSCORED = -1  # our own code, for an AOD of the filtered field whose score was cut away
_FIRST_FILTERED_COLLECTION = 60


_AODS = ("aod_550_dt", "aod_550_db", "aod_550_combined")

# (array, byte, bits). The halves of byte 1 are the opposite way round over land and ocean.
QA_FIELDS = {
    "land_condition_code": ("Quality_Assurance_Land", 1, Bits(0, 4)),
    "land_no_retrieval_code": ("Quality_Assurance_Land", 1, Bits(4, 4)),
    "ocean_no_retrieval_code": ("Quality_Assurance_Ocean", 1, Bits(0, 4)),
    "ocean_condition_code": ("Quality_Assurance_Ocean", 1, Bits(4, 4)),
}
_LAND_QAC = ("Quality_Assurance_Land", 0, Bits(1, 3))
_OCEAN_QAC = ("Quality_Assurance_Ocean", 0, Bits(5, 3))  # of the average solution, the one stored
_DB_QAC = ("Quality_Assurance_Land", 4, Bits(1, 2))
_COMBINED_QAC = ("Quality_Assurance_Land", 5, Bits(1, 2))

# Chosen by measurement on real granules. Viewing angles repeat from one row to the next.
_DELTA = "DELTA_BINARY_PACKED"
_ENCODINGS = {
    **dict.fromkeys(("view_zenith", "view_azimuth"), "PLAIN"),
    **dict.fromkeys(("land_cloud_fraction", "ocean_cloud_fraction")),
}

SCHEMA = pa.schema(
    [
        *build.identity_fields(),
        field("observed_at", build.TIMESTAMP),
        field("row_index", pa.int32(), "PLAIN", nullable=False),
        field("col_index", pa.int32(), _DELTA, nullable=False),
        *build.position_fields(),
        field("has_combined", pa.bool_(), "PLAIN", nullable=False),
        field("has_land_pixel_count", pa.bool_(), "PLAIN", nullable=False),
        field("aod_550", pa.float64()),
        *(field(f"{name}_code", pa.int8()) for name in ("qac", "dt_qac", "db_qac", "surface")),
        *(field(name, pa.int8()) for name in QA_FIELDS),
        *(
            field(
                name, q.kind, _ENCODINGS.get(name, _DELTA if pa.types.is_decimal(q.kind) else None)
            )
            for name, q in QUANTITIES.items()
            if name != "aod_550_combined"
        ),
    ]
)


def identify(source: Source) -> Identity | None:
    name = modis_name(source, _SHORT_NAMES)
    if name is None:
        return None
    product = "mod04_3km" if name.short_name.endswith("3K") else "mod04_10km"
    kind = (source, product, name.collection)
    return Identity(
        table="mod04",
        product=product,
        granule_id=name.granule_id,
        acquisition=name.acquisition,
        date=name.day.isoformat(),
        platform="terra" if name.short_name.startswith("MOD") else "aqua",
        collection=name.collection,
        rank=name.rank,
        is_subset=is_cut(source, product) or bool(empty_columns(*kind) or consequences(*kind)),
    )


class _Swath:
    """A granule's arrays, read at the cells that the load keeps."""

    def __init__(self, source: Source) -> None:
        self._source, self._hdf = source, source.hdf
        self._planes: dict[str, Array] = {}
        latitude = self._hdf.required("Latitude")
        self.shape = latitude.shape
        if len(self.shape) != 2:
            raise latitude.misshapen("rows by columns")
        if self.shape[0] * self.shape[1] > MAX_CELLS:
            raise BadInput(f"a swath of {self.shape} is over the limit of {MAX_CELLS:,} cells")
        lat, lon = self._plane(latitude), self._plane(self._hdf.required("Longitude"))
        aods = [(name, self._hdf.optional(*QUANTITIES[name].names)) for name in _AODS]
        if not any(dataset for _, dataset in aods):
            self._hdf.required(QUANTITIES["aod_550_dt"].names[0])
        for _, dataset in aods:
            if dataset:
                dataset.require_scaling()
        retrieved = np.logical_or.reduce(
            [dataset.scaling.is_present(self._plane(dataset)) for _, dataset in aods if dataset]
        )
        source.seen, self._positions = build.seen(lat, lon), (lat, lon)
        keep = (np.abs(lat) <= 90) & (np.abs(lon) <= 180)
        if unplaced := np.count_nonzero(retrieved & ~keep):
            source.warn(f"{unplaced:,} cells with an AOD have no position and were left out")
        if source.options.pixels == "retrieved":
            keep &= retrieved
        if source.options.bbox:  # the load would, but this spares decoding the rest
            keep &= build.in_bbox(source.options.bbox, lat, lon)
        self.cells = np.flatnonzero(keep)
        self.lat, self.lon = lat.take(self.cells), lon.take(self.cells)
        self.nowhere = np.zeros(len(self.cells), np.int8), np.zeros(len(self.cells), bool)

    def _plane(self, dataset: DataSet, plane: int | None = None) -> Array:
        if dataset.name not in self._planes:
            if dataset.shape == self.shape:
                array = dataset.read()
            elif plane is not None and dataset.shape[1:] == self.shape and plane < dataset.shape[0]:
                array = dataset.read()[plane]
            else:
                raise dataset.misshapen(self.shape)
            self._planes[dataset.name] = array.ravel()
        return self._planes[dataset.name]

    def quantity(self, quantity: Quantity) -> Masked:
        dataset = self._hdf.optional(*quantity.names)
        if dataset is None:
            return self.nowhere
        stored = self._plane(dataset, quantity.plane).take(self.cells)
        return quantity.measure.decode(self._source, dataset, stored)

    def flag(self, name: str) -> Masked:
        """Read an array of codes, taking 0 to 127 as valid.

        Its own limits mislead: a fill of 0 is also a score, and a range of 0..1 omits the coast.
        """
        dataset = self._hdf.optional(name)
        if dataset is None:
            return self.nowhere
        stored = self._plane(dataset).take(self.cells)
        return stored, (stored >= 0) & (stored <= 127)

    def qa_bits(self, name: str, byte: int, bits: Bits) -> Masked:
        dataset = self._hdf.optional(name)
        if dataset is None:
            return self.nowhere
        if name not in self._planes:
            if len(dataset.shape) != 3 or dataset.shape[:2] != self.shape:
                raise dataset.misshapen(f"{self.shape} by bytes")
            by_cell = dataset.read().reshape(-1, dataset.shape[2])
            self._planes[name] = by_cell.take(self.cells, axis=0).astype(np.uint8)
        if byte >= dataset.shape[2]:
            return self.nowhere
        return bits.of(self._planes[name][:, byte]), np.ones(len(self.cells), bool)

    def _seconds(self) -> Array:
        dataset = self._hdf.optional("Scan_Start_Time")
        return self._plane(dataset) if dataset else np.zeros(self.shape).ravel()

    def times(self) -> Array:
        return tai93.to_utc(self._seconds().take(self.cells))

    def window(self, lacks: Sequence[str]) -> Window:
        lat, lon = (each.reshape(self.shape) for each in self._positions)
        return windows.of_cells(lat, lon, tai93.to_utc(self._seconds()), lacks)


def _either(first: Masked, second: Masked) -> Masked:
    return np.where(first[1], first[0], second[0]), first[1] | second[1]


def _only(masked: Masked, where: Array) -> Masked:
    return masked[0], masked[1] & where


def _surface(swath: _Swath) -> Masked:
    """Give each cell's surface code.

    Collection 5.1 has no land-sea flag, but the ocean algorithm says which boxes hold land.
    """
    reason, known = swath.qa_bits(*QA_FIELDS["ocean_no_retrieval_code"])
    ocean_ran = (reason != 0) | (swath.qa_bits("Quality_Assurance_Ocean", 0, Bits(0, 1))[0] == 1)
    land_retrieved = swath.qa_bits("Quality_Assurance_Land", 0, Bits(0, 1))[0] == 1
    is_land = land_retrieved | (reason == _OCEAN_BOX_HAS_LAND)
    from_qa = np.where(is_land, _LAND, _WATER), is_land | (known & ocean_ran)
    return _either(swath.flag("Land_sea_Flag"), from_qa)


def flatten(source: Source, identity: Identity) -> Iterator[pa.Table]:
    warn_if_unproven(source, identity, ("061", "006", "051"))
    swath = _Swath(source)
    if identity.is_subset:
        warn_of_empty_columns(
            source, lacks := empty_columns(source, identity.product, identity.collection)
        )
        source.window = swath.window(lacks)
        for consequence in consequences(source, identity.product, identity.collection):
            source.warn(consequence)
    values = {name: swath.quantity(quantity) for name, quantity in QUANTITIES.items()}
    surface = values["surface_code"] = _surface(swath)
    is_water = surface[1] & (surface[0] == _WATER)
    is_land = surface[1] & ~is_water
    # An algorithm's bytes are zero where it never ran, and zero also means "normal".
    for name, location in QA_FIELDS.items():
        values[name] = _only(swath.qa_bits(*location), is_land if "land" in name else is_water)

    from_bytes = _either(
        _only(swath.qa_bits(*_LAND_QAC), is_land), _only(swath.qa_bits(*_OCEAN_QAC), is_water)
    )
    dt_qac = _either(swath.flag("Land_Ocean_Quality_Flag"), from_bytes)
    if DARK_TARGET not in source.hdf and identity.rank[0] >= _FIRST_FILTERED_COLLECTION:
        dt_qac = _either(dt_qac, (np.full(len(is_land), _PASSED_UNSCORED), np.ones_like(is_land)))
    db_qac = _either(swath.flag(f"{DEEP_BLUE}_QA_Flag"), swath.qa_bits(*_DB_QAC))
    values["dt_qac_code"] = _only(dt_qac, values["aod_550_dt"][1])
    values["db_qac_code"] = _only(db_qac, values["aod_550_db"][1])
    values["db_pixel_count"] = _only(values["db_pixel_count"], ~is_water)
    combined = values.pop("aod_550_combined")
    has_combined = COMBINED in source.hdf
    if has_combined:
        qac = _either(swath.flag(f"{COMBINED}_QA_Flag"), swath.qa_bits(*_COMBINED_QAC))
        values["aod_550"], values["qac_code"] = combined, _only(qac, combined[1])
    else:
        values["aod_550"], values["qac_code"] = values["aod_550_dt"], values["dt_qac_code"]

    times = swath.times()
    # A time far from the granule's day is broken too, though it is no fill value.
    times[abs(times - np.datetime64(f"{identity.date}T12")) > np.timedelta64(36, "h")] = "NaT"
    rows = len(swath.cells)
    has_counts = QUANTITIES["land_pixel_count"].names[0] in source.hdf
    row, col = np.divmod(swath.cells, swath.shape[1])
    columns = build.identity_columns(identity, rows) | build.position_columns(swath.lat, swath.lon)
    columns |= {
        "observed_at": build.times(times),
        "row_index": build.column(row, pa.int32()),
        "col_index": build.column(col, pa.int32()),
        "has_combined": build.column(np.full(rows, has_combined), pa.bool_()),
        "has_land_pixel_count": build.column(np.full(rows, has_counts), pa.bool_()),
    }
    for name, (data, valid) in values.items():
        columns[name] = build.column(data, SCHEMA.field(name).type, valid)
    yield build.to_table(SCHEMA, columns, rows)


def join(subsets: Sequence[pa.Table]) -> pa.Table:
    """Join a granule's subsets, each pixel once.

    As in `flatten`, aod_550 is the combined field where there is one, and else Dark Target.
    """
    import pyarrow.compute as pc  # noqa: PLC0415  (slow, and most loads have no subsets)

    def unless_combined(rows: pa.Table, instead: dict[str, Any]) -> pa.Table:
        for name, values in instead.items():
            chosen = pc.if_else(rows["has_combined"], rows[name], values)
            rows = rows.set_column(SCHEMA.get_field_index(name), SCHEMA.field(name), chosen)
        return rows

    bare = [unless_combined(subset, dict.fromkeys(("aod_550", "qac_code"))) for subset in subsets]
    rows = each_pixel_once(bare, lambda rows: [rows[name].to_numpy() for name in ("lat", "lon")])
    return unless_combined(rows, {"aod_550": rows["aod_550_dt"], "qac_code": rows["dt_qac_code"]})
