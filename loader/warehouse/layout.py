"""Where everything in a warehouse lives, and what its files are called."""

import json
import os
import re
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from ..errors import UsageError, WarehouseError, describe_os_error, one_line
from ..identity import Extent, Identity
from ..options import BoundingBox, day_of, end_of_month, local_path
from ..version import __version__
from . import fs

FORMAT_VERSION = 2
MARKER = "aodlake.json"
# An empty glob is an error in DuckDB, so each table has a file without rows, in a year without
# data. It sorts last, since DuckDB guesses the size of a glob from its first file.
SCHEMA_FILE = "year=3000/month=1/3000-01-01_schema.parquet"
SUMMARIES = "summaries"
NO_MONTH = "none/year=3000/month=1"
LAST_SUMMARY = f"{SUMMARIES}/{NO_MONTH}.parquet"  # it has no rows, and is written last
PLACES = "places"  # the folder of stored places: a Parquet file each, whose name says its kind
PLACES_NAME = re.compile(r"[a-z][a-z0-9_-]{0,62}")

_COPY_IT_THERE = (
    "a warehouse is a folder on this machine, so load into one, and then run "
    "`aodlake publish s3://bucket/prefix --pixels`"
)
_OF_A_MONTH = "_month.parquet"
_FILE_NAME = re.compile(r"(\d{4}-\d\d-\d\d)_[^@]*(?:@(-?\d+)_(-?\d+)_(-?\d+)_(-?\d+))?\.parquet")


@dataclass(frozen=True)
class Warehouse:
    root: Path

    @classmethod
    def at(cls, path: str | os.PathLike[str] | None = None) -> "Warehouse":
        chosen = path or os.environ.get("AODLAKE_WAREHOUSE") or "warehouse"
        root = Path(os.path.realpath(local_path(chosen, _COPY_IT_THERE)))
        text = root.as_posix()
        if "\\" in text or text.encode(errors="replace").decode() != text:
            raise UsageError(
                f"DuckDB cannot read from {one_line(root)}; "
                "choose a warehouse path in UTF-8 and without a backslash"
            )
        return cls(root)

    @classmethod
    def existing(cls, path: str | os.PathLike[str] | None = None) -> "Warehouse":
        warehouse = cls.at(path)
        if not (warehouse.exists() or warehouse.has_lost_marker()):
            raise WarehouseError(f"no warehouse at {warehouse.root}; {warehouse._likely_fix()}")
        warehouse.marker()
        return warehouse

    def _likely_fix(self) -> str:
        nearby = [self.root.parent, *self.root.glob("*/"), *self.root.parent.glob("*/")]
        for folder in nearby:
            if Warehouse(folder).exists():
                return f"did you mean -w {folder}?"
        return "name one with -w DIR, or make one with `aodlake load` or `aodlake demo`"

    def exists(self) -> bool:
        return os.path.isfile(self.root / MARKER)  # noqa: PTH113  (Path.is_file raises on EACCES)

    def has_lost_marker(self) -> bool:
        return not self.exists() and bool(self.schema_files())

    def schema_files(self) -> list[Path]:
        """Find the files without rows, wherever the warehouse's format keeps them."""
        return list(self.root.glob("*/year=?000/month=1/*_schema.parquet"))

    def marker(self) -> dict[str, Any]:
        """Read the marker's fields. Refuses a format that this release does not know."""
        return _read_marker(self.root / MARKER, self.root)

    def spare_marker(self) -> dict[str, Any]:
        """Read the fields of the copy that `repair` restores the marker from."""
        return _read_marker(self.private / MARKER, self.root)

    def keep_spare_marker(self) -> None:
        """Bring the marker's spare copy up to date. Hold the write lock."""
        with suppress(DamagedMarker):
            if self.spare_marker() == self.marker():
                return
        self.write_text(self.private / MARKER, json.dumps(self.marker()))

    def refuse_if_demo(self) -> None:
        if self.exists() and self.marker().get("synthetic"):
            raise WarehouseError(
                f"{self.root} holds the demo's made-up data, so yours was not added; "
                "delete that folder, or name another with -w DIR"
            )

    def boxes(self) -> dict[str, BoundingBox]:
        """Give, by table, the box that `remove --outside` has cut it down to."""
        return {
            table: BoundingBox.parse(box) for table, box in self.marker().get("boxes", {}).items()
        }

    def set_box(self, table: str, box: BoundingBox | None) -> None:
        boxes = self.boxes() | {table: box}
        self.update_marker(boxes={name: str(box) for name, box in boxes.items() if box})

    def update_marker(self, **changes: object) -> None:
        """Set these fields of the marker, and drop those that are None."""
        fields = (
            self.marker()
            if self.exists()
            else {"format_version": FORMAT_VERSION, "id": uuid.uuid4().hex}
        )
        self.write_marker({k: v for k, v in (fields | changes).items() if v is not None})

    def write_marker(self, fields: dict[str, Any]) -> None:
        self.write_text(self.root / MARKER, json.dumps(fields) + "\n")

    @contextmanager
    def writing(self, target: Path) -> Iterator[Path]:
        """Yield a scratch file, which becomes the target if the block succeeds."""
        yield (staged := self.new_staged_file())
        fs.sync_file(staged)
        self.commit_file(staged, target)

    def write_text(self, target: Path, text: str) -> None:
        with self.writing(target) as staged:
            staged.write_text(text, encoding="utf-8")

    def commit_file(self, synced: Path, target: Path) -> None:
        """Rename a finished file to the target, with the access that the root has."""
        fs.commit(synced, target, like=self.root)

    def make_folder(self, path: Path) -> None:
        fs.make_folder(path, like=self.root)

    def share(self, path: Path) -> None:
        """Give a path the access that the root has."""
        fs.copy_access(self.root, path)

    @property
    def catalog(self) -> Path:
        return self.root / "catalog.duckdb"

    @property
    def mounted_catalog(self) -> Path:
        """The catalog for a container that sees the warehouse under another path."""
        return self.root / "catalog-mounted.duckdb"

    @property
    def log(self) -> Path:
        return self.root / "log"

    @property
    def listings(self) -> Path:
        """Where `sync` keeps what the archive offered."""
        return self.log / "sync"

    @property
    def gaps(self) -> Path:
        return self.listings / "gaps.jsonl"

    @property
    def private(self) -> Path:
        return self.root / ".aodlake"

    @property
    def index(self) -> Path:
        return self.private / "index.sqlite"

    @property
    def quarantine(self) -> Path:
        return self.root / "quarantine"

    @property
    def staging(self) -> Path:
        return self.private / "staging"

    def quarantined(self, file: str) -> Path:
        return self.quarantine / f"{PurePosixPath(file).name}.{uuid.uuid4().hex[:6]}.damaged"

    def new_staged_file(self) -> Path:
        return self.staging / f"{uuid.uuid4().hex}.tmp"

    def places_file(self, name: str, kind: str) -> Path:
        return self.root / PLACES / f"{name}.{kind}.parquet"

    def schema_file(self, table: str) -> Path:
        return self.root / table / SCHEMA_FILE

    def lacks_schema_files(self, tables: Iterable[str]) -> bool:
        return not all(os.path.isfile(self.schema_file(table)) for table in tables)  # noqa: PTH113


def is_schema_file(file: str) -> bool:
    return file.endswith(SCHEMA_FILE)


def is_schema_folder(folder: str) -> bool:
    return folder.endswith(SCHEMA_FILE.rpartition("/")[0])


def check_format_version(version: int, path: Path) -> None:
    if version > FORMAT_VERSION:
        raise NewerFormat(
            f"{path} has format version {version}, from a later release, and aodlake "
            f"{__version__} reads up to {FORMAT_VERSION}; upgrade aodlake to use it"
        )


def _read_marker(path: Path, root: Path) -> dict[str, Any]:
    try:
        fields: dict[str, Any] = json.loads(path.read_bytes())
        version = int(fields["format_version"])
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        raise DamagedMarker(f"{path} is damaged or missing; run `aodlake repair`") from None
    except OSError as error:
        cause = describe_os_error(error)
        raise WarehouseError(f"cannot read {path} ({cause}); check its permissions") from None
    check_format_version(version, root)
    return fields


class DamagedMarker(WarehouseError):
    """The marker, which makes a folder a warehouse, is damaged or missing."""


class NewerFormat(WarehouseError):
    """A later release wrote the warehouse or file, in a format that this one cannot read."""


def month_folder(table: str, day: str) -> str:
    return f"{table}/year={int(day[:4])}/month={int(day[5:7])}"


def new_file_name(table: str, product: str, day: str, extent: Extent | None = None) -> str:
    """Make a unique name for a data file, in its month's folder.

    The catalog reads the day, product and extent from the name, to skip files unopened.
    """
    box = "@" + "_".join(map(str, extent)) if extent else ""
    return f"{month_folder(table, day)}/{day}_{product}_{uuid.uuid4().hex[:12]}{box}.parquet"


def month_file_name(identity: Identity, digest: str) -> str:
    """Name a file that may hold a product's granules of any days of one month. `digest` has 12 hexadecimal digits."""
    name = f"{identity.date[:8]}01_{identity.product}_{digest}{_OF_A_MONTH}"
    return f"{month_folder(identity.table, identity.date)}/{name}"


def days_in_words(file: str) -> str:
    """Give the day or the month in a data file's name, or '' if the name is not ours."""
    return (parse_file_name(file)[0] or "")[: 7 if is_of_a_month(file) else 10]


def is_of_a_month(file: str) -> bool:
    return file.endswith(_OF_A_MONTH)


def days_of(file: str) -> list[str]:
    """List the days whose granules a data file may hold, by its name."""
    day = parse_file_name(file)[0]
    if not (day and is_of_a_month(file)):
        return [day] if day else []
    return [f"{day[:8]}{n:02}" for n in range(1, end_of_month(day_of(day)).day + 1)]


def partition_file_name(table: str, partition: str) -> str:
    return f"{month_folder(table, partition)}/{partition}_{table}.parquet"


def product_of(file: str) -> str:
    """Give a file's product from its name, which is day_product or day_product_suffix."""
    return re.sub(r"^[\d-]+_|(_[0-9a-f]{12}.*)?\.parquet$", "", PurePosixPath(file).name)


def parse_file_name(file: str) -> tuple[str | None, Extent | None]:
    """Give the day and extent in a data file's name. No day means that the name is not ours."""
    match = _FILE_NAME.fullmatch(PurePosixPath(file).name)
    if match is None:
        return None, None
    if match[2] is None:
        return match[1], None
    return match[1], (int(match[2]), int(match[3]), int(match[4]), int(match[5]))


def is_in_its_place(file: str, identities: Sequence[Identity]) -> bool:
    """Say whether a file's folder and name agree with what it holds.

    Queries take a file's day, product and extent from its name, so those must be true.
    """
    day, table = parse_file_name(file)[0], file.split("/")[0]
    if day is None or file.rpartition("/")[0] != month_folder(table, day):
        return False
    return all(
        identity.table == table
        and (
            file == partition_file_name(table, day) and day in identity.partitions
            if identity.is_merged
            else can_hold(file, identity)
        )
        for identity in identities
    )


def can_hold(file: str, identity: Identity) -> bool:
    """Say whether a file's name fits a granule's day, product and extent."""
    day, extent = parse_file_name(file)
    is_its_day = day == (f"{identity.date[:8]}01" if is_of_a_month(file) else identity.date)
    return is_its_day and product_of(file) == identity.product and extent in (None, identity.extent)
