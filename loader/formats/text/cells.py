"""Encodings and cells of delimited text."""

import codecs
import csv

DELIMITERS = ",;\t|"
_BLANKS = f' {DELIMITERS}"\xa0\ufeff\x1a\0'
NO_VALUE = frozenset(("", "na", "n/a", "#n/a", "nan", "null", "none", "-"))  # in lower case
_BYTE_ORDER_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)


def detect_encoding(head: bytes) -> str:
    """Tell the encoding from a byte-order mark or the zeros of UTF-16, or else assume UTF-8."""
    for marks, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(marks):
            return encoding
    if head[1::2].count(0) > len(head) // 3:
        return "utf-16-le"
    return "utf-16-be" if head[0::2].count(0) > len(head) // 3 else "utf-8-sig"


def split_cells(line: str, delimiter: str) -> list[str]:
    if '"' in line:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return line.split(delimiter)


def is_blank(line: str) -> bool:
    """Say whether a line holds no values. A spreadsheet saves an empty row as its delimiters."""
    return not line.strip(_BLANKS)


def tidy(cell: str) -> str:
    """Take the spaces and the invisible marks off a cell's ends."""
    return cell.strip().strip("\ufeff\u200b\x1a\0")


def plain_number(cell: str, has_decimal_commas: bool) -> str:
    """Rewrite a cell's number as `float` reads it."""
    text = cell.strip().lower().replace("\N{MINUS SIGN}", "-")
    return text.replace(",", ".") if has_decimal_commas else text
