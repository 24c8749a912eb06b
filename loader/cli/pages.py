"""Printing descriptions and listings, wrapped on a terminal and plain in a pipe."""
# ruff: noqa: PLC0415  (rich is slow to import, and only for a terminal)

import shutil
import sys
from collections.abc import Sequence

import click

from ..ask.writers.text import join_lines, table_lines
from ..catalog import describe


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    kept = [n for n in range(len(header)) if not rows or any(row[n] != "" for row in rows)]
    header, rows = [header[n] for n in kept], [[row[n] for n in kept] for row in rows]
    if not sys.stdout.isatty():
        click.echo(join_lines(table_lines(header, rows, [False] * len(header))), nl=False)
        return

    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for n, name in enumerate(header):
        table.add_column(name, no_wrap=n == 0, overflow="fold")
    for row in rows:
        table.add_row(*(Text(str(cell)) for cell in row))
    Console().print(table)


def print_description(page: describe.Page) -> None:
    click.echo(page.title + "\n")
    # Source names run to 60 characters, which leaves a narrow terminal no room for the meaning.
    is_cramped = sys.stdout.isatty() and shutil.get_terminal_size().columns < 150
    width = len(page.header) - (is_cramped and page.header[0] == "column")
    print_table(page.header[:width], [row[:width] for row in page.rows])
