"""Where tasks run: on this machine, or through cluster.py on Dask. Nothing else differs."""

import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar

from ...machine import default_jobs
from ..settings import Settings
from .processes import children_of, release, run_isolated
from .tasks import Result, Task

T = TypeVar("T")


@dataclass
class Executor:
    workers: int  # on a cluster it changes
    submit: Callable[[Task[Any], Settings], Future[Result[Any]]]

    def run(self, tasks: Iterable[Task[T]], settings: Settings) -> Iterator[Result[T]]:
        """Run tasks and yield results as they come.

        Few tasks are out at once, which bounds the staged files.
        """
        queue = iter(tasks)
        running: set[Future[Result[T]]] = set()
        while True:
            room = max(0, 4 * self.workers - len(running))
            running.update(self.submit(task, settings) for task in islice(queue, room))
            if not running:
                return
            done, running = wait(running, timeout=1, return_when=FIRST_COMPLETED)
            for future in done:
                yield future.result()


@contextmanager
def local_executor(jobs: int | None) -> Iterator[Executor]:
    load_id, workers = uuid.uuid4().hex, jobs or default_jobs()
    threads = ThreadPoolExecutor(workers, thread_name_prefix="aodlake")
    try:
        yield Executor(workers, lambda *job: threads.submit(run_isolated, load_id, *job))
    finally:
        children_of(load_id).stop()
        threads.shutdown(cancel_futures=True)
        release(load_id)
