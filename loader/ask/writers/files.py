"""The forms that a result can take, and writing it in each."""
# ruff: noqa: PLC0415  (each writer needs an extra, or is slow to import)

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from ...errors import UsageError, argument, in_words
from ...options import PathLike, local_path, refuse_a_database
from ...warehouse import fs
from ..provenance import Origin, Provenance, provenance_of
from ..region import Region
from ..runner import Runner
from ..session import Session
from . import FORMS, TEXT_FORMS, text

if TYPE_CHECKING:
    from duckdb import DuckDBPyRelation

    from .stacks import Stack


class Answer(Protocol):
    """What a writer needs of a result."""

    runner: Runner
    relation: "DuckDBPyRelation"
    as_typed: "DuckDBPyRelation | None"
    origin: Origin
    stack: "Stack | None"

    def regions(self) -> Sequence[Region]: ...


def destination(path: PathLike, form: str | None) -> tuple[Path, str]:
    """Check where a result is to go, and give the form, which by default is that of the ending."""
    file = local_path(path)
    ending = Path(file.name.lower().replace(".geo.parquet", ".geoparquet")).suffix
    if (form := form or FORMS.get(ending)) is None:
        raise UsageError(f"name the output {', '.join(FORMS)}, or give {argument('format')}")
    if form not in FORMS.values():
        raise UsageError(
            f"the format must be {in_words(dict.fromkeys(FORMS.values()))}; got {form!r}"
        )
    refuse_a_database(file)
    return file, form


def replacing(target: Path, form: str) -> AbstractContextManager[Path]:
    if form != "zarr":
        return fs.replacing(target)
    from . import zarr_store

    return zarr_store.replacing(target)


def chunks(result: Answer, form: str) -> Iterator[text.Chunk]:
    """Give a result as text. Where a number and its text look alike, a user's own stay as they were typed."""
    if form == "json":
        return text.json_chunks(result.relation)
    rows, connection = (
        result.relation if result.as_typed is None else result.as_typed,
        result.runner.connection,
    )
    if form == "csv":
        return text.csv_chunks(rows, lambda sql: connection.sql(f"select {sql}").fetchall()[0][0])
    return text.table_chunks(rows)


def write(result: Answer, path: Path, form: str) -> None:
    if form in TEXT_FORMS:
        with path.open("w", encoding="utf-8", newline="") as handle:
            handle.writelines(chunk.text for chunk in chunks(result, form))
        return
    runner, rows, origin = result.runner, result.relation, result.origin
    provenance = provenance_of(runner, origin) if isinstance(runner, Session) else {}
    if form in ("netcdf", "zarr"):
        _write_arrays(result, path, form, provenance)
    elif result.stack and form != "parquet":
        raise UsageError("save a cube as .zarr or .nc, or its rows as .parquet or .csv")
    elif form == "geotiff":
        from .geotiff import write_geotiff

        write_geotiff(rows.df(), path, provenance, origin.defining, result.regions())
    else:
        from .parquet import write_parquet

        write_parquet(rows, path, provenance, with_geometry=form == "geoparquet")


def _write_arrays(result: Answer, path: Path, form: str, provenance: Provenance) -> None:
    from . import netcdf, spooling
    from .arrays import to_dataset

    request, stack = result.origin.defining, result.stack
    with tempfile.TemporaryDirectory() as folder:
        if not stack:
            rows = spooling.spool(result, Path(folder))
            stack = spooling.stack_of(rows, result)
        dataset = (
            stack.dataset.copy() if stack else to_dataset(rows.df(), request, result.regions())
        )
        dataset = netcdf.described(dataset, provenance, request)
        if form == "zarr":
            from .zarr_store import write_zarr as write_as
        else:
            write_as = netcdf.write_netcdf
        write_as(dataset, stack.layers() if stack else None, path)
