"""The folder that downloads go to, and the report of what went there."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

from filelock import FileLock, Timeout

from ..errors import WarehouseBusy
from ..warehouse import fs

PARTIAL = ".aodlake.part"  # `load` passes over this ending


class Wanted(Protocol):
    """A file to download, from any archive."""

    @property
    def file_name(self) -> str: ...

    @property
    def approximate_size(self) -> float | None: ...


@dataclass
class FetchReport:
    found: int = 0  # granules in the archive, or requests to AERONET that may have data
    held: int = 0  # acquisitions that were here already
    wanted: list[Wanted] = field(default_factory=list)
    downloaded: list[Path] = field(default_factory=list)
    bytes: int = 0
    failures: dict[str, str] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {
            "wanted": [{"name": g.file_name, "bytes": g.approximate_size} for g in self.wanted],
            "downloaded": sorted(map(str, self.downloaded)),
        }


@contextmanager
def only_fetch_into(
    inbox: Path, command: str = "fetch", target: Path | None = None
) -> Iterator[None]:
    """Lock the folder against other fetches, and delete abandoned partial downloads."""
    lock = FileLock(inbox / ".aodlake-fetch")
    with fs.writing(inbox):
        inbox.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            raise WarehouseBusy(
                f"another {command} is writing to {target or inbox}; run again when it is done"
            ) from None
    try:
        _delete_partial(inbox)
        yield
    finally:
        _delete_partial(inbox)
        lock.release()


def _delete_partial(inbox: Path) -> None:
    for abandoned in inbox.glob(f"*{PARTIAL}"):
        with suppress(OSError):  # on Windows, a stalled download has it open
            abandoned.unlink()


def receive(path: Path, write: Callable[[Path], int]) -> int:
    """Have `write` fill a file aside, then move it to `path`, and give its size.

    `write` returns the size. If that is 0, nothing is kept.
    """
    with fs.writing(path.parent), fs.written_beside(path, f"{path.name}{PARTIAL}") as partial:
        if not (size := write(partial)):
            partial.unlink(missing_ok=True)
    return size
