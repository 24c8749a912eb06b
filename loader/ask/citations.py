"""The data that a warehouse or a result holds, and what their makers ask to have cited."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ..products import PRODUCTS
from ..products.product import Citation
from ..warehouse.index import Index
from .session import Session


class Dataset(NamedTuple):
    """The granules of one product, platform, collection and processing. Dates are in ISO form."""

    table: str
    product: str
    platform: str | None
    collection: str | None
    first_date: str
    last_date: str
    is_nrt: bool = False


def datasets_held(session: Session, tables: Iterable[str]) -> list[Dataset]:
    with session.index() as index:
        return [each for table in tables for each in _datasets(index, table)]


def _datasets(
    index: Index, table: str, first_day: str = "0", last_day: str = "9"
) -> Iterator[Dataset]:
    for *kind, is_standard in index.holdings.kinds(table, first_day, last_day):
        yield Dataset._make((table, *kind, PRODUCTS[table].has_nrt and not is_standard))


def by_processing(session: Session, dataset: Dataset) -> list[Dataset]:
    """Give a dataset as standard, as near-real-time or as both, by the granules of its days."""
    with session.index() as index:
        held = _datasets(index, dataset.table, dataset.first_date, dataset.last_date)
        kinds = {
            each.is_nrt
            for each in held
            if (each.product, each.collection) == (dataset.product, dataset.collection)
            and each.platform in (None, dataset.platform)
        }
    return [dataset._replace(is_nrt=is_nrt) for is_nrt in sorted(kinds or {False})]


def _applies(citation: Citation, dataset: Dataset) -> bool:
    names = ("product", "platform", "collection", "is_nrt")
    return all(getattr(citation, name) in (None, getattr(dataset, name)) for name in names)


def citations_for(datasets: list[Dataset]) -> dict[str, list[Citation]]:
    """Give the citations of each table that has any of the datasets."""
    return {
        table: [each for each in product.citations if any(_applies(each, one) for one in own)]
        for table, product in PRODUCTS.items()
        if (own := [dataset for dataset in datasets if dataset.table == table])
    }
