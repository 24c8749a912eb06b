"""Each table's file without rows, from which outside readers learn the table's columns."""

from collections.abc import Mapping
from pathlib import Path

import pyarrow as pa

from .damage import DamagedFile, UnreadableFile
from .index import stored_signature
from .layout import Warehouse
from .ledger import read_footer
from .parquet import StagedFile


def _is_lacking(path: Path) -> bool:
    try:
        read_footer(path)
    except DamagedFile:
        return True
    except UnreadableFile:
        return not path.exists()
    return False


def write_lacking(warehouse: Warehouse, schemas: Mapping[str, pa.Schema]) -> dict[str, str]:
    """Those that are missing or damaged. Returns their signatures, by table. Hold the write lock."""
    written = {}
    for table, schema in schemas.items():
        if _is_lacking(path := warehouse.schema_file(table)):
            write(warehouse, table, schema)
            written[table] = stored_signature(path.stat())
    return written


def write(warehouse: Warehouse, table: str, schema: pa.Schema) -> None:
    with StagedFile(warehouse.new_staged_file(), schema) as staged:
        staged.finish()
    warehouse.publish(staged.path, warehouse.schema_file(table))
