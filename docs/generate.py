"""Rewrite the docs' generated tables from the catalog and the commands. `make docs` runs it.

A table stands between `<!-- generated: KIND ARGUMENTS -->` and `<!-- end -->`.
"""

import re
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

import click
from duckdb import DuckDBPyConnection

import aodlake
from aodlake.catalog import describe
from aodlake.catalog.parameters import SHARED
from aodlake.catalog.templates import annotations, sql_files
from aodlake.cli import cli
from aodlake.products import PIXEL_PRODUCTS, PRODUCTS
from aodlake.query.analyses import analyses

DOCS = Path(__file__).parent
SHARED_ARGUMENTS = [argument.name for argument in SHARED]
_BLOCK = re.compile(r"(<!-- generated: (\w+) ([^\n]*?) ?-->\n).*?(<!-- end -->)", re.DOTALL)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def line(cells: Iterable[object]) -> str:
        texts = ("" if cell is None else str(cell).replace("|", "\\|") for cell in cells)
        return f"| {' | '.join(texts)} |\n"

    return line(header) + line(["---"] * len(header)) + "".join(map(line, rows))


def columns(connection: DuckDBPyConnection, view: str) -> str:
    """List a view's columns. What another table of the docs explains is only named."""
    page = describe.columns(connection, view)
    in_aod = [] if view == "aod" else describe.columns(connection, "aod").rows
    own = {str(row[0]): row[1:] for row in page.rows if row not in in_aod}
    listed: list[Sequence[object]] = []
    if shared := [f"`{row[0]}`" for row in page.rows if row in in_aod]:
        listed.append((", ".join(shared), "", "", "As in [`aod`](sql.md#the-view-aod)", ""))
    if own.pop("is_best", None) and own.pop("is_recommended"):
        rules = "Whether it passes [each quality rule](sql.md#quality). Never NULL"
        listed.append(("`is_best`, `is_recommended`", "boolean", "", rules, ""))
    for name, (kind, *rest) in own.items():
        if code := own.get(f"{name}_code"):
            listed.append((f"`{name}`, `{name}_code`", f"{kind}, {code[0]}", *rest))
        elif not (name.endswith("_code") and name.removesuffix("_code") in own):
            listed.append((f"`{name}`", kind, *rest))
    width = 5 if any(row[4] for row in listed) else 4
    return table(page.header[:width], [row[:width] for row in listed])


def flags(connection: DuckDBPyConnection, view: str) -> str:
    query = (
        "select string_agg(field, ', ' order by field), code, name, meaning from flags"
        " where product = ? group by code, name, meaning, field[-3:] order by 1, 2"
    )
    return table(("field", "code", "name", "meaning"), connection.execute(query, [view]).fetchall())


def rows(connection: DuckDBPyConnection, query: str) -> str:
    result = connection.sql(query)
    return table(result.columns, result.fetchall())


def views(connection: DuckDBPyConnection, _: str) -> str:
    listed = describe.relations(connection).items()
    return table(("name", "holds"), [(f"`{name}`", text) for name, text in listed])


def macros(connection: DuckDBPyConnection, _: str) -> str:
    listed = []
    for name, page in describe.macros(connection).items():
        arguments = {row[0]: row[1] for row in page.rows}
        is_sharing = all(shared in arguments for shared in SHARED_ARGUMENTS)
        shown = [
            str(key) if default == "required" else f"{key} := {default}"
            for key, default in arguments.items()
            if not (is_sharing and key in SHARED_ARGUMENTS)
            or (key == "quality" and default != "'recommended'")
        ]
        listed.append((f"`{name}({', '.join(shown + ['…'] * is_sharing)})`", page.title))
    return table(("macro", "gives"), listed)


def arguments(_: DuckDBPyConnection, __: str) -> str:
    names: dict[str, list[str]] = {}
    for name, meaning in describe.arguments().items():
        names.setdefault(meaning, []).append(f"`{name}`")
    return table(("argument", "meaning"), [(", ".join(v), k) for k, v in names.items()])


def results(_: DuckDBPyConnection, files: str) -> str:
    listed = annotations("result", "".join(sql_files()[name].text for name in files.split()))
    return table(
        ("column", "meaning"),
        [(", ".join(f"`{n}`" for n in names), text) for names, text in listed],
    )


def queries(_: DuckDBPyConnection, __: str) -> str:
    listed = []
    for query in analyses().values():
        own = [
            f"`{p.name}={p.default}`"
            for p in query.parameters
            if p.default not in ("null", "false", "aod_550", "recommended")
        ]
        listed.append((f"`{query.name}`", query.title, " ".join(own)))
    return table(("query", "answers", "defaults"), listed)


def _options_of(name: str) -> dict[tuple[str, str], str]:
    """Give a command's options as rows, each with the name of its parameter."""
    command, listed = cli, {}
    for word in name.split():
        command = command.commands[word]
    for option in command.params:
        if isinstance(option, click.Option) and "--warehouse" not in option.opts:
            record = option.get_help_record(click.Context(cli))
            assert record
            meaning = re.sub(r"  \[default: ([^;\]]*).*", r" Default: \1.", record[1])
            listed[f"`{record[0]}`", meaning.split("  [")[0]] = option.name or ""
    return listed


def _common_options() -> dict[tuple[str, str], list[str]]:
    """Give the options that three or more commands have, with those commands."""
    having: dict[tuple[str, str], list[str]] = {}
    for name in [*cli.commands, "places add"]:
        for row in _options_of(name):
            having.setdefault(row, []).append(name)
    # `match` has all of `extract`'s, which their sections say.
    return {row: names for row, names in having.items() if len(set(names) - {"match"}) > 2}


def common(_: DuckDBPyConnection, __: str) -> str:
    listed = [(*row, ", ".join(names)) for row, names in _common_options().items()]
    return table(("option", "meaning", "commands"), listed)


def options(_: DuckDBPyConnection, name: str) -> str:
    """List a command's own options. "match but extract" leaves out those that the other has too."""
    name, _but, other = name.partition(" but ")
    known = _common_options().keys() | (_options_of(other) if other else {}).keys()
    listed = [
        row
        for row, parameter in _options_of(name).items()
        if row not in known and not (name == "extract" and parameter in SHARED_ARGUMENTS)
    ]
    return table(("option", "meaning"), listed)


def products(_: DuckDBPyConnection, __: str) -> str:
    listed = [
        (f"[{product.title}](docs/{name}.md)", product.reads, f"`{name}`")
        for name, product in PRODUCTS.items()
    ]
    return table(("Page", "Files", "View"), listed)


def quality(connection: DuckDBPyConnection, _: str) -> str:
    listed = []
    for product in PIXEL_PRODUCTS:
        meanings = {row[0]: row[3] for row in describe.columns(connection, product.table).rows}
        listed.append((product.title, meanings["is_best"], meanings["is_recommended"]))
    return table(("Product", "`is_best`", "`is_recommended`"), listed)


KINDS = {
    kind.__name__: kind
    for kind in (
        columns,
        flags,
        rows,
        views,
        macros,
        arguments,
        results,
        queries,
        common,
        options,
        products,
        quality,
    )
}


def regenerated(text: str, connection: DuckDBPyConnection) -> str:
    return _BLOCK.sub(lambda m: m[1] + KINDS[m[2]](connection, m[3]) + m[4], text)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        aodlake.load([], scratch)
        connection = aodlake.connect(scratch)
        for page in (DOCS.parent / "README.md", *DOCS.glob("*.md")):
            text = regenerated(page.read_text(encoding="utf-8"), connection)
            page.write_text(text, encoding="utf-8")
