"""A small table as people save it: any delimiter or encoding, or a workbook, under any title rows."""

import csv
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import IO

from ...errors import BadInput, in_words
from .. import zips
from . import workbook
from .cells import DELIMITERS, is_blank
from .encodings import decode

MAX_BYTES = 100 * 2**20
_MAX_TITLE_ROWS = 60
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_GZIP = b"\x1f\x8b"
_TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".dat", ".xlsx")
_TOO_LARGE = f"over the limit of {MAX_BYTES >> 20} MB"
_NOT_A_TABLE = "not text, nor a whole .xlsx workbook; save it as .xlsx or .csv"

Row = tuple[int, list[str]]  # with its line's number
IsHeader = Callable[[Sequence[str]], bool]


@dataclass
class Table:
    header: list[str]
    rows: list[Row]  # each as wide as the header
    warnings: list[str] = field(default_factory=list)


def read_table(
    path: Path, is_header: IsHeader, part: str | None = None, encoding: str | None = None
) -> Table | None:
    """Read the table in a text file or a workbook, which may be in a zip or gzipped.

    `part` chooses a sheet, or a file of a zip. Gives None if no row near the top is a header.
    """
    with path.open("rb") as handle:
        content = _limited(handle)
    try:
        if content.startswith(_GZIP):
            content = _limited(gzip.GzipFile(fileobj=io.BytesIO(content)))
        if zipfile.is_zipfile(io.BytesIO(content)) and not workbook.is_workbook(
            io.BytesIO(content)
        ):
            return _from_zip(content, is_header, part, encoding)
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError) as error:
        raise BadInput(f"it cannot be unpacked ({error})") from None
    return _from_file(content, is_header, part, encoding)


def _limited(stream: IO[bytes] | gzip.GzipFile) -> bytes:
    content = stream.read(MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        raise BadInput(_TOO_LARGE)
    return content


def _from_file(
    content: bytes, is_header: IsHeader, sheet: str | None, encoding: str | None
) -> Table | None:
    if workbook.is_workbook(io.BytesIO(content)):
        sheets = workbook.sheets(io.BytesIO(content))
        return _chosen(
            "sheet",
            sheets,
            sheet,
            lambda name: _under_header(enumerate(sheets[name], 1), is_header),
        )
    if content.startswith((_OLD_EXCEL, b"PK\x03\x04")):
        raise BadInput(_NOT_A_TABLE)
    text, warnings = decode(content, encoding)
    for delimiter in f"{DELIMITERS} ":
        if table := _under_header(_text_rows(text, delimiter), is_header):
            table.warnings += warnings
            return table
    return None


def _from_zip(
    content: bytes, is_header: IsHeader, wanted: str | None, encoding: str | None
) -> Table | None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        sizes = {
            member.filename: member.file_size
            for member in zips.members(archive)
            if member.filename.lower().endswith(_TABLE_ENDINGS)
        }
        if not sizes:
            raise BadInput(_NOT_A_TABLE)
        if sizes.get(wanted or "", sum(sizes.values())) > MAX_BYTES:
            raise BadInput(_TOO_LARGE)
        # With one file there is none to choose, so the choice is of its sheet.
        sheet, wanted = (
            (wanted, None) if len(sizes) == 1 and wanted not in sizes else (None, wanted)
        )
        return _chosen(
            "file",
            sizes,
            wanted,
            lambda name: _from_file(archive.read(name), is_header, sheet, encoding),
        )


def _chosen(
    noun: str, names: Collection[str], wanted: str | None, read: Callable[[str], Table | None]
) -> Table | None:
    """Read the part that is wanted, or else the only one that holds a table."""
    if wanted is not None and wanted not in names:
        raise BadInput(f"no {noun} {wanted!r}; it has {in_words(names, 'and')}")
    tables = {name: table for name in names if wanted in (None, name) and (table := read(name))}
    if len(tables) > 1:
        raise BadInput(
            f"the {noun}s {in_words(tables, 'and')} could each be it; choose with --layer"
        )
    return next(iter(tables.values()), None)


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
