"""Running a task in a child process, so that a file that crashes or hangs it fails alone.

Each thread of an executor, local or Dask, keeps one child of its own. It is written by hand because
Pebble and loky both fail inside a daemon process, such as a Dask, Celery or Airflow worker. They
start children through multiprocessing, which forbids that there; a plain subprocess works.
"""

import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
from collections import Counter
from contextlib import suppress
from typing import TypeVar

from ...errors import AodlakeError, is_lack_of_memory
from ..candidates import Failure
from ..settings import Settings
from .tasks import Result, Task

T = TypeVar("T")

_BOOT = (
    "import pickle, sys; sys.path[:], pid = pickle.load(sys.stdin.buffer); "
    "from aodlake.ingest.workers.main import serve; serve(pid)"
)
_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "ARROW_DEFAULT_MEMORY_POOL": "system",
    # Without these, glibc gives each large array back to the kernel and faults it in again.
    "MALLOC_MMAP_THRESHOLD_": str(32 * 2**20),
    "MALLOC_TRIM_THRESHOLD_": str(256 * 2**20),
}
# Starting up and writing are not an input's fault, and may be slow on a busy disk.
_PATIENCE_BETWEEN_FILES = 1800.0
_PATIENCE_WHEN_IDLE = 300.0  # on a cluster, a killed load cannot dismiss its children
_TICK = 0.25

_KILLED = "Killed"
_MORE_MEMORY = "give the load more memory or fewer --jobs, and run it again"


class _Died(Exception):
    def __init__(self, path: str | None, timed_out: bool, how: str) -> None:
        self.path, self.timed_out, self.how = path, timed_out, how

    @property
    def is_for_memory(self) -> bool:
        """Whether memory likely ran out. A system that is out of memory kills without a word."""
        return self.how == _KILLED or is_lack_of_memory(self.how)


class _Child:
    def __init__(self) -> None:
        self._stderr = tempfile.TemporaryFile()  # noqa: SIM115  (closed in `close`)
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _BOOT],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._stderr,
            env=_ENVIRONMENT | dict(os.environ),
        )
        self._patience = _PATIENCE_BETWEEN_FILES
        self._timed_out = False
        self._closed = threading.Event()
        self._send((sys.path, os.getpid()))
        threading.Thread(target=self._watch, daemon=True).start()

    def _watch(self) -> None:
        """Kill the child when its time runs out.

        It counts ticks and not the clock, so that a load suspended with Ctrl-Z blames no file.
        """
        while not self._closed.wait(_TICK):
            self._patience -= _TICK
            if self._patience < 0:
                self._timed_out = True
                self.process.kill()
                self.process.wait()
                return

    def _send(self, message: object) -> None:
        assert self.process.stdin
        with suppress(OSError):  # a dead child shows itself at the next read
            pickle.dump(message, self.process.stdin)
            self.process.stdin.flush()

    def call(self, task: Task[T], settings: Settings, without: frozenset[str]) -> Result[T]:
        assert self.process.stdout
        path = None
        self._patience = _PATIENCE_BETWEEN_FILES
        self._send((task, settings, without))
        try:
            while True:
                kind, payload = pickle.load(self.process.stdout)
                if kind == "error":
                    raise payload
                if kind == "out of memory":
                    raise _Died(path, False, kind)
                if kind == "done":
                    assert isinstance(payload, Result)
                    return payload
                path = payload
                self._patience = settings.timeout if path else _PATIENCE_BETWEEN_FILES
        except (EOFError, pickle.UnpicklingError):
            raise _Died(path, self._timed_out, self._last_words()) from None
        finally:
            self._patience = _PATIENCE_WHEN_IDLE

    def _last_words(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(5)
        self._stderr.seek(0)
        lines = self._stderr.read().decode(errors="replace").strip().splitlines()
        status = self.process.returncode or 0
        if status < 0 and not (lines and is_lack_of_memory(lines[-1])):
            return _KILLED if status == -9 else signal.strsignal(-status) or f"signal {-status}"
        return lines[-1] if lines else f"exit status {status}"

    def close(self) -> None:
        self._closed.set()
        self.process.kill()
        self.process.wait()
        for stream in (self.process.stdin, self.process.stdout, self._stderr):
            with suppress(OSError):
                assert stream
                stream.close()


class Children:
    """The child processes of one load, in one process."""

    def __init__(self) -> None:
        self._by_thread: dict[int, _Child] = {}
        self._lock = threading.Condition()
        self._busy = 0
        self._turnstile = threading.Lock()  # held by a task that is to run alone
        self._is_stopped = False

    def _own(self) -> _Child:
        with self._lock:
            if self._is_stopped:
                raise AodlakeError("the load was stopped")
            if threading.get_ident() not in self._by_thread:
                self._by_thread[threading.get_ident()] = _Child()
            return self._by_thread[threading.get_ident()]

    def _call(
        self, task: Task[T], settings: Settings, without: frozenset[str], is_alone: bool
    ) -> Result[T]:
        with self._turnstile:
            if is_alone:
                with self._lock:
                    self._lock.wait_for(lambda: not self._busy)
                    self._close_all()  # even an idle one holds memory
                return self._own().call(task, settings, without)
            with self._lock:
                self._busy += 1
        try:
            return self._own().call(task, settings, without)
        finally:
            with self._lock:
                self._busy -= 1
                self._lock.notify_all()

    def run(self, task: Task[T], settings: Settings) -> Result[T]:
        deaths: Counter[str | None] = Counter()
        failures: dict[str, Failure] = {}
        is_alone = False
        while True:
            try:
                result = self._call(task, settings, frozenset(failures), is_alone)
            except _Died as death:
                with self._lock:
                    if child := self._by_thread.pop(threading.get_ident(), None):
                        child.close()
                deaths[death.path] += 1
                is_alone |= death.is_for_memory and not death.timed_out
                if death.path and (failure := _verdict(death, deaths[death.path], settings)):
                    failures[death.path] = failure
                elif deaths[None] == 3:
                    cure = f"; {_MORE_MEMORY}" if death.is_for_memory else ""
                    raise AodlakeError(f"worker processes keep dying ({death.how}){cure}") from None
            else:
                result.failures |= failures
                return result

    def stop(self) -> None:
        """Kill every child, and start no more. Tasks that are running end with an error."""
        with self._lock:
            self._is_stopped = True
            for child in self._by_thread.values():
                child.process.kill()

    def close(self) -> None:
        self.stop()
        with self._lock:
            self._close_all()

    def _close_all(self) -> None:
        while self._by_thread:
            self._by_thread.popitem()[1].close()


def _verdict(death: _Died, count: int, settings: Settings) -> Failure | None:
    """Say why to give up on the file that a worker died over, if it is time to."""
    if death.timed_out:
        cure = "download it again, or raise --timeout if the disk is slow"
        return Failure(f"still being read after {settings.timeout:g} s; {cure}", True)
    if count < 2:  # once may be bad luck
        return None
    if death.how == _KILLED:
        return Failure(
            "its worker was killed twice, most likely for lack of memory; give the load more memory"
        )
    if death.is_for_memory:
        return Failure(
            "reading it ran out of memory, even with no other worker; give the load more memory"
        )
    return Failure(f"it crashes the reader ({death.how}); download it again", True)


_children: dict[str, Children] = {}


def children_of(load_id: str) -> Children:
    return _children.setdefault(load_id, Children())


def run_isolated(load_id: str, task: Task[T], settings: Settings) -> Result[T]:
    """Run a task in this thread's child process. Every executor calls this, wherever it runs."""
    return children_of(load_id).run(task, settings)


def release(load_id: str) -> None:
    """Close a load's child processes, and forget them."""
    if children := _children.pop(load_id, None):
        children.close()
