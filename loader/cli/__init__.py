"""Thin commands over the Python API. None imports DuckDB or pyarrow until it runs."""

import atexit
import gc
import io
import json
import logging
import os
import signal
import sys
import warnings
from typing import Any

import click

from ..errors import (
    AnalysisWarning,
    AodlakeError,
    PlacesWarning,
    Spelling,
    UsageError,
    WarehouseBusy,
    WarehouseWarning,
    is_lack_of_memory,
    spelt_as,
)
from ..version import __version__
from . import fetch, load, maintenance, places, publish, query, status
from .common import discard, report_line, say
from .repeats import StrictGroup

_BUSY = 75  # EX_TEMPFAIL, on which a scheduler may try again
_NO_MEMORY = "ran out of memory; no file is at fault, so free some and run it again"


class Terminated(KeyboardInterrupt):
    """SIGTERM, which unwinds as Ctrl-C does."""


def _failure(error: BaseException) -> tuple[str, int] | None:
    """Give the line and the exit status for an error, unless it is a fault of ours."""
    if isinstance(error, AodlakeError):
        busy = _BUSY if isinstance(error, WarehouseBusy) else 1
        return str(error), 2 if isinstance(error, UsageError) else busy
    if isinstance(error, click.ClickException):
        return error.format_message(), error.exit_code
    if isinstance(error, OSError):
        return f"{error.filename or 'input or output'}: {error.strerror or error}", 1
    if isinstance(error, KeyboardInterrupt):
        stop = signal.SIGTERM if isinstance(error, Terminated) else signal.SIGINT
        return "interrupted", 128 + stop
    return (_NO_MEMORY, 1) if is_lack_of_memory(error) else None


class _Commands(StrictGroup):
    def invoke(self, ctx: click.Context) -> Any:
        wants_json = "--json" in ctx.args  # also where the other arguments cannot be read
        try:
            try:
                with spelt_as(Spelling.OPTION):
                    return super().invoke(ctx)
            finally:
                sys.stdout.flush()
        except click.exceptions.Exit:
            raise
        except BrokenPipeError:  # a result's reader has seen enough
            discard(sys.stdout)
            ctx.exit(0)
        except (Exception, KeyboardInterrupt) as error:
            text, status = (known := _failure(error)) or (repr(error), 1)
            if wants_json:
                report_line(json.dumps({"error": text, "exit_status": status}))
            if not known or isinstance(error, click.ClickException):
                raise
            say(text if isinstance(error, KeyboardInterrupt) else f"error: {text}")
            if text != _NO_MEMORY:
                ctx.exit(status)
        gc.collect()  # which has any session remove its scratch files
        os._exit(status)  # a library that was half started may crash when it is shut down


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="aodlake")
def cli() -> None:
    """The SQL warehouse for satellite aerosol data.

    \b
    aodlake load granules/
    aodlake sql "from seasonal(quality := 'best')"
    """


for command in (
    *(load.demo, load.load, fetch.fetch, fetch.sync),
    *(query.sql, query.query, query.describe, query.plot),
    *(status.status, status.cite, maintenance.verify, maintenance.compact, status.catalog),
    *(places.extract, places.match, places.stored_places),
    *(maintenance.repair, maintenance.remove, publish.publish),
):
    cli.add_command(command)


def _terminate(*_: object) -> None:
    raise Terminated


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    """Print a warning on stderr.

    Only an analysis's keeps its lines. Any other may hold a file's name, breaks and all.
    """
    text = f"warning: {message}"
    for line in text.splitlines() if isinstance(message, AnalysisWarning) else [text]:
        say(line)


class _Notes(logging.Handler):
    """Prints what the library logs on stderr."""

    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


def _spare_needless_work() -> None:
    atexit.register(gc.freeze)  # or Python's last act is to search everything for garbage
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # or numpy starts threads that only spin


def main() -> None:
    _spare_needless_work()
    signal.signal(signal.SIGTERM, _terminate)
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")  # CSV and JSON, whatever the locale
    for category in (WarehouseWarning, PlacesWarning, AnalysisWarning):
        warnings.simplefilter("always", category)
    warnings.showwarning = _show_warning
    log = logging.getLogger("aodlake")
    log.handlers, log.propagate = [_Notes()], False
    log.setLevel(logging.INFO)
    logging.getLogger("sqlglot").setLevel(logging.ERROR)  # it remarks on syntax that it lacks
    cli(prog_name="aodlake")
