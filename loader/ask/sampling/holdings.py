"""What the warehouse holds, cloudy or not, according to its manifests."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from typing import Any

from ...identity import Identity
from ...options import BoundingBox
from ...products import PIXEL_PRODUCTS
from ...products.product import Product
from ...warehouse.manifest import Entry
from ..session import Session

_DAYS_OF_SLACK = 2  # between a local day and the day that its granule is filed under


def filed_days(values: Mapping[str, Any]) -> tuple[str, str]:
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


def tiles_held(session: Session, values: Mapping[str, Any]) -> list[dict[str, Any]]:
    """List the product, viewpoint, tile and date of the selected granules that lie on a fixed grid.

    A product without tiles has the tile ''.
    """
    products, days = selected_products(values), filed_days(values)
    held: list[dict[str, Any]] = []
    with session.index() as index:
        for label, product in products.items():
            if product.is_tiled:
                held += [
                    {"product": label, "tile": product.tile_of(acquisition), "date": day}
                    for day, acquisition in index.acquisitions(product.table, *days)
                ]
            elif product.has_grid:
                held += [
                    {"product": label, "satellite_lon": viewpoint, "tile": "", "date": day}
                    for day, viewpoint in index.viewpoints(product.table, label, *days)
                ]
    return held


def looks(session: Session, values: Mapping[str, Any]) -> list[dict[str, Any]]:
    """List where each selected granule looked: its tile, the load's box, and its 1-degree cells.

    A box or cells of None are no limit. A swath or a scan also says when it began.
    """
    products, found = selected_products(values), []
    with session.index() as index:
        for table in dict.fromkeys(product.table for product in products.values()):
            for entry in index.in_days(table, *filed_days(values)):
                granule = entry.identity
                if granule.product in products and _is_selected(granule, values):
                    product = products[granule.product]
                    name = product.parse_name and product.parse_name(granule.granule_id)
                    found += [
                        {
                            "product": granule.product,
                            "tile": product.tile_of(granule.acquisition),
                            "date": granule.date,
                            "began": name and name.start and name.start.isoformat(),
                            "is_geostationary": bool(product.viewpoints),
                            "box": box,
                            "seen": entry.seen,
                            "mask": entry.mask,
                        }
                        for box in _boxes_kept(entry)
                    ]
    return found


def _boxes_kept(entry: Entry) -> Sequence[BoundingBox | None]:
    """Give what is common to all the boxes that a granule was kept to. None is everywhere."""
    boxes = [BoundingBox.parse(box) for box in (entry.selection.bbox, *entry.boxes) if box]
    common = boxes[:1]
    for box in boxes[1:]:
        common = [part for each in common for part in each.overlap(box)]
    return common if boxes else [None]


def _is_selected(granule: Identity, values: Mapping[str, Any]) -> bool:
    """Apply `platform` and `collection`. A granule of several platforms names none."""
    is_of_platform = granule.platform is None or values["platform"] in (None, granule.platform)
    return is_of_platform and values["collection"] in (None, granule.collection)


def products_held(session: Session, values: Mapping[str, Any]) -> list[str]:
    """List the product that was asked for, or else the selected ones that are held on any day."""
    if values["product"]:
        return [values["product"]]
    with session.index() as index:
        return [
            label
            for label, product in selected_products(values).items()
            if index.has_product(product.table, label)
        ]


def first_and_last_days(session: Session) -> list[dict[str, str]]:
    """List each product with the day of its first granule, and with that of its last."""
    tables = dict.fromkeys(product.table for product in PIXEL_PRODUCTS)
    with session.index() as index:
        spans = [span for table in tables for span in index.spans(table)]
    return [{"product": product, "date": day} for product, *days in spans for day in days]


def is_on_native_grid(session: Session, table: str) -> bool:
    """Say whether the stored indexes of all a table's rows can stand for their positions."""
    with session.index() as index:
        return index.is_all_on_native_grid(table)
