"""The commands `load` and `demo`."""

import json
import shlex
from typing import Any

import click

from .. import api
from ..options import DEFAULT_TIMEOUT, PIXEL_CHOICES
from ..progress import display
from ..report import ALREADY_LOADED, NOTHING_RECOGNISED
from .common import (
    jobs_option,
    json_option,
    places_options,
    report_line,
    say,
    say_each,
    wait_option,
    warehouse_option,
)


@click.command()
@click.argument("paths", nargs=-1, required=True, metavar="PATH...")
@warehouse_option
@jobs_option
@click.option("--bbox", metavar="W,S,E,N", help="Keep only this box. W > E crosses the dateline.")
@places_options
@click.option(
    "--box-pixels",
    type=int,
    metavar="N",
    help="In place of a radius, N by N pixels of MAIAC or GOES around each point.",
)
@click.option(
    "--columns",
    multiple=True,
    callback=lambda _, __, names: names or None,
    metavar="NAME,...",
    help="Keep only these of MAIAC's measurements, beside aod_550, the QA, times and angles.",
)
@click.option(
    "--pixels",
    type=click.Choice(PIXEL_CHOICES),
    default="retrieved",
    show_default=True,
    help="observed also keeps cloudy and failed pixels.",
)
@click.option("--force", is_flag=True, help="Load files again, and repair damage.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@click.option("--synaer-columns", metavar="FIELD=N,...", help="Override SYNAER's column order.")
@click.option(
    "--timeout",
    type=click.FloatRange(0, min_open=True),
    default=DEFAULT_TIMEOUT,
    show_default=True,
    metavar="SECONDS",
    help="Give up on a file, or on a cluster without workers, after this long.",
)
@click.option("--list-passed-over", is_flag=True, help="List the files that are not data, and why.")
@wait_option
@json_option
def load(
    paths: tuple[str, ...],
    warehouse: str | None,
    as_json: bool,
    list_passed_over: bool,
    **options: Any,
) -> None:
    """Load files, folders, archives and globs. What is already loaded is skipped."""

    with display() as observer:
        report = api.load(paths, warehouse, observer=observer, **options)
    explained = [note for note in report.skips if note.reason != ALREADY_LOADED]
    say_each("skipped", explained[:20])
    if explained[20:]:
        say(f"skipped: {len(explained) - 20:,} more copies or older versions; --json lists them")
    for path, reason in report.passed_over if list_passed_over else ():
        say(f"passed over: {path}: {reason}")
    if report.recognised_nothing:
        hint = (
            "; --list-passed-over shows what is"
            if report.passed_over and not list_passed_over
            else ""
        )
        say(f"warning: {NOTHING_RECOGNISED}{hint}")
    say_each("warning", report.warnings)
    say_each("failed", report.failures)
    report_line(json.dumps(report.to_dict()) if as_json else report.summary())
    raise SystemExit(1 if report.failed or report.needs_repair else 0)


@click.command()
@warehouse_option
@click.option("--keep", metavar="DIR", help="Write the synthetic files here, and keep them.")
def demo(warehouse: str | None, keep: str | None) -> None:
    """Write a year of synthetic granules, load them, and print the seasons."""
    from .output import Output  # noqa: PLC0415  (imports DuckDB)

    say("Writing a year of synthetic granules. Every number below is made up.")
    with display() as observer:
        report = api.demo(warehouse, keep=keep, observer=observer)
    say_each("failed", report.failures)
    say(report.summary())
    query = (
        "select product, season_year, season, n_pixels, n_days, aod_mean, aod_area_mean"
        " from seasonal(quality := 'best')"
    )
    Output().run_sql(api.script(warehouse), query)
    where = f" -w {shlex.quote(warehouse)}" if warehouse else ""
    say(f"Synthetic data. Try: aodlake sql{where}, aodlake describe{where}, aodlake query")
    raise SystemExit(1 if report.failed else 0)
