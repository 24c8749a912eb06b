"""The main loop of a worker process: tasks in on stdin, messages out on stdout, both pickled."""

import ctypes
import gc
import os
import pickle
import signal
import sys
from importlib import import_module

from ...errors import AodlakeError

_PR_SET_PDEATHSIG = 1


def serve(parent_pid: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    if sys.platform == "linux":
        # Even a worker stuck inside the HDF4 library goes when its parent is killed.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        if os.getppid() != parent_pid:
            return
    channel = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must stay out of the channel

    def send(kind: str, payload: object) -> None:
        pickle.dump((kind, payload), channel)
        channel.flush()

    gc.disable()  # importing makes many objects and no garbage
    import_module(".context", __package__)

    gc.freeze()
    gc.set_threshold(100_000)  # the readers and their libraries are yet to be imported
    gc.enable()

    while True:
        try:
            task, settings, without = pickle.load(sys.stdin.buffer)
        except EOFError:
            return
        try:
            result = task.perform(settings, without, lambda path: send("reading", path))
        except AodlakeError as error:
            send("error", error)
        except MemoryError:
            send("out of memory", None)
            return
        else:
            send("done", result)
