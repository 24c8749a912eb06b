"""Telling the reader of an answer that a table holds only some places."""

from collections.abc import Collection, Mapping

from ...errors import warn
from ...masks.kept import notes


def warn_of_cuts(cut: Mapping[str, str], tables: Collection[str]) -> None:
    for text in notes({table: kept for table, kept in cut.items() if table in tables}):
        warn(text)
