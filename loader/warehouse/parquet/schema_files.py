"""Each table's file without rows, from which outside readers learn the table's columns."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from .. import fs, tree
from ..damage import DamagedFile, UnreadableFile
from ..index import stored_signature
from ..layout import FORMER_SCHEMA_FILE, SCHEMA_FILE, Warehouse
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


def move_former(warehouse: Warehouse, tables: Iterable[str]) -> None:
    """Move the schema files that 0.1.0 wrote to where they slow no join.

    Hold the write lock. A catalog of 0.1.0 looks for them at the former path, so rebuild the
    catalog first. They stay in tables without data, which spares most queries through a copy of
    such a catalog.
    """
    for table in tables:
        former = warehouse.root / table / FORMER_SCHEMA_FILE
        if former.exists() and any(tree.data_files(warehouse, [table])):
            warehouse.commit_file(former, warehouse.root / table / SCHEMA_FILE)
            fs.remove_empty_parents(former, 2)


def write_lacking(warehouse: Warehouse, schemas: Mapping[str, "pa.Schema"]) -> dict[str, str]:
    """Write the schema files that are missing or damaged, and return their signatures, by file.

    Hold the write lock.
    """
    written = {}
    for table, schema in schemas.items():
        if _is_lacking(path := warehouse.schema_file(table)):
            write(warehouse, path, schema)
            written[path.relative_to(warehouse.root).as_posix()] = stored_signature(path.stat())
    return written


def write(warehouse: Warehouse, path: Path, schema: "pa.Schema") -> None:
    from .writing import StagedFile  # noqa: PLC0415  (pyarrow would slow every query)

    with StagedFile(warehouse.new_staged_file(), schema) as staged:
        staged.finish()
    warehouse.commit_file(staged.path, path)
