"""The index's tables, and how its parts read them."""

import json
import sqlite3
from collections.abc import Iterable
from typing import Any

from ..manifest import Entry

TABLES = """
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
create table if not exists sources (
    path blob primary key, signature text, checksum text, identity text);
create table if not exists archives (path blob primary key, signature text, members text);
commit;
"""
GAPS = "gaps"  # its name among the summarised folders
CHANGES = "changes of "  # before a folder's name there


def version_text(precedence: Iterable[int]) -> str:
    """Write a precedence as text that sorts alike."""
    return "".join(f"{part:020}" for part in precedence)


LEAST_WHOLE = version_text([1])


class Tables:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._run = database.execute

    def _values(self, query: str, *parameters: object) -> list[Any]:
        return [row[0] for row in self._run(query, parameters)]

    def _entries(self, query: str, *parameters: object) -> list[Entry]:
        return [Entry.from_json(json.loads(text)) for text in self._values(query, *parameters)]
