"""AOD at points or in polygons, in one step: `aodlake extract`."""

import tempfile
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection, DuckDBPyRelation

from ..catalog.parameter_types import INTEGER, POSITIVE
from ..catalog.parameters import PERIOD, SHARED, Argument
from ..catalog.quoting import without_wildcards
from ..catalog.templates import expand_in_query
from ..errors import UsageError
from ..query.binding import bind, with_named_source
from ..query.runner import Runner
from ..query.warnings import warn_of_pooled_collections
from . import store
from .model import Hints, some_of
from .reading.files import read_places, warn, write_places

_DEFAULT_RADIUS_KM = 25
PARAMETERS = (
    PERIOD,
    Argument("radius_km", POSITIVE, "radius around each point"),
    Argument("box_pixels", INTEGER, "side of a box of MAIAC's pixels"),
    Argument("min_pixels", INTEGER, "fewest pixels in a row", default="1"),
    *SHARED,
)
_CALL = "period := $period, min_pixels := $min_pixels, $shared"
_SERIES = {
    "points": f"station_series('_places', radius_km := $radius_km, box_pixels := $box_pixels, {_CALL})",
    "polygons": f"region_series($file, {_CALL})",
}


def extract(
    runner: Runner, places: Any, hints: Hints, given: Mapping[str, object]
) -> DuckDBPyRelation:
    """Give the AOD at the places, as a temporary table of the runner's connection."""
    assert runner.warehouse
    values = bind("extract", PARAMETERS, {k: v for k, v in given.items() if v is not None})
    if values["radius_km"] and values["box_pixels"] is not None:
        raise UsageError("give a radius or a box, not both")
    table = f"_extract_{uuid.uuid4().hex}"
    with tempfile.TemporaryDirectory() as folder:
        if (file := store.stored_or_file(runner.warehouse, places)) is None:
            read = read_places(places, hints)
            write_places(read, file := Path(folder, f"given.{read.kind}.parquet"))
        elif hints != Hints():
            raise UsageError(f"{places} is stored, so its columns were chosen when it was added")
        kind = file.name.split(".")[-2]
        if kind == "points":
            values["radius_km"] = values["radius_km"] or _DEFAULT_RADIUS_KM
        elif any([values.pop("radius_km"), values.pop("box_pixels")]):
            raise UsageError("a radius or a box is for points, and these places are polygons")
        values |= {"file": without_wildcards(file.as_posix())}
        runner.run(lambda: _fill(runner.connection, table, _SERIES[kind], values))
    found = runner.connection.sql(f"select distinct product from {table} where n_pixels > 0")
    products = tuple(name for (name,) in found.fetchall())
    runner.run(lambda: warn_of_pooled_collections(runner.connection, values, products))
    runner.run(lambda: _warn_of_empty_places(runner.connection, table))
    return runner.connection.table(table)


def _fill(connection: DuckDBPyConnection, table: str, series: str, values: dict[str, Any]) -> None:
    query = f"""
        create or replace temp table {table} as
        with
            _places as materialized (from _place_rows($file)),
            _found as materialized (from {series})
        from _extracted('_places', '_found', $period, $start_date, $end_date, $months)
    """
    connection.execute(expand_in_query(query, SHARED), with_named_source(connection, values))


def _warn_of_empty_places(connection: DuckDBPyConnection, table: str) -> None:
    empty = connection.sql(f"from _empty_places('{table}')").fetchall()
    if not empty:
        return
    [(total,)] = connection.sql(f"select count(distinct (name, lat, lon)) from {table}").fetchall()
    verb = "has" if len(empty) == 1 else "have"
    warn(
        f"{len(empty):,} of {total:,} places {verb} no pixels: {some_of([row[0] for row in empty])}"
    )
    outside = [(name, slip) for name, is_outside, slip in empty if is_outside]
    if outside:
        names = some_of([name for name, _ in outside])
        warn(f"nothing is loaded around {names}, or nothing there has a retrieval")
    for slip in dict.fromkeys(slip for _, slip in outside if slip):
        slipped = [name for name, own in outside if own == slip]
        if len(empty) < total:
            warn(
                f"check the position of {some_of(slipped)}: the warehouse has data there if {slip}"
            )
        elif len(slipped) == total > 1:
            warn(f"the warehouse has data at all these places if {slip}")
