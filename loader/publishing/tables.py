"""The tables that are published, each in parts that can be compared and sent by themselves."""

import hashlib
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import pyarrow as pa

from ..ask.session import Session
from ..catalog import describe
from ..catalog.quoting import list_literal, literal, quoted_name

PUBLISHED = "published"  # the table that says which others are ours, and when they were sent
OWNER = "warehouse_id"  # where that table says whose they are
WHOLE = "all"  # the one part of a table that has no dates; any other is a month, as 2020-01
_MAY_BE_NULL = ("surface", "tile")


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
    rows: Callable[[Collection[str]], Iterator[pa.RecordBatch]]  # of these parts, in their order
    places: str | None = None  # the set whose series or list it is
    is_by_day: bool = False  # its parts are days of pixels, whose rows any thread may ask for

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
    # Rows that are gone, and not just replaced.
    deleted: dict[str, int] = field(default_factory=dict)
    months: int = 0  # that changed in any table
    left: list[str] = field(default_factory=list)  # published earlier, and not asked for now
    warnings: list[str] = field(default_factory=list)


def _part(dated_by: str | None) -> str:
    return f"substr(cast({dated_by} as varchar), 1, 7)" if dated_by else literal(WHOLE)


def digest(*things: object) -> str:
    return hashlib.sha256(repr(things).encode()).hexdigest()[:32]


def batches(runner: Session, query: str) -> Iterator[pa.RecordBatch]:
    yield from runner.connection.sql(query).arrow(100_000)


def described(runner: Session, view: str) -> tuple[str, list[Column]]:
    """Give a view's comment and columns."""
    page = describe.columns(runner.connection, view)
    return page.title, [
        Column(str(column), str(kind), f"{meaning}." + (f" Unit: {unit}." if unit else ""))
        for column, kind, unit, meaning, _ in page.rows
    ]


def copied(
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
    held, connection = f"_published_{digest(name, comment)}", runner.connection
    runner.run(lambda: connection.execute(f"create or replace temp table {held} as {query}"))
    # A sum's last digits depend on the order in which threads add.
    cells = ", ".join(
        f"printf('%.11g', {quoted_name(n)})" if kind == "double" else quoted_name(n)
        for n, kind, _ in columns
    )
    checksum = f"coalesce(bit_xor(md5_number(row({cells})::varchar))::varchar, '')"
    digests = f"select {_part(dated_by)}, {checksum} from {held} group by all"

    def rows(parts: Collection[str]) -> Iterator[pa.RecordBatch]:
        wanted = f"list_contains({list_literal(parts)}::varchar[], {_part(dated_by)})"
        return batches(
            runner, f"from {held} where {wanted} order by {_part(dated_by)} || '', {', '.join(key)}"
        )

    return Table(
        name, comment, columns, key, dated_by, dict(connection.sql(digests).fetchall()), rows
    )
