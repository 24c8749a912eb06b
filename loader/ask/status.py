"""What a warehouse holds, where its gaps are, and what has failed lately."""

from collections import Counter
from datetime import date, timedelta
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from ..products import PRODUCTS, TABLES
from ..warehouse import tree
from ..warehouse.layout import Warehouse, product_of

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

RECENT_DAYS = 7
MAX_FAILURES = 20

_PRODUCTS = """
select product, view_name, count(*), sum("rows")::bigint, list(distinct date)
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


def summarise(warehouse: Warehouse, connection: "DuckDBPyConnection") -> dict[str, Any]:
    files, sizes = Counter[str](), Counter[str]()
    for file, status in tree.data_files(warehouse, TABLES):
        sizes[product_of(file)] += status.st_size
        files[product_of(file)] += 1
    products, day = [], timedelta(days=1)
    for product, table, granules, rows, dates in connection.sql(_PRODUCTS).fetchall():
        if (
            PRODUCTS[table].partition == "month"
        ):  # a source spans many days, so they come from its rows
            dates = [
                row[0] for row in connection.sql(f"select distinct date from {table}").fetchall()
            ]
        days = sorted(dates)
        gaps = [(a + day, b - day) for a, b in pairwise(days) if b - a > day]
        products.append(
            {
                "product": product,
                "granules": granules,
                "rows": rows,
                "files": files[product],
                "bytes": sizes[product],
                "first_date": str(days[0]) if days else None,
                "last_date": str(days[-1]) if days else None,
                "missing_days": sum((last - first).days + 1 for first, last in gaps),
                "gaps": [[str(first), str(last)] for first, last in gaps],
            }
        )
    last_run = _records(connection, "from runs order by started_at desc limit 1")
    has_failures = connection.sql("from failures limit 1").fetchall()
    failures = _records(connection, _FAILURES) if has_failures else []
    return {
        "warehouse": str(warehouse.root),
        "format_version": warehouse.marker()["format_version"],
        "synthetic": warehouse.marker().get("synthetic"),
        "products": products,
        "last_run": last_run[0] if last_run else None,
        "recent_failure_count": len(failures),
        "recent_failures": failures[:MAX_FAILURES],
        "sync_gaps": _records(connection, _GAPS) if warehouse.gaps.exists() else [],
    }
