"""What a study's source asks for, what the archive offered, and which downloads failed.

It is kept in log/sync/, a file for each source and year, and may be deleted. It never says what is
held: the manifests do, and `aodlake.gaps` sets the two side by side.
"""

import hashlib
import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from . import fs, tree
from .index import Index, stored_signature
from .index.tables import GAPS
from .layout import Warehouse
from .run_log import now

WHOLE = "whole"  # in place of a mask's digest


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
    state: str | None = None  # for AERONET, loaded or empty
    cause: str | None = None  # why the last try failed
    n_tries: int = 0  # downloads that did not load
    tried_on: str | None = None
    site: str | None = None  # for AERONET, if it is of one


@dataclass
class Year:
    """A source's days in one year, and their files by acquisition or by name."""

    first_day: str
    last_day: str
    tiles: list[str | None]
    listed_at: str  # UTC; nothing that the archive had published by then is lacking here
    mask: str  # the digest of what is wanted of each file
    listed: list[str]  # the first and the last of its days that a search has listed, if any has
    items: dict[str, Item] = field(default_factory=dict)
    lacks: tuple[str, ...] = ()  # the columns that are not wanted

    def asking(self, first_day: str, last_day: str, mask: str, lacks: tuple[str, ...]) -> "Year":
        """Give the year with these days and this mask, and what is known of them."""
        items = {k: v for k, v in self.items.items() if first_day <= v.first_day <= last_day}
        listed = self.listed and [max(first_day, self.listed[0]), min(last_day, self.listed[1])]
        listed = listed if listed == sorted(listed) else []
        return Year(first_day, last_day, self.tiles, self.listed_at, mask, listed, items, lacks)


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:8]


class Listing:
    """The years of one source. `search` is whatever tells it from the study's others, apart from its days."""

    def __init__(self, warehouse: Warehouse, study: str, search: object, product: str) -> None:
        self._warehouse, self._product = warehouse, product
        self._prefix = f"listing-{_digest(study)}-{_digest(search)}"
        self.years = {
            int(p.stem[-4:]): y for p, _, y in read_all(warehouse, f"{self._prefix}-????")
        }
        self.changed: set[int] = set()

    def ask(
        self, first_day: str, last_day: str, mask: str, lacks: tuple[str, ...], tiles: Sequence[str]
    ) -> None:
        """Make it a listing of these days. It keeps what is known of them."""
        earlier, self.years = self.years, {}
        for number in range(int(first_day[:4]), int(last_day[:4]) + 1):
            days = max(first_day, f"{number:04}-01-01"), min(last_day, f"{number:04}-12-31")
            known = earlier.get(number) or Year(*days, [*tiles] or [None], now(), "", [])
            self.years[number] = known.asking(*days, mask, lacks)
            if self.years[number] != known:
                self.changed.add(number)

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


def _read(path: Path) -> tuple[str, Year]:
    rows = json.loads(b"[%s]" % b",".join(path.read_bytes().splitlines()))
    if (last := rows[-1])["n_rows"] != len(rows):
        raise ValueError(path)
    tiles = [row.get("tile") for row in rows if "name" not in row]
    days, listed = (last["first_day"], last["last_day"]), last.get("listed", [])
    year = Year(
        *days, tiles, last["listed_at"], last["mask"], listed, {}, tuple(last.get("lacks", ()))
    )
    for row in rows[: -len(tiles)]:
        del row["product"]
        year.items[row.get("acquisition") or row["name"]] = Item(**row)
    return last["product"], year


def read_all(warehouse: Warehouse, stem: str = "listing-*") -> Iterator[tuple[Path, str, Year]]:
    """Yield each sound file, with its product and its year. A damaged one is listed afresh."""
    for path in sorted(warehouse.listings.glob(f"{stem}.jsonl")):
        with suppress(FileNotFoundError, ValueError, TypeError, KeyError, IndexError):
            yield path, *_read(path)


def signatures(warehouse: Warehouse) -> dict[str, str]:
    """Give the signature of each listing, and of the gaps that were made from them."""
    folder = warehouse.listings.relative_to(warehouse.root).as_posix()
    files = tree.listing(warehouse, folder, ".jsonl").files
    return {file.rpartition("/")[2]: stored_signature(status) for file, status in files.items()}


def are_gaps_stale(index: Index) -> bool:
    present = signatures(index.warehouse)
    return bool(present) and present != json.loads(index.summarised().get(GAPS, "{}"))


def forget_others(warehouse: Warehouse, study: str, kept: Iterable[Path]) -> None:
    """Delete the listings of what a study no longer asks for."""
    for path in set(warehouse.listings.glob(f"listing-{_digest(study)}-*")) - set(kept):
        fs.remove(path)
