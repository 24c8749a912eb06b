"""The commands `sql`, `query`, `describe` and `plot`."""
# ruff: noqa: PLC0415  (DuckDB and prompt_toolkit each take longer to import than --help to run)

import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from .. import api
from ..ask.writers import FORMS
from ..errors import BadInput, Spelling, UsageError, spelt_as
from ..plot import QUERIES
from .common import say, warehouse_option
from .repeats import collected

FORMATS = list(dict.fromkeys(FORMS.values()))

format_option = click.option(
    "--format", "form", type=click.Choice(FORMATS), help="Default: by -o's ending, else table."
)
output_option = click.option("-o", "--output", metavar="FILE", help="Write the result here.")
parameter_option = click.option(
    "-p", "--param", "pairs", multiple=True, metavar="KEY=VALUE", help="Set a parameter."
)


def parse_parameters(
    pairs: tuple[str, ...], options: Iterable[tuple[str, str]] = ()
) -> dict[str, str]:
    """Give the values of `-p`, together with those of options that set the same parameters."""
    for pair in pairs:
        if "=" not in pair:
            raise UsageError(f"-p takes KEY=VALUE; got {pair!r}")
    split = (pair.split("=", 1) for pair in pairs)
    return collected([*options, *((key.strip(), value) for key, value in split)])


def _decode(raw: bytes, name: str) -> str:
    from ..formats.text.encodings import decode

    with suppress(BadInput):
        text, doubts = decode(raw, None)
        if not doubts:
            return text
    raise UsageError(f"{name} is not UTF-8 text; save it as UTF-8")


@click.command()
@click.argument("text", required=False, metavar="[QUERY]")
@warehouse_option
@click.option("-f", "--file", type=click.Path(allow_dash=True), help="Read the query from here.")
@format_option
@output_option
def sql(
    text: str | None, warehouse: str | None, file: str | None, form: str | None, output: str | None
) -> None:
    """Run SQL. With no query, read it from stdin, or open a shell on a terminal."""
    from .output import Output

    if text is not None and file:
        raise UsageError("give a query or --file, not both")
    destination = Output(form, output)
    if file and file != "-":
        text = _decode(Path(file).read_bytes(), file)
    elif file or text == "-" or (text is None and not sys.stdin.isatty()):
        text = _decode(sys.stdin.buffer.read(), "standard input")
    elif text is None and output:
        raise UsageError("-o needs a query")
    script = api.script(warehouse)
    if text is None:
        from .shell import run_shell

        run_shell(script, destination)
    else:
        destination.run_sql(script, text)


@click.command()
@click.argument("name", required=False)
@warehouse_option
@parameter_option
@click.option("--sql", "show_sql", is_flag=True, help="Print its SQL and parameters instead.")
@format_option
@output_option
def query(
    name: str | None,
    warehouse: str | None,
    pairs: tuple[str, ...],
    show_sql: bool,
    form: str | None,
    output: str | None,
) -> None:
    """Run a ready analysis or a macro, or list the analyses."""
    from .output import Output
    from .pages import print_table

    if name is None and not (form or output):
        print_table(("name", "answers"), api.query().fetchall())
    elif name and show_sql:
        click.echo(api.query_text(name), nl=False)
    else:
        destination = Output(form, output)
        with spelt_as(Spelling.PARAMETER):
            result = api.query(name, warehouse, parameters=parse_parameters(pairs))
        destination.show(result)


@click.command()
@click.argument("name", required=False)
@warehouse_option
def describe(name: str | None, warehouse: str | None) -> None:
    """Show a view's columns, a macro's arguments, or a flag's codes."""
    from .pages import print_description

    print_description(api.describe(name, warehouse))


@click.command()
@click.argument("kind", type=click.Choice(tuple(QUERIES)))
@warehouse_option
@click.option(
    "-o", "--output", required=True, metavar="FILE", help="A .png, .pdf or .svg, or a .gif of maps."
)
@parameter_option
@click.option(
    "--projection",
    type=click.Choice(("auto", "flat", "north", "south")),
    default="auto",
    help="For map. Default: polar when the data lie at high latitudes.",
)
@click.option(
    "--limits", metavar="LOW,HIGH", help="For map and scan: the ends of the colour scale."
)
@click.option("--outline", metavar="FILE_OR_NAME", help="For map and scan: polygons to outline.")
@click.option(
    "--with-days", is_flag=True, help="For map: draw each cell's count of days beside it."
)
@click.option("--sql", "show_sql", is_flag=True, help="Also print the SQL that it is drawn from.")
def plot(
    kind: str,
    warehouse: str | None,
    output: str,
    pairs: tuple[str, ...],
    show_sql: bool,
    **look: Any,
) -> None:
    """Draw a picture from a ready analysis, whose parameters -p sets."""
    if show_sql:
        click.echo(api.query_text(QUERIES[kind]), nl=False)
    with spelt_as(Spelling.PARAMETER):
        api.draw(kind, output, warehouse, parameters=parse_parameters(pairs), **look)
    say(f"wrote {output}, from `aodlake query {QUERIES[kind]}`")
