"""A table as people save it: any delimiter or encoding, or a workbook, under any title rows."""

import csv
import gzip
import io
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO, cast

from ...errors import BadInput, in_words
from .. import zips
from . import workbook
from .cells import DELIMITERS, is_blank, tidy
from .encodings import encoding_of

MAX_BYTES = 100 * 2**20
_CHUNK_BYTES = 2**20
_MAX_TITLE_ROWS = 60
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_GZIP = b"\x1f\x8b"
_ZIP = b"PK\x03\x04"
_TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".dat", ".xlsx")
_NOT_A_TABLE = "not text, nor a whole .xlsx workbook; save it as .xlsx or .csv"

Row = tuple[int, list[str]]  # with its line's number
IsHeader = Callable[[Sequence[str]], bool]
Opener = Callable[[], AbstractContextManager[IO[bytes]]]  # a text is read more than once


@dataclass
class Table:
    header: list[str]
    rows: Iterator[Row]  # each as wide as the header, and read only when it is asked for
    warnings: list[str] = field(default_factory=list)


def read_table(
    path: Path,
    is_header: IsHeader,
    part: str | None = None,
    encoding: str | None = None,
    max_bytes: int = MAX_BYTES,
) -> Table | None:
    """Open the table in a text file or a workbook, which may be in a zip or gzipped.

    `part` chooses a sheet, or a file of a zip. Gives None if no row near the top is a header.
    """
    reader = _Reader(is_header, encoding, max_bytes)
    opener: Opener = partial(_opened, path)
    if path.is_file():
        reader.check_size(path.stat().st_size)
    else:  # a pipe can be read only once
        opener = partial(io.BytesIO, b"".join(reader.chunks(opener)))
    try:
        if _start(opener).startswith(_GZIP):
            opener = partial(_gunzipped, opener)
        with opener() as stream:
            is_zip = _start(opener) == _ZIP and zipfile.is_zipfile(stream)
            is_zip = is_zip and not workbook.is_workbook(stream)
        return reader.from_zip(opener, part) if is_zip else reader.from_file(opener, part)
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError) as error:
        raise BadInput(f"it cannot be unpacked ({error})") from None


def _opened(path: Path) -> IO[bytes]:
    return path.open("rb")


def _start(opener: Opener) -> bytes:
    with opener() as stream:
        return stream.read(4)


@contextmanager
def _gunzipped(opener: Opener) -> Iterator[IO[bytes]]:
    with opener() as packed, gzip.GzipFile(fileobj=packed) as stream:
        yield cast("IO[bytes]", stream)


@contextmanager
def _unzipped(opener: Opener, name: str) -> Iterator[IO[bytes]]:
    with opener() as packed, zipfile.ZipFile(packed) as archive, archive.open(name) as stream:
        yield stream


@dataclass
class _Reader:
    is_header: IsHeader
    encoding: str | None
    max_bytes: int

    def check_size(self, size: int) -> None:
        if size > self.max_bytes:
            raise BadInput(f"over the limit of {self.max_bytes >> 20:,} MB")

    def chunks(self, opener: Opener) -> Iterator[bytes]:
        size = 0
        with opener() as stream:
            while chunk := stream.read(_CHUNK_BYTES):
                self.check_size(size := size + len(chunk))
                yield chunk

    def from_file(self, opener: Opener, sheet: str | None) -> Table | None:
        if _start(opener) in (_OLD_EXCEL, _ZIP):
            if not workbook.is_workbook(content := io.BytesIO(b"".join(self.chunks(opener)))):
                raise BadInput(_NOT_A_TABLE)
            sheets = workbook.sheets(content)
            return _chosen(
                "sheet", sheets, sheet, lambda name: self._table(enumerate(sheets[name], 1))
            )
        encoding, warnings = encoding_of(partial(self.chunks, opener), self.encoding)
        for delimiter in f"{DELIMITERS} ":
            if table := self._table(_text_rows(opener, encoding, delimiter)):
                table.warnings += warnings
                return table
        return None

    def from_zip(self, opener: Opener, wanted: str | None) -> Table | None:
        with opener() as stream, zipfile.ZipFile(stream) as archive:
            sizes = {
                member.filename: member.file_size
                for member in zips.members(archive)
                if member.filename.lower().endswith(_TABLE_ENDINGS)
            }
        if not sizes:
            raise BadInput(_NOT_A_TABLE)
        self.check_size(sizes.get(wanted or "", sum(sizes.values())))
        # With one file there is none to choose, so the choice is of its sheet.
        sheet, wanted = (
            (wanted, None) if len(sizes) == 1 and wanted not in sizes else (None, wanted)
        )
        return _chosen(
            "file",
            sizes,
            wanted,
            lambda name: self.from_file(partial(_unzipped, opener, name), sheet),
        )

    def _table(self, rows: Iterator[Row]) -> Table | None:
        filled = (cells for _, cells in rows if not is_blank("".join(cells)))
        tops = (list(map(tidy, cells)) for cells in islice(filled, _MAX_TITLE_ROWS))
        header = next(filter(self.is_header, tops), None)
        return None if header is None else Table(_trimmed(header), _fitted(rows, header))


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


def _text_rows(opener: Opener, encoding: str, delimiter: str) -> Iterator[Row]:
    with opener() as stream, io.TextIOWrapper(stream, encoding, errors="replace") as text:
        reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True)
        try:
            for cells in reader:
                yield reader.line_num, cells
        except csv.Error as error:
            raise BadInput(f"line {reader.line_num} cannot be read as a table ({error})") from None


def _fitted(rows: Iterator[Row], header: list[str]) -> Iterator[Row]:
    """Make each row as wide as the header. Leave out empty rows, and the header where two lists were joined."""
    width, last_heading = len(header), header[-1]
    for row in rows:
        line, cells = row
        if len(cells) == width and cells[0][:1].isalnum() and last_heading not in cells[-1]:
            yield row  # as nearly all are
            continue
        if is_blank("".join(cells)) or list(map(tidy, _trimmed(cells))) == header:
            continue
        if len(cells) > width:
            raise BadInput(
                f"line {line} has {len(cells)} values under {width} column names; "
                "put quotes around any value that holds the delimiter"
            )
        yield line, cells + [""] * (width - len(cells))


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not tidy(cells[-1]):
        cells.pop()
    return cells
