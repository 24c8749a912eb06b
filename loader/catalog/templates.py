"""The templates of sql/ and queries/: their order, their placeholders, and what they define.

This is the only module that reads their text. It does without DuckDB, which most loads never import,
and relies on their form: a definition starts a line, and its semicolon ends one.

A file that uses another's macros or tables says so in its first line, by paths or patterns:

    -- needs: ./flags storage/files

These placeholders stand for the shared arguments of parameters.py:

    $shared_defaults     in a macro's signature: each with its default
    $shared              in a call: each passed on by name
    $shared_but_dates    the same without start_date and end_date
    $shared_but_box      the same without west, south, east and north
    $shared_but_NAME     the same without that argument
    $shared_filters      the same without those that change what the rows say
    $shared_checks       gives 1, or raises an error that names the wrong one
    $shared_conditions   true of a row, called `pixel`, that they select
    $summaries_suffice   true unless one is given that asks for a column that summaries lack
    $summary_conditions  $shared_conditions for a summary row of any quality, when they do suffice

Those that stand for what the products declare are in products/placeholders.py. The lines between
`-- for each product with pixels:`, or `with a grid:`, and `-- end` are repeated for each such product.
After `-- union all, for each ...` they are joined so.
"""

import fnmatch
import hashlib
import posixpath
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from graphlib import TopologicalSorter
from importlib import resources
from pathlib import Path

from ..options import BoundingBox
from ..products import PIXEL_LABELS, PIXEL_PRODUCTS, PLATFORMS, PRODUCTS, TABLES, placeholders
from .parameters import LOCAL_DAY_REACH, PERIODS, SHARED, SURFACES, Argument, checks, conditions
from .quoting import list_literal

PLACEHOLDER = re.compile(r"\$(\w+)")
_NEEDS = re.compile(r"-- needs: (.*)")
_FOR_EACH = re.compile(
    r"-- (union all, )?for each product with (pixels|a grid):\n(.*?)-- end\n", re.S
)
_SIGNATURE = re.compile(r"(?<=create macro )(\w+)\(([^()]*\$shared_defaults[^()]*?)\s*\)")
_DEFINITION = re.compile(
    r"^create (?:or replace +)?(macro|view) (\w+)(?:\((.*?)\))? as( table)?\s(.*?);\s*$",
    re.DOTALL | re.MULTILINE,
)
_FROM_THE_PRODUCTS = placeholders.of_all_products() | {
    "periods": list_literal(PERIODS),
    "tables": list_literal(TABLES),
    "local_day_reach": str(LOCAL_DAY_REACH),
    "monthly_tables": list_literal(
        t for t in TABLES if PRODUCTS[t].partition == "month" or PRODUCTS[t].is_tiled
    ),
    "products": list_literal(name for product in PRODUCTS.values() for name in product.labels),
    "pixel_products": list_literal(PIXEL_LABELS),
    "platforms": list_literal(PLATFORMS),
    "surfaces": list_literal(SURFACES),
}


@dataclass(frozen=True)
class SqlFile:
    name: str  # its path in sql/, without the ending
    needs: tuple[str, ...]
    text: str


@dataclass(frozen=True)
class Definition:
    """A macro or a view."""

    is_macro: bool
    is_table: bool
    parameters: Mapping[str, str | None]  # each with its default, which DuckDB's catalog lacks
    body: str


def fill(sql: str, values: Mapping[str, str]) -> str:
    """Replace each `$name` that has a value. What is put in is not searched again."""
    return PLACEHOLDER.sub(lambda match: values.get(match[1], match[0]), sql)


def expand_in_query(sql: str, taken: Sequence[Argument]) -> str:
    """Write out these shared arguments, as parameters to bind."""
    passed = {each.name: f"{each.name} := ${each.name}" for each in taken}
    uses = {
        "shared": ", ".join(passed.values()),
        "shared_but_dates": ", ".join(v for k, v in passed.items() if not k.endswith("_date")),
        "shared_but_box": ", ".join(v for k, v in passed.items() if k not in BoundingBox._fields),
        "shared_filters": ", ".join(passed[each.name] for each in taken if not each.reshapes),
        "shared_conditions": conditions(taken),
    }
    for name in passed:
        uses[f"shared_but_{name}"] = ", ".join(v for k, v in passed.items() if k != name)
    return fill(sql, uses)


def with_public_names(sql: str) -> str:
    """Write the shared conditions with the public macros, which also check their arguments."""
    sql = sql.replace("_collection_code($collection)", "$collection")
    return sql.replace("(_between_dates(", "(between_dates(").replace("(_in_box(", "(in_box(")


def _with_defaults(signature: re.Match[str]) -> str:
    """Write the shared arguments into a signature. One that it names keeps its place and default."""
    named = _parameters(signature[2])
    defaults = ", ".join(f"{a.name} := {a.default_in_sql}" for a in SHARED if a.name not in named)
    return f"{signature[1]}({fill(signature[2], {'shared_defaults': defaults})})"


def _for_each_product(block: re.Match[str]) -> str:
    products = (p for p in PIXEL_PRODUCTS if p.has_grid or block[2] == "pixels")
    joint = "union all by name\n" if block[1] else ""
    return joint.join(fill(block[3], placeholders.of_product(product)) for product in products)


def _expanded(sql: str) -> str:
    """Write out the products, and the shared arguments as a macro's own."""
    sql = fill(_FOR_EACH.sub(_for_each_product, sql), _FROM_THE_PRODUCTS)
    sql = expand_in_query(_SIGNATURE.sub(_with_defaults, sql), SHARED)
    unset = (f"{a.name} is not distinct from {a.default_in_sql}" for a in SHARED if a.needs_pixels)
    uses = {
        "shared_checks": checks(),
        "summaries_suffice": " and ".join(unset),
        "summary_conditions": conditions(
            a for a in SHARED if not a.needs_pixels and a.name != "quality"
        ),
    }
    return fill(fill(sql, uses), {each.name: each.name for each in SHARED})


def _needs(name: str, text: str, names: Collection[str]) -> tuple[str, ...]:
    declared = _NEEDS.match(text)
    needs: list[str] = []
    for need in declared[1].split() if declared else ():
        pattern = need.replace("./", f"{posixpath.dirname(name)}/")
        # Compiling a pattern for every plain name would slow each command's start.
        found = [pattern] if pattern in names else fnmatch.filter(names, pattern)
        if not found:
            raise ValueError(f"sql/{name}.sql needs {need}, and there is no such file")
        needs += found
    return tuple(needs)


@cache
def _texts() -> Mapping[str, str]:
    folder = Path(str(resources.files("aodlake.sql")))
    return {
        path.relative_to(folder).with_suffix("").as_posix(): path.read_text(encoding="utf-8")
        for path in sorted(folder.rglob("*.sql"))
    }


@cache
def sql_files() -> Mapping[str, SqlFile]:
    """Give every file of sql/ by name, each after those that it needs."""
    texts = _texts()
    needs = {name: _needs(name, text, texts) for name, text in texts.items()}
    return {
        name: SqlFile(name, needs[name], _expanded(texts[name]))
        for name in TopologicalSorter(needs).static_order()
    }


def render(name: str, values: Mapping[str, str]) -> str:
    """Give a file of sql/ with the placeholders that depend on a warehouse filled in."""
    return fill(sql_files()[name].text, values)


def all_sql() -> str:
    return "".join(file.text for file in sql_files().values())


def annotations(kind: str, sql: str) -> list[tuple[list[str], str]]:
    """Give the names and the meaning of each line such as `-- argument lat, lon: the place`."""
    lines = re.findall(rf"^-- {kind} ([\w, ]+): (.+)$", sql, re.MULTILINE)
    return [(names.split(", "), meaning) for names, meaning in lines]


def _parameters(signature: str) -> dict[str, str | None]:
    listed = (each.strip().partition(" := ") for each in signature.split(","))
    return {name: default or None for name, _, default in listed if name}


def definitions(script: str) -> dict[str, Definition]:
    """Give the macros and views that a script made from our templates defines, by name."""
    found = _DEFINITION.findall(re.sub(r"--.*", "", script))
    return {
        name: Definition(kind == "macro", bool(table), _parameters(signature), body)
        for kind, name, signature, table, body in found
    }


@cache
def macros() -> Mapping[str, Definition]:
    """Give the macros of sql/. The public ones are those whose names start with a letter."""
    return {name: each for name, each in definitions(all_sql()).items() if each.is_macro}


def public_macros() -> dict[str, Definition]:
    return {name: macros()[name] for name in sorted(macros()) if not name.startswith("_")}


def reached_from(*names: str) -> set[str]:
    """Give those of these macros that exist, and all that they call at any depth."""
    reached, pending = set[str](), set(names) & macros().keys()
    while pending:
        reached |= pending
        called = {name for each in pending for name in re.findall(r"(\w+)\(", macros()[each].body)}
        pending = (called & macros().keys()) - reached
    return reached


@cache
def rule_digests() -> dict[str, str]:
    """Give, by table, a digest of all the SQL behind its summaries, whatever its comments say."""
    digests = {}
    for table in (product.table for product in PIXEL_PRODUCTS):
        own = (f"_{table}_{what}" for what in ("in_aod", "summary_of_partials"))
        used = sorted(reached_from("_summarise", "_looks_in", *own))
        texts = [f"{name} {macros()[name].parameters} {macros()[name].body}" for name in used]
        texts += [
            file.text for file in sql_files().values() if file.name == f"products/{table}/flags"
        ]
        digests[table] = hashlib.sha256(" ".join(" ".join(texts).split()).encode()).hexdigest()[:16]
    return digests
