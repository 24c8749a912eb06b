"""Saying in words where the tables that were cut have pixels."""

from ..errors import in_words
from ..products import TABLES
from ..warehouse.index import Index
from . import files as masks


def kept_of(index: Index, table: str) -> str:
    """Say where a table's cut granules have pixels, as "within 10 km of 200 points"; or '' if none is cut."""
    own = [
        tuple(masks.described(index.warehouse, each)["labels"])
        for each in index.holdings.masks(table)
    ]
    labels = list(dict.fromkeys(label for each in own for label in each))
    named = [label for label in labels if label != "elsewhere"][:3]
    is_all = named == labels and len(set(own)) == len(own)
    return in_words(named + ["elsewhere"] * (not is_all)) if labels else ""


def only_some_places(index: Index) -> dict[str, str]:
    """Give `kept_of` for each table that was cut to places. A box is a region like any other."""
    return {
        table: kept_of(index, table)
        for table in TABLES
        if not all(
            masks.described(index.warehouse, each)["is_box"] for each in index.holdings.masks(table)
        )
    }


def notes(cut: dict[str, str]) -> list[str]:
    return [
        f"{table} holds only some places ({kept}), so a region, cell or place that reaches "
        "beyond them has no mean"
        for table, kept in cut.items()
    ]
