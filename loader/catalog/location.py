"""What ties a catalog to one warehouse: its path, and the state of its summaries."""

from dataclasses import dataclass
from pathlib import PurePosixPath, PureWindowsPath

from ..errors import UsageError
from ..products import Columns
from ..warehouse.layout import SCHEMA_FILE, Warehouse
from ..warehouse.run_log import EMPTY_LOG
from ..warehouse.summary_files import LAST_WRITTEN
from .quoting import literal, without_wildcards
from .templates import render

StaleMonths = frozenset[str] | None  # first days of months that are read from pixels; None is all

_SUMMARY_COLUMNS = {
    **dict.fromkeys(("file", "product", "platform", "collection"), "varchar"),
    **{"date": "date", "surface": "varchar", "is_best": "boolean", "is_recommended": "boolean"},
    **{"lat": "double", "lon": "double", "cell_1deg": "integer"},
    **{"n": "bigint", "total": "double", "squares": "double", "local_date": "date"},
}
_TYPED = ", ".join(f"{name} {kind}" for name, kind in _SUMMARY_COLUMNS.items())
NO_SUMMARY_ROWS = f"(select unnest(null::struct({_TYPED})) where false)"


@dataclass(frozen=True)
class CatalogSpec:
    """What a catalog is built from, besides sql/."""

    warehouse: Warehouse
    root: str | None = None  # where its clients will see the warehouse, if elsewhere
    stale: StaleMonths = frozenset()
    columns: Columns | None = None  # spares importing the readers
    refusal: str | None = None  # the error that the catalog file gives in place of answers


def _placeholders(spec: CatalogSpec, schemas_only: bool = False) -> dict[str, str]:
    """Give the values for sql/storage/location.sql.

    With `schemas_only` they name no file that has rows, since creating a view lists its files.
    """
    root = spec.warehouse.root.as_posix() if schemas_only or not spec.root else spec.root
    if not (PurePosixPath(root).is_absolute() or PureWindowsPath(root).is_absolute()):
        raise UsageError(f"the root must be an absolute path; got {root!r}")
    base = without_wildcards(f"{root.rstrip('/')}/")
    values = {
        "root": literal(base),
        "data_files": literal(SCHEMA_FILE) if schemas_only else "months || '/*.parquet'",
        "log_files": literal(f"log/{EMPTY_LOG if schemas_only else '*.jsonl'}"),
        # The empty log keeps this pattern, too, from matching nothing.
        "listing_files": literal(f"log/{EMPTY_LOG if schemas_only else '**/[el]*.jsonl'}"),
        "summaries": f"read_parquet([{literal(base + LAST_WRITTEN)}, _summary_glob(months)],"
        " hive_partitioning = false)",
        "summary_footers": "parquet_kv_metadata(_summary_glob(months))",
    }
    if schemas_only or spec.stale is None:  # there may be no summary to open
        values["summaries"] = NO_SUMMARY_ROWS
        values["summary_footers"] = "(select null::blob as key, null::blob as value where false)"
    return values | _staleness(frozenset() if schemas_only else spec.stale)


def _staleness(months: StaleMonths) -> dict[str, str]:
    is_stale = "true" if months is None else "false"
    if months:
        days = ", ".join(f"date {literal(month)}" for month in sorted(months))
        is_stale = f"list_contains([{days}], date_trunc('month', day)::date)"
    return {"is_stale": is_stale, "any_stale": str(months != frozenset()).lower()}


def statements(
    spec: CatalogSpec, schemas_only: bool = False, refusing: bool = False, temporary: bool = False
) -> str:
    """Give the statements that point a catalog at its warehouse.

    With `refusing`, the spec's refusal takes the path's place. Temporary macros hide those of an
    attached catalog.
    """
    values = _placeholders(spec, schemas_only) | {"temp": "temp" if temporary else ""}
    if refusing and spec.refusal:
        values["root"] = f"error({literal(spec.refusal)})::varchar"
    return render("storage/location", values)
