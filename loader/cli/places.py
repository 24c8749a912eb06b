"""The commands `extract`, `match` and `places`."""
# ruff: noqa: PLC0415  (DuckDB and pyarrow each take longer to import than --help to run)

import inspect
import json
import os
from collections.abc import Callable
from typing import Any

import click

from .. import api
from ..catalog.parameter_types import MONTHS
from ..catalog.parameters import PLACE_PERIODS, SHARED
from ..errors import UsageError, count_of
from .common import (
    Command,
    json_option,
    reading_options,
    report_line,
    wait_option,
    warehouse_option,
)
from .query import format_option, output_option, parameter_option, parse_parameters
from .repeats import StrictGroup

_SHORTER = {"start_date": ["--start"], "end_date": ["--end"]}


def _column_options(command: Command) -> Command:
    command = reading_options(command)
    text = "The column that names each place. Repeat it to join several. Default: the likeliest."
    return click.option("--id", metavar="COLUMN", multiple=True, callback=_or_none, help=text)(
        command
    )


def _or_none(_context: object, _option: object, values: tuple[str, ...]) -> tuple[str, ...] | None:
    return values or None


def _shared_options(command: Command) -> Command:
    for each in reversed(SHARED):
        flags = [f"--{each.name.replace('_', '-')}", *_SHORTER.get(each.name, []), each.name]
        if each.name == "local_day":
            text = "Days by the sun, which is the default, or UTC days."
            command = click.option("--local-day/--utc-day", default=None, help=text)(command)
            continue
        command = click.option(
            *flags,
            help=f"{each.meaning}." + f" Default: {each.default}." * (each.default != "null"),
            metavar="NAME" if "|" in each.kind.name else each.kind.name.upper(),
            multiple=each.kind is MONTHS,
        )(command)
    return command


def _period_option(default: str) -> Callable[[Command], Command]:
    text = f"{', '.join(PLACE_PERIODS)}. Default: {default}."
    return click.option("--period", type=click.Choice(PLACE_PERIODS), metavar="PERIOD", help=text)


_SAMPLING_OPTIONS = (
    click.option(
        "--radius-km",
        metavar="KM",
        help="Around each point. Default: 3 by 3 pixels of a grid, or 25 km of a swath.",
    ),
    click.option(
        "--box-pixels", metavar="N", help="Instead, N by N of MAIAC's or GOES's pixels: 1, 3, 5..."
    ),
    click.option("--min-pixels", metavar="N", help="Give no AOD from fewer pixels."),
    click.option(
        "--min-coverage", metavar="SHARE", help="Leave out days that saw less of the place: 0 to 1."
    ),
    click.option("--min-days", metavar="N", help="Then give no AOD from fewer days."),
    click.option(
        "--every-day",
        is_flag=True,
        default=None,
        help="Give every place and day a row, with a status.",
    ),
    click.option(
        "--weights",
        metavar="area|FILE.tif",
        help="Add a mean weighted by area, or by a raster of people.",
    ),
    click.option(
        "--columns",
        metavar="A,B",
        multiple=True,
        callback=_or_none,
        help="Also average these pixel columns.",
    ),
    click.option(
        "--where",
        metavar="SQL",
        help="A condition on a product's columns, which narrows --quality.",
    ),
    click.option("--bbox", metavar="W,S,E,N", help="The four edges at once."),
    *(_shared_options, parameter_option, format_option, output_option),
)


def _sampling_options(command: Command) -> Command:
    for option in reversed(_SAMPLING_OPTIONS):
        command = option(command)
    return command


def _answer(
    ask: Callable[..., Any],
    given: str,
    pairs: tuple[str, ...],
    form: str | None,
    output: str | None,
    **options: Any,
) -> None:
    from .output import Output

    destination, months = Output(form, output), [("months", each) for each in options.pop("months")]
    others = [(name, value) for name, value in options.items() if value is not None]
    arguments = parse_parameters(pairs, others + months)
    _, *known = inspect.signature(ask).parameters
    for unknown in arguments.keys() - set(known):
        raise UsageError(f"{ask.__name__} has no parameter {unknown!r}; it has {', '.join(known)}")
    destination.show(ask(given, **arguments))


@click.command()
@click.argument("places", metavar="FILE_OR_NAME")
@warehouse_option
@_column_options
@_period_option("day")
@_sampling_options
def extract(places: str, **options: Any) -> None:
    """Give the AOD at monitors, in polygons or on a raster's grid."""
    if (output := options["output"]) and os.path.realpath(output) == os.path.realpath(places):
        raise UsageError(f"{output} is the file of places, and would be lost; choose another name")
    _answer(api.extract, places, **options)


@click.command()
@click.argument("file")
@warehouse_option
@click.option(
    "--time",
    metavar="COLUMN",
    multiple=True,
    callback=_or_none,
    help="The column of dates or times. Repeat it for a time of day. Default: the likeliest.",
)
@click.option(
    "--date-format", metavar="FORMAT", help="Such as %d/%m/%Y, if the dates leave it open."
)
@click.option(
    "--timezone", metavar="ZONE", help="Of times that name none: UTC, Asia/Kolkata, -08:00."
)
@click.option(
    "--stamp",
    metavar="start|end|instant",
    help="What a row's time marks, if the file does not show it.",
)
@click.option(
    "--end-time",
    metavar="COLUMN",
    multiple=True,
    callback=_or_none,
    help="The end of each row's interval. A date is included, and a time is not.",
)
@click.option("--window-minutes", metavar="N", help="Either side of an instant. Default: 30.")
@click.option(
    "--places",
    metavar="FILE_OR_NAME",
    help="The points or polygons, if the rows have only their IDs.",
)
@_column_options
@click.option(
    "--lag",
    metavar="DAYS",
    multiple=True,
    callback=_or_none,
    help="Take these days before the row's own, such as 0 or 1-7. Repeat it for several.",
)
@_period_option("the row's own interval")
@_sampling_options
def match(file: str, **options: Any) -> None:
    """Give every row of a file of measurements, with the AOD of its place and time."""
    _answer(api.match, file, **options)


for option in match.params:
    if option.name in ("radius_km", "box_pixels", "platform"):  # each value gets a set of columns
        option.multiple, option.callback = True, _or_none


@click.group("places", cls=StrictGroup)
def stored_places() -> None:
    """Keep sets of points or polygons in the warehouse, for use in SQL."""


@stored_places.command()
@click.argument("name")
@click.argument("file")
@warehouse_option
@_column_options
@wait_option
def add(name: str, file: str, warehouse: str | None, **options: Any) -> None:
    """Keep a file's places under a name, in place of any set of that name."""
    added = api.add_places(name, file, warehouse, **options)
    macro = "station_series" if added.kind == "points" else "region_series"
    kept = count_of(added.n_places, added.kind.removesuffix("s"))
    report_line(f"kept {kept} as {added.name}; in SQL, use {macro}('{added.name}')")


@stored_places.command("list")
@warehouse_option
@json_option
def list_them(warehouse: str | None, as_json: bool) -> None:
    """List the stored sets."""
    from .pages import print_table

    found = api.list_places(warehouse)
    if as_json:
        report_line(json.dumps({"places": [each._asdict() for each in found]}))
    else:
        print_table(("name", "kind", "places"), found)


@stored_places.command()
@click.argument("name")
@warehouse_option
@wait_option
def remove(name: str, warehouse: str | None, wait: float) -> None:
    """Forget a stored set. No pixel is touched."""
    api.remove_places(name, warehouse, wait=wait)
    report_line(f"removed the places {name}")
