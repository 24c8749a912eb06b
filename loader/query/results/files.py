"""Saving a result as a file that is not text."""
# ruff: noqa: PLC0415  (each writer needs an extra, or is slow to import)

from pathlib import Path

from duckdb import DuckDBPyRelation

from ..origin import Origin
from ..runner import Runner


def save(runner: Runner, result: DuckDBPyRelation, path: Path, form: str, origin: Origin) -> None:
    connection = runner.connection
    if form == "netcdf":
        from .netcdf import write_netcdf
        from .selection import selection_of

        selection = selection_of(connection, origin.definition)
        write_netcdf(result, path, selection, origin.regions(connection))
    elif form == "geotiff":
        from .geotiff import write_geotiff

        write_geotiff(result, path, origin.regions(connection))
    else:
        from .parquet import write_parquet

        write_parquet(result, path, with_geometry=form == "geoparquet")
