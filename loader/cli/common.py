"""Options and messages that several commands share."""

import os
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import IO

import click

from ..errors import one_line
from ..options import DEFAULT_WAIT

Command = Callable[..., None]

_MOST_PER_REASON = 20

warehouse_option = click.option(
    "-w", "--warehouse", metavar="DIR", help="Default: $AODLAKE_WAREHOUSE, then ./warehouse."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
wait_option = click.option(
    "--wait",
    type=click.FloatRange(0),
    default=DEFAULT_WAIT,
    show_default=True,
    metavar="SECONDS",
    help="How long to wait for another writer.",
)


jobs_option = click.option(
    "-j",
    "--jobs",
    type=click.IntRange(1),
    metavar="N",
    help="Worker processes. Default: one a core, as far as memory allows.",
)


def reading_options(command: Command) -> Command:
    """Add the options that say how to read a file of places."""
    for name, metavar, text in (
        ("--encoding", "NAME", "The file's encoding, such as cp1250. Default: detected."),
        ("--layer", "NAME", "The sheet, layer or zipped file to read, if there are several."),
        ("--lon", "COLUMN", "The column of longitudes, if its name is unusual."),
        ("--lat", "COLUMN", "The column of latitudes, if its name is unusual."),
    ):
        command = click.option(name, metavar=metavar, help=text)(command)
    return command


def places_options(command: Command) -> Command:
    """Add the options that keep only what lies near some places."""
    text = "How near. Default: 25 for points, 3 for polygons."
    command = click.option("--radius-km", type=float, metavar="KM", help=text)(
        reading_options(command)
    )
    text = "Only what lies near these points or polygons."
    return click.option("--places", metavar="FILE_OR_NAME", help=text)(command)


def discard(stream: IO[str]) -> None:
    """Send the rest of a stream to the null device, once its reader has gone, as with `| head`."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _print(text: str, stream: IO[str]) -> None:
    """Print a line.

    A closed pipe must neither stop the command's work nor change its exit status.
    """
    try:
        click.echo(text, stream)
    except BrokenPipeError:
        discard(stream)


def say(message: str) -> None:
    """Print a message on stderr, as one line."""
    _print(one_line(message), sys.stderr)


def report_line(text: str) -> None:
    """Print part of a command's report on stdout."""
    _print(text, sys.stdout)


def say_each(label: str, notes: Iterable[tuple[str, str]]) -> None:
    """Print a line for each file, or one for a great many files with the very same reason."""
    paths = defaultdict(list)
    for path, reason in notes:
        paths[reason].append(path)
    for reason, group in paths.items():
        if len(group) > _MOST_PER_REASON:
            group = [f"{group[0]} and {len(group) - 1:,} more"]
        for path in group:
            say(f"{label}: {path}: {reason}")
