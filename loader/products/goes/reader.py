"""GOES ABI-L2-AOD: one scan of the US sector or of the full disk.

Proven on real files of GOES-16 and GOES-17, from 2018 and 2019. Later ones have not been seen, so
the packing, the codes and the projection are taken from each file.
"""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from ...errors import BadInput, DamagedInput, OtherKind
from ...formats.arrays import Area, Array
from ...identity import CellRuns, Identity, Window
from ...options import BoundingBox
from .. import blocks, physical, windows
from .. import columns as build
from ..columns import field
from ..names import ScanName
from ..source import Source
from ..subsets import each_pixel_once
from . import PRODUCT, quality
from .fixed_grid import STEP, Grid, positions
from .names import SECTORS, Sector, in_a_name, parse_goes_name

if TYPE_CHECKING:
    from ...formats.netcdf.file import NetcdfFile

# A row group is a block of so many rows and columns, so that a query for a place skips most of them.
# A fifth of the US sector's width suits its west, where a row of pixels spans many degrees.
_BLOCK = (375, 500)
_SAMPLED = slice(None, None, 6)  # pixels that lie less than a degree apart, even near the limb
_SLACK = timedelta(minutes=1)

# Encodings are chosen by measurement. Long runs are written three times as fast plain as through a dictionary.
SCHEMA = pa.schema(
    [
        *build.identity_fields(has_collection=False),
        field("algorithm_version", build.LABEL),
        field("observed_at", build.TIMESTAMP, "PLAIN", nullable=False),
        field("satellite_lon", pa.float64(), "PLAIN", nullable=False),
        # A pixel's place in the full disk, and that of the file's first pixel.
        *(
            field(name, pa.int16(), "PLAIN", nullable=False)
            for name in ("grid_row", "grid_col", "first_row", "first_col")
        ),
        *(
            field(name, pa.float64(), "BYTE_STREAM_SPLIT", "snappy", nullable=False)
            for name in ("lat", "lon")
        ),
        field("cell_1deg", pa.int32(), "PLAIN", nullable=False),
        field("aod_550", pa.float64(), codec="snappy"),
        field("dqf_code", pa.int16(), "DELTA_BINARY_PACKED", "snappy", nullable=False),
        *blocks.FIELDS,
        build.LOCAL_DATE,
    ],
    {"page_rows": "65536"},  # positions decode quicker from pages that fit the processor's cache
)


def identify(source: Source) -> Identity | None:
    if not (source.is_netcdf and "goes_imager_projection" in source.netcdf):
        return None
    name = _name(source)
    return Identity(
        table="goes",
        product=SECTORS[name.short_name].product,
        granule_id=name.granule_id,
        acquisition=name.acquisition,
        date=name.day.isoformat(),
        platform=name.platform,
        rank=name.rank,
        is_subset=_is_cropped(source.netcdf, SECTORS[name.short_name]),
    )


def _name(source: Source) -> ScanName:
    """Give the scan's name. Where names disagree with the file's attributes, those are right."""
    file = source.netcdf
    if "AOD" not in file:
        raise OtherKind(f"another GOES product ({file.text('title')[:60]}); download ABI-L2-AOD")
    if file.text("scene_id") == "Mesoscale":
        raise OtherKind("a mesoscale sector of GOES; download ABI-L2-AODC or ABI-L2-AODF")
    names = map(parse_goes_name, (file.text("dataset_name"), source.path.name))
    stated = _name_from_attributes(file)
    for name in filter(None, [*names, stated]):
        if stated is None or name.acquisition == stated.acquisition:
            return name
    raise BadInput(
        "a GOES scan whose attributes and name do not say which, of GOES-16 to GOES-19; "
        "give it back the producer's file name"
    )


def _name_from_attributes(file: "NetcdfFile") -> ScanName | None:
    short_names = {sector.scene: short_name for short_name, sector in SECTORS.items()}
    start, end = file.time("time_coverage_start"), file.time("time_coverage_end")
    if not (start and end):
        return None
    return parse_goes_name(
        f"OR_{short_names.get(file.text('scene_id'))}-M{file.text('timeline_id')[-1:] or 0}"
        f"_{file.text('platform_ID')}_s{in_a_name(start)}_e{in_a_name(end)}"
        f"_c{in_a_name(file.time('date_created') or end)}"
    )


def _is_cropped(file: "NetcdfFile", sector: Sector) -> bool:
    """Say whether it has fewer pixels than its stated edges span, or without those, than its sector."""
    for axis, usual in zip("yx", sector.shape, strict=True):
        edges = file.optional(f"{axis}_image_bounds")
        wanted = np.ptp(edges.values()) / STEP - 1.5 if edges else usual
        if file.required(axis).values().size < wanted:
            return True
    return False


def _middle_of_scan(source: Source) -> datetime:
    name, time = _name(source), source.netcdf.optional("t")
    if time and (stated := time.moment()) and name.start - _SLACK <= stated <= name.end + _SLACK:
        return stated
    source.warn("its time t is not within its scan, so the middle of the scan was taken")
    return name.start + (name.end - name.start) / 2


@lru_cache(8)
def _seen(grid: Grid) -> CellRuns:
    edged = Grid(grid.projection, grid.x[_SAMPLED] + grid.x[-1:], grid.y[_SAMPLED] + grid.y[-1:])
    return build.seen(*positions(edged))


@lru_cache(512)
def _wanted(block: Grid, bbox: BoundingBox | None, mask: Area | None) -> Array:
    """Say for each pixel of a block whether it is on the Earth, and within the load's box and mask."""
    lat, lon = positions(block)
    is_wanted: Array = np.isfinite(lat)
    if bbox:
        is_wanted &= build.in_bbox(bbox, lat, lon)
    if mask is not None:
        is_wanted[is_wanted] = mask.holds(lat[is_wanted], lon[is_wanted])
    return is_wanted


def _corners_of_blocks(grid: Grid) -> Iterator[tuple[int, int]]:
    """Go to and fro, since cloudy blocks share a row group with the next, which should lie beside them."""
    lefts = range(0, len(grid.x), _BLOCK[1])
    for nth, top in enumerate(range(0, len(grid.y), _BLOCK[0])):
        yield from ((top, left) for left in (reversed(lefts) if nth % 2 else lefts))


def _constant_columns(
    source: Source, identity: Identity, grid: Grid, first_row: int, first_col: int
) -> dict[str, pa.Array]:
    """Make the columns that are the same for all of a scan's pixels, long enough for any block."""
    n_rows = min(_BLOCK[0], len(grid.y)) * min(_BLOCK[1], len(grid.x))
    values = {
        "observed_at": np.datetime64(_middle_of_scan(source), "us").view(np.int64),
        **{"satellite_lon": grid.projection.lon, "first_row": first_row, "first_col": first_col},
    }
    columns = build.identity_columns(identity, n_rows)
    for name, value in values.items():
        columns[name] = build.column(np.full(n_rows, value), SCHEMA.field(name).type)
    version = source.netcdf.optional("algorithm_product_version_container")
    if text := version and version.text("product_version"):
        columns["algorithm_version"] = build.labels([text], np.zeros(n_rows, np.int32))
    return columns


def _window(grid: Grid) -> Window:
    if not grid.place_on_disk:
        lat, lon = (each.reshape(len(grid.y), -1) for each in positions(grid))
        return windows.of_cells(lat, lon, None)
    row, col = grid.place_on_disk
    return Window(
        (("grid_row", row, row + len(grid.y) - 1), ("grid_col", col, col + len(grid.x) - 1))
    )


def flatten(source: Source, identity: Identity) -> Iterator[pa.Table]:
    file = source.netcdf
    grid, aod, flag = Grid.of(file), file.required("AOD"), file.required("DQF")
    if aod.dtype.kind != "f" and (aod.scaling.scale == 1 or aod.scaling.fill is None):
        raise DamagedInput("array AOD has lost its scale_factor or its _FillValue")
    todays_code = quality.todays_codes(flag)
    source.viewpoint = grid.projection.viewpoint
    if not grid.place_on_disk:
        source.warn(
            "its grid is not a usual one, so box_pixels and coverage count the cells of the "
            f"usual grid at longitude {source.viewpoint:g}; use a radius"
        )
    first_row, first_col = grid.place_on_disk or (0, 0)
    if identity.is_subset:
        source.window = _window(grid)
    constants = _constant_columns(source, identity, grid, first_row, first_col)
    limits, source.seen = (source.options.bbox, source.mask), ()
    is_limited = limits != (None, None)

    for top, left in _corners_of_blocks(grid):
        part = {"y": slice(top, top + _BLOCK[0]), "x": slice(left, left + _BLOCK[1])}
        block = grid.part(part["y"], part["x"])
        if source.seen and is_limited and not _wanted(block, *limits).any():
            continue
        stored, flags = aod.read("yx", part).ravel(), flag.read("yx", part).ravel().view(np.uint8)
        keep = aod.scaling.is_present(stored)
        if not source.seen and (todays_code[flags] != quality.FILL).any():
            source.seen = _seen(grid)  # a scan of the night has looked nowhere
        if source.options.pixels == "observed":
            keep |= todays_code[flags] != quality.FILL
        pixel = np.flatnonzero(keep & _wanted(block, *limits) if is_limited else keep)
        if not len(pixel):
            continue
        lat, lon = positions(block).take(pixel, axis=1)
        if not (is_on_earth := np.isfinite(lat)).all():
            pixel, lat, lon = pixel[is_on_earth], lat[is_on_earth], lon[is_on_earth]
        if not len(pixel):
            continue

        n_rows, stored, codes = len(pixel), stored.take(pixel), todays_code.take(flags.take(pixel))
        codes[~aod.scaling.is_present(stored)] = quality.NO_RETRIEVAL
        row, col = block.row_and_column(pixel)
        row, col = row + (first_row + top), col + (first_col + left)
        values, valid = physical.OPTICAL_DEPTH.decode(source, aod, stored)
        columns = {name: column[:n_rows] for name, column in constants.items()} | {
            "grid_row": build.column(row, pa.int16()),
            "grid_col": build.column(col, pa.int16()),
            "aod_550": build.column(values, pa.float64(), valid),
            "dqf_code": build.column(codes, pa.int16()),
        }
        columns["local_date"] = build.local_dates(columns["observed_at"], lon)
        if grid.place_on_disk:
            columns |= blocks.block_columns(
                row, col, list(PRODUCT.viewpoints).index(source.viewpoint)
            )
        yield build.to_table(SCHEMA, columns | build.position_columns(lat, lon), n_rows)


def join(subsets: Sequence[pa.Table]) -> pa.Table:
    return each_pixel_once(subsets, lambda rows: [rows[name].to_numpy() for name in ("lat", "lon")])
