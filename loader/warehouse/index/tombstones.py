"""The index's copy of the tombstones, which say what is left out on purpose."""

import json
from collections.abc import Iterable

from ..manifest import Entry
from ..tombstones import RowRemovals, Tombstone
from .tables import GAPS, Tables


class Tombstones(Tables):
    def put(self, file: str, file_signature: str, tombstones: Iterable[Tombstone]) -> None:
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

    def of(self, table: str, key: str) -> Tombstone | None:
        return next(iter(self._tombstones("tbl = ? and key = ?", table, key)), None)

    def in_file(self, file: str) -> list[Tombstone]:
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
