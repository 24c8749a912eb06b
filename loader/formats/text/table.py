"""A table as people save it: any delimiter or encoding, or a workbook, under any title rows."""

import csv
import gzip
import io
import re
import zipfile
import zlib
from collections import deque
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO, cast

import numpy as np
import pandas as pd
import pyarrow as pa

from ...errors import BadInput, argument, in_words
from .. import zips
from ..arrays import Array
from . import workbook
from .cells import BLANKS, DELIMITERS, is_blank, tidy
from .encodings import doubts, encoding_of, not_in

MAX_BYTES = 100 * 2**20
_CHUNK_BYTES = 2**20
_MAX_TITLE_ROWS = 60
_CELLS_AT_ONCE = 2_000_000
_SPARE_COLUMNS = 3  # for rows that end in more delimiters than the header does
_TEXT = pd.ArrowDtype(pa.string())  # which pandas fills without making a Python string of each cell
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_GZIP = b"\x1f\x8b"
_ZIP = b"PK\x03\x04"
_TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".dat", ".xlsx")
_NOT_A_TABLE = "not text, nor a whole .xlsx workbook; save it as .xlsx or .csv"

IsHeader = Callable[[Sequence[str]], bool]
Opener = Callable[[], AbstractContextManager[IO[bytes]]]  # a text is read more than once


@dataclass
class Table:
    header: list[str]
    # Some rows at a time, read only when asked for. Cells are text, and the index is the line.
    frames: Iterator[pd.DataFrame]
    warnings: list[str] = field(default_factory=list)
    titles: list[str] = field(default_factory=list)  # the rows above the header
    joints: list[int] = field(default_factory=list)  # the lines read so far that repeat the header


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
            deque(reader.chunks(opener), 0)  # which checks its size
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
            return _chosen("sheet", sheets, sheet, lambda name: self._from_sheet(sheets[name]))
        with opener() as stream:
            encoding = encoding_of(stream, self.encoding)
        for delimiter in f"{DELIMITERS} ":
            with _text(opener, encoding) as text:
                lines = csv.reader(text, delimiter=delimiter, skipinitialspace=True)
                titles, header = self._header(lines)
            if header:
                frames = _frames(opener, encoding, delimiter, lines.line_num, len(header))
                return _table(titles, header, frames, doubts(encoding, self.encoding))
        return None

    def _from_sheet(self, sheet: list[list[str]]) -> Table | None:
        titles, header = self._header(rows := iter(sheet))
        if not header:
            return None
        frame = pd.DataFrame(rest := list(rows), range(len(sheet) - len(rest) + 1, len(sheet) + 1))
        frame = frame.reindex(columns=range(max(frame.shape[1], len(header))))
        return _table(titles, header, iter([frame.astype(object).fillna("").astype(str)]), [])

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

    def _header(self, rows: Iterator[list[str]]) -> tuple[list[str], list[str]]:
        """Give the titles and the header, which is empty if there is none."""
        filled, titles = (cells for cells in rows if not is_blank("".join(cells))), list[str]()
        for cells in islice(filled, _MAX_TITLE_ROWS):
            if self.is_header(tidied := list(map(tidy, cells))):
                return titles, tidied
            titles.append(" ".join(tidied))
        return titles, []


def _chosen(
    noun: str, names: Collection[str], wanted: str | None, read: Callable[[str], Table | None]
) -> Table | None:
    """Read the part that is wanted, or else the only one that holds a table."""
    if wanted is not None and wanted not in names:
        raise BadInput(f"no {noun} {wanted!r}; it has {in_words(names, 'and')}")
    tables = {name: table for name in names if wanted in (None, name) and (table := read(name))}
    if len(tables) > 1:
        raise BadInput(
            f"the {noun}s {in_words(tables, 'and')} could each be it; choose with {argument('layer')}"
        )
    return next(iter(tables.values()), None)


@contextmanager
def _text(opener: Opener, encoding: str) -> Iterator[IO[str]]:
    try:
        with opener() as stream, io.TextIOWrapper(stream, encoding) as text:
            yield text
    except UnicodeError:
        raise not_in(encoding) from None
    except csv.Error as error:
        raise BadInput(f"it cannot be read as a table ({error})") from None


def _frames(
    opener: Opener, encoding: str, delimiter: str, header_line: int, width: int
) -> Iterator[pd.DataFrame]:
    with _text(opener, encoding) as text:
        deque(islice(text, last_line := header_line), 0)
        try:
            for frame in pd.read_csv(
                text,
                sep=delimiter,
                names=range(width + _SPARE_COLUMNS),
                dtype=_TEXT,
                na_filter=False,
                skipinitialspace=True,
                skip_blank_lines=False,
                chunksize=_CELLS_AT_ONCE // width + 1,
            ):
                if not isinstance(frame.index, pd.RangeIndex):  # pandas's use for a long first row
                    raise _too_wide(header_line + 1, width)
                broken = (frame[n] for n in frame if frame[n].str.contains("\n", regex=False).any())
                heights = sum(
                    (cells.str.count("\n") for cells in broken), pd.Series(1, frame.index)
                )
                yield frame.set_axis(last_line + heights.cumsum().to_numpy())
                last_line += heights.sum()
        except pd.errors.ParserError as error:
            if wide := re.search(r"fields in line (\d+)", str(error)):
                raise _too_wide(header_line + int(wide[1]), width) from None
            raise BadInput("it cannot be read as a table, since a quote is never closed") from None


def _too_wide(line: int, width: int) -> BadInput:
    return BadInput(
        f"line {line} has more values than the {width} column names; "
        "put quotes around any value that holds the delimiter"
    )


def _lines_like(frame: pd.DataFrame, cells: Sequence[str]) -> pd.Index:
    for column, cell in zip(frame.columns, cells, strict=True):
        frame = frame[frame[column].str.strip(BLANKS) == cell]
    return frame.index


def _are_among(frame: pd.DataFrame, texts: Collection[str]) -> Array:
    """Test each column's cells. DataFrame.isin would make a Python string of each."""
    return np.array([frame[column].isin(texts) for column in frame], bool).reshape(
        frame.shape[::-1]
    )


def _check_no_other_header(frame: pd.DataFrame, header: list[str]) -> None:
    """Refuse a second table below the first, whose values would stand under the wrong headings."""
    named = {heading for heading in header if re.search(r"[^\W\d]", heading)}
    for line, *cells in frame[_are_among(frame.iloc[:, :2], named).any(axis=0)].itertuples():
        own = [tidy(cell) for cell in cells]
        if own != header and sum(cell in named for cell in own) >= max(sum(map(bool, own)) / 2, 2):
            raise headings_again(line)


def headings_again(line: int) -> BadInput:
    return BadInput(
        f"the headings come again at line {line}, above another table; save each as a file of its own"
    )


def _table(
    titles: list[str], header: list[str], frames: Iterator[pd.DataFrame], warnings: list[str]
) -> Table:
    """Make the rows as wide as the header. Leave out empty ones, and the header where two lists were joined."""
    while not header[-1]:
        header.pop()

    def fitted(frame: pd.DataFrame) -> pd.DataFrame:
        frame, beyond = frame.iloc[:, : len(header)], frame.iloc[:, len(header) :]
        beyond = beyond[~_are_among(beyond, [""]).all(axis=0)]
        for line in beyond.index.difference(_lines_like(beyond, [""] * beyond.shape[1])):
            raise _too_wide(line, len(header))
        again = _lines_like(frame, header)
        table.joints += again.tolist()
        unwanted = _lines_like(frame, [""] * len(header)).union(again)
        _check_no_other_header(frame := frame.drop(unwanted) if len(unwanted) else frame, header)
        return frame

    table = Table(header, map(fitted, frames), warnings, titles)
    return table
