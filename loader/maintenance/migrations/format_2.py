"""From format 1 to 2.

MAIAC's files get the corrected `observed_at`, with `layer_stamp` beside it, and gridded pixels get
their cells and their `local_date`. Manifests, tombstones and the log lose their folders.
Whatever the releases of format 1 did differently is made alike.
"""

import json
import re
import shutil
import sqlite3
import uuid
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePath
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ...machine import default_jobs
from ...masks import files as masks
from ...masks.mask import NOWHERE
from ...products import PRODUCTS, TABLES
from ...products.blocks import block_columns
from ...products.columns import local_dates
from ...products.maiac.reader import observed_at
from ...progress import Observer
from ...report import Note
from ...warehouse import fs, run_log, swap, tombstones, tree
from ...warehouse.damage import DamagedFile, FileFault, read_with_proof
from ...warehouse.index import Index
from ...warehouse.layout import SUMMARIES, Warehouse
from ...warehouse.manifest import Entry, read_manifest
from ...warehouse.parquet import reading
from ...warehouse.parquet.writing import StagedFile
from ...warehouse.tombstones import Tombstone
from ..inspection import parquet_files

Fields = dict[str, Any]
Columns = dict[str, pa.Array]

# What a manifest entry means by a field that its release did not write.
_UNWRITTEN: Fields = {"is_told_apart": False}
_UNWRITTEN |= dict.fromkeys(("pieces", "windows", "boxes"), ())
_UNWRITTEN |= dict.fromkeys(("seen", "mask", "viewpoint"))
_UNREADABLE = (ValueError, KeyError, TypeError)  # a small file that is for `repair` to mend


def upgrade(warehouse: Warehouse, observer: Observer) -> None:
    warehouse.update_marker(id=warehouse.marker().get("id") or uuid.uuid4().hex)
    _finish_compacting(warehouse)
    # They are derived, and their room goes to the files that are being rewritten.
    shutil.rmtree(warehouse.root / SUMMARIES, ignore_errors=True)
    _upgrade_index(warehouse)
    _upgrade_log(warehouse)
    _upgrade_listings(warehouse)
    _drop_repeated_points(warehouse)
    upgrade_files(warehouse, observer)


def upgrade_files(warehouse: Warehouse, observer: Observer, salvage: bool = False) -> list[Note]:
    """Rewrite the tombstones and the Parquet files that have format 1, and say which.

    A file that cannot be read whole stays as it is. With `salvage`, a damaged one goes to quarantine
    and leaves its sound row groups, from which `repair` keeps the whole granules.
    """
    paths = sorted(warehouse.root.glob(f"{tombstones.FOLDER}/*/[!.]*.json"))
    done = [
        p.relative_to(warehouse.root).as_posix() for p in paths if _upgrade_tombstones(warehouse, p)
    ]
    boxes = {  # where `remove` has trimmed a granule, which only its tombstone said
        (each.entry.identity.table, each.entry.key): tombstones.boxes_of(each.cuts)
        for path in paths
        for each in tombstones.salvage(path)
    }
    files = [file for table in TABLES for file in parquet_files(warehouse, table)]
    files += [f for f in tree.everything(warehouse, warehouse.quarantine.name) if ".parquet." in f]
    pool = ThreadPoolExecutor(default_jobs())
    try:
        changes = pool.map(partial(_upgrade_file, warehouse, boxes, salvage), files)
        for n, (file, is_changed) in enumerate(zip(files, changes, strict=True), start=1):
            done += [file] * is_changed
            observer.progress("upgrading", n, len(files))
    finally:
        pool.shutdown(cancel_futures=True)
    return [Note(file, "bring it up to format 2") for file in done]


def _upgrade_file(
    warehouse: Warehouse, boxes: Mapping[tuple[str, str], tuple[str, ...]], salvage: bool, file: str
) -> bool:
    path = warehouse.root / file
    if path.parts[-3] == "year=1000":  # a schema file; they are written again in their own place
        fs.remove(path)
        fs.remove_empty_parents(path, 2)
        return True
    with suppress(FileFault):
        if (entries := read_with_proof(path, partial(_older_entries, path))) is not None:
            entries = [replace(e, boxes=boxes.get((e.identity.table, e.key), ())) for e in entries]
            _rewrite(warehouse, file, entries, salvage and path.parent != warehouse.quarantine)
            return True
    return False


def _older_entries(path: Path) -> list[Entry] | None:
    manifest, _ = read_manifest(path)
    if manifest["format_version"] > 1:
        return None
    return [Entry.from_json(_entry(fields)) for fields in manifest["granules"]]


def _entry(fields: Fields) -> Fields:
    if "source_path" not in fields:
        return fields
    path = PurePath(fields["source_path"])
    warnings = [run_log.without_folders(text, path.parent) for text in fields["warnings"]]
    began = PRODUCTS[fields["table"]].start_of(fields["granule_id"])
    return _UNWRITTEN | fields | {"source_name": path.name, "warnings": warnings, "began": began}


def _rewrite(warehouse: Warehouse, file: str, entries: list[Entry], salvage: bool) -> None:
    path, table = (
        warehouse.root / file,
        entries[0].identity.table if entries else file.split("/")[0],
    )
    if table not in PRODUCTS:  # a schema file in quarantine
        return
    schema, is_damaged = PRODUCTS[table].reader.SCHEMA, False
    stored = pa.schema(field for field in schema if field.name not in ("layer_stamp", "local_date"))
    with StagedFile(warehouse.new_staged_file(), schema) as staged:
        for rows in reading.row_groups(path, stored):
            if not isinstance(rows, DamagedFile):
                columns = {name: rows[name].combine_chunks() for name in rows.column_names}
                if table in ("maiac", "goes"):
                    columns |= (
                        _maiac_columns(columns)
                        if table == "maiac"
                        else _goes_columns(path, columns)
                    )
                    columns["local_date"] = local_dates(
                        columns["observed_at"], columns["lon"].to_numpy()
                    )
                staged.write(pa.table(columns, schema))
            elif not (is_damaged := salvage):
                raise rows
        staged.entries = entries
        staged.finish()
    with fs.writing(path.parent):
        if is_damaged:
            with warehouse.writing(warehouse.quarantined(file)) as copy:
                shutil.copyfile(path, copy)
        warehouse.commit_file(staged.path, path)


def _maiac_columns(old: Columns) -> Columns:
    """The first release numbered a subset's rows anew, so cells are found from positions."""
    lat, lon = old["lat"].to_numpy(), old["lon"].to_numpy()
    y, x = (90 - lat) * 120, (lon * np.cos(np.radians(lat)) + 180) * 120
    is_on_grid = (abs(y % 1 - 0.5) < 0.01) & (abs(x % 1 - 0.5) < 0.01)
    stamps = {"layer_stamp": old["observed_at"]}
    return stamps | {"observed_at": observed_at(old | stamps)} | block_columns(y, x, 0, is_on_grid)


def _goes_columns(path: Path, old: Columns) -> Columns:
    granules = read_manifest(path)[0]["granules"]
    on_grid = [each["granule_id"] for each in granules if each.get("is_on_native_grid")]
    is_on_grid = pc.is_in(old["granule_id"], pa.array(on_grid, pa.string())).to_numpy(False)
    viewpoint = (old["satellite_lon"].to_numpy()[:, None] == [*PRODUCTS["goes"].viewpoints]).argmax(
        1
    )
    return block_columns(
        old["grid_row"].to_numpy(), old["grid_col"].to_numpy(), viewpoint, is_on_grid
    )


def _tombstone(fields: Fields) -> Tombstone:
    cuts = [[*cut, None][:4] for cut in fields["cuts"]]
    return Tombstone.from_json(
        {"vacancy": None} | fields | {"entry": _entry(fields["entry"]), "cuts": cuts}
    )


def _upgrade_tombstones(warehouse: Warehouse, path: Path) -> bool:
    """Go line by line, so that the whole lines of a damaged file still count."""

    def upgraded(line: re.Match[bytes]) -> bytes:
        with suppress(*_UNREADABLE):
            return json.dumps(_tombstone(json.loads(line[0])).to_json()).encode()
        return b"?"

    if is_older := b'"source_path"' in (content := path.read_bytes()):
        with warehouse.writing(path) as staged:
            staged.write_bytes(re.sub(rb"(?m)^\{.*[^,\n]", upgraded, content))
    return is_older


def _upgrade_listings(warehouse: Warehouse) -> None:
    """They did not say which places were wanted, so until the next sync any cut is enough."""
    for path in warehouse.listings.glob("listing-*.jsonl"):
        with suppress(*_UNREADABLE):
            rows = [json.loads(line) for line in path.read_bytes().splitlines()]
            for row in rows:
                row.pop("short_since", None)
                if row.get("state") in ("failed", "removed"):
                    del row["state"]
                if "name" not in row and "mask" not in row:
                    row["mask"] = masks.write(warehouse, NOWHERE)
                    row["listed"] = row["first_day"], row["last_day"]
            warehouse.write_text(path, "".join(json.dumps(row) + "\n" for row in rows))


def _finish_compacting(warehouse: Warehouse) -> None:
    """Bring back the files that a killed `compact` left hidden, in either of its ways."""
    aside = warehouse.private / "set-aside"
    for parked in aside.glob("*/year=*/month=*/"):
        if not (home := warehouse.root / parked.relative_to(aside)).exists():
            warehouse.commit_file(parked, home)
    shutil.rmtree(aside, ignore_errors=True)
    for folder in (folder for table in TABLES for folder in tree.month_folders(warehouse, table)):
        swap.recover(warehouse.root / file for file in tree.listing(warehouse, folder).hidden)


def _upgrade_index(warehouse: Warehouse) -> None:
    """Start the index afresh, with all that the tree cannot tell it: what ought to be there."""

    def rows(query: str) -> Iterator[Any]:
        with suppress(sqlite3.Error), closing(sqlite3.connect(warehouse.index)) as database:
            yield from database.execute(query)

    with (
        warehouse.writing(warehouse.index) as staged,
        closing(Index.over(warehouse, sqlite3.connect(staged))) as index,
    ):
        for table in ("held", "gone", "entries", "dropped"):
            for (text,) in rows(f"select entry from {table}"):
                index.expect(Entry.from_json(_entry(json.loads(text))))
        for file, texts in rows(
            "select file, json_group_array(json(omission)) from omitted group by 1"
        ):
            index.tombstones.put(file, "", map(_tombstone, json.loads(texts)))
        index.save()


def _upgrade_log(warehouse: Warehouse) -> None:
    for path in warehouse.log.glob("[0-9]*.jsonl"):
        lines = []
        for line in path.read_bytes().splitlines():
            with suppress(*_UNREADABLE):  # a kill can cut a line short
                event = json.loads(line)
                event.pop("paths", None)
                if failed := event.pop("path", ""):
                    event["name"] = run_log.name_of(failed)
                if "reason" in event:
                    folders = warehouse.root, PurePath(failed).parent
                    event["reason"] = run_log.without_folders(event["reason"], *folders)
                lines.append(json.dumps(event) + "\n")
        warehouse.write_text(path, "".join(lines))


def _drop_repeated_points(warehouse: Warehouse) -> None:
    """Keep each stored point once, without the columns that vary at it. The file goes to quarantine."""
    for name, (kind, _) in tree.stored_places(warehouse).items():
        path = warehouse.places_file(name, kind)
        with suppress(pa.ArrowException), pa.OSFile(str(path)) as handle:
            if kind != "points":
                continue
            rows = pq.ParquetFile(handle).read()
            by_point = rows.to_pandas().groupby(["name", "lat", "lon"], dropna=False)
            if by_point.ngroups == len(rows):
                continue
            varying = [c for c, n in by_point.nunique(dropna=False).max().items() if n > 1]
            with warehouse.writing(warehouse.quarantined(path.name)) as copy:
                shutil.copyfile(path, copy)
            with warehouse.writing(path) as staged, pa.OSFile(str(staged), "wb") as sink:
                pq.write_table(rows.take(by_point.head(1).index.to_numpy()).drop(varying), sink)
