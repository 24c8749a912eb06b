"""Running a picture's query, drawing it and saving it."""

import math
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from pandas import DataFrame, concat

from ..ask.analyses import find
from ..ask.provenance import Provenance, as_recorded, as_text, provenance_of
from ..ask.queries import answer
from ..ask.request import Request
from ..ask.session import Session, open_session
from ..ask.warnings.selection import NOTHING_TO_MATCH
from ..errors import QueryError, UsageError, needs_extra
from ..options import PathLike, local_path
from ..places.store import outlines
from ..warehouse import fs
from . import QUERIES

with needs_extra("plot"):
    import matplotlib
    from matplotlib.figure import Figure

    from . import animation, charts, maps, scans
    from .series import series
    from .style import STYLE, Picture, footnote

_NEEDS = {
    "quality": "MOD04 granules",
    "validation": "AERONET observations near a satellite overpass",
    "angles": "MOD04 retrievals at 10 km in that region",
    "scan": "GOES pixels of that quality, place and time",
    "bias": "CALIOP columns near a MOD04 retrieval",
}
_MAPS = ("map", "scan")
_FORMATS = ("png", "pdf", "svg", "jpg", "gif")


def _colour_limits(given: str | Sequence[float] | None) -> tuple[float, float] | None:
    if given is None:
        return None
    with suppress(TypeError, ValueError):
        low, high = map(float, given.split(",") if isinstance(given, str) else given)
        if -math.inf < low < high < math.inf:
            return low, high
    raise UsageError(f"limits must be two rising numbers, such as 0,1.5; got {given!r}")


def _save(figure: Picture, path: Path, form: str, provenance: Provenance) -> None:
    text = as_text(provenance)
    if form == "gif":
        animation.save(figure, path, text)
        return
    recording: dict[str, dict[str, Any]] = {
        "png": {"metadata": provenance},
        "pdf": {"metadata": {"Subject": text}},
        "svg": {"metadata": {"Description": text}},
        "jpg": {"pil_kwargs": {"comment": text}},
    }
    figure.savefig(path, format=form, dpi=200, bbox_inches="tight", **recording[form])


def _rows_of_scan(session: Session, given: Mapping[str, object]) -> DataFrame:
    query = find(QUERIES["scan"])
    values = query.request(given).values
    return session.run(lambda: session.connection.sql(query.sql, params=values).df())


def _notes(kind: str, session: Session, request: Request, rows: DataFrame) -> str:
    notes = [f"aodlake query {QUERIES[kind]}", *as_recorded(request)]
    notes[:0] = [f"{table} holds ONLY SOME PLACES" for table in session.only_some_places()]
    if session.warehouse.marker().get("synthetic"):
        notes.insert(0, "SYNTHETIC DATA")
    if kind in _MAPS and rows["product"].nunique() > 1:
        notes.append("other products by -p product=NAME")
    if kind == "scan" and rows["satellite_lon"].nunique() > 1:
        notes.append("the other satellite by -p platform=NAME")
    return textwrap.fill(" · ".join(notes), 130)


def draw(
    kind: str,
    output: PathLike | None,
    warehouse: PathLike | None,
    projection: str,
    parameters: Mapping[str, object],
    limits: str | Sequence[float] | None,
    outline: PathLike | None,
    with_days: bool,
) -> Figure:
    if kind not in QUERIES:
        raise UsageError(f"the picture must be one of {', '.join(QUERIES)}; got {kind!r}")
    form = Path(output or "x.png").suffix.lower().removeprefix(".")
    if form not in _FORMATS:
        raise UsageError(f"name the picture {', '.join(f'.{ending}' for ending in _FORMATS)}")
    if kind not in _MAPS and (limits is not None or outline):
        raise UsageError("limits and outline are for a map or a scan")
    if with_days and kind != "map":
        raise UsageError("the count of days is drawn only beside a map")
    if form == "gif" and (kind not in _MAPS or with_days):
        raise UsageError("an animation is of a map or a scan, without the count of days")
    analysis, given = find(QUERIES[kind]), dict(parameters)
    values = analysis.request(given).values
    colours = _colour_limits(limits)
    with (
        open_session(warehouse) as session,
        warnings.catch_warnings(),
        matplotlib.rc_context(STYLE),  # type: ignore[arg-type]
    ):
        rings = outlines(session.warehouse, outline) if outline else ()
        look = maps.Look(projection, colours, rings, with_days, is_animated=form == "gif")
        warnings.filterwarnings("ignore", NOTHING_TO_MATCH)  # the error below says so
        chosen: list[dict[str, object]] = []
        if kind == "scan" and values["moment"] is None:
            chosen = session.run(
                lambda: scans.selected_scans(session.connection, values, look.is_animated)
            )
        if chosen:
            given |= chosen[0] | ({"moment": None} if chosen[1:] else {})
        result = answer(session, analysis.name, given, f"plot {kind}")
        [request] = result.origin.requests
        values, queries = (
            request.values,
            [partial(_rows_of_scan, session, given | each) for each in chosen],
        )
        frames = scans.frames(queries, values["period"]) if chosen[1:] else None
        rows = (
            result.df()
            if frames is None
            else concat([DataFrame(), *(each.rows for each in frames)])
        )
        if rows.empty:
            needed = _NEEDS.get(kind, "pixels with an AOD")
            raise QueryError(f"nothing to draw: `aodlake query {analysis.name}` finds no {needed}")

        if kind == "map":
            figure = maps.period_map(rows, values, look)
        elif kind == "scan":
            figure = scans.scan_map(frames or scans.still(rows, values["period"]), values, look)
        else:
            figure = (series if kind == "series" else getattr(charts, kind))(rows, values)
        footnote(figure, _notes(kind, session, request, rows))
        if output:
            provenance = session.run(lambda: provenance_of(session, result.origin))
            with fs.replacing(local_path(output)) as path:
                _save(figure, path, form, provenance)
    figure.frames = ()
    return figure
