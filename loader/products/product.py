"""What a product declares about itself. It is plain data, so that a query imports no reader."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Literal, Protocol, cast

from ..identity import Identity
from .names import GranuleName

if TYPE_CHECKING:
    import pyarrow as pa

    from .source import Source


class Reader(Protocol):
    """The module `reader` in a product's folder."""

    SCHEMA: "pa.Schema"

    def identify(self, source: "Source") -> Identity | None:
        """None when the file is not this product. Raises BadInput to refuse a near relative."""

    def flatten(self, source: "Source", identity: Identity) -> Iterator["pa.Table"]:
        """Tables of SCHEMA, each to become a row group, with the source's load options applied."""

    def join(self, subsets: Sequence["pa.Table"]) -> "pa.Table":
        """The rows of one granule's subsets, each pixel once. Where they differ, the first is right.

        Only a product that has subsets, and no `partition`, has this.
        """

    def partial_summary(self, rows: "pa.RecordBatch") -> "pa.RecordBatch":
        """Totals from which the macro _TABLE_summary_of_partials makes these rows' summary.

        Only a product with a `summary.sql` may have this.
        """

    def merge(self, sources: Sequence[tuple[Identity, "pa.Table"]]) -> "pa.Table":
        """Of each source's rows in one partition, oldest load first, the rows to keep, in order.

        Only a product with a `partition` has this.
        """


@dataclass(frozen=True)
class Download:
    """A collection that `aodlake fetch` can ask CMR for."""

    names: tuple[str, ...]  # what the user may call it, the usual name first
    version: str  # the default, as CMR spells it
    short_name: str = "{name}"  # CMR's, which may hold the {version}
    is_tiled: bool = False
    nrt_short_name: str | None = None  # where near-real-time granules have their own

    def spell(self, collection: str) -> str:
        """CMR has 061 for some products and 6.1 for others, and 6.1NRT for all."""
        parts = re.fullmatch(r"0*([1-9])\.?(\d?)\W?(NRT)?", collection.upper())
        if parts is None:
            return collection
        major, minor, nrt = parts[1], parts[2].strip("0"), parts[3] or ""
        if self.version.startswith("0") and not nrt:
            return f"{major}{minor}".zfill(3)
        return f"{major}.{minor}".rstrip(".") + nrt


@dataclass(frozen=True)
class Product:
    table: str  # also the name of its folders, its view and its page
    title: str
    reads: str  # the producer's name for the files
    labels: Mapping[str, str]  # each value of the column `product`, with its name in a picture
    # Pixels join `aod`, through the macro _TABLE_pixels, and `--pixels` applies to them.
    has_pixels: bool = True
    platforms: tuple[str, ...] = ()
    # For sources that overlap, such as two downloads of one site. They are merged row by row into
    # a file for each day or month, and the schema has `source_checksum` for the loader to fill.
    partition: Literal["day", "month"] | None = None
    parse_name: Callable[[str], GranuleName | None] | None = None
    downloads: tuple[Download, ...] = ()

    @property
    def reader(self) -> Reader:
        """Imported on first use, since numpy and pyarrow take longer than a small query."""
        return cast(Reader, import_module(f"..{self.table}.reader", __name__))
