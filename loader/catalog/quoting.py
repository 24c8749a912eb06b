"""Putting values into SQL text."""

import re
from collections.abc import Iterable


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def list_literal(texts: Iterable[str]) -> str:
    return f"[{', '.join(map(literal, texts))}]"


def without_wildcards(path: str) -> str:
    """Escape the wildcards in a path, since DuckDB takes every path for a pattern."""
    return re.sub(r"[\[*?]", r"[\g<0>]", path)


def quoted_name(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
