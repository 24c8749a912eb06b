"""Running a load's tasks on a Dask cluster, whose workers may come and go."""

import threading
import time
import uuid
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future, InvalidStateError
from contextlib import closing, contextmanager, suppress
from typing import Any

from ...errors import AodlakeError, argument, needs_extra
from ..settings import Settings
from .executors import Executor
from .processes import release, run_isolated
from .tasks import Result, Task

_CONNECT_SECONDS = 15
_LOOK_EVERY_SECONDS = 0.25


def _run_and_sync(load_id: str, task: Task[Any], settings: Settings) -> Result[Any]:
    return run_isolated(load_id, task, settings)


class _Watch:
    """An executor on Dask, with a thread that fails its tasks if the cluster stays without workers.

    Dask would let a task wait for ever, so the load waits on futures that this can fail.
    """

    def __init__(self, client: Any, address: str, patience: float) -> None:
        self._client, self._address, self._patience = client, address, patience
        self._pool, self.load_id = client.get_executor(pure=False), uuid.uuid4().hex
        self._waiting: set[Future[Result[Any]]] = set()
        self._stopped = threading.Event()
        # With no worker yet, it still sends tasks, since those make an adaptive cluster grow.
        self.executor = Executor(max(1, sum(client.nthreads().values())), self._submit)
        self._trouble: AodlakeError | None = None
        threading.Thread(target=self._watch, daemon=True).start()

    def _submit(self, task: Task[Any], settings: Settings) -> Future[Result[Any]]:
        ours: Future[Result[Any]] = Future()

        def pass_on(theirs: Future[Result[Any]]) -> None:
            with suppress(InvalidStateError):  # we have given up on it
                if error := CancelledError() if theirs.cancelled() else theirs.exception():
                    ours.set_exception(error)
                else:
                    ours.set_result(theirs.result())

        self._waiting.add(ours)
        ours.add_done_callback(self._waiting.discard)
        if self._trouble:
            raise self._trouble
        self._pool.submit(_run_and_sync, self.load_id, task, settings).add_done_callback(pass_on)
        return ours

    def _watch(self) -> None:
        last_served = time.monotonic()
        while not self._stopped.wait(_LOOK_EVERY_SECONDS):
            threads = 0
            with suppress(Exception):  # a scheduler that has gone has no workers either
                threads = sum(self._client.nthreads().values())
            self.executor.workers = max(1, threads)
            if threads or not self._waiting:
                last_served = time.monotonic()
            elif time.monotonic() > last_served + self._patience:
                self._fail(
                    f"the Dask scheduler at {self._address} has had no workers for "
                    f"{self._patience:g} s; load again when it has, or raise {argument('timeout')}"
                )

    def _fail(self, reason: str) -> None:
        self._trouble = AodlakeError(reason)
        for future in self._waiting.copy():
            with suppress(InvalidStateError):
                future.set_exception(self._trouble)

    def close(self) -> None:
        self._stopped.set()
        self._fail("the load was stopped")
        self._pool.shutdown(wait=False)
        with suppress(Exception):  # the cluster may be gone, and the children with it
            self._client.run(release, self.load_id)


@contextmanager
def dask_executor(address: str, patience: float) -> Iterator[Executor]:
    """Yield an executor on the Dask cluster at this address.

    It gives up once tasks have waited `patience` seconds with no worker.
    """
    with needs_extra("dask"):
        from distributed import Client  # noqa: PLC0415

    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise AodlakeError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client, closing(_Watch(client, address, patience)) as watch:
        try:
            yield watch.executor
        except (AodlakeError, OSError):
            raise
        except Exception as error:
            if type(error).__module__.startswith(("distributed", "concurrent")):
                raise AodlakeError(f"the Dask cluster failed: {error!r}; load again") from error
            raise
