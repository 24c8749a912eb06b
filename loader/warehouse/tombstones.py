"""Tombstones: the record of what the warehouse leaves out on purpose.

That is what the user removed, and overlapping sources whose rows have lost to later ones. With a
tombstone, no load brings them back and no check reports them missing. Tombstones are kept in
omitted/TABLE/YEAR-MONTH.json, by the month of each source's first day.
"""

import json
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from ..identity import Identity
from ..options import BoundingBox, day_of, end_of_month
from .damage import read_with_proof
from .manifest import Entry
from .run_log import now

FOLDER = "omitted"


class Cut(NamedTuple):
    """A choice of rows to leave out: those that meet all of its conditions."""

    start: str | None = None
    end: str | None = None
    outside: BoundingBox | None = None
    site: str | None = None  # with a site, it holds for every source of the table

    def covers(self, first_day: str, last_day: str) -> bool:
        return (self.start or first_day) <= first_day and last_day <= (self.end or last_day)

    def touches(self, first_day: str, last_day: str) -> bool:
        return (self.start or first_day) <= last_day and first_day <= (self.end or last_day)


class Vacancy(NamedTuple):
    """Months from which one source's rows have gone. Others may have lost the same observations to it."""

    since: str
    first_day: str
    last_day: str

    def is_open_to(self, loaded_at: str, first_day: str, last_day: str) -> bool:
        """Say whether a source of these days is worth reading again."""
        return loaded_at < self.since and first_day <= self.last_day and self.first_day <= last_day


@dataclass(frozen=True)
class Tombstone:
    entry: Entry  # its identity's partitions are only those that must still hold it
    is_removed: bool = False  # as a whole, with every version
    cuts: tuple[Cut, ...] = ()
    vacancy: Vacancy | None = None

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
        cuts = (Cut(a, b, box and BoundingBox(*box), site) for a, b, box, site in fields["cuts"])
        vacancy = fields["vacancy"] and Vacancy(*fields["vacancy"])
        return cls(Entry.from_json(fields["entry"]), fields["is_removed"], tuple(cuts), vacancy)

    def vacated(self, partitions: Collection[str]) -> "Tombstone":
        """Note that its rows have just gone from these months."""
        days = [*partitions, *(self.vacancy[1:] if self.vacancy else ())]
        last_day = end_of_month(day_of(max(days))).isoformat()
        return replace(self, vacancy=Vacancy(now(), min(days), last_day))


def boxes_of(cuts: Iterable[Cut]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(str(cut.outside) for cut in cuts if cut.outside and not cut.site))


class RowRemovals(NamedTuple):
    """What has been removed from a table of sites, as far as it bears on its other sources."""

    cuts: tuple[Cut, ...]
    vacancies: list[Vacancy]
    names: set[str]  # of the sources that were removed by name

    @classmethod
    def of(cls, tombstones: Collection[Tombstone]) -> "RowRemovals":
        cuts = dict.fromkeys(cut for each in tombstones for cut in each.cuts if cut.site)
        names = {each.entry.source_name for each in tombstones if each.vacancy and each.is_removed}
        return cls(tuple(cuts), [each.vacancy for each in tombstones if each.vacancy], names)

    def made_room(self, loaded_at: str, first_day: str, last_day: str) -> bool:
        return any(each.is_open_to(loaded_at, first_day, last_day) for each in self.vacancies)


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
