"""Faults to plant in a command's process, through the `prepare` of `cli`."""

import ctypes
import errno
import os
import signal

import pyarrow.parquet as pq

from aodlake.warehouse import fs


def at_change(fault, place, can_exchange=True):
    """Strike at the command's Nth change to the disk: kill, full or interrupt."""
    remaining = place

    def counted(function):
        def call(*arguments, **options):
            nonlocal remaining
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
    fs.exchange = counted(fs.exchange) if can_exchange else lambda *_: False


def obey_permissions():
    """Give up the superuser's right to read everything, if we have it."""
    if os.geteuid() == 0:
        version_3, this_process = 0x20080522, 0
        header, no_capabilities = (
            (ctypes.c_uint32 * 2)(version_3, this_process),
            (ctypes.c_uint32 * 6)(),
        )
        assert ctypes.CDLL(None).capset(header, no_capabilities) == 0


def at_read(error, place, times, patch=setattr):
    """From the Nth read of a Parquet footer or row group on, so many of them fail."""
    count = 0

    def failing(function):
        def call(*arguments, **options):
            nonlocal count
            count += 1
            if place <= count < place + times:
                raise error
            return function(*arguments, **options)

        return call

    patch(pq, "read_metadata", failing(pq.read_metadata))
    patch(pq.ParquetFile, "read_row_group", failing(pq.ParquetFile.read_row_group))


def close_stdout_and_stderr():
    reader, writer = os.pipe()
    os.close(reader)
    for stream in (1, 2):
        os.dup2(writer, stream)
