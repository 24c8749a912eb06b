"""Run aodlake with a fault at its Nth change to the disk: `faulty.py kill|full|interrupt N ARGS...`."""

import errno
import os
import signal
import sys

from aodlake.cli import main
from aodlake.warehouse import durable

fault, remaining = sys.argv.pop(1), int(sys.argv.pop(1))


def counted(function):
    def call(*arguments, **options):
        global remaining
        remaining -= 1
        if remaining == 0:
            print("fault injected", flush=True)
            if fault == "full":
                raise OSError(errno.ENOSPC, "full")
            os.kill(os.getpid(), signal.SIGKILL if fault == "kill" else signal.SIGINT)
        return function(*arguments, **options)

    return call


# Between them these come before and after every rename.
os.replace, os.fsync = counted(os.replace), counted(os.fsync)
durable.exchange = (
    (lambda *_: False) if os.environ.get("NO_EXCHANGE") else counted(durable.exchange)
)
main()
