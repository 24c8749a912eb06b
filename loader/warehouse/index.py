"""A cache of the footers, and of which input files were seen, so that a rerun opens neither.

The Parquet tree is the truth. This file can be deleted at any time, and is then rebuilt.
"""

import json
import os
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass

from ..errors import WarehouseError
from ..identity import Identity
from .layout import Warehouse
from .ledger import DamagedFile, Entry, Selection, read_ledger

_TABLES = """
pragma synchronous = normal;
begin;
create table if not exists partitions (path text primary key, tbl text, signature text);
create table if not exists files (
    path text primary key, partition text, tbl text, signature text, damage text);
create index if not exists files_by_partition on files (partition);
create index if not exists damaged_files on files (tbl) where damage is not null;
create table if not exists entries (
    file text, tbl text, acquisition text, checksum text, selection text, entry text);
create index if not exists entries_by_selection on entries (tbl, selection);
create index if not exists entries_by_file on entries (file);
create index if not exists entries_by_acquisition on entries (tbl, acquisition);
create index if not exists entries_by_checksum on entries (checksum);
create table if not exists dropped (
    tbl text, acquisition text, entry text, primary key (tbl, acquisition));
create table if not exists sources (
    path blob primary key, signature text, checksum text, identity text);
commit;
"""
# A folder changed again within one tick of a coarse clock keeps its time stamp.
_SETTLED_NS = 2 * 10**9


def signature(status: os.stat_result) -> str:
    """Changes whenever the content does, even if size and modification time are put back."""
    return f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}:{status.st_ino}"


@dataclass(frozen=True)
class Held:
    file: str
    entry: Entry


@contextmanager
def open_index(warehouse: Warehouse) -> Iterator["Index"]:
    """Call with the write lock held."""
    path = warehouse.private / "index.sqlite"
    try:
        try:
            database = _connect(str(path))
        except sqlite3.DatabaseError:
            path.unlink(missing_ok=True)
            database = _connect(str(path))
        with closing(database):
            try:
                yield Index(warehouse, database)
            except KeyboardInterrupt:
                database.rollback()  # it may have come between the statements of one change
                raise
            database.commit()
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorcode & 0xFF in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
            path.unlink(missing_ok=True)
            raise WarehouseError(f"the cache {path} was damaged; run the command again") from None
        raise WarehouseError(
            f"cannot write to {path}: {error}; free some space and run the command again"
        ) from None


def _connect(path: str) -> sqlite3.Connection:
    database = sqlite3.connect(path)
    try:
        database.executescript(_TABLES)
    except sqlite3.Error:
        database.close()
        raise
    return database


class Index:
    def __init__(self, warehouse: Warehouse, database: sqlite3.Connection) -> None:
        self._warehouse, self._database, self._run = warehouse, database, database.execute

    def save(self) -> None:
        self._database.commit()

    def sync(self, table: str, thorough: bool = False) -> None:
        """Catch up with the tree. A folder's time stamp shows whether it needs a look."""
        known = dict(self._run("select path, signature from partitions where tbl = ?", (table,)))
        for folder in self._warehouse.partitions(table):
            status = (self._warehouse.root / folder).stat()
            if known.pop(folder, None) != signature(status) or thorough:
                is_settled = time.time_ns() - status.st_mtime_ns > _SETTLED_NS
                self._sync_partition(folder)
                self._note_partition(folder, signature(status) if is_settled else None)
        for folder in known:
            self._sync_partition(folder)
            self._run("delete from partitions where path = ?", (folder,))
        self._run(
            "delete from dropped where exists (select 1 from entries e"
            " where e.tbl = dropped.tbl and e.acquisition = dropped.acquisition)"
        )
        self.save()

    def _note_partition(self, folder: str, folder_signature: str | None) -> None:
        row = (folder, folder.split("/")[0], folder_signature)
        self._run("replace into partitions values (?, ?, ?)", row)

    def _sync_partition(self, folder: str) -> None:
        known = dict(self._run("select path, signature from files where partition = ?", (folder,)))
        for file in self._warehouse.files_in(folder):
            if known.pop(file, None) != self._signature(file):
                try:
                    self.put(file, read_ledger(self._warehouse.root / file))
                except DamagedFile as damage:
                    # Its last known entries stay, to say what must be loaded again.
                    self._put_file(file, damage.cause)
        for file in known:
            self.remove(file)

    def _signature(self, file: str) -> str:
        return signature(os.stat(f"{self._warehouse.root}/{file}"))  # noqa: PTH116  (speed)

    def _put_file(self, file: str, damage: str | None = None) -> None:
        folder = file.rpartition("/")[0]
        row = (file, folder, file.split("/")[0], self._signature(file), damage)
        self._run("replace into files values (?, ?, ?, ?, ?)", row)
        self._note_partition(folder, None)

    def put(self, file: str, entries: list[Entry]) -> None:
        self.remove(file)
        self._put_file(file)
        for entry in entries:
            keys = (file, entry.identity.table, entry.identity.acquisition, entry.checksum)
            texts = (json.dumps(vars(entry.selection)), json.dumps(entry.to_json()))
            self._run("insert into entries values (?, ?, ?, ?, ?, ?)", keys + texts)

    def remove(self, file: str) -> None:
        self._run(
            "replace into dropped select tbl, acquisition, entry from entries where file = ?",
            (file,),
        )
        self._run("delete from entries where file = ?", (file,))
        self._run("delete from files where path = ?", (file,))

    def _held(self, condition: str, *values: str) -> list[Held]:
        rows = self._run(f"select file, entry from entries where {condition} order by 1", values)
        return [Held(file, Entry.from_json(json.loads(entry))) for file, entry in rows]

    def with_acquisition(self, table: str, acquisition: str) -> list[Held]:
        return self._held("tbl = ? and acquisition = ?", table, acquisition)

    def with_checksum(self, checksum: str) -> list[Held]:
        return self._held("checksum = ?", checksum)

    def in_file(self, file: str) -> list[Held]:
        return self._held("file = ?", file)

    def in_table(self, table: str) -> list[Held]:
        return self._held("tbl = ?", table)

    def selections(self, table: str) -> list[Selection]:
        # Two index seeks, where `distinct` would read a row for every granule.
        ends = (
            self._run(f"select {end}(selection) from entries where tbl = ?", (table,)).fetchone()[0]
            for end in ("min", "max")
        )
        return [Selection(**json.loads(text)) for text in sorted(set(filter(None, ends)))]

    def damaged(self, table: str) -> dict[str, str]:
        """Files whose footer cannot be read, with the cause."""
        return dict(
            self._run(
                "select path, damage from files where tbl = ? and damage is not null", (table,)
            )
        )

    def vanished(self) -> list[Entry]:
        """Granules that the tree once held and now does not. Sync first."""
        return [
            Entry.from_json(json.loads(row[0])) for row in self._run("select entry from dropped")
        ]

    def forget_vanished(self) -> None:
        self._run("delete from dropped")

    def recall_source(self, path: str, file_signature: str) -> tuple[str, Identity | None] | None:
        """The checksum and identity last found for an input file, if it has not changed."""
        row = self._run(
            "select checksum, identity from sources where path = ? and signature = ?",
            (os.fsencode(path), file_signature),
        ).fetchone()
        return row and (row[0], row[1] and Identity.from_json(json.loads(row[1])))

    def remember_source(
        self, path: str, file_signature: str, checksum: str, identity: Identity | None
    ) -> None:
        encoded = identity and json.dumps(vars(identity))
        row = (os.fsencode(path), file_signature, checksum, encoded)
        self._run("replace into sources values (?, ?, ?, ?)", row)
