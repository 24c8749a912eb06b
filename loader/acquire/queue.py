"""Downloading many files in the background, a few at a time, within a limit on the space that they take."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Generic, Self, TypeVar

from ..errors import count_of
from ..progress import Observer
from .inbox import FetchReport, Wanted
from .transport import ComeBackLater, FetchError, Forbidden, NotAuthorised, Transient, Transport

W = TypeVar("W", bound=Wanted)

PARALLEL_DOWNLOADS = 4
# So many failures with no success between them are not the files' own fault.
MOST_IN_A_ROW = {Transient: 6, Forbidden: 30}
_SECONDS_TO_STOP = 0.5
_UNKNOWN_SIZE = 64 * 2**20


@dataclass(frozen=True)
class Outcome(Generic[W]):
    wanted: W
    size: int = 0
    failure: str | None = None


class DownloadQueue(Generic[W]):
    """Downloads while its block lasts. Take their outcomes by iterating, or with `take`.

    With a `limit` in bytes, a download waits until the caller has made room with `release`.
    """

    def __init__(
        self,
        transport: Transport,
        wanted: Sequence[W],
        download: Callable[[W], int],
        parallel: int = PARALLEL_DOWNLOADS,
        limit: float = float("inf"),
    ) -> None:
        self._transport, self._download, self._limit = transport, download, limit
        self._pending, self._n_wanted = iter(wanted), len(wanted)
        self._outcomes: SimpleQueue[Outcome[W] | None] = SimpleQueue()
        self._changed = threading.Condition()
        self._threads = [threading.Thread(target=self._work, daemon=True) for _ in range(parallel)]
        self._n_working, self._n_started, self._n_done = parallel, 0, 0
        self._used, self._n_short_of_room = 0.0, 0
        self._in_a_row = dict.fromkeys(MOST_IN_A_ROW, 0)
        self._is_closed = False
        self.stop: BaseException | None = None  # why the rest were not tried

    def __enter__(self) -> Self:
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
        if self._n_working:
            self._transport.stopped.set()
        # One that waits on a silent server is left behind. It ends without a file when it wakes.
        deadline = time.monotonic() + _SECONDS_TO_STOP
        for thread in self._threads:
            thread.join(max(deadline - time.monotonic(), 0))

    @property
    def is_short_of_room(self) -> bool:
        return self._n_short_of_room > 0

    @property
    def is_finished(self) -> bool:
        return not self._n_working

    @property
    def what_was_left(self) -> str:
        """Say why it stopped early, and how many files it left."""
        left = count_of(self._n_wanted - self._n_done, "file")
        return f"{self.stop}; stopped with {left} to go, so run it again"

    def take(self, seconds: float | None = None) -> Outcome[W] | None:
        """Give the next outcome, or None if none comes in time or a thread has finished."""
        try:
            outcome = self._outcomes.get(timeout=seconds)
        except Empty:
            return None
        self._n_working -= outcome is None
        return outcome

    def __iter__(self) -> Iterator[Outcome[W]]:
        while not self.is_finished:
            if outcome := self.take(1):  # Windows lets no Ctrl-C into an endless wait
                yield outcome

    def release(self, size: float) -> None:
        with self._changed:
            self._used -= size
            self._changed.notify_all()

    def _work(self) -> None:
        try:
            while (wanted := self._next()) is not None:
                self._attempt(wanted)
        except BaseException as error:  # a refusal of access, or a full disk
            self._stop_for(error)
        finally:
            self._outcomes.put(None)

    def _next(self) -> W | None:
        """Wait for a turn and for room, and give the next file."""

        def is_over() -> bool:
            return self._is_closed or self.stop is not None

        with self._changed:
            # One goes alone first, so that a refusal comes only once.
            self._changed.wait_for(lambda: is_over() or self._n_done or not self._n_started)
            if is_over() or (wanted := next(self._pending, None)) is None:
                return None
            self._n_started += 1
            size = _room_for(wanted)
            self._n_short_of_room += 1
            self._changed.wait_for(
                lambda: is_over() or self._used < 1 or self._used + size <= self._limit
            )
            self._n_short_of_room -= 1
            self._used += size
            return None if is_over() else wanted

    def _attempt(self, wanted: W) -> None:
        try:
            outcome = Outcome(wanted, self._download(wanted))
            self._in_a_row = dict.fromkeys(MOST_IN_A_ROW, 0)
        except (NotAuthorised, ComeBackLater):
            raise
        except FetchError as error:
            outcome = Outcome(wanted, failure=str(error))
            self._count(error)
        self._outcomes.put(outcome)
        with self._changed:
            self._n_done += 1
            self.release(_room_for(wanted) - outcome.size)

    def _count(self, error: FetchError) -> None:
        for kind, most in MOST_IN_A_ROW.items():
            if isinstance(error, kind):
                self._in_a_row[kind] += 1
                if self._in_a_row[kind] >= most:
                    self._stop_for(FetchError(f"{most} downloads in a row failed ({error})"))

    def _stop_for(self, error: BaseException) -> None:
        with self._changed:
            self.stop = self.stop or error
            self._changed.notify_all()


def _room_for(wanted: Wanted) -> int:
    """Give the bytes to set aside for a file. A size in CMR may be rounded down."""
    return int(1.05 * wanted.approximate_size) if wanted.approximate_size else _UNKNOWN_SIZE


def download_all(
    queue: DownloadQueue[W], inbox: Path, report: FetchReport, observer: Observer
) -> None:
    """Run a queue to its end, and put its outcomes in the report."""
    with queue:
        for done, outcome in enumerate(queue, start=1):
            name = outcome.wanted.file_name
            if outcome.failure:
                report.failures[name] = outcome.failure
            elif outcome.size:
                report.bytes += outcome.size
                report.downloaded.append(inbox / name)
            else:
                report.found -= 1  # an answer without data
            observer.progress("downloading", done, len(report.wanted))
    if isinstance(queue.stop, FetchError) and not isinstance(queue.stop, NotAuthorised):
        report.failures["the rest"] = queue.what_was_left
    elif queue.stop:
        raise queue.stop
