"""The published table `status`."""

from collections import defaultdict

from ..ask.citations import datasets_held
from ..ask.session import Session
from ..ask.status import summarise
from ..products import TABLES
from ..version import __version__
from .tables import Column, Table, copied

_STATUS = {
    "product": ("varchar", "The product"),
    "granules": ("bigint", "Source files held"),
    "n_rows": ("bigint", "Rows held"),
    "first_date": ("date", "The first day with data"),
    "last_date": ("date", "The last day with data"),
    "missing_days": ("bigint", "Days between those that have none"),
    "last_load_at": ("timestamp", "When the warehouse's last load began, in UTC"),
    "last_load_outcome": ("varchar", "ok, some_failed, aborted, or unfinished (running or killed)"),
    "recent_failures": (
        "bigint",
        "Files of any product that failed lately and have not loaded since",
    ),
    "is_synthetic": ("boolean", "The warehouse holds the demo's made-up numbers"),
    "collections": ("varchar", "The producer's versions that are held; NRT is near-real-time"),
    "aodlake_version": ("varchar", "The version of aodlake that published these tables"),
}


def status_table(runner: Session) -> Table:
    warehouse, connection = runner.warehouse, runner.connection
    status = runner.run(lambda: summarise(warehouse, connection))
    last = status["last_run"] or {}
    shared = (
        last.get("started_at"),
        last.get("outcome"),
        status["recent_failure_count"],
        bool(status["synthetic"]),
    )
    connection.execute(
        f"create temp table _status ({', '.join(f'{n} {k}' for n, (k, _) in _STATUS.items())})"
    )
    collections = defaultdict(set)
    for each in datasets_held(runner, TABLES):
        collections[each.product].add(f"{each.collection or ''}{' NRT' * each.is_nrt}".strip())
    for held in status["products"]:
        own = (
            held[n]
            for n in ("product", "granules", "rows", "first_date", "last_date", "missing_days")
        )
        connection.execute(
            f"insert into _status values ({', '.join('?' * len(_STATUS))})",
            [
                *own,
                *shared,
                ", ".join(sorted(collections[held["product"]] - {""})) or None,
                __version__,
            ],
        )
    columns = [Column(name, kind, f"{text}.") for name, (kind, text) in _STATUS.items()]
    comment = "What the warehouse holds of each product, and how its last load went."
    return copied(runner, "status", "from _status", comment, columns, ("product",), None)
