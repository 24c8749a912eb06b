"""The commands `verify`, `compact`, `repair` and `remove`."""

import json
from typing import Any

import click

from .. import api
from ..errors import AodlakeError, UsageError, count_of, one_line
from ..progress import display
from .common import json_option, report_line, say, say_each, wait_option, warehouse_option

_MOST_LISTED = 20

dry_run_option = click.option("--dry-run", is_flag=True, help="Say what would be done, and stop.")


@click.command()
@warehouse_option
@click.option("--forget-missing", is_flag=True, help="Accept that deleted files are gone.")
@json_option
def verify(warehouse: str | None, forget_missing: bool, as_json: bool) -> None:
    """Read every file, and report what is damaged, doubled or gone."""
    report = api.verify(warehouse, forget_missing=forget_missing)
    if as_json:
        report_line(json.dumps(report.to_dict()))
    else:
        for problem in report.problems:
            report_line(one_line(f"{problem.file}: {problem.cause}"))
        if report.to_reload:
            report_line("These granules are affected:")
        for granule_id, source in report.to_reload.items():
            report_line(one_line(f"  {granule_id} (was {source})"))
        if report.problems:
            report_line("Run `aodlake repair`, which also lists what must be downloaded again.")
        report_line(
            f"checked {report.files:,} files ({report.rows:,} rows), problems: {len(report.problems)}"
        )
    raise SystemExit(1 if report.problems else 0)


@click.command()
@warehouse_option
@wait_option
@json_option
def compact(warehouse: str | None, wait: float, as_json: bool) -> None:
    """Merge small files by day, and cut MAIAC by month. Results do not change."""
    report = api.compact(warehouse, wait=wait)
    for text in report.warnings:
        say(f"warning: {text}")
    done = f"merged {report.merged:,} files into {report.written:,}"
    done = done if report.merged else "nothing to merge"
    report_line(json.dumps(vars(report)) if as_json else done)


@click.command()
@warehouse_option
@dry_run_option
@wait_option
@json_option
def repair(warehouse: str | None, dry_run: bool, wait: float, as_json: bool) -> None:
    """Mend what verify finds, and list what must be downloaded again."""
    with display() as observer:
        report = api.repair(warehouse, dry_run=dry_run, wait=wait, observer=observer)
    say_each("not mended", report.problems)
    if as_json:
        report_line(json.dumps(report.to_dict()))
    else:
        lines = [f"{file}: {action}" for file, action in report.actions]
        if report.to_download:
            lines.append(
                "Download and load these again, or give them up with `aodlake verify --forget-missing`:"
            )
            lines += [f"  {granule} (was {source})" for granule, source in report.to_download]
        done = f"{'would make' if dry_run else 'made'} {count_of(len(report.actions), 'repair')}"
        left = f"to download: {len(report.to_download):,}, not mended: {len(report.problems):,}"
        lines.append(f"{done}; {left}" if lines or report.problems else "nothing to repair")
        report_line("\n".join(map(one_line, lines)))
    raise SystemExit(0 if report.is_whole else 1)


@click.command()
@warehouse_option
@click.option("--granule", multiple=True, metavar="ID", help="This granule. It may be repeated.")
@click.option("--product", metavar="NAME", help="Only this product, or this table's products.")
@click.option("--start", metavar="YYYY-MM-DD", help="Only this day and later ones.")
@click.option("--end", metavar="YYYY-MM-DD", help="Only this day and earlier ones.")
@click.option("--outside", metavar="W,S,E,N", help="Only rows outside this box.")
@dry_run_option
@click.option("-y", "--yes", is_flag=True, help="Do not ask first.")
@wait_option
@json_option
def remove(warehouse: str | None, dry_run: bool, yes: bool, as_json: bool, **choice: Any) -> None:
    """Take out the rows that meet every condition given, and keep them out of later loads."""
    if not (dry_run or yes):
        plan = api.remove(warehouse, dry_run=True, **choice)
        if plan.granules or plan.trimmed:
            _confirm(f"This {plan}.")
    with display() as observer:
        report = api.remove(warehouse, dry_run=dry_run, observer=observer, **choice)
    if as_json:
        report_line(json.dumps(report.to_dict()))
        return
    names = [*report.granules, *(f"part of {name}" for name in report.trimmed)] if dry_run else []
    for name in names[:_MOST_LISTED]:
        report_line(one_line(name))
    if more := names[_MOST_LISTED:]:
        report_line(f"and {len(more):,} more; --json lists them")
    report_line(repr(report))


def _confirm(what: str) -> None:
    try:
        is_agreed = click.confirm(f"{what} Go on?", err=True)
    except click.Abort:
        click.echo(err=True)
        raise UsageError("nothing was removed; answer the question, or pass --yes") from None
    if not is_agreed:
        raise AodlakeError("nothing was removed")
