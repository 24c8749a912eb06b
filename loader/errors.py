"""Errors that a user can act on. Each message is one line: the cause, then the cure."""

import errno
import logging
import os
import re
import shlex
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from enum import Enum, auto

# Under a limit, DuckDB, Arrow, its codecs, the linker and new threads each fail in their own words.
# It is wide, since a miss could pass for damage and cost rows. "malloc(): ..." is glibc's for a crash.
_NO_MEMORY = re.compile(
    r"alloc(?!\(\))|memoryerror|(?<!\")\bmemory\b(?! corruption)|map segment"
    r"|(start|launch|spawn|create) .*thread|pthread_create|temporarily unavail",
    re.IGNORECASE,
)


class AodlakeError(Exception):
    """Base of every error that aodlake raises on purpose."""


class UsageError(AodlakeError, ValueError):
    """An argument is wrong."""


class BadInput(AodlakeError):
    """One input file cannot be loaded. The caller adds the file's name."""


class DamagedInput(BadInput):
    """An input file that another download may mend."""

    def __str__(self) -> str:
        return f"{self.args[0]}; download it again"


class OtherKind(BadInput):
    """A sound file of a product that aodlake does not read."""


class NothingToLoad(BadInput):
    """A sound file with no observations and no date to file it under. It is skipped."""


class QueryError(AodlakeError):
    """A query failed."""


class NoRows(QueryError):
    """A result that must have rows has none."""


class WarehouseError(AodlakeError):
    """The warehouse is missing, damaged, too new, or cannot be written."""


class DiskFull(WarehouseError):
    """There is no room to write, on the disk or in a quota."""


class WarehouseBusy(WarehouseError):
    """Another process is writing to the warehouse."""


class CatalogInUse(WarehouseError):
    """A client has a catalog open for writing, and would lose its work if that were replaced."""


class WarehouseWarning(UserWarning):
    """The warehouse needs a repair, and gives no answers until then."""


class PlacesWarning(UserWarning):
    """Something was assumed about a file of places, or some of them have no pixels."""


class AnalysisWarning(UserWarning):
    """An analysis left things out, or pooled things that differ."""


_noted = ContextVar[list[str] | None]("noted", default=None)


def warn(text: str, category: type[Warning] = AnalysisWarning) -> None:
    if (noted := _noted.get()) is not None:
        noted.append(text)
    warnings.warn(text, category, stacklevel=5)


@contextmanager
def noting_warnings() -> Iterator[list[str]]:
    """Also list the warnings of a block, for a result to keep."""
    noted: list[str] = []
    token = _noted.set(noted)
    try:
        yield noted
    finally:
        _noted.reset(token)


@contextmanager
def quietly() -> Iterator[None]:
    """Silence a block that reads a file of stations again, since that has had its say."""
    former = logging.root.manager.disable
    logging.disable()
    try:
        with warnings.catch_warnings(action="ignore"), noting_warnings():
            yield
    finally:
        logging.disable(former)


@contextmanager
def needs_extra(extra: str) -> Iterator[None]:
    """Turn a missing module inside the block into an error that says which extra to install."""
    try:
        yield
    except ModuleNotFoundError as error:
        raise AodlakeError(
            f"this needs the {extra} extra ({error.name} is missing); "
            f"in the aodlake checkout, run: pip install --prefer-binary '.[{extra}]'"
        ) from error


class Spelling(Enum):
    """How the user sets an argument, so that a message can name it as they would."""

    PYTHON = auto()  # or in a study's file
    OPTION = auto()  # of a command
    PARAMETER = auto()  # of `aodlake query`
    SQL = auto()


_spelling = ContextVar("spelling", default=Spelling.PYTHON)
_OPTIONS = {"tiles": "tile", "sites": "site"}


@contextmanager
def spelt_as(spelling: Spelling) -> Iterator[None]:
    token = _spelling.set(spelling)
    try:
        yield
    finally:
        _spelling.reset(token)


def argument(name: str, value: str | bool | list[str] | None = None) -> str:
    """Name an argument for a message, perhaps with a value."""
    spelling, option = _spelling.get(), f"--{_OPTIONS.get(name, name).replace('_', '-')}"
    if value is None:
        return option if spelling is Spelling.OPTION else f"`{name}`"
    if spelling is Spelling.OPTION and not isinstance(value, bool):
        texts = [value] if isinstance(value, str) else value
        return " ".join(f"{option}{'=' if t[:1] == '-' else ' '}{shlex.quote(t)}" for t in texts)
    typed = str(value).lower() if isinstance(value, bool) else repr(value)
    return {
        Spelling.PYTHON: f"{name}={value!r}",
        Spelling.OPTION: option,
        Spelling.PARAMETER: f"-p {name}={value if isinstance(value, str) else typed}",
        Spelling.SQL: f"{name} := {typed}",
    }[spelling]


def one_line(text: object) -> str:
    """Escape a text's line breaks and terminal controls, since file names may hold either."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))


def is_lack_of_memory(failure: BaseException | str) -> bool:
    """Say whether an error, or the last words of a process, mean that memory ran out."""
    if isinstance(failure, OSError) and failure.errno:  # its text may hold any file's name
        return failure.errno == errno.ENOMEM
    return isinstance(failure, MemoryError) or bool(_NO_MEMORY.search(str(failure)))


def describe_os_error(error: OSError) -> str:
    return (os.strerror(error.errno) if error.errno else str(error)).lower()


def count_of(number: int, noun: str) -> str:
    plural = noun + ("es" if noun.endswith("s") else "s")
    return f"{number:,} {noun if number == 1 else plural}"


def in_words(names: Iterable[str], joint: str = "or") -> str:
    """Join names for a sentence: "a, b or c"."""
    *others, last = names
    return f"{', '.join(others)} {joint} {last}" if others else last


def in_bytes(count: float) -> str:
    """Give a number of bytes in a readable unit, such as 1.5 MB."""
    for unit in ("B", "kB", "MB", "GB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:,.1f} TB"
