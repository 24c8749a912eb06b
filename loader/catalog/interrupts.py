"""Running DuckDB so that Ctrl-C stops it."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextvars import copy_context
from typing import TypeVar

import duckdb

T = TypeVar("T")


def interruptible(connection: duckdb.DuckDBPyConnection, work: Callable[[], T]) -> T:
    """Do the work in a thread, and interrupt the connection at Ctrl-C.

    Ctrl-C reaches only the main thread, and DuckDB does not always look for it there.
    Any other thread does its own work, since Arrow keeps the memory of each thread that has ended.
    """
    if threading.current_thread() is not threading.main_thread():
        return work()
    outcome: Future[T] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    try:
        # Ctrl-C may come even during this.
        threading.Thread(target=copy_context().run, args=[run], daemon=True).start()
        return outcome.result()
    finally:
        # Bounded, since the thread may be stuck writing to a pipe that nobody reads.
        deadline = time.monotonic() + 10
        while not outcome.done() and time.monotonic() < deadline:
            connection.interrupt()
            wait([outcome], 0.05)
