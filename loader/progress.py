"""Following a long job as it runs."""

import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property
from typing import TYPE_CHECKING

from .errors import one_line

if TYPE_CHECKING:
    from rich.progress import Progress

_SECONDS_BETWEEN_LINES = 60


class Observer:
    """A follower of a load or another long job. Override its methods, which do nothing."""

    def progress(self, stage: str, done: int, total: int) -> None:
        """Report that `done` of this stage's `total` files are finished."""

    def message(self, text: str) -> None:
        """Report something about the job as a whole, such as waiting for another."""


class _Messages(Observer):
    """For a log, which gets a line for each minute of a long stage."""

    def __init__(self) -> None:
        self._last_line = time.monotonic()

    def progress(self, stage: str, done: int, total: int) -> None:
        if time.monotonic() - self._last_line > _SECONDS_BETWEEN_LINES:
            self.message(f"{stage}: {done:,} of {total:,}")

    def message(self, text: str) -> None:
        self._last_line = time.monotonic()
        with suppress(OSError):
            print(one_line(text), file=sys.stderr, flush=True)


class _Bar(Observer):
    """A progress bar for a terminal.

    It appears with the first progress, so a job with nothing to do shows nothing.
    """

    def __init__(self, cleanup: ExitStack) -> None:
        self._cleanup = cleanup

    @cached_property
    def _bar(self) -> "Progress":
        from rich import progress  # noqa: PLC0415  (slow to import, and only for a terminal)
        from rich.console import Console  # noqa: PLC0415

        columns = ("{task.description}", progress.BarColumn(), progress.MofNCompleteColumn())
        bar = progress.Progress(
            *columns, progress.TimeRemainingColumn(), console=Console(stderr=True), transient=True
        )
        bar.add_task("starting", total=None)
        return self._cleanup.enter_context(bar)

    def message(self, text: str) -> None:
        self._bar.console.print(one_line(text), markup=False, highlight=False)

    def progress(self, stage: str, done: int, total: int) -> None:
        [task] = self._bar.tasks
        if stage != task.description:
            self._bar.reset(task.id, description=stage, total=total)
        self._bar.update(task.id, completed=done, total=total)


@contextmanager
def display() -> Iterator[Observer]:
    """Yield an observer that shows a bar on a terminal, and a few lines in a log."""
    with ExitStack() as cleanup:
        yield _Bar(cleanup) if sys.stderr.isatty() else _Messages()
