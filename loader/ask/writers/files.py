"""The forms that a result can take, and writing it in each."""
# ruff: noqa: PLC0415  (each writer needs an extra, or is slow to import)

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from ...errors import UsageError, argument, in_words
from ...options import PathLike, local_path, refuse_a_database
from ..provenance import Origin, provenance_of
from ..region import Region
from ..runner import Runner
from ..session import Session
from . import FORMS, TEXT_FORMS, text

if TYPE_CHECKING:
    from duckdb import DuckDBPyRelation


class Answer(Protocol):
    """What a writer needs of a result."""

    runner: Runner
    relation: "DuckDBPyRelation"
    as_typed: "DuckDBPyRelation | None"
    origin: Origin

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
    if form == "netcdf":
        from .netcdf import write_netcdf

        write_netcdf(rows.df(), path, provenance, origin.defining, result.regions())
    elif form == "geotiff":
        from .geotiff import write_geotiff

        write_geotiff(rows.df(), path, provenance, origin.defining, result.regions())
    else:
        from .parquet import write_parquet

        write_parquet(rows, path, provenance, with_geometry=form == "geoparquet")
