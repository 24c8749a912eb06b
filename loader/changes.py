"""The record behind the view `changes`: which days' rows differ from when it was last written.

It is found by comparing, once the summaries are current. So no command can forget to note a change, a kill
loses none, and whoever reads of a change also sees it in every view.
"""

import json
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

from .catalog.quoting import without_wildcards
from .products import PRODUCTS, TABLES
from .summaries.files import summary_of
from .warehouse.index import Index
from .warehouse.index.tables import CHANGES
from .warehouse.layout import Warehouse, is_schema_folder
from .warehouse.run_log import RunLog, start_log

# A later download of a site takes the place of rows that it does not alter.
_BY_VALUES = """
    select date::varchar, sum(hash(own))::varchar
    from (select * exclude (source_checksum, granule_id) from read_parquet(?, hive_partitioning = false)) as own
    group by date
"""


class _Held(NamedTuple):
    """An acquisition, or a day of a table that is kept by the month."""

    product: str
    digest: str
    days: list[str]  # its own, and any other local days of its pixels


def _state_file(warehouse: Warehouse, folder: str) -> Path:
    return warehouse.log / "held" / f"{folder.replace('/', '.')}.json"


def _noted(file: Path) -> dict[str, _Held]:
    with suppress(FileNotFoundError, ValueError, TypeError):  # then all of it is new
        return {key: _Held(*own) for key, own in json.loads(file.read_bytes()).items()}
    return {}


def _local_days(summary: Path) -> dict[tuple[str, str], set[str]]:
    import pyarrow as pa  # noqa: PLC0415  (a load with nothing new never needs it)
    import pyarrow.parquet as pq  # noqa: PLC0415

    days, names = defaultdict(set), ["product", "date", "local_date"]
    with suppress(OSError, pa.ArrowException), pa.OSFile(str(summary)) as file:
        rows = pq.ParquetFile(file).read(names).drop_null().group_by(names).aggregate([])
        for row in rows.to_pylist():
            days[row["product"], str(row["date"])].add(str(row["local_date"]))
    return days


def _by_values(index: Index, folder: str, product: str) -> dict[str, _Held]:
    import duckdb  # noqa: PLC0415  (as above)

    from .catalog.connection import connect  # noqa: PLC0415

    files = [without_wildcards((index.warehouse.root / f).as_posix()) for f in index.files(folder)]
    with closing(connect()) as connection, suppress(duckdb.Error):  # damage is for `verify` to tell
        days = connection.execute(_BY_VALUES, [files]).fetchall() if files else []
        return {day: _Held(product, digest, [day]) for day, digest in days}
    return _noted(_state_file(index.warehouse, folder))


def _held_now(index: Index, folder: str) -> dict[str, _Held]:
    warehouse, product = index.warehouse, PRODUCTS[folder.split("/")[0]]
    if product.partition == "month":
        return _by_values(index, folder, product.table)
    local_days = _local_days(warehouse.root / summary_of(folder))
    return {
        f"{own.acquisition} {own.day}": _Held(
            own.product, own.digest, sorted({own.day, *local_days[own.product, own.day]})
        )
        for own in index.holdings.contents(folder)
    }


def _differences(old: dict[str, _Held], new: dict[str, _Held]) -> Iterator[tuple[str, str, str]]:
    for key in old.keys() | new.keys():
        own = [each[key] for each in (old, new) if key in each]
        if len(own) == 1 or own[0].digest != own[1].digest:
            change = "replaced" if own[1:] else "added" if key in new else "removed"
            yield from ((each.product, day, change) for each in own for day in each.days)


def record(index: Index, log: RunLog | None, unreadable: set[str]) -> None:
    """Log what has changed, but for the `unreadable` folders. Hold the write lock."""
    warehouse, current = index.warehouse, index.summarised()
    folders = {folder for table in TABLES for folder in index.folders_with_files(table)}
    folders |= {file.stem.replace(".", "/") for file in warehouse.log.glob("held/[a-z]*.json")}
    folders = {f for f in folders - unreadable if CHANGES + f not in current}
    found, states = set[tuple[str, str, str]](), {}
    for folder in sorted(f for f in folders if not is_schema_folder(f)):
        file = _state_file(warehouse, folder)
        if (new := _held_now(index, folder)) != (old := _noted(file)):
            found.update(_differences(old, new))
            states[file] = json.dumps(new, separators=(",", ":"))
    if found:  # first, so that a kill may repeat a change, and cannot lose one
        start_log(warehouse)
        changes = [
            dict(zip(("product", "date", "change"), own, strict=True)) for own in sorted(found)
        ]
        (log or RunLog(warehouse)).write("changes", changes=changes)
    for file, text in states.items():
        warehouse.write_text(file, text)
    for folder in folders:
        index.note_summary(CHANGES + folder, "")
