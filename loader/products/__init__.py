"""The registry. A product is its folder here, its folder in sql/products/, and its line below."""

import re
from collections.abc import Sequence
from importlib import import_module
from typing import TYPE_CHECKING

from ..errors import UsageError, argument, in_words
from ..options import split_list
from .names import GranuleName
from .product import Download, Product

if TYPE_CHECKING:
    import pyarrow as pa

Columns = dict[str, dict[str, str]]  # by table and column, Arrow's name for the type

TABLES = (
    "maiac",
    "mod04",
    "synaer",
    "caliop",
    "aeronet",
    "goes",
    "viirs",
)

PRODUCTS: dict[str, Product] = {
    table: import_module(f".{table}", __name__).PRODUCT for table in TABLES
}
PIXEL_PRODUCTS = [product for product in PRODUCTS.values() if product.has_pixels]
# Each value that the column `product` takes in `aod`, with its name in a picture.
PIXEL_LABELS = {name: text for product in PIXEL_PRODUCTS for name, text in product.labels.items()}
BY_LABEL = {name: product for product in PIXEL_PRODUCTS for name in product.labels}
VARIABLES = {each.name: each for product in PIXEL_PRODUCTS for each in product.variables}
PLATFORMS = list(dict.fromkeys(name for product in PIXEL_PRODUCTS for name in product.platforms))
FILE_ENDINGS = tuple({d.file_type.ending for p in PRODUCTS.values() for d in p.downloads})
DOWNLOAD_NAMES = list(dict.fromkeys(d.names[0] for p in PRODUCTS.values() for d in p.downloads))


def schemas() -> dict[str, "pa.Schema"]:
    """Give each table's schema. This imports every reader."""
    return {table: product.reader.SCHEMA for table, product in PRODUCTS.items()}


def column_types() -> Columns:
    return {
        table: {field.name: str(getattr(field.type, "value_type", field.type)) for field in schema}
        for table, schema in schemas().items()
    }


def products_named(name: str | None) -> list[str]:
    """Give the values of the column `product` that a product's or a table's name stands for.

    None stands for all of them.
    """
    every = [label for product in PRODUCTS.values() for label in product.labels]
    if name in PRODUCTS:
        return list(PRODUCTS[name].labels)
    if name is not None and name not in every:
        raise UsageError(
            f"product must be one of {', '.join(sorted({*TABLES, *every}))}; got {name!r}"
        )
    return [name] if name else every


def downloads_named(name: str) -> list[tuple[str, Download]]:
    """Give the table and the download, or one for each sector, that a user's name stands for."""
    return [
        (product.table, download)
        for product in PRODUCTS.values()
        for download in product.downloads
        if name.upper() in map(str.upper, download.names)
    ]


def nothing_listed(name: str) -> str:
    """Say what to check when a search for this download finds nothing."""
    if any(download.buckets for _, download in downloads_named(name)):
        return "NOAA lists no such scans; check the dates and the satellite"
    return "CMR lists no such granules; check the dates, the place and the collection"


def parse_name(file_name: str) -> GranuleName | None:
    """Read any producer's name for a granule, wherever it stands in `file_name`."""
    names = (product.parse_name(file_name) for product in PRODUCTS.values() if product.parse_name)
    return next(filter(None, names), None)


def product_of_input(file_name: str) -> str | None:
    """Give the product of an input file, if its name shows that."""
    if re.search(r"\.lev[12][05]\b", file_name):
        return "aeronet"
    name = parse_name(file_name)
    labels = (
        own.label or next(iter(product.labels))
        for product in PRODUCTS.values()
        for own in product.downloads
        if name
        and any(name.short_name.upper() in each.upper() for each in (*own.names, own.short_name))
    )
    return next(labels, None)


def columns_named(names: str | Sequence[str] | None) -> tuple[str, ...] | None:
    """Check the argument `columns` of a load or a study."""
    if names is None:
        return None
    known = ["aod_550", *(name for own in PRODUCTS.values() for name in own.optional_columns)]
    columns = tuple(name.strip().lower() for name in split_list(names))
    for name in (name for name in columns if name not in known):
        raise UsageError(f"{argument('columns')} may have {in_words(known, 'and')}; got {name!r}")
    return columns


def table_of_download(name: str) -> str:
    if name.upper() == "AERONET":
        return "aeronet"
    if not (found := downloads_named(name)):
        names = ", ".join([*DOWNLOAD_NAMES, "AERONET"])
        raise UsageError(f"the product must be one of {names}; got {name.upper()!r}")
    return found[0][0]
