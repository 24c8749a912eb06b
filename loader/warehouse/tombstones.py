"""Tombstones: the record of what the warehouse leaves out on purpose.

That is what the user removed, and overlapping sources whose rows have lost to later ones. With a
tombstone, no load brings them back and no check reports them missing. Tombstones are kept in
omitted/TABLE/YEAR-MONTH.json, by the month of each source's first day.
"""

import json
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from ..identity import Identity
from ..options import BoundingBox
from .damage import read_with_proof
from .manifest import Entry

FOLDER = "omitted"


class Cut(NamedTuple):
    """A choice of rows to leave out: those that meet all of its conditions."""

    start: str | None = None
    end: str | None = None
    outside: BoundingBox | None = None

    def covers(self, first_day: str, last_day: str) -> bool:
        return (self.start or first_day) <= first_day and last_day <= (self.end or last_day)

    def touches(self, first_day: str, last_day: str) -> bool:
        return (self.start or first_day) <= last_day and first_day <= (self.end or last_day)


@dataclass(frozen=True)
class Tombstone:
    entry: Entry  # its identity's partitions are only those that must still hold it
    is_removed: bool = False  # as a whole, with every version
    cuts: tuple[Cut, ...] = ()

    def without_partitions(self, partitions: Collection[str | None]) -> "Tombstone":
        needed = tuple(
            partition for partition in self.entry.identity.partitions if partition not in partitions
        )
        return replace(
            self,
            entry=replace(self.entry, identity=replace(self.entry.identity, partitions=needed)),
        )

    def to_json(self) -> dict[str, Any]:
        return vars(self) | {"entry": self.entry.to_json()}

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "Tombstone":
        cuts = (Cut(start, end, box and BoundingBox(*box)) for start, end, box in fields["cuts"])
        return cls(Entry.from_json(fields["entry"]), fields["is_removed"], tuple(cuts))


def file_for(identity: Identity) -> str:
    return month_file(identity.table, identity.date)


def month_file(table: str, day: str) -> str:
    return f"{FOLDER}/{table}/{day[:7]}.json"


def read(path: Path) -> list[Tombstone]:
    if not path.exists():
        return []
    return read_with_proof(
        path, lambda: list(map(Tombstone.from_json, json.loads(path.read_bytes())))
    )


def salvage(path: Path) -> Iterator[Tombstone]:
    """Yield the tombstones of a damaged file whose lines are whole."""
    for line in path.read_bytes().splitlines() if path.exists() else ():
        with suppress(ValueError, KeyError, TypeError):
            yield Tombstone.from_json(json.loads(line.rstrip(b",")))


def to_text(tombstones: list[Tombstone]) -> str:
    lines = (json.dumps(tombstone.to_json(), separators=(",", ":")) for tombstone in tombstones)
    return "[\n" + ",\n".join(lines) + "\n]\n"
