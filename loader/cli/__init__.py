"""Thin commands over the Python API. None imports DuckDB or pyarrow until it runs."""

import atexit
import gc
import io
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
    WarehouseWarning,
    is_lack_of_memory,
    spelt_as,
)
from ..version import __version__
from . import fetch, load, maintenance, places, publish, query, status
from .common import discard, say
from .repeats import StrictGroup


class Terminated(KeyboardInterrupt):
    """SIGTERM, which unwinds as Ctrl-C does."""


class _Commands(StrictGroup):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            try:
                with spelt_as(Spelling.OPTION):
                    return super().invoke(ctx)
            finally:
                sys.stdout.flush()
        except AodlakeError as error:
            say(f"error: {error}")
            ctx.exit(2 if isinstance(error, UsageError) else 1)
        except BrokenPipeError:  # a result's reader has seen enough
            discard(sys.stdout)
            ctx.exit(0)
        except OSError as error:
            say(f"error: {error.filename or 'input or output'}: {error.strerror or error}")
            ctx.exit(1)
        except Exception as error:
            if not is_lack_of_memory(error):
                raise
            say("error: ran out of memory; no file is at fault, so free some and run it again")
            ctx.exit(1)
        except KeyboardInterrupt as stop:
            say("interrupted")
            ctx.exit(128 + (signal.SIGTERM if isinstance(stop, Terminated) else signal.SIGINT))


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
