"""A result as a table, CSV or JSON, in chunks, so that no result has to fit in memory."""

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from ...catalog.quoting import list_literal, literal

if TYPE_CHECKING:
    from duckdb import DuckDBPyRelation
from ...errors import one_line

_BATCH_ROWS = 10_000
_FLOATS = ("float", "double")
_NUMBERS = (*_FLOATS, "decimal", "tinyint", "smallint", "integer", "bigint", "hugeint")
# A spreadsheet runs a cell that starts like this as a formula.
_FORMULA = r"'^[\t\r\n ]*[=+@-]|^[\t\r]'"


class Chunk(NamedTuple):
    text: str
    n_rows: int


def _is_number(kind: Any) -> bool:
    return str(kind.id).removeprefix("u") in _NUMBERS


def _batches(result: "DuckDBPyRelation") -> Iterator[list[list[Any]]]:
    """Give some rows at a time, by column.

    They come through Arrow, since memory grows with DuckDB's row iterator.
    """
    for batch in result.arrow(_BATCH_ROWS):
        if batch.num_rows:
            yield [column.to_pylist() for column in batch.columns]


def _csv_cell(text: str) -> str:
    # A leading apostrophe keeps a name or a path as text in a spreadsheet.
    is_number = f"try_cast({text} as double) is not null or regexp_full_match({text}, '-[0-9,]*')"
    is_formula = f"regexp_matches({text}, {_FORMULA}) and not ({is_number})"
    safe = f"if({is_formula}, '''' || {text}, {text})"
    needs_quotes = f"""regexp_matches({text}, '[",;\\t\\r\\n]|^$')"""
    return f"""if({needs_quotes}, '"' || replace({safe}, '"', '""') || '"', {safe})"""


def csv_chunks(result: "DuckDBPyRelation", evaluate: Callable[[str], str]) -> Iterator[Chunk]:
    """Give a result as CSV.

    DuckDB joins the cells: its COPY cannot write to a stream, and Python is far slower.
    """
    plain = ("boolean", "date", "timestamp")
    cells = [
        f"#{n}::varchar" if _is_number(kind) or kind.id in plain else _csv_cell(f"(#{n}::varchar)")
        for n, kind in enumerate(result.types, start=1)
    ]
    separator = ", ',', "
    names = f"list_transform({list_literal(result.columns)}, lambda name: {_csv_cell('name')})"
    header = evaluate(f"array_to_string({names}, ',')") + "\n"
    # A lone empty cell is quoted, since readers pass over a blank line.
    lines = result.project(f"""coalesce(nullif(concat({separator.join(cells)}), ''), '""')""")
    for (batch,) in _batches(lines):
        yield Chunk(header + "\n".join(batch) + "\n", len(batch))
        header = ""
    yield Chunk(header, 0)


def json_chunks(result: "DuckDBPyRelation") -> Iterator[Chunk]:
    """Give a result as a JSON array of objects, one to a line.

    NaN becomes null, as JSON has none.
    """
    members, names = [], list[str]()
    for n, (name, kind) in enumerate(zip(result.columns, result.types, strict=True), start=1):
        names.append(f"{name}_{n}" if name in names else name)
        value = (
            f"if(isfinite(#{n}), #{n}::varchar::double, null)" if kind.id == "float" else f"#{n}"
        )
        if kind.id == "double":
            value = f"if(isfinite(#{n}), #{n}, null)"
        members += [literal(names[-1]), value]
    opening = "["
    for (batch,) in _batches(result.project(f"json_object({', '.join(members)})::varchar")):
        yield Chunk(opening + ",\n ".join(batch), len(batch))
        opening = ",\n "
    yield Chunk("[]\n" if opening == "[" else "]\n", 0)


def _show(value: object) -> str:
    if value is None:
        return "NULL"
    if isinstance(value, float):
        return repr(round(value, 6)) if abs(value) >= 1e-3 else repr(float(f"{value:.4g}"))
    return value if isinstance(value, str) and value.isprintable() else one_line(value)


def table_lines(
    header: Sequence[str], rows: Sequence[Sequence[object]], is_right: Sequence[bool]
) -> list[list[str]]:
    """Lay out a table as lines of padded cells: the header, a rule, then the rows."""
    shown = [[_show(value) for value in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*shown, strict=True)]
    shown.insert(1, ["-" * width for width in widths])
    layout = list(zip(widths, is_right, strict=True))
    return [
        [
            cell.rjust(w) if right else cell.ljust(w)
            for cell, (w, right) in zip(row, layout, strict=True)
        ]
        for row in shown
    ]


def join_lines(lines: Sequence[Sequence[str]]) -> str:
    return "".join("  ".join(line).rstrip() + "\n" for line in lines)


def _printable(result: "DuckDBPyRelation") -> "DuckDBPyRelation":
    kinds = enumerate(result.types, start=1)
    return result.project(
        ", ".join(f"#{n}::varchar{'::double' if k.id in _FLOATS else ''} as c{n}" for n, k in kinds)
    )


def table_chunks(result: "DuckDBPyRelation") -> Iterator[Chunk]:
    """Give every row and column as a table, for a pipe or a file."""
    is_right, skip = [_is_number(kind) for kind in result.types], 0
    for batch in _batches(_printable(result)):
        rows = list(zip(*batch, strict=True))
        yield Chunk(join_lines(table_lines(result.columns, rows, is_right)[skip:]), len(rows))
        skip = 2
    if not skip:
        yield Chunk(join_lines(table_lines(result.columns, [], is_right)), 0)


def screen_table(result: "DuckDBPyRelation", width: int, max_rows: int) -> tuple[Chunk, str]:
    """Give as much of a table as fits a terminal, and a note of what was left out."""
    rows = _printable(result.limit(max_rows + 1)).fetchall()
    lines = table_lines(result.columns, rows[:max_rows], [_is_number(k) for k in result.types])
    notes = [f"only the first {max_rows} rows"] if len(rows) > max_rows else []
    fitting = max(
        n for n in range(1, len(lines[0]) + 1) if n == 1 or len("  ".join(lines[0][:n])) <= width
    )
    if hidden := result.columns[fitting:]:
        if len(rows) == 1:  # a single wide row reads best on its side
            sideways = table_lines(
                ("column", "value"), list(zip(result.columns, rows[0], strict=True)), [False] * 2
            )
            return Chunk(join_lines(sideways), 1), ""
        notes.append(
            f"without {', '.join(hidden[:6])}"
            + (f" and {len(hidden) - 6} more" if hidden[6:] else "")
        )
    note = f"Cut short: {', '.join(notes)}. For all of it, use -o FILE or a pipe." if notes else ""
    shown = Chunk(join_lines([line[:fitting] for line in lines]), len(rows[:max_rows]))
    return shown, note or ("" if rows else "No rows.")
