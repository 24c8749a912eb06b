"""The user's own columns of a file of measurements, put beside ours."""

from duckdb import DuckDBPyRelation

from ...catalog.quoting import literal, quoted_name, without_wildcards
from ...formats.text.cells import NO_VALUE
from ...places.read.files import warn
from ...places.read.ids import sounds_like_an_id
from ...places.read.measurements import Measurements
from .sampler import Sampler

# A leading zero or plus, or more digits than a double keeps of a whole number, make it a code.
_NUMBERS = {
    "bigint": r"0|-?[1-9]\d{0,14}",
    "double": r"-?((0|[1-9]\d{0,14})(\.\d*)?|\.\d+)([eE][+-]?\d\d?)?",
}


def beside(sampler: Sampler, rows: Measurements, table: str, as_text: bool) -> DuckDBPyRelation:
    """Give the rows under their own headings, each with the same row of `table`."""
    connection = sampler.session.connection
    file = f"read_parquet({literal(without_wildcards(rows.file.as_posix()))})"
    theirs = [f"c{n}" for n in range(len(rows.header))]
    if rows.frame is None:
        types = [None] * len(theirs) if as_text else _number_types(sampler, rows, file)
        theirs = [
            f"try_cast({_value(column)} as {kind})" if kind else f"nullif({column}, '')"
            for column, kind in zip(theirs, types, strict=True)
        ]
    listed = [f"{own} as {quoted_name(h)}" for own, h in zip(theirs, rows.header, strict=True)]
    used = {heading.lower() for heading in rows.header}
    for column in connection.table(table).columns:
        name = column
        while name.lower() in used:
            name = f"aod_{name}"
        if name != column:
            warn(f"the rows have a column `{column}` of their own, so ours is named {name}")
        listed.append(f"ours.{quoted_name(column)} as {quoted_name(name)}")
    inner = ", ".join(f"c{n}" for n in range(len(theirs)))
    return connection.sql(
        f"select {', '.join(listed)} from (select {inner} from {file}) positional join {table} as ours"
    )


def _value(column: str) -> str:
    blanks = ", ".join(map(literal, sorted(NO_VALUE)))
    return f"case when lower(trim({column})) not in ({blanks}) then trim({column}) end"


def _number_types(sampler: Sampler, rows: Measurements, file: str) -> list[str | None]:
    """Give the type of each column that holds only numbers and is no ID, and None for the others."""
    types: list[str | None] = []
    for n, heading in enumerate(rows.header):
        tests = " ".join(
            f"when bool_and(regexp_full_match(value, '{pattern}')) then '{kind}'"
            for kind, pattern in _NUMBERS.items()
        )
        values = f"select {_value(f'c{n}')} as value from (select distinct c{n} from {file})"
        query = f"select case {tests} end from ({values})"
        connection = sampler.session.connection
        types.append(None if sounds_like_an_id(heading) else connection.sql(query).fetchall()[0][0])
    return types
