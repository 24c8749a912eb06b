"""What the archive offered for a study's source, and what became of each file.

It is kept in log/sync/, a file for each source and year, which the view `gaps` reads. It only spares
searches and remembers failures, so it may be deleted. The manifests say what is held.
"""

import hashlib
import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from . import fs
from .layout import Warehouse


@dataclass
class Item:
    """A file on offer. Days and times are ISO text."""

    name: str
    first_day: str
    last_day: str
    tile: str | None = None
    acquisition: str | None = None  # AERONET's files have none
    version: str = ""  # sorts as the index's does
    content: str = ""  # its size and checksum
    state: str | None = None  # failed or removed; and for AERONET, loaded or empty
    cause: str | None = None
    short_since: str | None = None  # when it was loaded, if that load lacks some of what is wanted
    n_tries: int = 0  # downloads that did not load
    tried_on: str | None = None


@dataclass
class Year:
    """A source's days in one year, and their files by acquisition or by name."""

    first_day: str
    last_day: str
    tiles: list[str | None]
    listed_at: str  # UTC; nothing that the archive had published by then is lacking here
    items: dict[str, Item] = field(default_factory=dict)


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:8]


class Listing:
    """The years of one source. `search` is whatever tells it from the study's others, apart from its days."""

    def __init__(self, warehouse: Warehouse, study: str, search: object, product: str) -> None:
        self._warehouse, self._product = warehouse, product
        self._prefix = f"listing-{_digest(study)}-{_digest(search)}"
        self.years: dict[int, Year] = {}
        self.changed: set[int] = set()
        for path in sorted(warehouse.listings.glob(f"{self._prefix}-????.jsonl")):
            with suppress(ValueError, TypeError, KeyError, IndexError):  # it is then listed afresh
                self.years[int(path.stem[-4:])] = _read(path)

    def _path(self, year: int) -> Path:
        return self._warehouse.listings / f"{self._prefix}-{year}.jsonl"

    @property
    def paths(self) -> list[Path]:
        return [self._path(year) for year in self.years]

    def put(self, key: str, item: Item) -> None:
        self.years[year := int(item.first_day[:4])].items[key] = item
        self.changed.add(year)

    def update(self, item: Item, **changes: object) -> None:
        if not changes.items() <= vars(item).items():
            vars(item).update(changes)
            self.changed.add(int(item.first_day[:4]))

    def save(self) -> None:
        self._warehouse.make_folder(self._warehouse.listings)
        for number in sorted(self.changed & self.years.keys()):
            year = self.years[number]
            days = {k: v for k, v in vars(year).items() if k not in ("tiles", "items")}
            # The rows without a name say what is wanted. They come last, so a cut file lacks them.
            rows = [*map(vars, year.items.values()), *({"tile": t} | days for t in year.tiles)]
            rows[-1]["n_rows"] = len(rows)
            with fs.replacing(self._path(number)) as path:
                path.write_text("".join(map(self._line, rows)), encoding="utf-8")
            self._warehouse.share(self._path(number))
        self.changed.clear()

    def _line(self, row: dict[str, object]) -> str:
        filled = {name: value for name, value in row.items() if value}
        return json.dumps({"product": self._product} | filled, separators=(",", ":")) + "\n"


def _read(path: Path) -> Year:
    rows = json.loads(b"[%s]" % b",".join(path.read_bytes().splitlines()))
    if rows[-1]["n_rows"] != len(rows):
        raise ValueError(path)
    tiles = [row.get("tile") for row in rows if "name" not in row]
    year = Year(rows[-1]["first_day"], rows[-1]["last_day"], tiles, rows[-1]["listed_at"])
    for row in rows[: -len(tiles)]:
        del row["product"]
        year.items[row.get("acquisition") or row["name"]] = Item(**row)
    return year


def days_by_year(first: str, last: str) -> dict[int, tuple[str, str]]:
    years = range(int(first[:4]), int(last[:4]) + 1)
    return {y: (max(first, f"{y:04}-01-01"), min(last, f"{y:04}-12-31")) for y in years}


def forget_others(warehouse: Warehouse, study: str, kept: Iterable[Path]) -> None:
    """Delete the listings of what a study no longer asks for."""
    for path in set(warehouse.listings.glob(f"listing-{_digest(study)}-*")) - set(kept):
        fs.remove(path)
