"""Keeping one schema in each table's folder, also when a release has added a column."""
# ruff: noqa: PLC0415  (only a worker needs pyarrow, which would slow every rerun)

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..products import PRODUCTS, Columns, column_types, schemas
from ..report import Note
from ..warehouse.damage import FileFault
from ..warehouse.layout import is_schema_file
from .planner import Planner
from .workers.tasks import Task

if TYPE_CHECKING:
    from .workers.context import TaskContext


@dataclass(frozen=True)
class SetUpTables(Task[Columns]):
    """The task that writes any lacking schema files, and gives each table's columns.

    It is a task since a worker has imported the readers anyway.
    """

    def run(self, context: "TaskContext") -> Columns:
        from ..warehouse.parquet import schema_files

        schema_files.write_lacking(context.warehouse, schemas())
        return column_types()


@dataclass(frozen=True)
class Widen(Task[Note | None]):
    """The task that rewrites a file with today's columns, or says why it cannot."""

    file: str

    def run(self, context: "TaskContext") -> Note | None:
        from ..warehouse.parquet import reading, schema_files

        table = self.file.split("/")[0]
        schema = PRODUCTS[table].reader.SCHEMA
        try:
            if is_schema_file(self.file):
                schema_files.write(context.warehouse, context.warehouse.root / self.file, schema)
            else:
                context.changes = [
                    reading.rewritten(context.warehouse, self.file, schema, lambda _: True)
                ]
        except FileFault as fault:
            return Note(self.file, f"it could not be given the new columns: {fault}")
        return None


def widen_old_files(planner: Planner, columns: Columns) -> None:
    """Give today's columns to every file that has fewer.

    The schema files go last: most engines pass over an extra column, but fail on a missing one.
    """
    files = [f for t, own in columns.items() for f in planner.index.narrower_than(t, len(own))]
    done = 0
    for is_last in (False, True):
        tasks = [Widen(file) for file in files if is_schema_file(file) == is_last]
        for result in planner.perform(tasks):
            planner.report.warnings += [result.value] if result.value else []
            done += 1
            planner.observer.progress("adding columns", done, len(files))
