"""The user's own columns of a file of measurements, put beside ours."""

from collections.abc import Callable
from itertools import compress
from typing import Any

from duckdb import DuckDBPyConnection, DuckDBPyRelation

from ..catalog.quoting import literal, quoted_name, without_wildcards
from ..formats.text.cells import NO_VALUE
from ..places.read.files import warn
from ..places.read.ids import sounds_like_an_id
from ..places.read.measurements import Measurements
from .session import Session

# A leading zero or plus, or more digits than a double keeps of a whole number, make it a code.
_WHOLE = r"-?(0|[1-9]\d{0,14})"
_POWER = r"([eE][+-]?\d\d?)?"
_IN_THOUSANDS = r"-?[1-9]\d{0,2}(%s\d{3})+"
_FORMS = {
    "whole": _WHOLE,
    "point": rf"({_WHOLE}(\.\d*)?|-?\.\d+){_POWER}|{_IN_THOUSANDS % ','}(\.\d+)?",
    "comma": rf"({_WHOLE}(,\d+)?|-?,\d+){_POWER}|{_IN_THOUSANDS % '[.]'}(,\d+)?",
    "without_commas": "[^,]*",
}
_NUMBERS = {
    "whole": "try_cast({} as bigint)",
    # Most cells need no tidying, which costs five times as much as the cast.
    "point": "coalesce(nullif(try_cast({1} as double), 'nan'), try_cast(replace({0}, ',', '') as double))",
    "comma": "try_cast(replace(replace({}, '.', ''), ',', '.') as double)",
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
    forms = _chosen([_forms(connection, *each) for each in zip(columns, rows.header, strict=True)])
    typed = [
        _NUMBERS[form].format(_value(column), column) if form else text
        for column, form, text in zip(columns, forms, as_text, strict=True)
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
    return f"case when lower(trim({column})) not in ({blanks}) then replace(trim({column}), '\N{MINUS SIGN}', '-') end"


def _forms(connection: DuckDBPyConnection, column: str, heading: str) -> set[str]:
    """Give the ways in which all of a column can be read as numbers, unless it is an ID."""
    if sounds_like_an_id(heading):
        return set()
    tests = (f"bool_and(regexp_full_match(value, '{pattern}'))" for pattern in _FORMS.values())
    values = (
        f"select {_value('cell')} as value from (select distinct {column} as cell from _theirs)"
    )
    [fits] = connection.execute(f"select {', '.join(tests)} from ({values})").fetchall()
    return set(compress(_FORMS, fits))


def _chosen(forms: list[set[str]]) -> list[str | None]:
    """Give each column one form, or None for text."""
    marks = {min(own) for own in forms if len(own & _NUMBERS.keys()) == 1}

    def chosen(own: set[str]) -> str | None:
        if "whole" in own:
            return "whole"
        if len(fitting := own & _NUMBERS.keys()) < 2:
            return min(fitting, default=None)
        if "without_commas" in own:  # such as 1.234
            return None if marks == {"comma"} else "point"
        return min(marks) if len(marks) == 1 else None  # 1,234 follows the other columns

    return list(map(chosen, forms))
