"""The cells of delimited text."""

import csv

DELIMITERS = ",;\t|"
BLANKS = f' {DELIMITERS}"\xa0\ufeff\x1a\0'
NO_VALUE = frozenset(("", "na", "n/a", "#n/a", "nan", "null", "none", "-"))  # in lower case


def split_cells(line: str, delimiter: str) -> list[str]:
    if '"' in line:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return line.split(delimiter)


def is_blank(line: str) -> bool:
    """Say whether a line holds no values. A spreadsheet saves an empty row as its delimiters."""
    return not line.strip(BLANKS)


def tidy(cell: str) -> str:
    """Take the spaces and the invisible marks off a cell's ends."""
    return cell.strip().strip("\ufeff\u200b\x1a\0")


def plain_number(cell: str, has_decimal_commas: bool) -> str:
    """Rewrite a cell's number as `float` reads it."""
    text = cell.strip().lower().replace("\N{MINUS SIGN}", "-")
    return text.replace(",", ".") if has_decimal_commas else text
