"""A cache of the footers, so that a rerun opens none of them.

The Parquet tree is the truth. This file can be deleted at any time, and is then rebuilt; all that
is lost is the memory of granules that have gone missing.
"""

import json
import os
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from ...errors import WarehouseError
from ..layout import Warehouse, is_in_its_place, parse_file_name
from ..manifest import Entry
from .holdings import Holdings
from .inputs import Inputs
from .tables import CHANGES, GAPS, LEAST_WHOLE, TABLES, Tables, version_text
from .tombstones import Tombstones

# By a file and its signature, the scratch file of its partial summaries, if this load wrote it.
PartialSummaries = dict[tuple[str, str], Path]

_SAVE_EVERY_SECONDS = 1.0  # so that a query during a long load finds the cache nearly current


def signature(status: os.stat_result) -> str:
    """Give an input file's signature.

    It changes whenever the content does, even if size and modification time are put back.
    """
    return f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}:{status.st_ino}"


def stored_signature(status: os.stat_result) -> str:
    """Give the signature of one of the warehouse's own files.

    A backup keeps it, so a restore does not cost a read of each file.
    """
    return f"{status.st_size}:{status.st_mtime_ns}"


def size_in(stored: str) -> int:
    """Give the bytes of the file that has this stored signature."""
    return int(stored.partition(":")[0])


@dataclass(frozen=True)
class Held:
    """A manifest entry, with the file that holds it."""

    file: str
    entry: Entry


@contextmanager
def open_index(warehouse: Warehouse) -> Iterator["Index"]:
    """Open the index for writing, and save it if the block succeeds. Hold the write lock."""
    path = warehouse.index
    try:
        try:
            index = Index.over(warehouse, sqlite3.connect(path, timeout=60))
        except sqlite3.DatabaseError as error:
            if not _is_corrupt(error):
                raise
            path.unlink(missing_ok=True)
            index = Index.over(warehouse, sqlite3.connect(path, timeout=60))
        warehouse.share(path)
        with closing(index):
            yield index
            index.save()
    except sqlite3.DatabaseError as error:
        if _is_corrupt(error):
            path.unlink(missing_ok=True)
            raise WarehouseError(f"the cache {path} was damaged; run the command again") from None
        raise WarehouseError(
            f"cannot write to {path}: {error}; check the disk's space and run the command again"
        ) from None


def _is_corrupt(error: sqlite3.Error) -> bool:
    return error.sqlite_errorcode & 0xFF in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def _read_only(warehouse: Warehouse) -> sqlite3.Connection:
    return sqlite3.connect(f"{warehouse.index.as_uri()}?mode=ro", uri=True, timeout=2)


def peek_at_index(warehouse: Warehouse) -> "Index":
    """Open the index only to read, without the lock. It and its methods may raise sqlite3.Error."""
    return Index(warehouse, _read_only(warehouse))


def copy_of_index(warehouse: Warehouse) -> "Index":
    """Copy the index into memory, for someone who may not write, or is only trying things out."""
    database = sqlite3.connect(":memory:")
    with suppress(sqlite3.Error), closing(_read_only(warehouse)) as on_disk:
        on_disk.execute("begin")
        on_disk.execute("select 1 from sqlite_master").fetchall()  # `backup` would wait for ever
        on_disk.backup(database)
    return Index.over(warehouse, database)


def _rank_text(entry: Entry) -> str:
    return version_text(entry.identity.precedence)


class Index(Tables):
    """The SQLite cache of a warehouse's files, manifests, tombstones and inputs.

    It keeps what it is told. `scan.sync` is what brings it up to date with the tree.
    """

    def __init__(self, warehouse: Warehouse, database: sqlite3.Connection) -> None:
        super().__init__(database)
        self.warehouse, self._database = warehouse, database
        self.inputs, self.holdings = Inputs(database), Holdings(database)
        self.tombstones = Tombstones(database)
        self._saved_at = time.monotonic()
        self.partial_summaries: PartialSummaries = {}
        self.compared: set[str] = set()  # tables whose every file this process has looked at

    @classmethod
    def over(cls, warehouse: Warehouse, database: sqlite3.Connection) -> "Index":
        """Make an index over a database, creating any of its tables that are missing."""
        index = cls(warehouse, database)
        try:
            database.executescript(TABLES)
        except sqlite3.Error:
            index.close()
            raise
        return index

    def save(self) -> None:
        self._database.commit()
        self._saved_at = time.monotonic()

    def save_now_and_then(self) -> None:
        if time.monotonic() - self._saved_at > _SAVE_EVERY_SECONDS:
            self.save()

    def close(self) -> None:
        self._database.close()

    # Files and folders

    def folders(self, table: str) -> dict[str, str | None]:
        """Give a table's folders, each with its signature, or None if it needs a look."""
        return dict(self._run("select path, signature from folders where tbl = ?", (table,)))

    def note_folder(self, folder: str, folder_signature: str | None) -> None:
        row = (folder, folder.split("/")[0], folder_signature)
        self._run("replace into folders values (?, ?, ?)", row)

    def forget_folder(self, folder: str) -> None:
        self._run("delete from folders where path = ?", (folder,))

    def files(self, folder: str) -> dict[str, str]:
        return dict(self._run("select path, signature from stored where folder = ?", (folder,)))

    def narrower_than(self, table: str, n_columns: int) -> list[str]:
        query = "select path from stored where tbl = ? and n_columns < ? order by 1"
        return self._values(query, table, n_columns)

    def put(self, file: str, file_signature: str, entries: list[Entry], n_columns: int) -> None:
        table, folder = file.split("/")[0], file.rpartition("/")[0]
        texts = [json.dumps(entry.to_json()) for entry in entries]
        is_merged = any(entry.identity.is_merged for entry in entries)
        self.remove(file)
        is_misplaced = not is_in_its_place(file, [entry.identity for entry in entries])
        row = (file, folder, table, file_signature, n_columns, is_misplaced)
        self._run("insert into stored values (?, ?, ?, ?, ?, ?)", row)
        partition = (parse_file_name(file)[0] or "?") if is_merged else ""
        for entry, text in zip(entries, texts, strict=True):
            # An overlapping source without rows sways no mean, whatever its options.
            selection = json.dumps(vars(entry.selection)) if entry.rows or not is_merged else None
            keys = (file, table, entry.key, partition, entry.checksum, _rank_text(entry), selection)
            details = (entry.loaded_at, text)
            self._run("insert into held values (?, ?, ?, ?, ?, ?, ?, ?, ?)", keys + details)

    def remove(self, file: str) -> None:
        self._run(
            "replace into gone select tbl, key, rank, entry from held as h where file = ? and not"
            " exists (select 1 from gone where tbl = h.tbl and key = h.key and rank > h.rank)",
            (file,),
        )
        self._run("delete from held where file = ?", (file,))
        self._run("delete from stored where path = ?", (file,))
        self._run("delete from omitted where file = ?", (file,))
        self.note_folder(file.rpartition("/")[0], None)
        folder = file.rpartition("/")[0]
        self._run(
            "delete from summarised where folder in (?, ?, ?)", (folder, CHANGES + folder, GAPS)
        )

    def folders_with_files(self, table: str) -> list[str]:
        has_files = "exists (select 1 from stored where folder = folders.path)"
        return self._values(f"select path from folders where tbl = ? and {has_files}", table)

    def summarised(self) -> dict[str, str]:
        """Give the state of each folder's summary when it was last current.

        Any change to a folder's files forgets its state, and those of its changes and of the gaps.
        """
        return dict(self._run("select folder, state from summarised"))

    def note_summary(self, folder: str, state: str) -> None:
        self._run("replace into summarised values (?, ?)", (folder, state))

    # Granules

    def _held(self, condition: str, *values: str) -> list[Held]:
        rows = self._run(f"select file, entry from held where {condition}", values)
        return [Held(file, Entry.from_json(json.loads(entry))) for file, entry in rows]

    def with_key(self, table: str, key: str) -> list[Held]:
        return self._held("tbl = ? and key = ? order by file", table, key)

    def files_with_key(self, table: str, key: str) -> list[str]:
        return self._values("select file from held where tbl = ? and key = ?", table, key)

    def partitions_with_key(self, table: str, key: str) -> list[str]:
        return self._values("select slot from held where tbl = ? and key = ?", table, key)

    def with_checksum(self, checksum: str) -> Held | None:
        """Give the latest load of the source with this checksum, if it is held."""
        latest = "rowid = (select rowid from held where checksum = ? order by loaded_at desc, file)"
        return next(iter(self._held(latest, checksum)), None)

    def in_file(self, file: str) -> list[Entry]:
        return self._entries("select entry from held where file = ? order by rowid", file)

    def in_table(self, table: str) -> Iterator[Held]:
        for file in self._values("select distinct file from held where tbl = ? order by 1", table):
            yield from (Held(file, entry) for entry in self.in_file(file))

    # What is wrong

    def doubled(self) -> list[tuple[str, str]]:
        """Give the table and key of each granule that is held twice, or twice in one partition.

        Subsets of different versions lie side by side in one file.
        """
        return self._run(
            "select distinct tbl, key from held group by tbl, key, slot having count(*) > 1"
            " and (count(distinct file) > 1 or count(distinct rank) < count(*) or max(rank) >= ?)",
            (LEAST_WHOLE,),
        ).fetchall()

    def misplaced(self) -> list[str]:
        return self._values("select path from stored where is_misplaced")

    def partly_loaded(self) -> list[Entry]:
        """Give the merged sources that are absent from a partition that should have them."""
        return self._entries(
            """
            with latest as (
                select tbl, key, max(loaded_at), rowid as id from held where slot != '' group by 1, 2),
            wanted as (
                select tbl, key, json_extract(omission, '$.entry') as entry, slots
                from omitted where slots != '[]' and not is_removed
                union all
                select l.tbl, l.key, entry, json_extract(entry, '$.slots')
                from latest as l join held on held.rowid = l.id
                where not exists (select 1 from omitted where tbl = l.tbl and key = l.key))
            select entry from wanted as w where exists (
                select 1 from json_each(w.slots) as s where not exists (
                    select 1 from held where tbl = w.tbl and held.key = w.key and slot = s.value))
            """
        )

    def expect(self, entry: Entry) -> None:
        """Remember a granule that the tree should hold, in this version or a better one."""
        row = (entry.identity.table, entry.key, _rank_text(entry), json.dumps(entry.to_json()))
        self._run(
            "insert into gone values (?, ?, ?, ?) on conflict (tbl, key) do update"
            " set rank = excluded.rank, entry = excluded.entry where excluded.rank > rank",
            row,
        )

    _IS_ACCOUNTED_FOR = """
        exists (select 1 from held where tbl = gone.tbl and key = gone.key and rank >= gone.rank)
        or exists (
            select 1 from omitted where tbl = gone.tbl and key = gone.key
            and (is_removed or json_extract(omission, '$.entry.is_merged')))"""

    def vanished(self) -> list[Entry]:
        """Give the granules that the tree once held, and now lacks or holds in a lower version."""
        return self._entries(f"select entry from gone where not ({self._IS_ACCOUNTED_FOR})")

    def forget_replaced(self) -> None:
        self._run(f"delete from gone where {self._IS_ACCOUNTED_FOR}")

    def forget_vanished(self) -> None:
        self._run("delete from gone")
