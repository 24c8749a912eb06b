"""The tables that are published, each in parts that can be compared and sent by themselves."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import partial
from typing import NamedTuple

import pyarrow as pa

from ..ask.citations import datasets_held
from ..ask.session import Session
from ..ask.status import summarise
from ..catalog import describe
from ..catalog.quoting import list_literal, literal
from ..catalog.templates import all_sql
from ..errors import AodlakeError, UsageError
from ..options import end_of_month
from ..places import store
from ..products import PIXEL_PRODUCTS, TABLES
from ..version import __version__
from ..warehouse import tree
from ..warehouse.index import stored_signature
from ..warehouse.layout import parse_file_name
from . import series_names

PUBLISHED = "published"  # the table that says which others are ours, and when they were sent
OWNER = "warehouse_id"  # where that table says whose they are
WHOLE = "all"  # the one part of a table that has no dates; any other is a month, as 2020-01
_MAY_BE_NULL = ("surface",)
_SPAN_BYTES = 16 << 20  # of Parquet; beyond this, planning is a small part of a query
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


class Column(NamedTuple):
    name: str
    kind: str  # DuckDB's name for its type
    comment: str


class Series(NamedTuple):
    places: str
    period: str
    radius_km: float | None


@dataclass(frozen=True)
class Table:
    name: str
    comment: str
    columns: list[Column]
    key: Sequence[str]
    dated_by: str | None
    digests: dict[str, str]  # by part; one changes whenever its rows do
    rows: Callable[[Collection[str]], Iterator[pa.RecordBatch]]  # of these parts
    places: str | None = None  # the set whose series it is

    @property
    def has_primary_key(self) -> bool:
        return not set(self.key) & set(_MAY_BE_NULL)

    @property
    def constraint(self) -> str:
        kind = "primary key" if self.has_primary_key else "unique"
        return f"{kind} ({', '.join(self.key)})"

    @property
    def definition(self) -> str:
        return digest(self.comment, self.columns)

    @property
    def part(self) -> str:
        """SQL for a row's part, which DuckDB and PostgreSQL both understand."""
        return _part(self.dated_by)


@dataclass
class PublishReport:
    target: str
    sent: dict[str, int] = field(default_factory=dict)  # rows, by each table that changed
    deleted: dict[str, int] = field(
        default_factory=dict
    )  # rows that are gone, and not just replaced
    months: int = 0  # that changed in any table
    left: list[str] = field(default_factory=list)  # published earlier, and not asked for now
    warnings: list[str] = field(default_factory=list)


def _part(dated_by: str | None) -> str:
    return f"substr(cast({dated_by} as varchar), 1, 7)" if dated_by else literal(WHOLE)


def digest(*things: object) -> str:
    return hashlib.sha256(repr(things).encode()).hexdigest()[:32]


def _batches(runner: Session, query: str) -> Iterator[pa.RecordBatch]:
    yield from runner.connection.sql(query).arrow(100_000)


def _copied(
    runner: Session,
    name: str,
    query: str,
    comment: str,
    columns: list[Column],
    key: Sequence[str],
    dated_by: str | None,
) -> Table:
    """Make a table of a query's rows.

    They are held in a temporary table, so that what is compared is what is sent.
    """
    held, connection = f"_published_{name}", runner.connection
    runner.run(lambda: connection.execute(f"create or replace temp table {held} as {query}"))
    # A sum's last digits depend on the order in which threads add.
    cells = ", ".join(
        f"""printf('%.11g', "{n}")""" if kind == "double" else f'"{n}"' for n, kind, _ in columns
    )
    checksum = f"coalesce(bit_xor(md5_number(row({cells})::varchar))::varchar, '')"
    digests = f"select {_part(dated_by)}, {checksum} from {held} group by all"

    def rows(parts: Collection[str]) -> Iterator[pa.RecordBatch]:
        wanted = f"list_contains({list_literal(parts)}::varchar[], {_part(dated_by)})"
        return _batches(runner, f"from {held} where {wanted} order by {', '.join(key)}")

    return Table(
        name, comment, columns, key, dated_by, dict(connection.sql(digests).fetchall()), rows
    )


def _view(runner: Session, name: str, key: Sequence[str], dated_by: str | None) -> Table:
    page = describe.columns(runner.connection, name)
    columns = [
        Column(str(column), str(kind), f"{meaning}." + (f" Unit: {unit}." if unit else ""))
        for column, kind, unit, meaning, _ in page.rows
    ]
    return _copied(runner, name, f"from {name}", page.title, columns, key, dated_by)


def _status(runner: Session) -> Table:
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
    return _copied(runner, "status", "from _status", comment, columns, ("product",), None)


def _spans(sizes: Mapping[str, int]) -> list[tuple[date, date]]:
    """Join small neighbouring months of a year, since planning their query costs more than running it."""
    spans: list[tuple[date, date]] = []
    total = 0
    for month, size in sorted(sizes.items()):
        first = date.fromisoformat(f"{month}-01")
        follows = spans and first.month > 1 and spans[-1][1] + timedelta(days=1) == first
        if follows and total + size <= _SPAN_BYTES:
            spans[-1], total = (spans[-1][0], end_of_month(first)), total + size
        else:
            spans.append((first, end_of_month(first)))
            total = size
    return spans


def _series(runner: Session, series: Series) -> Table:
    """Make the table of a stored set's series.

    It reads pixels, so a month's digest comes from its files, and its rows are computed on demand.
    """
    warehouse, connection = runner.warehouse, runner.connection
    if series.period not in ("day", "month"):
        raise UsageError(f"period must be day or month; got {series.period!r}")
    if (file := store.find(warehouse, series.places)) is None:
        raise AodlakeError(f"no places called {series.places!r}; {store.what_there_is(warehouse)}")
    files, sizes = defaultdict(list), Counter[str]()
    for path, status in tree.data_files(warehouse, [product.table for product in PIXEL_PRODUCTS]):
        if day := parse_file_name(path)[0]:
            # A local day may lie in the month before or after that of its file.
            for month in {f"{date.fromisoformat(day) + timedelta(n):%Y-%m}" for n in (-2, 2)}:
                files[month].append((path, stored_signature(status)))
                sizes[month] += status.st_size
    recipe = digest(series, stored_signature(file.stat()), all_sql())
    radius = "null" if series.radius_km is None else float(series.radius_km)
    call = f"from series({literal(series.period)}, {literal(series.places)}, {radius}"

    def rows(parts: Collection[str]) -> Iterator[pa.RecordBatch]:
        for first, last in _spans({month: sizes[month] for month in parts}):
            query = f"create or replace temp table _span as {call}, start_date := '{first}', end_date := '{last}')"
            runner.run(partial(connection.execute, query))
            yield from _batches(runner, "from _span")

    meanings = describe.result_columns()
    described = runner.run(lambda: connection.sql(f"describe {call})").fetchall())
    columns = [
        Column(
            name,
            "varchar" if name == "name" else kind.lower(),
            f"{meanings[name][0].upper()}{meanings[name][1:]}.",
        )
        for name, kind, *_ in described
    ]
    near = "at" if series.radius_km is None else f"within {series.radius_km:g} km of"
    where = "in" if "polygons" in file.suffixes[-2] else near
    comment = f"AOD of recommended quality by {series.period}, {where} each of the places {series.places}."
    digests = {month: digest(recipe, sorted(own)) for month, own in files.items()}
    name, key = series_names.usual_name(series.places), ("name", "lat", "lon", "product", "date")
    return Table(name, comment, columns, key, "date", digests, rows, series.places)


def with_own_names(
    tables: Sequence[Table], holders: Mapping[str, str | None], report: PublishReport
) -> list[Table]:
    """Rename each series whose usual name is another's, given the set that each table holds."""
    names = series_names.choose([table.places for table in tables if table.places], holders)
    for places, name in names.items():
        if name != (usual := series_names.usual_name(places)) and name not in holders:
            report.warnings.append(f"{usual} holds other places, so {places} is in {name}")
    return [replace(table, name=names[table.places]) if table.places else table for table in tables]


def gather(runner: Session, series: Sequence[Series]) -> list[Table]:
    """Give every table to publish."""
    of_places = [_series(runner, each) for each in dict.fromkeys(series)]
    return [
        *(_view(runner, name, key, "date") for name, key in describe.DASHBOARD_VIEWS.items()),
        _view(runner, "flags", ("product", "field", "code"), None),
        _view(runner, "runs", ("run_id",), "started_at"),
        _status(runner),
        *of_places,
    ]
