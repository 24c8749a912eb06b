"""Running a ready analysis or a public macro by its name: `aodlake query`."""

import os
from collections.abc import Mapping
from typing import Any

from ..catalog.connection import connect
from ..catalog.parameters import SHARED
from ..catalog.quoting import without_wildcards
from ..catalog.templates import public_macros
from ..errors import noting_warnings
from ..places import store
from ..places.model import Hints
from ..products import TABLES
from . import macros
from .analyses import analyses, find
from .provenance import Origin
from .request import Request
from .result import Result
from .runner import Runner
from .session import Session
from .steps import Steps
from .warnings.cut import warn_of_cuts
from .warnings.selection import warn_of_losses, warn_of_selection


def listing() -> Result:
    """Give the ready analyses. It needs no warehouse."""
    connection, ready = connect(), analyses().values()
    columns = [[each.name for each in ready], [each.title for each in ready]]
    rows = connection.sql("select unnest(?) as name, unnest(?) as answers", params=columns)
    return Result(Runner(connection, None), rows)


def _is_macro(name: str) -> bool:
    return name in public_macros() and name not in analyses()


def text_of(name: str) -> str:
    return f"{macros.call_of(name)};\n" if _is_macro(name) else find(name).sql


def request_of(name: str, given: Mapping[str, object]) -> Request:
    return macros.request_of(name, given) if _is_macro(name) else find(name).request(given)


def _as_names(session: Session, given: Mapping[str, Any]) -> dict[str, object]:
    """Give SQL a name for each DataFrame, shape or query among the arguments."""
    named = dict(given)
    for key in named.keys() & {"source", "means"}:
        named[key] = session.named(named[key])
    for key in named.keys() & {"places", "stations"}:
        if not isinstance(places := named[key], str | None) or os.path.isfile(places or ""):  # noqa: PTH113
            hints = Hints(preferred_id="name")
            named[key] = without_wildcards(
                store.file_of(session.warehouse, places, hints, session.scratch).as_posix()
            )
    return named


def _check_region_was_kept(session: Session, request: Request) -> None:
    if request.places or request.own.get("lat") is not None:
        return
    shared = {each.name: getattr(request, each.name) for each in SHARED}
    Steps(session, request, shared).check_region_was_kept()


def answer(session: Session, name: str, given: Mapping[str, object], command: str = "") -> Result:
    """Run it. `command` is what its file should say was run, if that is not `query`."""
    connection = session.connection
    with noting_warnings() as said:
        request = request_of(name, named := _as_names(session, given))
        sql = text_of(name)
        if not _is_macro(name) and find(name).averages:
            _check_region_was_kept(session, request)
        rows = session.run(lambda: connection.sql(sql, params=request.values))
        if any(named[key] is not given[key] for key in given):
            # What it reads lasts only as long as the session.
            session.run(lambda: rows.create("_answer"))
            rows = connection.table("_answer")
        if macros.selects_pixels(name) or not _is_macro(name):
            warn_of_cuts(session.only_some_places(), TABLES)
            session.run(lambda: warn_of_selection(connection, request))
        if not _is_macro(name) and (losses := find(name).losses):
            session.run(lambda: warn_of_losses(connection, losses, request))
    return Result(session, rows, Origin.of_command(command or f"query {name}", request), said)
