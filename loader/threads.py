"""Work on a few threads, for numpy and Arrow, which let go of Python's lock."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from .machine import default_jobs

T = TypeVar("T")
U = TypeVar("U")

THREADS = min(default_jobs(), 3)  # each holds a day's arrays


def in_order(work: Callable[[T], U], items: Iterable[T], threads: int = THREADS) -> Iterator[U]:
    """Give each item's outcome in turn. No more than `threads` are begun beyond the one in hand."""
    begun = deque[Future[U]]()
    with ThreadPoolExecutor(threads) as pool:
        for item in items:
            begun.append(pool.submit(work, item))
            if len(begun) > threads:
                yield begun.popleft().result()
        while begun:
            yield begun.popleft().result()
