"""MAIAC MCD19A2: one tile-day, with a layer per orbit.

Proven on real collection 6.1 granules. Collection 6 and NRT have met synthetic files only.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache, partial
from itertools import pairwise

import numpy as np
import pyarrow as pa

from ...errors import BadInput, DamagedInput
from ...formats.arrays import Area, Array
from ...formats.hdf4.file import DataSet
from ...identity import Extent, Identity, Window
from .. import blocks, physical, windows
from .. import columns as build
from ..columns import Bits, field
from ..modis import modis_name, warn_if_unproven
from ..quantities import Quantity, lacking
from ..source import Source
from ..subsets import each_pixel_once, warn_of_empty_columns
from . import PRODUCT, times
from .sinusoidal import Grid, first_cell_of
from .sinusoidal import tiles_of as tiles_of

MAX_LAYERS = 64  # the producer keeps at most 16
MAX_PIXELS = 32 * 1200 * 1200
GEOMETRY_STEP = 5  # 1 km pixels along the side of a 5 km cell
# A row group is a band of grid rows through every layer, so a region query skips most of them.
ROW_GROUP_ROWS = 240_000

QA_FIELDS = {
    "cloud_mask_code": Bits(0, 3),
    "surface_code": Bits(3, 2),
    "adjacency_code": Bits(5, 3),
    "aod_quality_code": Bits(8, 4),
    "glint_code": Bits(12, 1),
    "aerosol_model_code": Bits(13, 2),
}


def _optional(name: str, measure: physical.Measure, kind: pa.DataType = build.DOUBLE) -> Quantity:
    return Quantity(PRODUCT.optional_columns[name].arrays, measure, kind)


MEASUREMENTS = {
    "aod_550": Quantity(("Optical_Depth_055",), physical.OPTICAL_DEPTH),
    "aod_470": _optional("aod_470", physical.OPTICAL_DEPTH),
    "aod_uncertainty": _optional("aod_uncertainty", physical.OPTICAL_DEPTH),
    "angstrom_exponent": _optional("angstrom_exponent", physical.EXPONENT),
    "fine_mode_fraction": _optional("fine_mode_fraction", physical.NOT_NEGATIVE, pa.float32()),
    "water_vapour_cm": _optional("water_vapour_cm", physical.WATER_CM),
    "injection_height_m": _optional("injection_height_m", physical.HEIGHT_M, pa.float32()),
    "aod_model": _optional("aod_model", physical.ANYTHING, pa.int16()),
}
ANGLES = {
    "solar_zenith": Quantity(("cosSZA",), physical.COSINE),
    "view_zenith": Quantity(("cosVZA",), physical.COSINE),
    "relative_azimuth": Quantity(("RelAZ",), physical.AZIMUTH),
    "scattering_angle": Quantity(("Scattering_Angle",), physical.AZIMUTH),
    "glint_angle": Quantity(("Glint_Angle",), physical.AZIMUTH),
}
_RETRIEVALS = ("aod_550", "aod_470", "injection_height_m")
_IN_ONE_COLLECTION = ("angstrom_exponent", "aod_model")
_OVERPASS_MICROSECONDS = 20 * 60 * 10**6  # two versions may stamp one overpass differently
_PLATFORMS = ["terra", "aqua"]


def _measurement_field(name: str, kind: pa.DataType) -> pa.Field:
    """Declare a measurement's column.

    One with a dictionary gets snappy: its indexes are noise, on which zstd spends time for little.
    """
    return field(name, kind, "PLAIN") if kind == pa.float32() else field(name, kind, codec="snappy")


# Encodings are chosen by measurement. Long runs compress faster plain than through a dictionary.
# But a dictionary is read faster, so the time and the row, which every search for a place reads, have one.
SCHEMA = pa.schema(
    [
        *build.identity_fields(),
        field("tile", build.LABEL, nullable=False),
        field("observed_at", build.TIMESTAMP, nullable=False),
        field("layer_stamp", build.TIMESTAMP, nullable=False),
        field("is_time_suspect", pa.bool_(), "PLAIN", nullable=False),
        field("layer_index", pa.int16(), "PLAIN", nullable=False),
        field("row_index", pa.int16(), nullable=False),
        field("col_index", pa.int16(), "PLAIN", nullable=False),
        # Spark 3.5 needs a setting to read this, but without it a file is a fifth larger.
        *build.position_fields(lon_encoding="BYTE_STREAM_SPLIT"),
        *(_measurement_field(name, quantity.kind) for name, quantity in MEASUREMENTS.items()),
        *(field(name, pa.float32(), "PLAIN") for name in ANGLES),
        field("qa_word", pa.int32(), nullable=False),
        *(field(name, pa.int8(), "PLAIN", nullable=False) for name in QA_FIELDS),
        *blocks.FIELDS,
        build.LOCAL_DATE,
    ],
    {"unclustered": "platform"},  # a row group has every layer
)


def identify(source: Source) -> Identity | None:
    name = modis_name(source, ("MCD19A2",))
    if name is None:
        return None
    grid, tile = _grid(source, name.acquisition[-6:]), Grid.of_tile(name.acquisition[-6:])
    is_subset = grid.is_part_of(tile) or bool(_empty_columns(source))
    return Identity(
        table="maiac",
        product="maiac",
        granule_id=name.granule_id,
        acquisition=name.acquisition,
        date=name.day.isoformat(),
        collection=name.collection,
        rank=name.rank,
        # Other subsets may join it in its file.
        extent=_around(grid.extent(), tile.extent()) if is_subset else grid.extent(),
        is_subset=is_subset,
    )


def _around(one: Extent, other: Extent) -> Extent:
    return (
        min(one[0], other[0]),
        min(one[1], other[1]),
        max(one[2], other[2]),
        max(one[3], other[3]),
    )


def _empty_columns(source: Source) -> list[str]:
    """List the columns without an array here that a whole granule of either collection fills."""
    return [c for c in lacking(source, MEASUREMENTS | ANGLES) if c not in _IN_ONE_COLLECTION]


def _grid(source: Source, tile: str) -> Grid:
    return Grid.from_metadata(source.hdf.metadata("StructMetadata"), "grid1km") or Grid.of_tile(
        tile
    )


def _layer_stamps(source: Source) -> tuple[Array, Array]:
    """Give each layer's time, and its platform as an index into _PLATFORMS."""
    text = source.hdf.text("Orbit_time_stamp")
    if text is None:
        raise BadInput("attribute Orbit_time_stamp is missing; download the whole granule")
    tokens = text.split()
    if len(tokens) > MAX_LAYERS:
        raise BadInput(f"{len(tokens)} orbit layers is over the limit of {MAX_LAYERS}")
    stamps = []
    for token in tokens:
        try:
            stamps.append(datetime.strptime(token[:-1], "%Y%j%H%M"))
            if not re.fullmatch(f"{stamps[-1]:%Y%j%H%M}[TA]", token):
                raise ValueError(token)
        except ValueError:
            raise DamagedInput(f"orbit time stamp {token!r} is damaged") from None
    return np.array(stamps, "datetime64[us]"), np.array([t[-1] == "A" for t in tokens], np.int8)


@dataclass
class _Tile:
    """A granule's arrays, whole: each is one compressed stream."""

    qa: Array
    measurements: dict[str, tuple[Array, DataSet]]
    angles: dict[str, tuple[Array, Array]]  # degrees and validity, at 5 km

    @classmethod
    def read(cls, source: Source, shape: tuple[int, int, int]) -> "_Tile":
        def layered(name: str, expected: tuple[int, ...]) -> Array:
            dataset = source.hdf.required(name)
            if dataset.shape != expected and (1, *dataset.shape) != expected:
                raise dataset.misshapen(f"{expected} from its orbit stamps and grid")
            return dataset.read_unswapped().reshape(expected)

        source.hdf.required("Optical_Depth_055").require_scaling()
        qa = layered("AOD_QA", shape)
        if qa.dtype.kind not in "iu":
            raise BadInput(f"array AOD_QA is {qa.dtype}, not bits; download it unconverted")
        measurements = {
            column: (layered(dataset.name, shape), dataset)
            for column, quantity in MEASUREMENTS.items()
            if column not in source.lacks and (dataset := source.hdf.optional(*quantity.names))
        }
        angles = {}
        coarse = (shape[0], -(-shape[1] // GEOMETRY_STEP), -(-shape[2] // GEOMETRY_STEP))
        for column, quantity in ANGLES.items():
            if dataset := source.hdf.optional(*quantity.names):
                stored = layered(dataset.name, coarse).ravel()
                values, valid = quantity.measure.decode(source, dataset, stored)
                if quantity.measure is physical.COSINE:
                    values = np.degrees(np.arccos(np.where(valid, values, 1)))
                angles[column] = values.astype(np.float32), valid
        return cls(qa.astype(np.uint16, copy=False), measurements, angles)

    def wanted(self, pixels: str) -> Array:
        keep = np.zeros(self.qa.shape, bool)
        for layer in range(len(keep)):
            for name in _RETRIEVALS:
                if name in self.measurements:
                    stored, dataset = self.measurements[name]
                    keep[layer] |= dataset.scaling.is_present(stored[layer])
            if pixels == "observed":
                # QA is written in whole blocks; outside the swath the cloud mask is undefined.
                keep[layer] |= QA_FIELDS["cloud_mask_code"].of(self.qa[layer]) != 0
        return keep


def flatten(source: Source, identity: Identity) -> Iterator[pa.Table]:
    warn_if_unproven(source, identity, ("061",))
    tile_name = identity.acquisition[-6:]
    grid = _grid(source, tile_name)
    stamps, platforms = _layer_stamps(source)
    shape = (len(stamps), grid.rows, grid.columns)
    if shape[0] * shape[1] * shape[2] > MAX_PIXELS or max(shape) >= 2**15:
        raise BadInput(f"a grid of {shape} is over the limit of {MAX_PIXELS:,} pixels")
    tile = _Tile.read(source, shape)
    lat, lon = grid.centres(0, grid.rows)
    first_row, first_column = 0, 0
    offset = grid.place_in(whole := Grid.of_tile(tile_name))
    if identity.is_subset:
        warn_of_empty_columns(source, _empty_columns(source))
        if "solar_zenith" not in tile.angles:
            source.warn("without cosSZA, pixels of another pass cannot be given their own time")
        # The tile's own numbers and positions, so that its pixels are the same ones on every day.
        if offset:
            first_row, first_column = offset
            lat, lon = whole.centres(first_row, first_row + grid.rows)
            lon = np.ascontiguousarray(lon[:, first_column : first_column + grid.columns])
            spans = (
                ("row_index", first_row, first_row + grid.rows - 1),
                ("col_index", first_column, first_column + grid.columns - 1),
                windows.span_of("layer_stamp", stamps, _OVERPASS_MICROSECONDS),
            )
            source.window = Window(spans, None, tuple(_empty_columns(source)))
        else:
            source.window = windows.of_cells(lat[:, None], lon, None, _empty_columns(source))
        source.seen = build.seen(lat[:, None], lon)
    keep = tile.wanted(source.options.pixels)
    if source.mask is not None and not identity.is_subset:  # as for the box below
        keep &= _in_mask(grid, source.mask)
    if np.abs(lon[:, [0, -1]]).max() > 180:  # the grid runs off the Earth
        keep &= np.abs(lon) <= 180
    if source.options.bbox:  # the load would, but this spares decoding the rest
        keep &= build.in_bbox(source.options.bbox, lat[:, None], lon)

    is_suspect = _contradicts_stamp(tile, stamps, lat, lon)
    has_every_angle = np.ones(len(is_suspect), bool)
    for _, valid in tile.angles.values():
        has_every_angle &= valid

    for first, end in _bands(keep):
        layer, row, counts, col, pixel, cell = _positions(keep, first, end)
        spread = partial(np.repeat, repeats=counts)  # from each grid line to its pixels
        rows = len(pixel)
        qa = _at(tile.qa, pixel)
        columns = build.identity_columns(identity, rows) | {
            "platform": build.labels(_PLATFORMS, spread(platforms[layer])),
            "tile": build.labels([tile_name], np.zeros(rows, np.int32)),
            "layer_stamp": build.column(spread(stamps.view(np.int64)[layer]), build.TIMESTAMP),
            "is_time_suspect": build.column(_at(is_suspect, cell), pa.bool_()),
            "layer_index": build.column(spread(layer.astype(np.int16)), pa.int16()),
            "row_index": build.column(spread((first_row + row).astype(np.int16)), pa.int16()),
            "col_index": build.column(col + first_column if first_column else col, pa.int16()),
            "qa_word": build.column(qa, pa.int32()),
        }
        columns |= build.position_columns(
            spread(lat[row]), _at(lon, spread(row * grid.columns) + col)
        )
        if offset:
            top, left = np.add(first_cell_of(tile_name), offset).tolist()
            columns |= blocks.block_columns(
                spread((top + row).astype(np.int32)), col.astype(np.int32) + left
            )
        columns |= {name: build.column(bits.of(qa), pa.int8()) for name, bits in QA_FIELDS.items()}
        for name, (array, dataset) in tile.measurements.items():
            stored, quantity = _at(array, pixel).astype(dataset.dtype), MEASUREMENTS[name]
            values, valid = quantity.measure.decode(source, dataset, stored)
            # AOD_MODEL is a code, whatever scale a file claims for it.
            columns[name] = build.column(
                stored if name == "aod_model" else values, quantity.kind, valid
            )
        is_complete = _at(has_every_angle, cell).all()  # as it nearly always is
        for name, (degrees, valid) in tile.angles.items():
            is_valid = None if is_complete else _at(valid, cell)
            columns[name] = build.column(_at(degrees, cell), pa.float32(), is_valid)
        columns["observed_at"] = observed_at(columns)
        columns["local_date"] = build.local_dates(columns["observed_at"], columns["lon"].to_numpy())
        yield build.to_table(SCHEMA, columns, rows)


def observed_at(columns: Mapping[str, pa.Array]) -> pa.Array:
    """Make the column of times from the stamps, the sun and the positions."""
    if not columns["is_time_suspect"].true_count:
        return columns["layer_stamp"]
    names = ("layer_stamp", "is_time_suspect", "solar_zenith", "lat", "lon")
    return build.times(times.corrected(*(columns[name].to_numpy(False) for name in names)))


@lru_cache(32)
def _in_mask(grid: Grid, mask: Area) -> Array:
    lat, lon = grid.centres(0, grid.rows)
    return mask.holds(lat[:, None], lon)


def join(subsets: Sequence[pa.Table]) -> pa.Table:
    def keys(rows: pa.Table) -> list[Array]:
        """Give what identifies a pixel: its time, platform and position.

        Positions are in twentieths of a pixel. Indexes will not do, since a subset
        that lies askew of its tile has its own.
        """
        lat, lon = rows["lat"].to_numpy(), rows["lon"].to_numpy()
        south, east = np.rint(-2400 * lat), np.rint(2400 * lon * np.cos(np.radians(lat)))
        is_aqua = rows["platform"].cast(pa.string()).to_numpy() == "aqua"
        return [south, rows["layer_stamp"].to_numpy().view(np.int64), is_aqua.view(np.int8), east]

    return each_pixel_once(subsets, keys)


def _at(array: Array, flat_indexes: Array) -> Array:
    return array.take(flat_indexes, mode="wrap")  # the default mode checks every index twice


def _contradicts_stamp(tile: _Tile, stamps: Array, lat: Array, lon: Array) -> Array:
    """Mark each 5 km cell whose sun is that of another pass."""
    rows, cols = (np.minimum(np.arange(0, n, GEOMETRY_STEP) + 2, n - 1) for n in lon.shape)
    if "solar_zenith" not in tile.angles:
        return np.zeros(len(stamps) * len(rows) * len(cols), bool)
    stored, valid = tile.angles["solar_zenith"]
    zenith = stored.reshape(len(stamps), len(rows), len(cols))
    place = lat[rows, None], lon[np.ix_(rows, cols)]
    is_suspect: Array = valid & times.contradicts(stamps[:, None, None], zenith, *place).ravel()
    return is_suspect


def _bands(keep: Array) -> list[tuple[int, int]]:
    """Give ranges of grid rows that each hold about ROW_GROUP_ROWS kept pixels."""
    running = np.cumsum(keep.view(np.uint8).sum(axis=2, dtype=np.int16).sum(axis=0))
    total = int(running[-1])
    targets = np.linspace(0, total, -(-total // ROW_GROUP_ROWS) + 1)[1:]
    ends = np.searchsorted(running, targets) + 1
    return list(pairwise([0, *sorted(set(ends.tolist()))]))


def _positions(keep: Array, first: int, end: int) -> tuple[Array, ...]:
    """Locate the kept pixels of a band.

    Gives each grid line's layer, row and count of kept pixels, and then each of those pixels'
    column, flat 1 km index and flat 5 km index.
    """
    _, rows, width = keep.shape
    band = keep[:, first:end].reshape(-1, width)
    counts = band.view(np.uint8).sum(axis=1, dtype=np.int16)
    # Work per grid line and repeat, since dividing every pixel's index is slow.
    line = np.arange(len(band))
    line_layer, line_row = line // (end - first), line % (end - first) + first
    coarse_rows, coarse_width = -(-rows // GEOMETRY_STEP), -(-width // GEOMETRY_STEP)
    col = np.flatnonzero(band) - np.repeat(line * width, counts)
    pixel = np.repeat((line_layer * rows + line_row) * width, counts) + col
    col = col.astype(np.int16)  # which divides ten times as quickly
    line_cell = (line_layer * coarse_rows + line_row // GEOMETRY_STEP) * coarse_width
    cell = np.repeat(line_cell, counts) + col // GEOMETRY_STEP
    return line_layer, line_row, counts.astype(np.intp), col, pixel, cell
