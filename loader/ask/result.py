"""The rows that answer a request, which know how they were asked for."""
# ruff: noqa: PLC0415  (the writers need extras, or are slow to import)

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from duckdb import DuckDBPyRelation

from ..errors import UsageError
from ..options import BoundingBox, PathLike
from .provenance import Origin
from .region import Region, regions_of
from .request import Request
from .runner import Runner
from .writers import files

if TYPE_CHECKING:
    from pandas import DataFrame
    from xarray import Dataset

    from .writers.stacks import Stack

_ROWS_SHOWN = 20


@dataclass(repr=False, eq=False)
class Result:
    """A table. It has every method of a DuckDB relation too, such as `fetchall`, `pl` and `filter`."""

    runner: Runner
    relation: DuckDBPyRelation
    origin: Origin = field(default_factory=Origin)
    warnings: list[str] = field(default_factory=list)
    as_typed: DuckDBPyRelation | None = None  # the same with a user's own numbers as text, for CSV
    make_frame: "Callable[[], DataFrame] | None" = None  # where pandas can hold more than SQL can
    stack: "Stack | None" = None  # the same as arrays, if it was made so

    @property
    def request(self) -> Request | None:
        """What was asked for, with every default filled in."""
        return self.origin.requests[0] if self.origin.requests else None

    def df(self, **options: Any) -> "DataFrame":
        """Give the rows as a pandas DataFrame."""
        if self.make_frame and not options:
            return self.runner.run(self.make_frame)
        return self.runner.run(lambda: self.relation.df(**options))

    def to_xarray(self, *, bbox: str | Sequence[float] | None = None) -> "Dataset":
        """Give a grid or a series at places as a Dataset. A grid covers the region that was asked for."""
        from .writers.arrays import to_dataset

        if self.stack and bbox is not None:
            raise UsageError("a cube lies on its raster's grid, so it takes no bbox here")
        if self.stack:
            return self.stack.whole()
        regions = self.regions() if bbox is None else [Region(*BoundingBox.parse(bbox))]
        return to_dataset(self.runner.run(self.relation.df), self.origin.defining, regions)

    def regions(self) -> list[Region]:
        return regions_of(self.runner.connection, self.origin.requests)

    def save(self, path: PathLike, format: str | None = None) -> Path:
        """Write a file in the form that its ending names, with how it was made if that form has room."""
        file, form = files.destination(path, format)

        def write() -> None:
            with files.replacing(file, form) as staged:
                files.write(self, staged, form)

        self.runner.run(write, lambda: self.origin.is_repeatable)
        return file

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "relation":
            raise AttributeError(name)
        return getattr(self.relation, name)

    def __getitem__(self, column: str) -> Any:
        return self.relation[column]

    def __contains__(self, column: str) -> bool:
        return column in self.relation.columns

    def __len__(self) -> int:
        return len(self.relation)

    def __bool__(self) -> bool:
        return True

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.relation.arrow().__arrow_c_stream__(requested_schema)

    def __repr__(self) -> str:
        return self.runner.run(lambda: str(self.relation))

    def _repr_html_(self) -> str:
        first = self.runner.run(self.relation.limit(_ROWS_SHOWN + 1).df)
        more = f"<p>The first {_ROWS_SHOWN} rows. <code>.df()</code> gives them all.</p>"
        return str(first[:_ROWS_SHOWN].to_html(index=False)) + more * (len(first) > _ROWS_SHOWN)
