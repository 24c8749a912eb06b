"""Making an existing warehouse ready for queries."""

import warnings
from collections.abc import Collection
from contextlib import suppress
from typing import Literal, NamedTuple

from .. import refresh
from ..catalog import build
from ..catalog.fingerprint import StaleMonths, is_current
from ..catalog.templates import rule_digests
from ..errors import WarehouseError, WarehouseWarning
from ..maintenance.migrations import migrated
from ..options import PathLike
from ..products import TABLES, schemas
from ..progress import Observer, display
from ..summaries import untrue
from ..warehouse import health, tree
from ..warehouse.index import open_index
from ..warehouse.layout import Warehouse
from ..warehouse.lock import write_lock
from ..warehouse.parquet import schema_files
from ..warehouse.run_log import EMPTY_LOG, start_log


class Opened(NamedTuple):
    plan: build.CatalogSpec
    warnings: list[str]


def open_warehouse(
    path: PathLike | None, refusing: Literal["nothing", "doubles", "any fault"] = "nothing"
) -> Opened:
    """An existing warehouse, ready for queries. Warns of whatever would make their answers wrong.

    This is where a warehouse recovers from a move, an upgrade or a kill. A caller whose numbers go
    to people who will not see the warning says what it is `refusing`.
    """
    warehouse = migrated(path)
    is_unready = warehouse.lacks_schema_files(TABLES) or not (warehouse.log / EMPTY_LOG).exists()
    if is_unready or warehouse.set_aside.exists():
        for table in TABLES:  # a folder that we may not list only seems to lack its schema file
            tree.month_folders(warehouse, table)
        with write_lock(warehouse):
            _finish_setting_up(warehouse)
    said, doubles, stale_folders = health.check(warehouse, TABLES, rule_digests())
    stale, refusal = refresh.stale_months(warehouse, stale_folders), refresh.refusal(doubles)
    if stale != frozenset() or not is_current(warehouse, refusal=refusal):
        # If it is read-only or being written to, we can do without.
        with suppress(WarehouseError), display() as observer:
            stale = lock_and_refresh(warehouse, observer, wait=0)
    for fault in {"nothing": [], "doubles": doubles, "any fault": said}[refusing]:
        raise WarehouseError(f"nothing was written, since in {warehouse.root} {fault}")
    for text in said:
        warnings.warn(f"{warehouse.root}: {text}", WarehouseWarning, stacklevel=3)
    return Opened(build.CatalogSpec(warehouse, stale=stale, refusal=refusal), said)


def lock_and_refresh(
    warehouse: Warehouse, observer: Observer, wait: float, distrusted: Collection[str] = ()
) -> StaleMonths:
    with write_lock(warehouse, wait), open_index(warehouse) as index:
        _finish_setting_up(warehouse)
        return refresh.bring_up_to_date(index, observer, distrusted=distrusted).stale


def untrue_summaries(warehouse: Warehouse) -> list[str]:
    """Month folders whose summary disagrees with their pixels."""
    if warehouse.lacks_schema_files(TABLES) or not (warehouse.log / EMPTY_LOG).exists():
        return []  # no query can run yet
    with refresh.summariser(warehouse) as summariser:
        return untrue(summariser)


def _finish_setting_up(warehouse: Warehouse) -> None:
    start_log(warehouse)
    if warehouse.lacks_schema_files(TABLES):
        schema_files.write_lacking(warehouse, schemas())
