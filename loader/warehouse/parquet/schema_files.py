"""Each table's file without rows, from which outside readers learn the table's columns."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from ..damage import DamagedFile, UnreadableFile
from ..layout import Warehouse
from ..manifest import read_footer

if TYPE_CHECKING:
    import pyarrow as pa


def _is_lacking(path: Path) -> bool:
    try:
        read_footer(path)
    except DamagedFile:
        return True
    except UnreadableFile:
        return not path.exists()
    return False


def write_lacking(warehouse: Warehouse, schemas: Mapping[str, "pa.Schema"]) -> None:
    """Write the schema files that are missing or damaged. Hold the write lock."""
    for table, schema in schemas.items():
        if _is_lacking(path := warehouse.schema_file(table)):
            write(warehouse, path, schema)


def write(warehouse: Warehouse, path: Path, schema: "pa.Schema") -> None:
    from .writing import StagedFile  # noqa: PLC0415  (pyarrow would slow every query)

    with StagedFile(warehouse.new_staged_file(), schema) as staged:
        staged.finish()
    warehouse.commit_file(staged.path, path)
