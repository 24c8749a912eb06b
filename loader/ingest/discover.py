"""Finding the files worth a look in the user's files, folders and globs."""

import glob
import hashlib
import os
import re
import stat
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import describe_os_error
from ..options import without_secrets
from ..warehouse.index import signature
from ..warehouse.layout import MARKER, Warehouse

MAX_FILE_BYTES = 2 * 2**30  # also the most that HDF4 can address
TOO_LARGE = f"over the limit of {MAX_FILE_BYTES >> 30} GB; split it"

_IGNORED = {
    "a hidden file": re.compile(r"^\."),
    "a download in progress": re.compile(
        r"^partial_|\.(part|partial|crdownload|download|tmp|aria2)$", re.IGNORECASE
    ),
    "a companion file, not data": re.compile(
        r"\.(xml|met|jpe?g|png|json|dmrpp|md5|sha256|cmr)$", re.IGNORECASE
    ),
}
_DATA = re.compile(r"(\.(hdf[45]?|he?[45]|nc4?)|[._]lev(10|15|20))(\.(gz|bz2|xz))?$", re.IGNORECASE)


def why_ignored(path: str) -> str | None:
    name = path.replace(os.sep, "/").rpartition("/")[2]
    return next((reason for reason, pattern in _IGNORED.items() if pattern.search(name)), None)


def is_named_like_data(path: str) -> bool:
    """Say whether a file has a data file's ending. Failing to recognise such a file is an error."""
    return bool(_DATA.search(path))


@dataclass(frozen=True)
class Found:
    """An input file, or a member of an archive, that has not been identified yet."""

    path: str  # for a member of an archive, as if that were a folder
    signature: str
    modified_ns: int
    must_load: bool  # otherwise it is passed over, unless its content is recognised
    archive: "Found | None" = None

    def member(self, path: str) -> "Found":
        return Found(path, self.signature, self.modified_ns, is_named_like_data(path), self)

    def content(self, warehouse: Warehouse) -> Path:
        """Give the path to read it from, which for a member is in the staging folder.

        A member's own folders are never made, so none can lead elsewhere.
        """
        if not self.archive:
            return Path(self.path)
        folder = hashlib.sha256(os.fsencode(self.path)).hexdigest()[:32]
        name = re.sub(r"[^\w .()+,=@-]", "_", self.path.rpartition("/")[2])
        return (
            warehouse.staging
            / folder
            / (name.encode()[-200:].decode(errors="ignore").strip(". ") or "_")
        )


@dataclass
class Discovery:
    files: dict[str, Found] = field(default_factory=dict)
    problems: dict[str, str] = field(default_factory=dict)
    passed_over: dict[str, str] = field(default_factory=dict)
    _seen_folders: set[tuple[int, int]] = field(default_factory=set)

    def add(self, path: str, is_named: bool) -> None:
        pending = [(path, is_named)]
        while pending:
            pending.extend((inner, False) for inner in self._visit(*pending.pop()))

    def _visit(self, path: str, is_named: bool) -> Iterator[str]:
        """Note a file, or yield what a folder holds."""
        name = path.rpartition(os.sep)[2]
        ignored = why_ignored(name)
        if is_named and name.startswith(".") and not name.startswith("._"):
            ignored = why_ignored(name.lstrip("."))
        must_load = not ignored and (is_named or is_named_like_data(name))
        try:
            status = os.stat(path)  # noqa: PTH116  (Path objects are slow over 10,000 files)
            if stat.S_ISDIR(status.st_mode) and name.startswith(".") and not is_named:
                self.passed_over[path] = "a hidden folder"
            elif stat.S_ISDIR(status.st_mode):
                must_load = name != "lost+found"
                yield from self._listing(path, status, is_named)
            elif not stat.S_ISREG(status.st_mode):
                if must_load:
                    self.problems[path] = "not a regular file; save the data to a file first"
                else:
                    self.passed_over[path] = "not a regular file"
            elif ignored:
                self.passed_over[path] = ignored
            elif must_load or path not in self.files:
                self.files[path] = Found(path, signature(status), status.st_mtime_ns, must_load)
        except OSError as error:
            if must_load and os.path.lexists(path):
                self.problems[path] = unreadable(error)
            elif os.path.lexists(path):
                self.passed_over[path] = ignored or unreadable(error)

    def _listing(self, folder: str, status: os.stat_result, is_named: bool) -> list[str]:
        if (status.st_dev, status.st_ino) in self._seen_folders:  # a link back, or named twice
            return []
        names = os.listdir(folder)  # noqa: PTH208
        if MARKER in names and not is_named:
            return []
        self._seen_folders.add((status.st_dev, status.st_ino))
        visible = (name for name in names if not name.startswith(".aodlake"))  # our own locks
        return [f"{folder.rstrip(os.sep)}{os.sep}{name}" for name in sorted(visible, reverse=True)]


def unreadable(error: OSError) -> str:
    return f"cannot be read ({describe_os_error(error)}); check its permissions, links and disk"


def discover(paths: Iterable[str | os.PathLike[str]], warehouse: Warehouse) -> Discovery:
    discovery = Discovery()
    for given in (os.fspath(path) for path in paths):
        text = os.path.expanduser(given)  # noqa: PTH111  (Path would turn "" into ".")
        if os.path.lexists(text):
            discovery.add(str(Path(text).absolute()), is_named=True)
        elif matches := _expand(text):
            for match in matches:
                discovery.add(str(Path(match).absolute()), is_named=False)
        elif address := without_secrets(given):
            discovery.problems[address] = "an address; download the file, or use `aodlake fetch`"
        else:
            discovery.problems[given] = "no such file or folder, and no match as a pattern"
    # `load .` inside the warehouse, or a glob that reaches into it.
    own = (f"{warehouse.root}{os.sep}", (".parquet", ".jsonl", ".duckdb"))
    for path in [p for p in discovery.files if p.startswith(own[0]) and p.endswith(own[1])]:
        del discovery.files[path]
    return discovery


def _expand(pattern: str) -> list[str]:
    """List the paths that match a glob.

    Folders that exist are taken literally, so `data[1]/*.hdf` means what it says.
    """
    path = Path(pattern)
    base = next((parent for parent in path.parents if os.path.lexists(parent)), None)
    if base is None:
        return []
    matches = glob.glob(str(path.relative_to(base)), root_dir=base, recursive=True)  # noqa: PTH207
    return sorted(str(base / match) for match in matches)
