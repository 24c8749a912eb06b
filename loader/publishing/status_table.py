"""The published table `status`."""

from collections import defaultdict

from ..ask.citations import datasets_held
from ..ask.session import Session
from ..ask.status import summarise
from ..products import PRODUCTS, TABLES
from ..version import __version__
from .tables import Column, Table, copied

_STATUS = {
    "product": ("varchar", "The product"),
    "granules": ("bigint", "Source files held"),
    "n_rows": ("bigint", "Rows held"),
    "first_date": ("date", "The first day with data"),
    "last_date": ("date", "The last day with data"),
    "missing_days": ("bigint", "Days between those that have none"),
    "last_load_at": ("timestamp", "When a granule of this product was last loaded, in UTC"),
    "last_load_outcome": ("varchar", "ok, or some_failed if it has recent_failures"),
    "recent_failures": ("bigint", "Its files that failed lately and have not loaded since"),
    "is_synthetic": ("boolean", "The warehouse holds the demo's made-up numbers"),
    "collections": ("varchar", "The producer's versions that are held; NRT is near-real-time"),
    "aodlake_version": ("varchar", "The version of aodlake that published these tables"),
    "newest_observation": (
        "timestamp",
        "Its latest observation, in UTC. If this is old, the feed is dead",
    ),
    "is_cut_to_places": (
        "boolean",
        "Only the pixels near some places were kept. Their series are whole, and the aod_ tables lack the rest",
    ),
}


def status_table(runner: Session) -> Table:
    """Give a row to each product that is held, or that has only failures."""
    warehouse, connection = runner.warehouse, runner.connection
    status = runner.run(lambda: summarise(warehouse, connection))
    held, failures = (
        {own["product"]: own for own in status["products"]},
        status["failures_by_product"],
    )
    cut = {label for table in runner.only_some_places() for label in PRODUCTS[table].labels}
    collections = defaultdict(set)
    for each in datasets_held(runner, TABLES):
        collections[each.product].add(f"{each.collection or ''}{' NRT' * each.is_nrt}".strip())
    connection.execute(
        f"create or replace temp table _status ({', '.join(f'{n} {k}' for n, (k, _) in _STATUS.items())})"
    )
    for product in held.keys() | failures.keys():
        own = held.get(product, {"product": product, "granules": 0, "rows": 0})
        row = own | {
            "n_rows": own["rows"],
            "last_load_at": own.get("last_loaded_at"),
            "last_load_outcome": "some_failed" if product in failures else "ok",
            "recent_failures": failures.get(product, 0),
            "is_synthetic": bool(status["synthetic"]),
            "collections": ", ".join(sorted(collections[product] - {""})) or None,
            "aodlake_version": __version__,
            "is_cut_to_places": product in cut,
        }
        marks = ", ".join("?" * len(_STATUS))
        connection.execute(f"insert into _status values ({marks})", list(map(row.get, _STATUS)))
    columns = [Column(name, kind, f"{text}.") for name, (kind, text) in _STATUS.items()]
    comment = "What the warehouse holds of each product, how fresh that is, and what has failed."
    return copied(runner, "status", "from _status", comment, columns, ("product",), None)
