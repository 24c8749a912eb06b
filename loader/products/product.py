"""What a product declares about itself. It is plain data, so that a query imports no reader."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING, Literal, NamedTuple, Protocol, cast

from ..errors import UsageError
from ..formats import hdf4, netcdf
from ..identity import Identity
from .names import GranuleName

if TYPE_CHECKING:
    import pyarrow as pa

    from ..formats.arrays import Array
    from .source import Source


class Reader(Protocol):
    """The module `reader` in a product's folder."""

    SCHEMA: "pa.Schema"

    def identify(self, source: "Source") -> Identity | None:
        """Say which granule a file is, or give None when it is not this product.

        Raises BadInput to refuse a near relative.
        """

    def flatten(self, source: "Source", identity: Identity) -> Iterator["pa.Table"]:
        """Read the file as tables of SCHEMA, each a row group, with the option `pixels` applied.

        The load applies the box and the mask. A reader may do so too, to spare decoding the other rows.
        """

    def join(self, subsets: Sequence["pa.Table"]) -> "pa.Table":
        """Join the rows of one granule's subsets, each pixel once.

        Where they differ, the first is right. Only a product with `has_subsets` has this,
        and its `flatten` gives each subset a `window`.
        """

    def tiles_of(self, west: "Array", south: "Array", east: "Array", north: "Array") -> set[str]:
        """Name the tiles that these thin strips touch. Only a tiled product has this."""

    def merge(self, sources: Sequence[tuple[Identity, "pa.Table"]]) -> "pa.Table":
        """Give the rows to keep in one partition, in order, from each source's rows there.

        The sources come oldest load first. Only a product with a `partition` has this.
        """


class FileType(NamedTuple):
    """A kind of file, with what tells a download of it from an error page."""

    name: str
    ending: str
    magic: bytes  # its first bytes


HDF4 = FileType("HDF4", ".hdf", hdf4.MAGIC)
NETCDF4 = FileType("netCDF-4", ".nc", netcdf.MAGIC)


class Break(NamedTuple):
    """A day from which a product's values may differ for another reason than the air."""

    day: date
    cause: str  # a clause, such as "NOAA changed the algorithm"


class Drift(NamedTuple):
    """A platform whose overpass has been moving to another time of day."""

    platform: str
    since: date
    toward: str  # such as "earlier in the morning"


class OptionalColumn(NamedTuple):
    arrays: tuple[str, ...]  # its names in a granule, which differ by collection
    share: float  # of a granule's bytes, as in two real ones


class Citation(NamedTuple):
    """What a product's makers ask to have cited. It may apply to only some of the granules."""

    text: str
    link: str
    product: str | None = None
    platform: str | None = None
    collection: str | None = None
    is_nrt: bool | None = None


# Each near-real-time product has a DOI of its own.
NRT_CITATION = Citation(
    "For near-real-time (NRT) granules, cite the NRT product by the DOI that NASA's LANCE gives it.",
    "https://www.earthdata.nasa.gov/data/projects/lance",
    is_nrt=True,
)


@dataclass(frozen=True)
class Variable:
    """An AOD that the argument `variable` can choose: a column of the macro _TABLE_pixels."""

    name: str  # aod_550, or with a suffix, aod_550_db
    wavelength_nm: int
    algorithm: str = ""  # its name in a picture, if the product has several at one wavelength
    # Its quality rule is the columns is_best and is_recommended. Where those or any other shared
    # column differ for a variable other than aod_550, this has SQL for them, over a row called `held`.
    rule: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.name.split("_")[:2] != ["aod", str(self.wavelength_nm)]:
            raise ValueError(f"an AOD at {self.wavelength_nm} nm cannot be named {self.name}")
        if self.rule and self.name == "aod_550":  # `aod` and the summaries would not follow it
            raise ValueError("the rule for aod_550 is the columns is_best and is_recommended")


@dataclass(frozen=True)
class Download:
    """A collection that `aodlake fetch` can ask CMR for, or find in NOAA's buckets."""

    names: tuple[str, ...]  # what the user may call it, the usual name first
    version: str  # the default, as CMR spells it; '' is all of them, and the newest of each granule is taken
    file_type: FileType
    short_name: str = "{name}"  # CMR's, which may hold the {version}
    is_tiled: bool = False
    nrt_short_name: str | None = None  # where near-real-time granules have their own
    label: str | None = None  # its value of the column `product`, if the table has several
    # For guessing a study's size on disk: what a granule covers, and its Parquet over its own size.
    granule_km2: float = 2330 * 2030
    stored_per_byte: float = 0.1
    newest_read: int | None = None  # a later collection is in another format
    # For a geostationary imager: the bucket from each day on, the sector, and a box around what that sees.
    buckets: tuple[tuple[date, str], ...] = ()
    sector: str = ""
    sight: tuple[float, float, float, float] | None = None

    def spell(self, collection: str) -> str:
        """Spell a collection as CMR does: 061 for some products, 6.1 for others, 6.1NRT for all.

        A version such as V4-51 may be typed as 4.51.
        """
        if self.version.startswith("V"):
            parts = re.fullmatch(r"V?(\d)(?:[-._]?(\d\d?))?", collection.upper())
            return f"V{parts[1]}-{parts[2] or '':0<2}" if parts else collection
        parts = re.fullmatch(r"0*([1-9])\.?(\d?)\W?(NRT)?", collection.upper())
        if parts is None:
            return collection
        major, minor, nrt = parts[1], parts[2].strip("0"), parts[3] or ""
        if self.newest_read and int(major) > self.newest_read:
            raise UsageError(
                f"collection {major} of {self.names[0]} is not read yet; use {self.version}"
            )
        if self.version.startswith("0") and not nrt:
            return f"{major}{minor}".zfill(3)
        return f"{major}.{minor}".rstrip(".") + nrt


@dataclass(frozen=True)
class Product:
    table: str  # also the name of its folders, its view and its page
    title: str
    reads: str  # the producer's name for the files
    labels: Mapping[str, str]  # each value of the column `product`, with its name in a picture
    # A product with variables has pixels, which the macro _TABLE_pixels gives to every analysis.
    # Only those that have aod_550 are in `aod` and in the summaries.
    variables: tuple[Variable, ...] = ()
    rule_columns: tuple[str, ...] = ()  # its own tinyint codes that its variables' rules read
    # Pixels of one location and platform are one overpass or scan until a longer gap than this.
    overpass_gap_minutes: float | None = None
    # A grid whose cells are wider than this is spared working out its pixels' outlines.
    widest_pixel_km: float | None = None
    # Its pixels lie on a fixed grid. sql/products/TABLE/grid.sql then defines _TABLE_position(lat, lon), as
    # a point's `y` and `x` in rows and columns, and _TABLE_centre(grid_row, grid_col), as `lat` and `lon`.
    # Places find its pixels far quicker if it also stores the columns of blocks.py.
    has_grid: bool = False
    # A geostationary imager has a grid for each longitude from which it looks. This has the platforms
    # that usually stand at each. Its pixels then have `satellite_lon`, and both macros take that too.
    viewpoints: Mapping[float, tuple[str, ...]] = field(default_factory=dict)
    # The one column, of up to 16 bits, that its quality rules read. A load then totals the pixels by it
    # while they are in memory, and sql/products/TABLE/summary.sql makes the summaries of those totals.
    # _TABLE_is_best(word) and _TABLE_is_recommended(word) must then be its rules.
    quality_word: str | None = None
    # The measurements that `columns` may leave out. Its reader then heeds `source.lacks`,
    # and `sync` downloads only the other arrays.
    optional_columns: Mapping[str, OptionalColumn] = field(default_factory=dict)
    has_subsets: bool = False  # and no `partition`: its files of one granule are joined
    has_surface: bool = True  # its pixels say whether they are of land or water
    platforms: tuple[str, ...] = ()
    breaks: tuple[Break, ...] = ()  # up to seven, across which no trend or anomaly compares
    drifts: tuple[Drift, ...] = ()  # which a trend that reaches them warns of
    # For sources that overlap, such as two downloads of one site. They are merged row by row into
    # a file for each day or month, and the schema has `source_checksum` for the loader to fill.
    partition: Literal["day", "month"] | None = None
    parse_name: Callable[[str], GranuleName | None] | None = None
    downloads: tuple[Download, ...] = ()
    citations: tuple[Citation, ...] = ()

    def __post_init__(self) -> None:
        if self.has_pixels and self.overpass_gap_minutes is None:
            raise ValueError(f"{self.table} must say how its pixels group into overpasses or scans")

    @property
    def has_pixels(self) -> bool:
        return bool(self.variables)

    @cached_property
    def is_tiled(self) -> bool:
        """Whether a granule is one tile of its grid. Its acquisition then ends in a dot and the tile.

        grid.sql then also defines _TABLE_tile(grid_row, grid_col).
        """
        return any(download.is_tiled for download in self.downloads)

    def tile_of(self, acquisition: str) -> str:
        """Give a granule's tile, or '' if the product has none."""
        return acquisition.rpartition(".")[2] if self.is_tiled else ""

    def start_of(self, granule_id: str) -> str | None:
        """Give the UTC time at which a swath or a scan began, if its name says so."""
        name = self.parse_name(granule_id) if self.parse_name else None
        return name.start.isoformat() if name and name.start else None

    @property
    def has_nrt(self) -> bool:
        """Whether the second number of a granule's rank tells near-real-time from standard."""
        return any(each.is_nrt for each in self.citations)

    def lacks(self, columns: Collection[str] | None) -> tuple[str, ...]:
        """List the measurements that are left out if these are kept. None keeps all."""
        return tuple(n for n in self.optional_columns if columns is not None and n not in columns)

    def has(self, variable: str) -> bool:
        return any(each.name == variable for each in self.variables)

    @property
    def reader(self) -> Reader:
        """The product's module `reader`.

        It is imported on first use, since numpy and pyarrow take longer than a small query.
        """
        return cast(Reader, import_module(f"..{self.table}.reader", __name__))
