"""The data that a warehouse or a result holds, and what their makers ask to have cited."""

from collections.abc import Iterable
from typing import NamedTuple

from ..products import PRODUCTS
from ..products.product import Citation
from .session import Session


class Dataset(NamedTuple):
    """The granules of one product, platform and collection. Dates are in ISO form."""

    table: str
    product: str
    platform: str | None
    collection: str | None
    first_date: str
    last_date: str


def datasets_held(session: Session, tables: Iterable[str]) -> list[Dataset]:
    with session.index() as index:
        return [Dataset(table, *kind) for table in tables for kind in index.kinds(table)]


def _applies(citation: Citation, dataset: Dataset) -> bool:
    names = ("product", "platform", "collection")
    return all(getattr(citation, name) in (None, getattr(dataset, name)) for name in names)


def citations_for(datasets: list[Dataset]) -> dict[str, list[Citation]]:
    """Give the citations of each table that has any of the datasets."""
    return {
        table: [each for each in product.citations if any(_applies(each, one) for one in own)]
        for table, product in PRODUCTS.items()
        if (own := [dataset for dataset in datasets if dataset.table == table])
    }
