"""The rows of a file or a DataFrame of measurements, kept as they are in a Parquet file.

Its columns are named c0, c1 and so on, since the user's headings may repeat or be empty.
"""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from ...errors import BadInput, argument
from ...formats.text.cells import NO_VALUE, tidy
from ...formats.text.table import Table, read_table
from ...threads import in_order
from ..model import Hints
from ..parquet import as_array
from .files import as_frame, has_geometry, is_pandas
from .positions import Row, table_with_positions
from .time_columns import names_a_time

MAX_BYTES = 8 * 2**30
_SAMPLED_ROWS, _SAMPLED_VALUES = 2000, 20


@dataclass
class Distinct:
    """The different combinations of values in some columns, in the order in which they first occur."""

    columns: list[list[str]]
    lines: list[int]  # on which each first occurs
    of_row: NDArray[np.integer]  # the number of each row's own

    def rows(self) -> Iterator[Row]:
        return zip(self.lines, map(list, zip(*self.columns, strict=True)), strict=True)


@dataclass
class Measurements:
    file: Path
    header: list[str]
    lines: NDArray[np.integer]  # each row's, in the user's file
    frame: Any = None  # the table that they came from, unless it was text
    samples: dict[str, list[str]] = field(default_factory=dict)  # a few values of each column
    warnings: list[str] = field(default_factory=list)
    titles: list[str] = field(default_factory=list)  # as in Table
    joints: list[int] = field(default_factory=list)
    path: str = ""  # the user's file, if SQL can read it
    given: Any = None  # the user's own pandas DataFrame, untouched

    @classmethod
    def of_table(cls, table: Table, file: Path) -> "Measurements":
        schema = pa.schema((f"c{n}", pa.string()) for n in range(len(table.header)))
        rows = cls(
            file, _distinct_headings(table.header), np.empty(0, int), warnings=table.warnings
        )
        with (
            pa.OSFile(str(file), "wb") as sink,
            pq.ParquetWriter(sink, schema, write_statistics=False) as writer,
        ):

            def keep(frame: pd.DataFrame) -> NDArray[np.integer]:
                own = [frame[n] for n in frame]
                writer.write_table(
                    pa.table([pa.array(each, pa.string()) for each in own], schema=schema)
                )
                rows._sample([each.head(_SAMPLED_ROWS).tolist() for each in own])
                return np.asarray(frame.index)

            lines = [rows.lines, *in_order(keep, table.frames, threads=1)]  # while more is read
        rows.lines, rows.titles, rows.joints = np.concatenate(lines), table.titles, table.joints
        if not len(rows.lines):
            raise BadInput("it has no rows")
        return rows

    @classmethod
    def of_frame(cls, frame: Any, file: Path) -> "Measurements":
        if not len(frame):
            raise BadInput("it has no rows")
        if any(frame.index.names) or frame.index.dtype.kind == "M":
            frame = frame.reset_index(allow_duplicates=True)
        columns = [frame.iloc[:, n] for n in range(frame.shape[1])]
        with pa.OSFile(str(file), "wb") as sink:
            pq.write_table(pa.table({f"c{n}": as_array(c) for n, c in enumerate(columns)}), sink)
        header = _distinct_headings(list(map(str, frame.columns)))
        rows = cls(file, header, np.arange(len(frame)) + 1, frame)
        rows._sample([list(map(str, own.dropna().head(_SAMPLED_ROWS))) for own in columns])
        return rows

    def _sample(self, columns: Sequence[Sequence[str]]) -> None:
        for heading, values in zip(self.header, columns, strict=True):
            if not self.samples.get(heading):
                tidied = map(tidy, dict.fromkeys(values))
                filled = (value for value in tidied if value.lower() not in NO_VALUE)
                self.samples[heading] = list(islice(filled, _SAMPLED_VALUES))

    def distinct(self, headings: Sequence[str]) -> Distinct:
        """Give the different combinations of these columns' values, so that each is read once."""
        coded = list(in_order(self._coded, map(self.header.index, headings)))
        of_row = np.zeros(len(self.lines), np.int64)
        for texts, codes in coded:
            of_row, _ = pd.factorize(of_row * len(texts) + codes)
        firsts = np.flatnonzero(np.diff(np.maximum.accumulate(of_row), prepend=-1))
        columns = [[texts[code] for code in codes[firsts].tolist()] for texts, codes in coded]
        return Distinct(columns, self.lines[firsts].tolist(), of_row)

    def _coded(self, index: int) -> tuple[list[str], NDArray[np.integer]]:
        """Give a column's different values as text, and the number of each row's own."""
        if self.frame is not None:
            codes, values = self.frame.iloc[:, index].factorize()
            return ["", *(tidy(str(value)) for value in values)], codes + 1
        with pa.OSFile(str(self.file)) as file:
            name = f"c{index}"
            own = pq.ParquetFile(file, read_dictionary=[name]).read([name])[name]
        whole = own.unify_dictionaries().combine_chunks()
        return list(map(tidy, whole.dictionary.to_pylist())), whole.indices.to_numpy()


def read_measurements(
    source: Any, hints: Hints, time_headings: Sequence[str], needs_positions: bool, file: Path
) -> Measurements:
    """Read a table or a DataFrame, and keep its rows in `file`."""
    if hasattr(frame := as_frame(source), "columns"):
        if has_geometry(frame):
            in_degrees = frame.to_crs(4326) if needs_positions and frame.crs else frame
            frame = in_degrees.to_wkt(rounding_precision=-1)
        return replace(
            Measurements.of_frame(frame, file), given=source if is_pandas(source) else None
        )
    if not isinstance(source, str | os.PathLike):
        raise BadInput("measurements must be a file or a DataFrame")
    path = Path(source).expanduser()
    if path.suffix.lower() in (".parquet", ".pq"):
        return Measurements.of_frame(_parquet_frame(path), file)
    if needs_positions:
        table = table_with_positions(path, hints, MAX_BYTES)
        lack = f"latitude and longitude; name them with {argument('lat')} and {argument('lon')}, "
        lack += f"or give {argument('places')}"
    else:
        is_header = partial(names_a_time, wanted=time_headings)
        table = read_table(path, is_header, hints.layer, hints.encoding, MAX_BYTES)
        lack = f"a date or a time; name one with {argument('time')}"
    if table is None:
        raise BadInput(f"no columns for {lack}")
    is_plain = path.suffix.lower() in (".csv", ".tsv", ".txt", ".gz")
    return replace(Measurements.of_table(table, file), path=os.fspath(source) if is_plain else "")


def _parquet_frame(path: Path) -> Any:
    try:
        with path.open("rb") as file:
            return pq.read_table(file).to_pandas(types_mapper=pd.ArrowDtype)
    except pa.ArrowException as error:
        raise BadInput(f"it cannot be read as Parquet ({error})") from None


def _distinct_headings(header: Sequence[str]) -> list[str]:
    """Name the columns that have no heading, and number those that repeat one. SQL ignores case."""
    names: dict[str, str] = {}
    for n, heading in enumerate(header, 1):
        name = heading or f"column_{n}"
        while name.lower() in names:
            name = f"{name}_{n}"
        names[name.lower()] = name
    return list(names.values())
