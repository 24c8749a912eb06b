"""The commands `status`, `cite` and `catalog`."""

import json
from pathlib import PurePosixPath
from typing import Any

import click

from .. import api
from ..ask.writers.text import join_lines, table_lines
from ..errors import UsageError, count_of, in_bytes, one_line
from ..options import local_path, refuse_a_database
from ..products import PRODUCTS
from ..warehouse import fs
from ..warehouse.layout import Warehouse
from .common import json_option, report_line, say, warehouse_option

_REASONS = {
    "not_in_archive": "the archive lacks granules on {}",
    "failed": "granules failed on {}",
    "not_fetched": "granules are not yet fetched on {}",
    "removed": "you removed granules on {}",
}


@click.command()
@warehouse_option
@click.option(
    "--max-age",
    metavar="AGE",
    help="Exit 1 if a product's newest observation is older than this, such as 3d or 12h.",
)
@json_option
def status(warehouse: str | None, max_age: str | None, as_json: bool) -> None:
    """Show what is loaded, its gaps, and recent failures. Exits 1 if answers would be wrong."""
    summary = api.status(warehouse, max_age=max_age)
    report_line(json.dumps(summary) if as_json else _status_text(summary))
    newest = {own["product"]: own["newest_observation"] for own in summary["products"]}
    for product in summary.get("too_old", ()):
        last = f"{newest[product][:16]} UTC" if newest.get(product) else "none"
        say(f"{product} has nothing from the last {max_age}; its newest observation is {last}")
    is_late = max_age and (summary["too_old"] or not newest)
    raise SystemExit(1 if summary["warnings"] or is_late else 0)


def _status_text(summary: dict[str, Any]) -> str:
    from ..masks.kept import notes  # noqa: PLC0415  (would slow --help)

    kinds = {"only": " (synthetic demo data)", "mixed": " (mixes synthetic demo data with yours)"}
    header = ("product", "granules", "rows", "size", "first", "last", "missing_days")
    rows = [
        (
            *(p["product"], f"{p['granules']:,}", f"{p['rows']:,}", in_bytes(p["bytes"])),
            *(p["first_date"], p["last_date"], f"{p['missing_days']:,}"),
        )
        for p in summary["products"]
    ]
    table = join_lines(table_lines(header, rows, [False, True, True, True, False, False, True]))
    lines = [summary["warehouse"] + kinds.get(summary["synthetic"], ""), ""]
    lines += [*table.splitlines(), ""] if rows else ["Nothing is loaded."]
    for product in summary["products"]:
        if gaps := [a if a == b else f"{a}..{b}" for a, b in product["gaps"]]:
            earlier = f" and {len(gaps) - 2:,} earlier gaps" if gaps[2:] else ""
            lines.append(f"{product['product']} lacks {', '.join(gaps[:-3:-1])}{earlier}")
    for gap in summary["sync_gaps"]:
        days = "..".join(dict.fromkeys((gap["first_date"], gap["last_date"])))
        reason = _REASONS[gap["reason"]].format(count_of(gap["days"], "day"))
        lines.append(f"{gap['product']}: {reason} ({days}); see the view `gaps`")
    lines += notes(summary["only_some_places"])
    for table, names in summary["unkept_columns"].items():
        lines.append(f"{table} was loaded without {', '.join(names)}")
    if run := summary["last_run"]:
        counts = ", ".join(f"{name} {run[name] or 0:,}" for name in ("loaded", "skipped", "failed"))
        lines.append(f"last load: {run['started_at'][:19]} UTC, {run['outcome']}: {counts}")
        lines += [f"  {run['error']}"] if run["error"] else []
    for failure in summary["recent_failures"]:
        lines.append(f"failed {failure['failed_at'][:19]}: {failure['path']}: {failure['reason']}")
    if more := summary["recent_failure_count"] - len(summary["recent_failures"]):
        lines.append(f"and {more:,} more; see the view `failures`")
    lines += [f"NEEDS REPAIR: {warning}" for warning in summary["warnings"]]
    return "\n".join(map(one_line, lines))


@click.command()
@warehouse_option
@json_option
def cite(warehouse: str | None, as_json: bool) -> None:
    """List what the data's makers ask you to cite, for what is loaded."""
    found = api.cite(warehouse)
    parts = ["\n- ".join([PRODUCTS[table].title, *own]) for table, own in found.items()]
    report_line(json.dumps(found) if as_json else "\n\n".join(parts) or "Nothing is loaded.")


@click.command()
@warehouse_option
@click.option(
    "--root", metavar="PATH", help="Where a container or a cluster will see the warehouse."
)
@click.option("-o", "--output", metavar="FILE", help="Write the catalog to this file instead.")
@click.option("--sql", "as_sql", is_flag=True, help="Print the catalog as a script instead.")
@click.option(
    "--dialect",
    type=click.Choice(("duckdb", "spark")),
    default="duckdb",
    show_default=True,
    help="The script's SQL.",
)
def catalog(
    warehouse: str | None, root: str | None, output: str | None, as_sql: bool, dialect: str
) -> None:
    """Rebuild the catalog and print the settings for BI tools."""
    from ..catalog import clients  # noqa: PLC0415  (would slow --help)

    if as_sql:
        script = api.catalog_script(warehouse, root=root, dialect=dialect)
        if output:
            refuse_a_database(local_path(output))
            with fs.replacing(local_path(output)) as path:
                path.write_text(script, encoding="utf-8")
        else:
            click.echo(script)
        return
    if dialect != "duckdb":
        raise UsageError("--dialect needs --sql")
    written = api.write_catalog(warehouse, root=root, output=output)
    say(f"wrote {written}")
    is_mounted = root and written.parent == Warehouse.at(warehouse).root
    seen_as = PurePosixPath(root or "", written.name) if is_mounted else written
    click.echo(clients.settings_text(str(seen_as)), nl=False)
