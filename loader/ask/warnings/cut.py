"""Telling the reader of an answer that a table holds only some places."""

import warnings

from ...catalog import describe
from ...catalog.templates import public_macros, reached_from
from ...errors import AnalysisWarning
from ...masks.kept import notes
from ..tokens import words


def warn_of(cut: dict[str, str], sql: str | None) -> None:
    """Warn of the cut tables, if this SQL may read pixels. None is any SQL."""
    named = set(words(sql)) if sql and cut else set()
    macros = reached_from(*(named & public_macros().keys()))
    is_of_all = sql is None or "_files" in macros or named & {"aod", *describe.DASHBOARD_VIEWS}
    for text in notes({table: kept for table, kept in cut.items() if is_of_all or table in named}):
        warnings.warn(text, AnalysisWarning, stacklevel=5)
