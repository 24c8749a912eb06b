"""What ties a catalog to one warehouse: its path, and the state of its summaries."""

from dataclasses import dataclass
from pathlib import PurePosixPath, PureWindowsPath

from ..errors import UsageError
from ..products import Columns
from ..warehouse.layout import LAST_SUMMARY, SCHEMA_FILE, Warehouse
from ..warehouse.run_log import EMPTY_LOG
from .quoting import literal, without_wildcards
from .templates import render

StaleMonths = frozenset[str] | None  # first days of months that are read from pixels; None is all

DAY_FILES = "_day_files"
_SUMMARY_COLUMNS = {
    **dict.fromkeys(("file", "product", "platform", "collection"), "varchar"),
    **{"date": "date", "surface": "varchar", "is_best": "boolean", "is_recommended": "boolean"},
    **{"lat": "double", "lon": "double", "cell_1deg": "integer"},
    **{"n": "bigint", "total": "double", "squares": "double", "local_date": "date"},
    # A row without `n` is a granule's look, and has these.
    **{"began": "timestamp", "tile": "varchar", "viewpoint": "double", "mask": "varchar"},
    **{"boxes": "double[][]", "seen": "integer[][]"},
}
_TYPED = ", ".join(f"{name} {kind}" for name, kind in _SUMMARY_COLUMNS.items())
NO_SUMMARY_ROWS = f"(select unnest(null::struct({_TYPED})) where false)"
# The paths in a view cannot follow its file, but the view can see where that file is. The sequence
# tells it from the client's other databases. DuckDB 1.4 gives a path as it was attached.
_IS_AT_HOME = """(
    select case
        when bool_or(not ends_with('/' || {home}, '/' || ltrim(replace(path, chr(92), '/'), './')))
            then error('aodlake: this catalog is a copy, and would answer from ' || {home}
                || '; run `aodlake catalog` on the warehouse that it lies in')
        else true
    end
    from duckdb_databases()
    where database_oid in (select database_oid from duckdb_sequences() where comment = {home})
)"""


@dataclass(frozen=True)
class CatalogSpec:
    """What a catalog is built from, besides sql/."""

    warehouse: Warehouse
    root: str | None = None  # where its clients will see the warehouse, if elsewhere
    stale: StaleMonths = frozenset()
    columns: Columns | None = None  # spares importing the readers
    refusal: str | None = None  # the error that the catalog file gives in place of answers
    is_at_home: bool = False  # the file is the warehouse's own, and answers only from there
    is_by_day: bool = False  # its views read only the files that the variable DAY_FILES matches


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
        "rows_root": literal(base),
        "at_home": "true",
        "data_files": literal(SCHEMA_FILE) if schemas_only else "months || '/*.parquet'",
        "log_files": literal(f"log/{EMPTY_LOG if schemas_only else '*.jsonl'}"),
        # It matches gaps.jsonl, and also empty.jsonl, since a pattern that matches nothing is an error.
        "gaps_files": literal(f"log/{EMPTY_LOG if schemas_only else '**/[eg]*.jsonl'}"),
        "summaries": f"read_parquet([{literal(base + LAST_SUMMARY)}, _summary_glob(months)],"
        " hive_partitioning = false)",
        "summary_footers": "parquet_kv_metadata(_summary_glob(months))",
    }
    if spec.is_by_day and not schemas_only:
        values["data_files"] = f"coalesce(getvariable('{DAY_FILES}'), {literal(SCHEMA_FILE)})"
    if schemas_only or spec.stale is None:  # there may be no summary to open
        values["summaries"] = NO_SUMMARY_ROWS
        values["summary_footers"] = "(select null::blob as key, null::blob as value where false)"
    return values | _staleness(frozenset() if schemas_only else spec.stale)


def _staleness(months: StaleMonths) -> dict[str, str]:
    is_stale = "true" if months is None else "false"
    if months:
        days = ", ".join(f"date {literal(month)}" for month in sorted(months))
        is_stale = f"list_contains([{days}], date_trunc('month', day)::date)"
    span = f"[{literal(min(months))}, {literal(max(months))}]" if months else "[null, null]"
    return {
        "is_stale": is_stale,
        "any_stale": str(months != frozenset()).lower(),
        "stale_span": span,
    }


def statements(spec: CatalogSpec, schemas_only: bool = False, temporary: bool = False) -> str:
    """Give the statements that point a catalog at its warehouse.

    Temporary macros hide those of an attached catalog.
    """
    values = _placeholders(spec, schemas_only) | {"temp": "temp" if temporary else ""}
    return render("storage/location", values)


def for_other_clients(spec: CatalogSpec) -> str:
    """Give those statements for a file whose clients see no warning, so that it refuses when it must."""
    values, mark = _placeholders(spec) | {"temp": ""}, ""
    if spec.refusal:
        values["rows_root"] = f"error({literal(spec.refusal)})::varchar"
    if spec.is_at_home:
        home = literal(spec.warehouse.catalog.as_posix())
        values["at_home"] = _IS_AT_HOME.format(home=home)
        mark = f"create sequence if not exists _home; comment on sequence _home is {home};"
    return mark + render("storage/location", values)
