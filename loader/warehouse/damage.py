"""Telling damage from trouble. Only damage may cost rows, and only a second failed read proves it."""

import os
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from ..errors import WarehouseError, describe_os_error, is_lack_of_memory

T = TypeVar("T")

# Arrow passes some failures of the machine on as bare text, in the same class as a bad page.
_NO_INPUT = re.compile(r"errno|input/output|i/o error|permission", re.IGNORECASE)


class FileFault(WarehouseError):
    """One of the warehouse's own files could not be read."""

    def __init__(self, file: str | Path, cause: object) -> None:
        super().__init__(file, " ".join(str(cause).split()))
        self.cause: str = self.args[1]


class DamagedFile(FileFault):
    """A warehouse file whose bytes are proven wrong."""

    def __str__(self) -> str:
        return (
            f"warehouse file {self.args[0]} is damaged ({self.cause}); "
            "run `aodlake verify` to see what it held, and `aodlake repair`"
        )


class UnreadableFile(FileFault):
    """A warehouse file that could not be read, with no proof of damage.

    It may well be sound, so it is left as it is, and the failure is not remembered.
    """

    def __str__(self) -> str:
        return f"warehouse file {self.args[0]} was left as it is: {self.cause}"


def _trouble(error: Exception) -> str | None:
    """Give the cause and the cure, if anything but the file's bytes could be at fault."""
    cause = describe_os_error(error) if isinstance(error, OSError) else str(error)
    if is_lack_of_memory(error):
        return "there was not enough memory to read it; free some, and run the command again"
    if (isinstance(error, OSError) and error.errno) or _NO_INPUT.search(cause):
        return f"it cannot be read ({cause}); check its disk and permissions, and run the command again"
    if not isinstance(error, OSError | ValueError | KeyError | TypeError):
        return f"aodlake failed on it ({type(error).__name__}: {cause}); please report this"
    return None


def read_with_proof(path: Path, read: Callable[[], T]) -> T:
    """Return what `read` gives. If it fails twice, raise DamagedFile or UnreadableFile."""
    failures = []
    for _ in range(2):
        try:
            return read()
        except WarehouseError:
            raise
        except Exception as error:
            failures.append((_trouble(error), str(error)))
        _forget_cached_pages(path)
    for trouble, _ in failures:
        if trouble:
            raise UnreadableFile(path, trouble)
    if failures[0] != failures[1]:
        raise UnreadableFile(path, "two reads of it failed differently; check its disk")
    raise DamagedFile(path, failures[1][1])


def _forget_cached_pages(path: Path) -> None:
    """Drop a file from the system's page cache, so that the second read comes from the disk."""
    with suppress(OSError, AttributeError), path.open("rb") as handle:
        os.posix_fadvise(handle.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
