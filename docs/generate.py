"""Rewrite the docs' generated tables from the catalog. `make docs` runs it.

A table stands between `<!-- generated: KIND ARGUMENTS -->` and `<!-- end -->`.
"""

import re
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from duckdb import DuckDBPyConnection

import aodlake
from aodlake.catalog import describe
from aodlake.catalog.parameters import SHARED
from aodlake.catalog.templates import annotations, sql_files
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
    if shared := [str(row[0]) for row in page.rows if row in in_aod]:
        listed.append(Columns(shared, "", "As in [`aod`](sql.md#the-view-aod)", ""))
    if own.pop("is_best", None) and own.pop("is_recommended"):
        rules = "Whether it passes [each quality rule](sql.md#quality). Never NULL"
        listed.append(Columns(["is_best", "is_recommended"], "", rules, ""))
    for name, (unit, meaning, source) in own.items():
        if not (name.endswith("_code") and name.removesuffix("_code") in own):
            names = [each for each in (name, f"{name}_code") if each in own]
            listed.append(Columns(names, "" if unit == "1" else unit, meaning, source))
    width = 4 if any(row.source for row in listed) else 3
    cells = [(", ".join(f"`{n}`" for n in names), *rest) for names, *rest in _joined(listed)]
    return table(("column", "unit", "meaning", "source")[:width], [row[:width] for row in cells])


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


def arguments(connection: DuckDBPyConnection, _: str) -> str:
    """List the arguments that four or more of the macros for pixels take."""
    taken = ([row[0] for row in page.rows] for page in describe.macros(connection).values())
    counts = Counter(name for names in taken if "quality" in names for name in names)
    listed = describe.arguments().items()
    return table(("argument", "meaning"), [(f"`{k}`", text) for k, text in listed if counts[k] > 3])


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
