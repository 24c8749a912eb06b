"""Adding up a fine `grid()` some days at a time, so that its memory does not grow with the days.

SQL alone cannot: within a recursive query DuckDB reads every file at every step. So the steps of
sql/storage/fine_grids.sql ask a Python function, which runs the catalog's own SQL for each piece.
"""
# ruff: noqa: PLC0415  (pyarrow is needed only once a fine grid is asked for)

import json
import uuid
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

import duckdb
from duckdb.func import PythonUDFType

from ..catalog.connection import connect
from ..catalog.interrupts import helping
from ..catalog.location import CatalogSpec
from ..catalog.parameters import SHARED
from ..catalog.templates import expand_in_query
from ..warehouse.layout import Warehouse

_ROWS_AT_ONCE = 100_000  # an answer is one value, which DuckDB cannot spill
_LEAST_MEMORY = 2**29
_UNITS = ("bytes", "KiB", "MiB", "GiB", "TiB", "PiB")
_ONE_PIECE = expand_in_query(
    "with _own as (from _grid_terms_at_once($resolution, $period, $shared)) from _added_up('_own')",
    SHARED,
)
_REPLACEMENTS = """
create or replace temp macro _can_add_up_pieces() as true;
create or replace temp macro _some_terms(request) as _answer(to_json({
    'request': request::varchar, 'query': current_query_id(),
    'threads': current_setting('threads'), 'memory': current_setting('memory_limit')}));
"""


def add_fine_grids(connection: duckdb.DuckDBPyConnection, warehouse: Warehouse) -> None:
    text, [answer] = connection.sqltype("varchar"), connection.sql("select _some_terms('')").types
    connection.create_function(
        "_answer",
        _Pieces(warehouse, id(connection)).answer,
        [text],
        answer,
        type=PythonUDFType.ARROW,
        side_effects=True,
    )
    connection.execute(_REPLACEMENTS)


@dataclass
class _Pieces:
    """The grids that one connection is making. A query may have several."""

    warehouse: Warehouse
    owner: int  # not the connection itself, which holds this and could then never be freed
    query: int | None = None
    unfinished: dict[str, Iterator[Any]] = field(default_factory=dict)

    def answer(self, questions: Any) -> Any:
        """Answer a request with its grid's next batch of terms.

        Both are Arrow arrays of one value.
        """
        import pyarrow as pa

        [asked] = map(json.loads, questions.to_pylist())
        if asked["query"] != self.query:  # what an interrupted query left still holds memory
            self.query, self.unfinished = asked["query"], {}
        batches = self.unfinished.pop(asked["request"], None) or self._terms(
            asked["threads"], asked["memory"], **json.loads(asked["request"])
        )
        try:
            batch, problem = next(batches, None), None
        except (duckdb.Error, pa.ArrowException, OSError) as error:
            batch, problem = None, str(error)  # if it were raised, DuckDB would show a traceback
        if batch is None:
            return pa.array([{"next_request": None, "problem": problem, "terms": None}])
        self.unfinished[request := uuid.uuid4().hex] = batches
        terms = pa.ListArray.from_arrays([0, len(batch)], batch.to_struct_array())
        return pa.StructArray.from_arrays(
            [pa.array([request]), pa.nulls(1), terms], ["next_request", "problem", "terms"]
        )

    def _terms(
        self, threads: int, memory: str, arguments: dict[str, Any], pieces: list[dict[str, Any]]
    ) -> Iterator[Any]:
        """Give the terms of each piece, in batches.

        They come from an engine of its own, since the asking one's threads are waiting for the
        answer.
        """
        number, unit = memory.split()
        # DuckDB's limit is four fifths of the memory, so a quarter of it is what there is to spare.
        allowed = max(float(number) * 1024 ** _UNITS.index(unit) / 4, _LEAST_MEMORY)
        spec = CatalogSpec(self.warehouse, stale=None)
        limits = {"threads": f"{threads:d}", "memory_limit": f"{allowed:.0f}B"}
        with closing(connect(spec, settings=limits)) as connection, helping(self.owner, connection):
            for dates in pieces:
                yield from connection.sql(_ONE_PIECE, params=arguments | dates).arrow(_ROWS_AT_ONCE)
