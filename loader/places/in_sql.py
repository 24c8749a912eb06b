"""Letting `station_series('monitors.xlsx')` read its file as `aodlake extract` does."""
# ruff: noqa: PLC0415  (pandas is needed only once a query names a file)

from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection

from ..errors import AodlakeError

_RESULT = "struct(problem varchar, places struct(name varchar, lat double, lon double)[])"


def _stations(path: str) -> dict[str, Any]:
    """Read a file's stations for SQL.

    A problem is returned and not raised, since DuckDB would show a traceback.
    """
    from .model import Hints
    from .read.files import read_places

    try:
        places = read_places(Path(path), Hints(preferred_id="name"))
    except AodlakeError as error:
        return {"problem": str(error), "places": []}
    rows = zip(places.names, places.lats, places.lons, strict=True)
    return {"problem": None, "places": [{"name": n, "lat": y, "lon": x} for n, y, x in rows]}


def add_station_reader(connection: DuckDBPyConnection, owns_catalog: bool) -> None:
    """Make this connection read station files in Python, and its cursors too if the catalog is its own copy.

    Other clients have the catalog's own `_station_file`, which reads plain CSV.
    """
    text, result = connection.sqltype("varchar"), connection.sqltype(_RESULT)
    connection.create_function("_read_stations", _stations, [text], result, side_effects=True)
    connection.execute(
        f"create or replace {'' if owns_catalog else 'temp'} macro _station_file(path) as table"
        " select unnest(coalesce(error(file.problem), file.places), recursive := true)"
        " from (select _read_stations(path) as file)"
    )
