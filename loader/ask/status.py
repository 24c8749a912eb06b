"""What a warehouse holds, where its gaps are, and what has failed lately."""

from collections import Counter, defaultdict
from datetime import UTC, date, datetime, time, timedelta
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from ..catalog.quoting import without_wildcards
from ..products import PRODUCTS, TABLES, product_of_input
from ..warehouse import tree, unkept
from ..warehouse.layout import Warehouse, days_of, product_of

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

RECENT_DAYS = 7
MAX_FAILURES = 20

_PRODUCTS = """
select product, view_name, count(*), sum("rows")::bigint, list(distinct date), max(loaded_at)
from granules group by product, view_name order by product
"""
_FAILURES = f"""
select path, arg_max(reason, failed_at) as reason, max(failed_at) as failed_at, count(*) as times
from failures
where failed_at > (select max(started_at) from runs) - interval {RECENT_DAYS} day
group by path
having not exists (
    select 1 from granules where source_path = path and loaded_at > max(failures.failed_at))
order by failed_at desc, path
"""


_GAPS = """
select product, reason, count(distinct date) as days, min(date) as first_date, max(date) as last_date
from gaps group by all order by all
"""


def _records(connection: "DuckDBPyConnection", query: str) -> list[dict[str, Any]]:
    result = connection.sql(query)
    plain = (
        [v.isoformat() if isinstance(v, date) else v for v in row] for row in result.fetchall()
    )
    return [dict(zip(result.columns, row, strict=True)) for row in plain]


def _newest_observation(connection: "DuckDBPyConnection", files: list[str], day: date) -> datetime:
    """Give the latest time in a product's last files. A cloudy granule has no rows, and still has its day."""
    moments = [datetime.combine(day, time())]
    query = """
        select max(observed_at) from (
            from read_parquet(?, hive_partitioning = false)
            union all by name select null::timestamp as observed_at  -- a product need not store it
        )
    """
    moments += connection.execute(query, [files]).fetchall()[0] if files else ()
    return max(filter(None, moments))


def too_old(summary: dict[str, Any], max_age: timedelta) -> list[str]:
    """List the products whose newest observation is older than this, or that have only failures."""
    oldest = (datetime.now(UTC).replace(tzinfo=None) - max_age).isoformat()
    newest = {own["product"]: own["newest_observation"] for own in summary["products"]}
    late = {product for product, moment in newest.items() if (moment or "") < oldest}
    return sorted(late | (summary["failures_by_product"].keys() - newest.keys()))


def summarise(warehouse: Warehouse, connection: "DuckDBPyConnection") -> dict[str, Any]:
    files, sizes = defaultdict[str, list[str]](list), Counter[str]()
    for file, status in tree.data_files(warehouse, TABLES):
        sizes[product_of(file)] += status.st_size
        files[product_of(file)].append(file)
    products, day = [], timedelta(days=1)
    for product, table, granules, rows, dates, loaded_at in connection.sql(_PRODUCTS).fetchall():
        # A source spans many days, so they come from its rows.
        if PRODUCTS[table].partition == "month":
            dates = [
                row[0] for row in connection.sql(f"select distinct date from {table}").fetchall()
            ]
        days = sorted(dates)
        gaps = [(a + day, b - day) for a, b in pairwise(days) if b - a > day]
        last_filed = max((days_of(file)[-1:] for file in files[product]), default=[])
        last_files = [
            without_wildcards((warehouse.root / file).as_posix())
            for file in files[product]
            if days and {*last_filed, str(days[-1])} & {*days_of(file)}
        ]
        newest = _newest_observation(connection, last_files, days[-1]) if days else None
        products.append(
            {
                "product": product,
                "granules": granules,
                "rows": rows,
                "files": len(files[product]),
                "bytes": sizes[product],
                "first_date": str(days[0]) if days else None,
                "last_date": str(days[-1]) if days else None,
                "newest_observation": newest and newest.isoformat(),
                "last_loaded_at": loaded_at.isoformat(),
                "missing_days": sum((last - first).days + 1 for first, last in gaps),
                "gaps": [[str(first), str(last)] for first, last in gaps],
            }
        )
    last_run = _records(connection, "from runs order by started_at desc limit 1")
    has_failures = connection.sql("from failures limit 1").fetchall()
    failures = _records(connection, _FAILURES) if has_failures else []
    for failure in failures:
        failure["product"] = product_of_input(failure["path"])
    return {
        "warehouse": str(warehouse.root),
        "format_version": warehouse.marker()["format_version"],
        "synthetic": warehouse.marker().get("synthetic"),
        "products": products,
        "last_run": last_run[0] if last_run else None,
        "recent_failure_count": len(failures),
        "failures_by_product": dict(Counter(filter(None, (f["product"] for f in failures)))),
        "recent_failures": failures[:MAX_FAILURES],
        "unkept_columns": unkept.columns(warehouse),
        "sync_gaps": _records(connection, _GAPS) if warehouse.gaps.exists() else [],
    }
