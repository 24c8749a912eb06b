"""The user's own columns of a file of measurements, put beside ours."""

from collections.abc import Callable
from typing import Any

from duckdb import DuckDBPyConnection, DuckDBPyRelation

from ..catalog.quoting import literal, quoted_name, without_wildcards
from ..formats.text.cells import NO_VALUE
from ..places.read.files import warn
from ..places.read.ids import sounds_like_an_id
from ..places.read.measurements import Measurements
from .session import Session

# A leading zero or plus, or more digits than a double keeps of a whole number, make it a code.
_NUMBERS = {
    "bigint": r"0|-?[1-9]\d{0,14}",
    "double": r"-?((0|[1-9]\d{0,14})(\.\d*)?|\.\d+)([eE][+-]?\d\d?)?",
}


def beside(
    session: Session, rows: Measurements, table: str
) -> tuple[DuckDBPyRelation, DuckDBPyRelation, Callable[[], Any] | None]:
    """Give the rows, each with the same row of `table`: typed, as text, and as the DataFrame that they were."""
    connection, file = session.connection, without_wildcards(rows.file.as_posix())
    session.run(
        lambda: connection.execute(
            "create temp table _theirs as from read_parquet(?, hive_partitioning = false)", [file]
        )
    )
    names = {column: _free_name(column, rows.header) for column in connection.table(table).columns}
    ours = ", ".join(f"ours.{quoted_name(old)} as {quoted_name(new)}" for old, new in names.items())

    def with_ours(theirs: list[str]) -> DuckDBPyRelation:
        listed = (
            f"{own} as {quoted_name(name)}" for own, name in zip(theirs, rows.header, strict=True)
        )
        return connection.sql(
            f"select {', '.join(listed)}, {ours} from _theirs positional join {table} as ours"
        )

    def make_frame() -> Any:
        added = connection.sql(f"select {ours} from {table} as ours").df()
        return rows.given.assign(**{name: values.array for name, values in added.items()})

    columns = [f"_theirs.c{n}" for n in range(len(rows.header))]
    if rows.frame is not None:
        return with_ours(columns), with_ours(columns), None if rows.given is None else make_frame
    as_text = [f"nullif({column}, '')" for column in columns]
    typed = [
        f"try_cast({_value(column)} as {kind})"
        if (kind := _number_type(connection, column, heading))
        else text
        for column, heading, text in zip(columns, rows.header, as_text, strict=True)
    ]
    return with_ours(typed), with_ours(as_text), None


def _free_name(column: str, header: list[str]) -> str:
    name, used = column, {heading.lower() for heading in header}
    while name.lower() in used:
        name = f"aod_{name}"
    if name != column:
        warn(f"the rows have a column `{column}` of their own, so ours is named {name}")
    return name


def _value(column: str) -> str:
    blanks = ", ".join(map(literal, sorted(NO_VALUE)))
    return f"case when lower(trim({column})) not in ({blanks}) then trim({column}) end"


def _number_type(connection: DuckDBPyConnection, column: str, heading: str) -> str | None:
    """Give the type of a column that holds only numbers and is no ID."""
    if sounds_like_an_id(heading):
        return None
    tests = " ".join(
        f"when bool_and(regexp_full_match(value, '{pattern}')) then '{kind}'"
        for kind, pattern in _NUMBERS.items()
    )
    values = (
        f"select {_value('cell')} as value from (select distinct {column} as cell from _theirs)"
    )
    kind: str | None = connection.execute(f"select case {tests} end from ({values})").fetchall()[0][
        0
    ]
    return kind
