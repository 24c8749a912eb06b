"""Rewrite the docs' generated tables from the catalog. `make docs` runs it.

A table stands between `<!-- generated: KIND ARGUMENTS -->` and `<!-- end -->`.
"""

import re
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from statistics import mode
from typing import NamedTuple

from duckdb import DuckDBPyConnection

import aodlake
from aodlake.ask.analyses import analyses
from aodlake.catalog import describe
from aodlake.catalog.parameters import SHARED
from aodlake.catalog.templates import annotations, definitions, sql_files
from aodlake.products import PIXEL_PRODUCTS, PRODUCTS

DOCS = Path(__file__).parent
SHARED_ARGUMENTS = [argument.name for argument in SHARED]
_BLOCK = re.compile(r"(<!-- generated: (\w+) ([^\n]*?) ?-->\n).*?(<!-- end -->)", re.DOTALL)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def line(cells: Iterable[object]) -> str:
        texts = ("" if cell is None else str(cell).replace("|", "\\|") for cell in cells)
        return f"| {' | '.join(texts)} |\n"

    return line(header) + line(["---"] * len(header)) + "".join(map(line, rows))


class Columns(NamedTuple):
    """A row of a table of columns."""

    names: list[str]
    unit: str
    meaning: str
    source: str


def columns(connection: DuckDBPyConnection, view: str) -> str:
    """List a view's columns. What another table of the docs explains is only named."""
    page = describe.columns(connection, view)
    in_aod = [] if view == "aod" else describe.columns(connection, "aod").rows
    own = {str(row[0]): [str(c or "") for c in row[2:]] for row in page.rows if row not in in_aod}
    listed = []
    rules = [name for name in ("is_best", "is_recommended") if own.pop(name, None)]
    if view == "aod":
        listed.append(Columns(rules, "", "Whether it passes [each rule](#quality). Never NULL", ""))
    else:
        common = [str(row[0]) for row in page.rows if row in in_aod] + rules
        listed.append(Columns(common, "", "As in [`aod`](sql.md#the-view-aod)", ""))
    for name, (unit, meaning, source) in own.items():
        if not (name.endswith("_code") and name.removesuffix("_code") in own):
            names = [each for each in (name, f"{name}_code") if each in own]
            listed.append(Columns(names, "" if unit == "1" else unit, meaning, source))
    width = 3 if any(row.source for row in listed) else 2
    cells = [
        (", ".join(f"`{n}`" for n in names) + (unit and f" ({unit})"), meaning, source)
        for names, unit, meaning, source in _joined(listed)
    ]
    return table(("column", "meaning", "source")[:width], [row[:width] for row in cells])


def _joined(listed: list[Columns]) -> Iterator[Columns]:
    """Make one row of four or more that differ only in a number, such as a wavelength."""
    alike = defaultdict(list)
    for row in listed:
        alike[re.sub(r"\d+", "N", row.names[0]), re.sub(r"\d+", "N", row.meaning)].append(row)
    for (_, meaning), own in alike.items():
        if len(own) < 4:
            yield from own
        else:
            first, last = own[0].source, own[-1].source
            source = first if first == last else f"{first} to {last}"
            yield Columns([row.names[0] for row in own], own[0].unit, meaning, source)


def flags(connection: DuckDBPyConnection, view_and_fields: str) -> str:
    """List each code of a view's flags with its meaning, or only those of the fields that follow."""
    view, *fields = view_and_fields.split()
    query = "select field, code, name, meaning from flags where product = ? order by 1, 2"
    listed = connection.execute(query, [view]).fetchall()
    return table(
        ("field", "code", "name", "meaning"), [r for r in listed if not fields or r[0] in fields]
    )


def codes(connection: DuckDBPyConnection, view: str) -> str:
    """List only the codes and names of a view's flags."""
    query = """
        select string_agg('`' || field || '`', ', ' order by field), named
        from (
            select field, string_agg(code || ' ' || name, ', ' order by code) as named
            from flags where product = ? group by field
        )
        group by named order by 1
    """
    return table(("field", "codes and names"), connection.execute(query, [view]).fetchall())


def rows(connection: DuckDBPyConnection, query: str) -> str:
    result = connection.sql(query)
    return table(result.columns, result.fetchall())


def views(connection: DuckDBPyConnection, _: str) -> str:
    """List the views and tables, but for the products' own."""
    listed = describe.relations(connection).items()
    return table(("name", "holds"), [(f"`{k}`", text) for k, text in listed if k not in PRODUCTS])


def _pixel_macros(connection: DuckDBPyConnection) -> dict[str, describe.Page]:
    """Give the macros that take every shared argument."""
    return {
        name: page
        for name, page in describe.macros(connection).items()
        if {row[0] for row in page.rows} >= set(SHARED_ARGUMENTS)
    }


def _usual_defaults(connection: DuckDBPyConnection) -> dict[object, object]:
    """Give each argument that four or more of those macros take, with the default that most have."""
    defaults = defaultdict(list)
    for page in _pixel_macros(connection).values():
        for name, default, _ in page.rows:
            defaults[name].append(default)
    return {
        name: mode(own) if 2 * own.count(mode(own)) > len(own) else "varies"
        for name, own in defaults.items()
        if len(own) > 3
    }


def _macro_table(pages: Mapping[str, describe.Page], usual: Mapping[object, object]) -> str:
    listed = []
    for name, page in pages.items():
        required = [str(key) for key, default, _ in page.rows if default == "required"]
        optional = [
            f"`{key}`" if default == usual.get(key) else f"`{key} := {default}`"
            for key, default, _ in page.rows
            if key not in required and (key not in SHARED_ARGUMENTS or default != usual.get(key))
        ]
        listed.append((f"`{name}({', '.join(required)})`", page.title, ", ".join(optional)))
    return table(("macro", "gives", "optional arguments"), listed)


def macros(connection: DuckDBPyConnection, files: str) -> str:
    """List the macros that take the shared arguments, of the SQL files whose names begin so."""
    pages = _pixel_macros(connection)
    texts = (
        f.text for start in files.split() for n, f in sql_files().items() if n.startswith(start)
    )
    names = definitions("".join(texts))
    return _macro_table({n: pages[n] for n in names if n in pages}, _usual_defaults(connection))


def helpers(connection: DuckDBPyConnection, _: str) -> str:
    """List the macros that do not take the shared arguments."""
    pages, others = describe.macros(connection), _pixel_macros(connection)
    return _macro_table({name: page for name, page in pages.items() if name not in others}, {})


def shared(_: DuckDBPyConnection, __: str) -> str:
    return table(("argument", "meaning"), [(f"`{each.name}`", each.meaning) for each in SHARED])


def arguments(connection: DuckDBPyConnection, _: str) -> str:
    """List the arguments, besides the shared ones, that many macros take."""
    meanings = describe.arguments()
    listed = [
        (f"`{name}`", default, meanings[str(name)])
        for name, default in _usual_defaults(connection).items()
        if name not in SHARED_ARGUMENTS
    ]
    return table(("argument", "default", "meaning"), sorted(listed))


def results(_: DuckDBPyConnection, files: str) -> str:
    listed = annotations("result", "".join(sql_files()[name].text for name in files.split()))
    return table(
        ("column", "meaning"),
        [(", ".join(f"`{n}`" for n in names), text) for names, text in listed],
    )


def queries(_: DuckDBPyConnection, __: str) -> str:
    return table(("query", "answers"), [(f"`{q.name}`", q.title) for q in analyses().values()])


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
        codes,
        rows,
        views,
        macros,
        helpers,
        shared,
        arguments,
        results,
        queries,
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
