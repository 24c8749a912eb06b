"""Each product's view as a published table, whose parts are the days under which its rows are filed."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection

from ..ask.session import Session
from ..catalog.connection import connect
from ..catalog.location import DAY_FILES
from ..catalog.quoting import quoted_name
from ..catalog.templates import all_sql
from ..products import PRODUCTS, TABLES
from ..warehouse import tree
from ..warehouse.index import signature
from ..warehouse.layout import days_of, is_of_a_month, is_schema_folder, month_folder
from ..warehouse.manifest import read_footer
from .tables import Table, described, digest

_OF_A_GRANULE = ("product", "collection", "granule_id")
_ROWS_AT_ONCE = 61_440  # so few that DuckDB uses the same memory again


def pixel_tables(session: Session) -> list[Table]:
    """Give a table for every product, so that one whose last rows were removed is emptied."""
    cut, rules = session.only_some_places(), digest(all_sql())
    tables = []
    with session.index() as index:
        for name in TABLES:
            days = defaultdict(list)
            for folder in index.folders_with_files(name):
                for own in () if is_schema_folder(folder) else index.holdings.contents(folder):
                    days[own.day].append(own.digest)
            comment, columns = described(session, name)
            comment += " Only the pixels near some places were kept." * (name in cut)
            digests = {day: digest(rules, own) for day, own in days.items()}
            rows = _Days(session, name, [each.name for each in columns]).rows
            tables.append(Table(name, comment, columns, (), "date", digests, rows, is_by_day=True))
    return tables


class _Days:
    """Reads a view by the day, on a connection for each thread at work.

    Making text for every pixel would be a third of the work. So for the dense products, a flag's name is
    looked up by its code, and the labels of a file's only granule are repeated.
    """

    def __init__(self, session: Session, table: str, names: list[str]) -> None:
        self._spec = replace(session.opened.spec, is_by_day=True)
        self._table, self._names = table, names
        self._idle: list[DuckDBPyConnection] = []
        self._is_dense, self._flags = bool(PRODUCTS[table].quality_word), {}
        for name in (name for name in names if f"{name}_code" in names and self._is_dense):
            query = f"select _{table}_{name}(range::tinyint) from range(-128, 128) order by range"
            self._flags[name] = session.connection.sql(query).to_arrow_table()[0].combine_chunks()

    def rows(self, days: Collection[str]) -> Iterator[pa.RecordBatch]:
        try:
            connection = self._idle.pop()
        except IndexError:
            connection = connect(self._spec, settings={"threads": "1"})
        for day in sorted(days):
            folder = month_folder(self._table, day)
            if self._is_dense:
                for file in tree.listing(self._spec.warehouse, folder).files:
                    if day in days_of(file):
                        yield from self._of_file(connection, file, day)
            else:
                yield from self._read(connection, f"{folder}/{day}_*.parquet", {})
        self._idle.append(connection)

    def _of_file(
        self, connection: DuckDBPyConnection, file: str, day: str
    ) -> Iterator[pa.RecordBatch]:
        path = self._spec.warehouse.root / file
        before, (first, *others) = signature(path.stat()), read_footer(path).entries
        labels = {} if others else {n: getattr(first.identity, n) for n in _OF_A_GRANULE}
        yield from self._read(
            connection, file, labels, f"where date = '{day}'" * is_of_a_month(file)
        )
        if signature(path.stat()) != before:
            raise OSError(f"{path.name} was replaced")

    def _read(
        self,
        connection: DuckDBPyConnection,
        files: str,
        labels: dict[str, str | None],
        where: str = "",
    ) -> Iterator[pa.RecordBatch]:
        looked_up = self._flags | {name: pa.array([text or ""]) for name, text in labels.items()}
        codes = {name: f"{name}_code" for name in self._flags}
        codes |= {
            name: "null::tinyint" if labels[name] is None else "(-128)::tinyint" for name in labels
        }
        listed = ", ".join(codes.get(name) or quoted_name(name) for name in self._names)
        connection.execute(f"set variable {DAY_FILES} = ?", [files.partition("/")[2]])
        for rows in connection.sql(f"select {listed} from {self._table} {where}").arrow(
            _ROWS_AT_ONCE
        ):
            columns = (
                _named(own, looked_up[name]) if name in looked_up else own
                for name, own in zip(self._names, rows.columns, strict=True)
            )
            yield pa.record_batch(list(columns), self._names)


def _named(codes: pa.Array, names: pa.Array) -> pa.Array:
    """`names` has one for each code from -128 on."""
    places = np.add(codes.fill_null(-128).to_numpy(), 128, dtype=np.int32)
    mask = codes.is_null().to_numpy(zero_copy_only=False) if codes.null_count else None
    return pa.DictionaryArray.from_arrays(places, names, mask=mask, safe=False)
