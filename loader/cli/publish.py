"""The command `publish`."""

import json
from typing import Any

import click

from .. import api
from ..errors import count_of
from ..products import TABLES
from ..progress import display
from .common import json_option, report_line, say, warehouse_option


# Stray words are taken in, because click would quote them, and one may be half of a password.
@click.command()
@click.argument("target", nargs=-1, required=True, metavar="TARGET")
@warehouse_option
@click.option("--schema", metavar="NAME", help="PostgreSQL's schema. Default: aodlake.")
@click.option(
    "--places",
    multiple=True,
    metavar="NAME",
    help="Also these stored places, and their series. It may be repeated.",
)
@click.option(
    "--period",
    type=click.Choice(("hour", "day", "month")),
    default="day",
    show_default=True,
    help="Of those series.",
)
@click.option(
    "--radius-km",
    type=float,
    metavar="KM",
    help="Around each stored point. Default: 3 by 3 pixels of a grid, or 25 km of a swath.",
)
@click.option(
    "--replace", is_flag=True, help="Take over a target that another warehouse published to."
)
@click.option("--delta", is_flag=True, help="TARGET is a folder, to hold Delta Lake tables.")
@click.option("--pixels", is_flag=True, help="For Delta Lake, also each product's view.")
@json_option
def publish(target: tuple[str, ...], warehouse: str | None, as_json: bool, **options: Any) -> None:
    """Copy the dashboard views to PostgreSQL, to Delta Lake, or to one file.

    TARGET is postgresql://user@host/database, s3://bucket/prefix, FILE.duckdb, or with --delta a folder.
    """
    if len(target) > 1:
        raise click.UsageError("give one target, in quotes if it holds spaces")
    with display() as observer:
        report = api.publish(target[0], warehouse, observer=observer, **options)
    for table in report.left:
        cure = "give --pixels" if table in TABLES else "name its places with --places"
        say(f"warning: {table} was not updated; {cure}, or drop it")
    for warning in report.warnings:
        say(f"warning: {warning}")
    sent = f"{count_of(sum(report.sent.values()), 'row')} in {count_of(len(report.sent), 'table')}"
    summary = (
        f"published {sent} to {report.target}" if report.sent else f"{report.target} is up to date"
    )
    if report.deleted:
        summary += f", and deleted {count_of(sum(report.deleted.values()), 'row')}"
    report_line(json.dumps(vars(report)) if as_json else summary)
