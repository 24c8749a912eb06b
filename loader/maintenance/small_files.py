"""Mending the small files that are not derived from the tables: the marker, tombstones, places and masks."""
# ruff: noqa: PLC0415  (pyarrow would slow every load)

import shutil
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from ..masks import files as masks
from ..products import TABLES
from ..report import Note
from ..warehouse import tombstones, tree
from ..warehouse.damage import DamagedFile, FileFault, read_with_proof
from ..warehouse.index import Index, stored_signature
from ..warehouse.layout import MARKER, DamagedMarker, Warehouse
from ..warehouse.lock import write_lock
from ..warehouse.manifest import Entry, read_footer

if TYPE_CHECKING:
    from ..masks.mask import Mask

LOST_MASK = (
    "it said where its granules' pixels were kept; load or sync them again with their places"
)


def restore_marker(warehouse: Warehouse, wait: float, dry_run: bool = False) -> Note:
    """Write the marker again. Without its copy it gets the first format, so every migration runs."""
    for path in warehouse.schema_files():
        with suppress(FileFault):
            read_footer(path)  # refuses a newer format
    try:
        fields, action = warehouse.spare_marker(), "written again from its copy"
    except DamagedMarker:
        fields = {"format_version": 1}
        action = "written again, without any box of `remove --outside` or mark of the demo's data"
    if not dry_run:
        with write_lock(warehouse, wait):
            warehouse.write_marker(fields)
    return Note(MARKER, action)


def restore_tombstones(
    index: Index, faults: Mapping[str, FileFault], dry_run: bool
) -> Iterator[Note]:
    """Write each damaged file again, from its whole lines and from what the cache remembers."""
    warehouse = index.warehouse
    for file, fault in faults.items():
        if not (file.startswith(tombstones.FOLDER) and isinstance(fault, DamagedFile)):
            continue
        path, remembered = warehouse.root / file, index.tombstones.in_file(file)
        kept = list({t.entry.key: t for t in (*tombstones.salvage(path), *remembered)}.values())
        if not dry_run:
            if path.exists():
                with warehouse.writing(warehouse.quarantined(file)) as copy:
                    shutil.copyfile(path, copy)
            warehouse.write_text(path, tombstones.to_text(kept))
        index.tombstones.put(file, "" if dry_run else stored_signature(path.stat()), kept)
        if remembered:
            yield Note(file, "write it again from the cache")
        else:
            yield Note(
                file, "keep its whole lines; other removals of that month must be made again"
            )


def damaged_places(warehouse: Warehouse) -> Iterator[Note]:
    """Yield the file of each stored set of places that is proven damaged, with the cure."""
    for name, (kind, _) in tree.stored_places(warehouse).items():
        path = warehouse.places_file(name, kind)
        try:
            read_with_proof(path, partial(_read_whole, path))
        except DamagedFile:
            file = path.relative_to(warehouse.root).as_posix()
            yield Note(file, f"store those places again with `aodlake places add {name} FILE`")


def damaged_masks(index: Index) -> Iterator[tuple[str, "Mask | None", list[Entry]]]:
    """Yield the file of each mask that is in use and not sound, with any copy and its granules."""
    for table in TABLES:
        for digest in index.holdings.masks(table):
            if not masks.is_sound(index.warehouse, digest):
                spare = masks.read(index.warehouse, digest)
                yield masks.file_of(digest), spare, index.holdings.cut_to(table, digest)


def _read_whole(path: Path) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    with pa.OSFile(str(path)) as file:
        pq.ParquetFile(file).read()
