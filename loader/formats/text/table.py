"""A small table as people save it: any delimiter or encoding, or a workbook, under any title rows."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from ...errors import BadInput, in_words
from . import workbook
from .cells import DELIMITERS, detect_encoding, is_blank

MAX_BYTES = 100 * 2**20
_MAX_TITLE_ROWS = 60
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"

Row = tuple[int, list[str]]  # with its line's number
IsHeader = Callable[[Sequence[str]], bool]


@dataclass
class Table:
    header: list[str]
    rows: list[Row]  # each as wide as the header
    warnings: list[str] = field(default_factory=list)


def read_table(path: Path, is_header: IsHeader, sheet: str | None = None) -> Table | None:
    """Read the table in a text file or a workbook. None if no row near the top is a header."""
    with path.open("rb") as handle:
        content = handle.read(MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        raise BadInput(f"over the limit of {MAX_BYTES >> 20} MB")
    if workbook.is_workbook(io.BytesIO(content)):
        return _from_workbook(content, is_header, sheet)
    if content.startswith((_OLD_EXCEL, b"PK\x03\x04")):
        raise BadInput("not text, nor a whole .xlsx workbook; save it as .xlsx or .csv")
    text, warnings = _decode(content)
    for delimiter in f"{DELIMITERS} ":
        if table := _under_header(_text_rows(text, delimiter), is_header):
            table.warnings += warnings
            return table
    return None


def _from_workbook(content: bytes, is_header: IsHeader, wanted: str | None) -> Table | None:
    sheets = workbook.sheets(io.BytesIO(content))
    if wanted is not None and wanted not in sheets:
        raise BadInput(f"no sheet {wanted!r}; it has {in_words(sheets, 'and')}")
    tables = {
        name: table
        for name, rows in sheets.items()
        if wanted in (None, name) and (table := _under_header(enumerate(rows, 1), is_header))
    }
    if len(tables) > 1:
        raise BadInput(
            f"the sheets {in_words(tables, 'and')} could each be it; choose with --layer"
        )
    return next(iter(tables.values()), None)


def _decode(content: bytes) -> tuple[str, list[str]]:
    try:
        return content.decode(detect_encoding(content[:512])), []
    except UnicodeError:
        warning = "it is not UTF-8, and was read as Windows-1252; check any accented names"
        return content.decode("cp1252", errors="replace"), [warning]


def _text_rows(text: str, delimiter: str) -> Iterator[Row]:
    text = re.sub(r"\r*\n|\r", "\n", text).rstrip("\x1a\0")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, cells
    except csv.Error as error:
        raise BadInput(f"line {reader.line_num} cannot be read as a table ({error})") from None


def _under_header(rows: Iterable[Row], is_header: IsHeader) -> Table | None:
    tidied = (
        (line, [cell.strip().strip("\ufeff\u200b") for cell in cells])
        for line, cells in rows
        if not is_blank("".join(cells))
    )
    header = next((cells for _, cells in islice(tidied, _MAX_TITLE_ROWS) if is_header(cells)), None)
    if header is None:
        return None
    table = Table(_trimmed(header), [])
    width = len(table.header)
    for line, cells in tidied:
        if len(cells := _trimmed(cells)) > width:
            raise BadInput(
                f"line {line} has {len(cells)} values under {width} column names; "
                "put quotes around any value that holds the delimiter"
            )
        if cells != table.header:  # as where two lists were joined
            table.rows.append((line, cells + [""] * (width - len(cells))))
    return table


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells
