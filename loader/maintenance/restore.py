"""Bringing sound rows back into the tree from a file outside it."""

import uuid
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import pyarrow as pa

from ..ingest.merge import commit_partitions, merge_partition
from ..products import PRODUCTS
from ..warehouse import tree
from ..warehouse.commit import commit
from ..warehouse.damage import DamagedFile, FileFault
from ..warehouse.index import Index
from ..warehouse.layout import Warehouse, month_file_name, new_file_name
from ..warehouse.manifest import Entry, read_footer
from ..warehouse.parquet import cutting, reading
from ..warehouse.parquet.writing import StagedFile
from .inspection import Inspection


def quarantined_files(warehouse: Warehouse) -> dict[str, list[str]]:
    """List, by table, the quarantined files whose manifest can be read."""
    found = defaultdict(list)
    for file in sorted(tree.everything(warehouse, warehouse.quarantine.name)):
        with suppress(FileFault):
            for entry in read_footer(warehouse.root / file).entries[:1]:
                found[entry.identity.table].append(file)
    return found


def partition_of(warehouse: Warehouse, found: Inspection, schema: pa.Schema) -> str | None:
    """Give a merged file's partition from its rows, since its name may have been changed."""
    dates = pa.schema([schema.field("date")])
    for rows in reading.row_groups(warehouse.root / found.file, dates) if found.sound else ():
        if not isinstance(rows, DamagedFile) and len(rows):
            day = rows["date"][0].as_py().isoformat()
            return max(
                partition
                for e in found.entries
                for partition in e.identity.partitions
                if partition <= day
            )
    return found.entries[0].identity.partitions[0] if found.sound else None


def is_wanted(index: Index, entry: Entry, partition: str | None) -> bool:
    """Say whether an entry from outside the tree should come back.

    It should not if it was removed, has lost to later sources, or was loaded with other options.
    """
    table = entry.identity.table
    if index.tombstones.removals(table, entry.identity.acquisition):
        return False
    box = index.warehouse.boxes().get(table)
    if entry.selection not in (index.holdings.selections(table) or [entry.selection]):
        return False
    if box and entry.selection.bbox != str(box):
        return False
    tombstone = index.tombstones.of(table, entry.key)
    return not (partition and tombstone and partition not in tombstone.entry.identity.partitions)


def bring_back(index: Index, path: Path, found: Inspection, entries: list[Entry]) -> None:
    if not entries:
        return
    warehouse, table = index.warehouse, entries[0].identity.table
    schema, is_damaged = PRODUCTS[table].reader.SCHEMA, bool(found.damage)
    cuts = {
        entry.row_key: tombstone.cuts
        for entry in entries
        if (tombstone := index.tombstones.of(table, entry.key))
    }
    if PRODUCTS[table].partition:
        partition = partition_of(warehouse, replace(found, file=str(path)), schema)
        assert partition
        held, _ = reading.rows_by_entry(path, schema, entries.__contains__, is_damaged)
        incoming = [(e, cutting.without(rows, cuts.get(e.row_key, ()))) for e, rows in held]
        merged = merge_partition(
            warehouse, table, partition, incoming, lambda _: True, False, by_time=True
        )
        commit_partitions(index, [merged], partial(commit, index))
        return
    with StagedFile(warehouse.new_staged_file(), schema) as staged:
        cutting.copy_without(path, staged, entries.__contains__, cuts, is_damaged)
        identity = entries[0].identity
        extent = identity.extent if len(entries) == 1 else None
        target = new_file_name(table, identity.product, identity.date, extent)
        if any(entry.identity.date != identity.date for entry in entries):
            target = month_file_name(identity, uuid.uuid4().hex[:12])
        commit(index, staged.change(target))
