"""Reading files whole, to learn which of their granules are sound."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

import pyarrow as pa

from ..machine import default_jobs
from ..report import Note
from ..warehouse import tree
from ..warehouse.damage import DamagedFile, UnreadableFile
from ..warehouse.layout import Warehouse, is_in_its_place
from ..warehouse.manifest import Entry, read_footer
from ..warehouse.parquet import reading


@dataclass(frozen=True)
class Inspection:
    file: str  # relative to the root
    entries: list[Entry] = field(default_factory=list)
    short: list[Entry] = field(default_factory=list)  # whose rows are not all there
    damage: str | None = None  # proven
    trouble: str | None = None  # it could not be read, which proves nothing
    n_columns: int = 0

    @property
    def sound(self) -> list[Entry]:
        return [] if self.trouble else [e for e in self.entries if e not in self.short]

    @property
    def is_misplaced(self) -> bool:
        return not is_in_its_place(self.file, [entry.identity for entry in self.entries])


def inspect(root: Path, file: str, schema: pa.Schema) -> Inspection:
    entries: list[Entry] = []
    try:
        entries, columns = read_footer(root / file)
        short, damage = reading.check(root / file, schema, entries)
    except DamagedFile as fault:
        return Inspection(file, entries, entries, damage=fault.cause)
    except UnreadableFile as fault:
        return Inspection(file, entries, trouble=fault.cause)
    return Inspection(file, entries, short, damage, n_columns=len(columns))


def inspect_all(root: Path, files: Sequence[str], schema: pa.Schema) -> Iterator[Inspection]:
    pool = ThreadPoolExecutor(default_jobs())
    try:
        yield from pool.map(lambda file: inspect(root, file, schema), files)
    finally:
        pool.shutdown(cancel_futures=True)


def where_from(entry: Entry, last_seen: Mapping[str, str]) -> Note:
    """Name a granule with its file's path, if that is remembered, or else with its file's name."""
    return Note(entry.identity.granule_id, last_seen.get(entry.checksum, entry.source_name))


def parquet_files(warehouse: Warehouse, table: str) -> list[str]:
    """List every file that an engine could take for the table's, wherever it lies, less litter."""
    tree.month_folders(warehouse, table)  # stops at a folder that is away
    found = tree.everything(warehouse, table)
    return sorted(file for file in found if file.endswith(".parquet") and not tree.is_litter(file))
