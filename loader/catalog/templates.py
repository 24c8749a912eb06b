"""The files of sql/: their order, and the `$names` that stand for what is defined elsewhere.

A file that uses another's macros or tables says so in its first line, by paths or patterns:

    -- needs: ./flags macros/files
"""

import hashlib
import posixpath
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cache
from graphlib import TopologicalSorter
from importlib import resources
from pathlib import Path, PurePosixPath, PureWindowsPath

from ..errors import UsageError
from ..products import PIXEL_LABELS, PIXEL_PRODUCTS, PLATFORMS, PRODUCTS, TABLES
from ..warehouse.layout import EITHER_SCHEMA_FILE
from ..warehouse.run_log import EMPTY_LOG
from ..warehouse.summary_files import LAST_WRITTEN
from .parameters import PERIODS, expand_in_macros
from .quoting import fill, list_literal, literal, without_wildcards

_NEEDS = re.compile(r"-- needs: (.*)")
_UNION = re.compile(r"-- union all, for each product with pixels:\n(.*?)-- end of the union", re.S)
_MACRO = re.compile(r"^create macro (\w+)\(.*?;\s*$", re.DOTALL | re.MULTILINE)
_CALL = re.compile(r"(\w+)\(")
_SUMMARY_COLUMNS = (
    "file varchar, product varchar, platform varchar, collection varchar, date date, surface varchar,"
    " is_best boolean, is_recommended boolean, lat double, lon double, cell_1deg integer,"
    " n bigint, total double, squares double"
)
NO_SUMMARY_ROWS = f"(select unnest(null::struct({_SUMMARY_COLUMNS})) where false)"
_NO_SUMMARIES = {
    "summaries": NO_SUMMARY_ROWS,
    "summary_footers": "(select null::blob as key, null::blob as value where false)",
}
_LISTS = {
    "periods": list_literal(PERIODS),
    "tables": list_literal(TABLES),
    "products": list_literal(name for product in PRODUCTS.values() for name in product.labels),
    "pixel_products": list_literal(PIXEL_LABELS),
    "platforms": list_literal(PLATFORMS),
}


@dataclass(frozen=True)
class SqlFile:
    name: str  # its path in sql/, without the ending
    needs: tuple[str, ...]
    text: str


def _for_each_product(block: re.Match[str]) -> str:
    macros = (f"_{product.table}_pixels" for product in PIXEL_PRODUCTS)
    return "union all by name\n".join(fill(block[1], {"product_pixels": macro}) for macro in macros)


def _expanded(text: str) -> str:
    return expand_in_macros(fill(_UNION.sub(_for_each_product, text), _LISTS))


def _needs(name: str, text: str, names: Iterable[str]) -> tuple[str, ...]:
    declared = _NEEDS.match(text)
    needs = []
    for need in declared[1].split() if declared else ():
        pattern = need.replace("./", f"{posixpath.dirname(name)}/")
        if not (found := [other for other in names if fnmatchcase(other, pattern)]):
            raise ValueError(f"sql/{name}.sql needs {need}, and there is no such file")
        needs += found
    return tuple(needs)


@cache
def sql_files() -> Mapping[str, SqlFile]:
    """Every file by name, each after those that it needs."""
    folder = Path(str(resources.files("aodlake.sql")))
    texts = {
        path.relative_to(folder).with_suffix("").as_posix(): path.read_text(encoding="utf-8")
        for path in sorted(folder.rglob("*.sql"))
    }
    needs = {name: _needs(name, text, texts) for name, text in texts.items()}
    return {
        name: SqlFile(name, needs[name], _expanded(texts[name]))
        for name in TopologicalSorter(needs).static_order()
    }


def all_sql() -> str:
    return "".join(file.text for file in sql_files().values())


def location(
    root: str, schemas_only: bool = False, has_summaries: bool = True, refusal: str | None = None
) -> str:
    """sql/location.sql for a warehouse at this path."""
    if not (PurePosixPath(root).is_absolute() or PureWindowsPath(root).is_absolute()):
        raise UsageError(f"the root must be an absolute path; got {root!r}")
    base = without_wildcards(f"{root.rstrip('/')}/")
    summaries = _NO_SUMMARIES
    if has_summaries and not schemas_only:
        summaries = {
            "summaries": f"read_parquet([{literal(base + LAST_WRITTEN)}, _summary_glob(partitions)],"
            " hive_partitioning = false)",
            "summary_footers": "parquet_kv_metadata(_summary_glob(partitions))",
        }
    paths = {
        "root": f"error({literal(refusal)})::varchar" if refusal else literal(base),
        "data_files": literal(EITHER_SCHEMA_FILE) if schemas_only else "partitions || '/*.parquet'",
        "log_files": literal(f"log/{EMPTY_LOG if schemas_only else '*.jsonl'}"),
    }
    return fill(sql_files()["location"].text, paths | summaries)


def lag(months: Collection[str] | None) -> str:
    """sql/lag.sql for these first days of months. None is every month."""
    if months is None:
        lags = "true"
    else:
        days = ", ".join(f"date {literal(month)}" for month in sorted(months))
        lags = f"list_contains([{days}], date_trunc('month', day)::date)" if months else "false"
    return fill(sql_files()["lag"].text, {"lags": lags, "any_lag": str(lags != "false")})


@cache
def rule_digests() -> dict[str, str]:
    """By table, a digest of all the SQL behind its summaries, whatever its comments say."""
    text = re.sub(r"--.*", "", all_sql())
    macros = {match[1]: match[0] for match in _MACRO.finditer(text)}
    digests = {}
    for table in (product.table for product in PIXEL_PRODUCTS):
        used, pending = (
            set(),
            {"_summarise", f"_{table}_pixels", f"_{table}_summary"} & macros.keys(),
        )
        while pending:
            used |= pending
            called = {name for macro in pending for name in _CALL.findall(macros[macro])}
            pending = (called & macros.keys()) - used
        flags = [
            file.text for file in sql_files().values() if file.name == f"products/{table}/flags"
        ]
        words = " ".join([*map(macros.__getitem__, sorted(used)), *flags]).split()
        digests[table] = hashlib.sha256(" ".join(words).encode()).hexdigest()[:16]
    return digests
