"""Running a large aggregate in pieces, one after another, on an engine of its own.

SQL alone cannot: within a recursive query DuckDB reads every file at every step. So the steps of
such a query ask a Python function, which runs the catalog's own SQL for each piece.
"""
# ruff: noqa: PLC0415  (pyarrow is needed only once a piece is asked for)

import json
import uuid
from collections.abc import Iterator, Mapping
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
from .held_products import plan_only, tables_held

_ROWS_AT_ONCE = 100_000  # an answer is one value, which DuckDB cannot spill
_LEAST_MEMORY = 2**29
_UNITS = ("bytes", "KiB", "MiB", "GiB", "TiB", "PiB")


@dataclass(frozen=True)
class Aggregate:
    """A query that can be run in pieces."""

    macro: str  # the catalog's stand-in for the function, which gives the type of an answer
    one_piece: str
    settings: Mapping[str, str] = field(default_factory=dict)
    bytes_per_thread: int = 1  # that DuckDB does not count against its limit


# See sql/storage/fine_grids.sql.
FINE_GRID = Aggregate(
    "_some_terms",
    "with _own as (from _grid_terms_at_once($resolution, $period, $shared)) from _added_up('_own')",
)
# See sql/products/maiac/dense_blocks.sql. 21 bits number the pixels of a tile.
DENSE_MAP = Aggregate(
    "_some_maiac_blocks",
    "from _maiac_block_of_tile($tile, $period, $shared)",
    {"perfect_ht_threshold": "21"},
    bytes_per_thread=2**28,
)


def add_pieces(
    connection: duckdb.DuckDBPyConnection, warehouse: Warehouse, aggregate: Aggregate
) -> None:
    """Put the function in the place of an aggregate's stand-in."""
    name = aggregate.macro
    text, [answer] = connection.sqltype("varchar"), connection.sql(f"select {name}('')").types
    connection.create_function(
        f"_answer{name}",
        _Pieces(warehouse, aggregate, id(connection)).answer,
        [text],
        answer,
        type=PythonUDFType.ARROW,
        side_effects=True,
    )
    connection.execute(f"""
        create or replace temp macro _can_add_up_pieces() as true;
        create or replace temp macro {name}(request) as _answer{name}(to_json({{
            'request': request::varchar, 'query': current_query_id(),
            'threads': current_setting('threads'), 'memory': current_setting('memory_limit')}}));
    """)


@dataclass
class _Pieces:
    """The results of one aggregate that a connection is making. A query may have several."""

    warehouse: Warehouse
    aggregate: Aggregate
    owner: int  # not the connection itself, which holds this and could then never be freed
    query: int | None = None
    unfinished: dict[str, Iterator[Any]] = field(default_factory=dict)

    def answer(self, questions: Any) -> Any:
        """Answer a request with its next batch of rows.

        Both are Arrow arrays of one value.
        """
        import pyarrow as pa

        [asked] = map(json.loads, questions.to_pylist())
        if asked["query"] != self.query:  # what an interrupted query left still holds memory
            self.query, self.unfinished = asked["query"], {}
        batches = self.unfinished.pop(asked["request"], None) or self._batches(
            asked["threads"], asked["memory"], **json.loads(asked["request"])
        )
        try:
            batch, problem = next(batches, None), None
        except (duckdb.Error, pa.ArrowException, OSError) as error:
            batch, problem = None, str(error)  # if it were raised, DuckDB would show a traceback
        if batch is None:
            return pa.array([{"next_request": None, "problem": problem, "batch": None}])
        self.unfinished[request := uuid.uuid4().hex] = batches
        rows = pa.ListArray.from_arrays([0, len(batch)], batch.to_struct_array())
        return pa.StructArray.from_arrays(
            [pa.array([request]), pa.nulls(1), rows], ["next_request", "problem", "batch"]
        )

    def _batches(
        self,
        threads: int,
        memory: str,
        arguments: dict[str, Any],
        pieces: list[dict[str, Any]] | None,
    ) -> Iterator[Any]:
        """Give the rows of each piece, in batches.

        They come from an engine of its own, since the asking one's threads are waiting for the
        answer.
        """
        number, unit = memory.split()
        # DuckDB's limit is four fifths of the memory, so a quarter of it is what there is to spare.
        allowed = max(int(float(number) * 1024 ** _UNITS.index(unit) / 4), _LEAST_MEMORY)
        threads = min(threads, allowed // self.aggregate.bytes_per_thread)
        limits = {"threads": f"{threads:d}", "memory_limit": f"{allowed:d}B"}
        spec, settings = (
            CatalogSpec(self.warehouse, stale=None),
            {**limits, **self.aggregate.settings},
        )
        one_piece = expand_in_query(self.aggregate.one_piece, SHARED)
        with closing(connect(spec, settings=settings)) as engine, helping(self.owner, engine):
            plan_only(engine, tables_held(self.warehouse))
            for piece in pieces or ():
                yield from engine.sql(one_piece, params=arguments | piece).arrow(_ROWS_AT_ONCE)
