"""Saving a result as a file that is not text."""
# ruff: noqa: PLC0415  (each writer needs an extra, or is slow to import)

from pathlib import Path

from duckdb import DuckDBPyRelation

from ..origin import Origin
from ..provenance import provenance_of
from ..runner import Runner
from ..session import Session


def save(runner: Runner, result: DuckDBPyRelation, path: Path, form: str, origin: Origin) -> None:
    connection = runner.connection
    provenance = provenance_of(runner, origin) if isinstance(runner, Session) else {}
    if form == "netcdf":
        from .netcdf import write_netcdf
        from .selection import selection_of

        selection = selection_of(connection, origin.definition)
        write_netcdf(result, path, provenance, selection, origin.regions(connection))
    elif form == "geotiff":
        from .geotiff import write_geotiff

        write_geotiff(result, path, provenance, origin.regions(connection))
    else:
        from .parquet import write_parquet

        write_parquet(result, path, provenance, with_geometry=form == "geoparquet")
