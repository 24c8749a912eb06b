"""A cache of the footers, so that a rerun opens none of them.

The Parquet tree is the truth. This file can be deleted at any time, and is then rebuilt; all that
is lost is the memory of granules that have gone missing.
"""

import json
import os
import sqlite3
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from hashlib import sha256
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import WarehouseError
from .inputs import INPUT_TABLES, Inputs
from .layout import Warehouse, is_in_its_place, parse_file_name
from .manifest import Entry, Selection
from .tombstones import RowRemovals, Tombstone

# By a file and its signature, the scratch file of its partial summaries, if this load wrote it.
PartialSummaries = dict[tuple[str, str], Path]

_TABLES = f"""
pragma synchronous = normal;
begin;
create table if not exists folders (path text primary key, tbl text, signature text);
create table if not exists stored (
    path text primary key, folder text, tbl text, signature text,
    n_columns integer, is_misplaced integer);
create index if not exists stored_by_folder on stored (folder);
create index if not exists stored_by_width on stored (tbl, n_columns);
create index if not exists misplaced_files on stored (path) where is_misplaced;
create table if not exists held (
    file text, tbl text, key text, slot text, checksum text, rank text, selection text,
    loaded_at text, entry text);
create index if not exists held_by_selection on held (tbl, selection);
create index if not exists held_by_file on held (file);
create index if not exists held_by_key on held (tbl, key, slot);
create index if not exists held_by_checksum on held (checksum);
create index if not exists held_in_slots on held (tbl, key, loaded_at) where slot != '';
create index if not exists held_by_mask on held (tbl, json_extract(entry, '$.mask'))
    where json_extract(entry, '$.mask') is not null;
create index if not exists held_by_lacks on held (tbl, json_extract(entry, '$.lacks'))
    where json_extract(entry, '$.lacks') != '[]';
create table if not exists gone (tbl text, key text, rank text, entry text, primary key (tbl, key));
create table if not exists omitted (
    file text, tbl text, key text, acquisition text, is_removed integer, slots text, omission text,
    primary key (tbl, key));
create index if not exists omitted_by_file on omitted (file);
create index if not exists omitted_by_acquisition on omitted (tbl, acquisition);
create table if not exists summarised (folder text primary key, state text);
{INPUT_TABLES}
commit;
"""
GAPS = "gaps"  # its name among the summarised folders
CHANGES = "changes of "  # before a folder's name there
_DAY = "json_extract(entry, '$.date')"
_MASK = "json_extract(entry, '$.mask')"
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


class FileFacts(NamedTuple):
    rows: int
    masks: set[str | None]
    first_key: str
    last_loaded_at: str
    n_granules: int


class Content(NamedTuple):
    """What one acquisition holds on one day. The digest is the same whenever and into whichever file it was loaded."""

    product: str
    acquisition: str
    day: str
    digest: str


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


def version_text(precedence: Iterable[int]) -> str:
    """Write a precedence as text that sorts alike."""
    return "".join(f"{part:020}" for part in precedence)


def _rank_text(entry: Entry) -> str:
    return version_text(entry.identity.precedence)


_LEAST_WHOLE = version_text([1])


class Version(NamedTuple):
    """The little of a manifest entry that says whether a granule is worth fetching."""

    acquisition: str
    text: str  # from `version_text`
    mask: str | None
    boxes: tuple[str, ...]  # its own and its table's
    lacks: tuple[str, ...]

    @property
    def is_subset(self) -> bool:
        return self.text < _LEAST_WHOLE


@lru_cache(64)
def _kept(text: str) -> tuple[str | None, tuple[str, ...], tuple[str, ...]]:
    mask, bbox, boxes, lacks = json.loads(text)
    return mask, tuple(filter(None, (bbox, *boxes))), tuple(lacks or ())


class Index:
    """The SQLite cache of a warehouse's files, manifests, tombstones and inputs.

    It keeps what it is told. `scan.sync` is what brings it up to date with the tree.
    """

    def __init__(self, warehouse: Warehouse, database: sqlite3.Connection) -> None:
        self.warehouse, self._database, self._run = warehouse, database, database.execute
        self.inputs = Inputs(database)
        self._saved_at = time.monotonic()
        self.partial_summaries: PartialSummaries = {}
        self.compared: set[str] = set()  # tables whose every file this process has looked at

    @classmethod
    def over(cls, warehouse: Warehouse, database: sqlite3.Connection) -> "Index":
        """Make an index over a database, creating any of its tables that are missing."""
        index = cls(warehouse, database)
        try:
            database.executescript(_TABLES)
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

    def _values(self, query: str, *parameters: object) -> list[Any]:
        return [row[0] for row in self._run(query, parameters)]

    def _entries(self, query: str, *parameters: object) -> list[Entry]:
        return [Entry.from_json(json.loads(text)) for text in self._values(query, *parameters)]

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

    def facts(self, folder: str) -> dict[str, FileFacts]:
        """Sum up the manifest of each of a folder's files."""
        rows = self._run(
            f"select file, sum(json_extract(entry, '$.rows')), json_group_array(distinct {_MASK}),"
            " min(key), max(loaded_at), count(*) from held join stored on path = file where folder = ?"
            " group by file order by min(key)",
            (folder,),
        )
        return {file: FileFacts(n, set(json.loads(masks)), *rest) for file, n, masks, *rest in rows}

    def contents(self, folder: str) -> list[Content]:
        """Give what a folder holds. The day of a merged source is the first of its partition."""
        rows = self._run(
            "select json_extract(entry, '$.product'), json_extract(entry, '$.acquisition'),"
            f" coalesce(nullif(slot, ''), {_DAY}),"
            " json_extract(entry, '$.checksum', '$.pieces', '$.rows', '$.mask', '$.windows', '$.lacks')"
            " from held join stored on path = file"
            " where folder = ? and (slot = '' or json_extract(entry, '$.rows')) order by 1, 2, 3, 4",
            (folder,),
        )
        return [
            Content(product, acquisition, day, sha256(repr(list(own)).encode()).hexdigest()[:16])
            for (product, acquisition, day), own in groupby(rows, itemgetter(0, 1, 2))
        ]

    def in_table(self, table: str) -> Iterator[Held]:
        for file in self._values("select distinct file from held where tbl = ? order by 1", table):
            yield from (Held(file, entry) for entry in self.in_file(file))

    def masks(self, table: str) -> list[str]:
        """List the masks that any of a table's granules were cut to."""
        query = (
            f"select distinct {_MASK} from held where tbl = ? and {_MASK} is not null order by 1"
        )
        return self._values(query, table)

    def lacks(self, table: str) -> list[str]:
        """List the columns that were not kept of some of a table's granules."""
        own = "json_extract(entry, '$.lacks')"
        lists = self._values(
            f"select distinct {own} from held where tbl = ? and {own} != '[]'", table
        )
        return sorted({name for text in lists for name in json.loads(text)})

    def cut_to(self, table: str, mask: str) -> list[Entry]:
        return self._entries(f"select entry from held where tbl = ? and {_MASK} = ?", table, mask)

    def spans(self, table: str) -> list[tuple[str, str, str]]:
        """Give each of a table's products, with the days of its first and last granules."""
        product = "json_extract(entry, '$.product')"
        query = f"select {product}, min({_DAY}), max({_DAY}) from held where tbl = ? group by 1"
        return self._run(query, (table,)).fetchall()

    def kinds(self, table: str, first_day: str, last_day: str) -> list[tuple[Any, ...]]:
        """Give each product, platform and collection that has rows on these days.

        Each comes with its first and last day, and whether it is of the standard processing.
        """
        kind = ", ".join(
            f"json_extract(entry, '$.{name}')" for name in ("product", "platform", "collection")
        )
        return self._run(
            f"select {kind}, min({_DAY}), max({_DAY}), json_extract(entry, '$.rank[1]') from held"
            f" where tbl = ? and {_DAY} between ? and ? and json_extract(entry, '$.rows')"
            " group by 1, 2, 3, 6 order by 1, 2, 3, 6",
            (table, first_day, last_day),
        ).fetchall()

    def versions(self, table: str, acquisitions: list[str] | None = None) -> dict[str, Version]:
        """Give the best held version of each of these acquisitions, or of all."""
        if self._values("select 1 from held where tbl = ? and slot != '' limit 1", table):
            own, is_whole = (
                "json_extract(entry, '$.acquisition')",
                "not json_extract(entry, '$.is_subset')",
            )
        else:
            own, is_whole = "key", "true"  # a subset shows in its rank
        kept = "json_extract(entry, '$.mask', '$.bbox', '$.boxes', '$.lacks')"
        query = f"select {own}, rank, {kept} from held where tbl = ? and {is_whole}"
        parameters = [table]
        if acquisitions is not None:
            query += f" and {own} in (select value from json_each(?))"
            parameters.append(json.dumps(acquisitions))
        rows = sorted(self._run(query, parameters), key=itemgetter(1))
        return {key: Version(key, text, *_kept(kept)) for key, text, kept in rows}

    def acquisitions(self, table: str, first_day: str, last_day: str) -> list[tuple[str, str]]:
        """List the day and the acquisition of each granule between two days. Days are ISO text."""
        query = f"select {_DAY}, key from held where tbl = ? and {_DAY} between ? and ?"
        return self._run(query, (table, first_day, last_day)).fetchall()

    def in_days(self, table: str, first_day: str, last_day: str) -> list[Entry]:
        query = f"select entry from held where tbl = ? and {_DAY} between ? and ?"
        return self._entries(query, table, first_day, last_day)

    def selections(self, table: str) -> list[Selection]:
        # Two index seeks, where `distinct` would read a row for every granule.
        ends = (
            self._values(f"select {end}(selection) from held where tbl = ?", table)[0]
            for end in ("min", "max")
        )
        found = [Selection(**json.loads(text)) for text in sorted(set(filter(None, ends)))]
        # A source that new options left without rows counts while it still has some from the old.
        half_changed = self._entries(
            "select entry from held as new where tbl = ? and selection is null and exists ("
            " select 1 from held where tbl = new.tbl and key = new.key and selection is not null"
            " and json_extract(selection, '$.bbox') is not json_extract(new.entry, '$.bbox'))",
            table,
        )
        return list(dict.fromkeys([*found, *(entry.selection for entry in half_changed)]))

    # What is left out on purpose

    def put_tombstones(
        self, file: str, file_signature: str, tombstones: Iterable[Tombstone]
    ) -> None:
        self._run("delete from omitted where file = ?", (file,))
        self._run("delete from summarised where folder = ?", (GAPS,))
        row = (file, file.rpartition("/")[0], None, file_signature, None, False)
        self._run("replace into stored values (?, ?, ?, ?, ?, ?)", row)
        for tombstone in tombstones:
            identity = tombstone.entry.identity
            keys = (file, identity.table, tombstone.entry.key, identity.acquisition)
            details = (
                tombstone.is_removed,
                json.dumps(identity.partitions),
                json.dumps(tombstone.to_json()),
            )
            self._run("replace into omitted values (?, ?, ?, ?, ?, ?, ?)", keys + details)

    def _tombstones(self, condition: str, *values: str) -> list[Tombstone]:
        texts = self._values(f"select omission from omitted as o where {condition}", *values)
        return [Tombstone.from_json(json.loads(text)) for text in texts]

    def tombstone(self, table: str, key: str) -> Tombstone | None:
        return next(iter(self._tombstones("tbl = ? and key = ?", table, key)), None)

    def tombstones_in(self, file: str) -> list[Tombstone]:
        return self._tombstones("file = ?", file)

    def removals(self, table: str, acquisition: str) -> list[Tombstone]:
        return self._tombstones("tbl = ? and acquisition = ? and is_removed", table, acquisition)

    def removed(self) -> list[Entry]:
        return [tombstone.entry for tombstone in self._tombstones("is_removed")]

    def excused(self, table: str) -> list[Entry]:
        return [each.entry for each in self._tombstones("tbl = ? and not is_removed", table)]

    def row_removals(self, table: str) -> RowRemovals:
        has_any = (
            "json_array_length(omission, '$.cuts') or json_type(omission, '$.vacancy') = 'array'"
        )
        return RowRemovals.of(self._tombstones(f"tbl = ? and ({has_any})", table))

    def removed_but_held(self) -> list[Tombstone]:
        """Give the tombstones of granules that are held all the same, or held uncut."""
        return self._tombstones(
            "exists (select 1 from held where tbl = o.tbl and key = o.key and (is_removed"
            " or slot = '' and not json_array_length(entry, '$.boxes')))"
        )

    # What is wrong

    def doubled(self) -> list[tuple[str, str]]:
        """Give the table and key of each granule that is held twice, or twice in one partition.

        Subsets of different versions lie side by side in one file.
        """
        return self._run(
            "select distinct tbl, key from held group by tbl, key, slot having count(*) > 1"
            " and (count(distinct file) > 1 or count(distinct rank) < count(*) or max(rank) >= ?)",
            (_LEAST_WHOLE,),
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
