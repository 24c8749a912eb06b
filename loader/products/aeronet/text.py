"""AERONET's text, as downloaded or as re-saved, split into headers and rows of cells."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO

from ...errors import BadInput, DamagedInput, OtherKind
from ...formats.text import workbook
from ...formats.text.cells import is_blank, split_cells
from ...formats.text.encodings import encoding_of

DATE, TIME = "date(dd:mm:yyyy)", "time(hh:mm:ss)"
MAX_LINE = 65_536  # real lines are under 8,000 characters
_MAX_PREAMBLE = 60  # lines; real files have 5 or 6
_WANTED = "aodlake reads Version 3 direct-sun AOD files, all points or daily"

# The group is the delimiter, on whichever side of the date's column it stands.
_DATE_NAME = r"date_?[(.]dd[:.-]mm[:.-]y{2,4}[).]"  # R puts a dot for each bracket and colon
_COLUMN_NAMES = re.compile(
    rf'(?=[,;\t|][ "]{{0,9}}{_DATE_NAME}|{_DATE_NAME}[ "]{{0,9}}[,;\t|])[^,;\t|]*([,;\t|])',
    re.IGNORECASE,
)
_BANNER = re.compile(
    r"\W*(AERONET Version \d(; SDA Version [\d.]+)?|AERONET Data Download .*"
    r"|Version 2 Direct Sun Algorithm|.{0,40}Maritime Aerosol Network.*)\W*$"
)
_TAG = re.compile(r"<[^<>]*>")


class OtherProduct(OtherKind):
    def __init__(self, kind: str) -> None:
        super().__init__(f"an AERONET {kind} file; {_WANTED}")


@dataclass(frozen=True)
class Header:
    preamble: str
    names: tuple[str, ...]  # as `plain_name` gives them
    delimiter: str
    prefix: str  # for messages: where in a workbook it is

    def error(self, line: int, cause: str) -> BadInput:
        return BadInput(f"{self.prefix}line {line}: {cause}")


Row = tuple[Header, int, list[str]]


def plain_name(name: str) -> str:
    """Give a column's name in lower case and without punctuation.

    R changes the punctuation, and puts an X before a digit, which is dropped too.
    """
    return re.sub(r"^x(?=\d)|[\W_]", "", name.strip().lower())


def _lines(stream: IO[bytes]) -> Iterator[str]:
    # All that is kept is ASCII, so a legacy code page in the contact line does no harm.
    stream.seek(0)
    encoding = encoding_of(io.BytesIO(stream.read(16)))  # enough to tell UTF-16
    stream.seek(0)
    text = io.TextIOWrapper(stream, encoding, errors="replace")
    try:
        for line in iter(partial(text.readline, MAX_LINE), ""):
            # The web service wraps its lines in HTML unless it is told not to.
            yield (_TAG.sub("", line) if "<" in line else line).rstrip("\n\x1a")
    finally:
        if not stream.closed:
            text.detach()


def _is_aeronet(lines: Iterator[str]) -> bool:
    for number, line in enumerate(islice(lines, _MAX_PREAMBLE)):
        is_banner = number < 3 and _BANNER.match(line[:200])
        if is_banner or (_COLUMN_NAMES.search(line) and re.search("AO[DT]_", line, re.I)):
            return True
    return False


def _sheet_lines(rows: list[list[str]]) -> Iterator[str]:
    """Give a sheet's rows as tab-separated lines, with the empty last cells that it omits."""
    width = max(map(len, rows), default=0)
    for row in rows:
        yield "\t".join(
            [*(re.sub(r'[\t\r\n"]', " ", cell) for cell in row), *[""] * (width - len(row))]
        )


def _texts(path: Path) -> Iterator[tuple[str, Iterator[str]]]:
    """Give each AERONET text in the file: where it is, as a prefix for messages, and its lines."""
    with path.open("rb") as handle:
        if handle.read(4) == b"PK\x03\x04":
            handle.seek(0)
            for name, rows in workbook.sheets(
                handle, lambda top: _is_aeronet(_sheet_lines(top))
            ).items():
                yield f"sheet {name}, ", _sheet_lines(rows)
        elif _is_aeronet(_lines(handle)):
            yield "", _lines(handle)


def read_rows(path: Path) -> Iterator[Row | None]:
    """Give the rows of each AERONET text in a file, and None after each text.

    That tells a text without rows from a file that is not AERONET's.
    """
    for prefix, lines in _texts(path):
        yield from _rows(lines, prefix)
        yield None


def _rows(lines: Iterator[str], prefix: str) -> Iterator[Row]:
    header, preamble, has_rows, has_row_names = None, list[str](), False, False
    for number, line in enumerate(lines, start=1):
        if len(line) >= MAX_LINE - 1:
            raise BadInput(f"{prefix}line {number} is over the limit of {MAX_LINE:,} characters")
        if is_blank(line):
            continue
        start = line[:200]
        if ("dd" in line or "DD" in line) and (match := _COLUMN_NAMES.search(line)):
            names = [plain_name(cell) for cell in split_cells(line, match[1])]
            while not names[-1]:
                names.pop()
            text = header.preamble if header else "\n".join(preamble)
            header, preamble = Header(text, tuple(names), match[1], prefix), []
            if kind := _other_product(text, header.names):
                if has_rows:
                    raise header.error(number, f"an AERONET {kind} file is joined on; split them")
                raise OtherProduct(kind)
        elif header is None or ("AERONET" in start and _BANNER.match(start)):  # files joined
            header = None
            preamble.append(line)
            if len(preamble) > _MAX_PREAMBLE:
                break
        else:
            cells = split_cells(line, header.delimiter)
            if not has_rows:  # R's write.table numbers the rows, and gives that column no name
                has_row_names = (
                    cells[0].isdigit()
                    and len(cells) == len(header.names) + 1
                    and bool(header.names[0])
                )
            has_rows = True
            yield header, number, _checked_width(header, number, cells[has_row_names:])
    if len(preamble) > 1:
        if kind := _other_product("\n".join(preamble[:8]), ()):
            raise OtherProduct(kind)
        raise DamagedInput(f"{prefix}AERONET text with no line of column names")


def _checked_width(header: Header, number: int, cells: list[str]) -> list[str]:
    width = len(header.names)
    if len(cells) < width or any(cell.strip() for cell in cells[width:]):
        raise header.error(
            number,
            f"{len(cells)} values under {width} column names; the file is cut short or was "
            "edited, so download it again",
        )
    return cells


def _other_product(preamble: str, names: tuple[str, ...]) -> str | None:
    if "Maritime Aerosol Network" in preamble or "microtopsnumber" in names:
        return "Maritime Aerosol Network"
    if "Version 2" in preamble or any(name.startswith("aot") for name in names):
        return "Version 2"
    if "SDA" in preamble.split() or any(re.search(r"nmtau[afc]$", name) for name in names):
        return "SDA (fine and coarse mode)"
    if any(name.endswith("nmtotal") for name in names) or "Total Optical Depth" in preamble:
        return "total optical depth"
    if re.search(r"Monthly Av|^\W*Month\W+AOD_", preamble, re.MULTILINE):
        return "monthly means"
    for word in ("Inversion", "Lunar"):
        if word in preamble:
            return word.lower()
    if names and not (
        plain_name(DATE) in names and any(re.fullmatch(r"aod\d+nm", name) for name in names)
    ):
        return "inversion or other non-AOD"
    return None
