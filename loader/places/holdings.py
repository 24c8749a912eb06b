"""What the warehouse holds, cloudy or not, according to its manifests."""

from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from datetime import date, timedelta
from typing import Any

from ..products import PIXEL_PRODUCTS, TABLES
from ..products.product import Product
from ..query.session import Session
from ..warehouse import health
from ..warehouse.index import Index

_DAYS_OF_SLACK = 2  # between a local day and the day that its granule is filed under


@contextmanager
def _index(session: Session) -> Iterator[Index]:
    index = health.index_to_read(session.warehouse, TABLES, session.opened.is_index_current)
    with closing(index):
        yield index


def _days(values: Mapping[str, Any]) -> tuple[str, str]:
    """Give the first and the last day under which the selected pixels may be filed."""
    slack = timedelta(_DAYS_OF_SLACK if values["local_day"] else 0)
    first = max(values["start_date"] or date.min, date.min + slack) - slack
    last = min(values["end_date"] or date.max, date.max - slack) + slack
    return first.isoformat(), last.isoformat()


def selected_products(values: Mapping[str, Any]) -> dict[str, Product]:
    """Give the products that the arguments leave in, by each value of the column `product`."""
    return {
        label: product
        for product in PIXEL_PRODUCTS
        if product.has(values["variable"]) and (product.has_grid or not values.get("box_pixels"))
        for label in product.labels
        if values["product"] in (None, label)
    }


def _tile(product: Product, acquisition: str) -> str:
    return acquisition.rpartition(".")[2] if product.is_tiled else ""


def tiles_held(session: Session, values: Mapping[str, Any]) -> list[dict[str, str]]:
    """List the product, tile and date of the selected granules that lie on a fixed grid.

    A product without tiles has the tile ''.
    """
    with _index(session) as index:
        return [
            {"product": label, "tile": _tile(product, acquisition), "date": day}
            for label, product in selected_products(values).items()
            if product.has_grid
            for day, acquisition in index.acquisitions(product.table, *_days(values))
        ]


def tables_held(session: Session, values: Mapping[str, Any]) -> list[str]:
    """List the tables of the selected products that hold any granule."""
    tables = dict.fromkeys(product.table for product in selected_products(values).values())
    with _index(session) as index:
        return [table for table in tables if index.has_granules(table)]
