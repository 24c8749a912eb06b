"""The sheets of an .xlsx workbook, with each cell as the text that the spreadsheet shows."""

import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import closing
from datetime import datetime, time
from decimal import Decimal
from itertools import islice
from typing import IO, Any

from ...errors import BadInput

MAX_UNPACKED_BYTES = 500 * 2**20
_FIRST_ROWS = 60

Rows = list[list[str]]


def is_workbook(stream: IO[bytes]) -> bool:
    try:
        with zipfile.ZipFile(stream) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except zipfile.BadZipFile:
        return False


def _shown(cell: Any) -> str:
    """Give a cell as text.

    Its format may add zeros, as an ID's 000000000 does. It never takes digits away.
    """
    value = cell.value
    if isinstance(value, datetime):
        return value.date().isoformat() if value.time() == time() else value.isoformat(" ")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    whole, _, decimals = f"{Decimal(repr(abs(value))):f}".removesuffix(".0").partition(".")
    if zeros := re.fullmatch(r"(0+)(?:\.(0+))?", cell.number_format or ""):
        whole, decimals = whole.zfill(len(zeros[1])), decimals.ljust(len(zeros[2] or ""), "0")
    return f"{'-' if value < 0 else ''}{whole}{'.' if decimals else ''}{decimals}"


def sheets(
    stream: IO[bytes], is_wanted: Callable[[Rows], bool] = lambda _: True
) -> dict[str, Rows]:
    """Read the rows of each visible sheet whose first rows are wanted."""
    import openpyxl  # noqa: PLC0415  (slow to import, and most input is text)

    with zipfile.ZipFile(stream) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise BadInput(f"it unpacks to over the limit of {MAX_UNPACKED_BYTES >> 20} MB")
    try:
        with (
            warnings.catch_warnings(action="ignore"),  # of styles that it does not know
            closing(openpyxl.load_workbook(stream, read_only=True, data_only=True)) as book,
        ):
            visible = (sheet for sheet in book.worksheets if sheet.sheet_state == "visible")
            return {
                s.title: list(_rows(s))
                for s in visible
                if is_wanted(list(islice(_rows(s), _FIRST_ROWS)))
            }
    except (zipfile.BadZipFile, KeyError, ValueError, SyntaxError) as error:
        raise BadInput(f"a damaged workbook ({error}); save it again") from None


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some programs write a wrong size, which would hide rows
    return ([_shown(cell) for cell in row] for row in sheet.iter_rows())
