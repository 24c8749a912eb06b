"""Running a picture's query, drawing it and saving it."""

import math
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..ask.analyses import find
from ..ask.provenance import Provenance, as_recorded, as_text, provenance_of
from ..ask.queries import answer
from ..ask.session import open_session
from ..ask.warnings.selection import NOTHING_TO_MATCH
from ..errors import QueryError, UsageError, needs_extra
from ..options import PathLike, local_path
from ..places.store import outlines
from ..warehouse import fs
from . import QUERIES

with needs_extra("plot"):
    import matplotlib
    from matplotlib.figure import Figure

    from . import charts, maps, scans
    from .series import series
    from .style import STYLE, footnote

_NEEDS = {
    "quality": "MOD04 granules",
    "validation": "AERONET observations near a satellite overpass",
    "scan": "GOES pixels of that quality, place and time",
    "bias": "CALIOP columns near a MOD04 retrieval",
}
_MAPS = ("map", "scan")
_FORMATS = ("png", "pdf", "svg", "jpg")
_TRUE_SIZE_BELOW = 0.5  # degrees; smaller cells than this can fall between the pixels of a swath


def _colour_limits(given: str | Sequence[float] | None) -> tuple[float, float] | None:
    if given is None:
        return None
    with suppress(TypeError, ValueError):
        low, high = map(float, given.split(",") if isinstance(given, str) else given)
        if -math.inf < low < high < math.inf:
            return low, high
    raise UsageError(f"limits must be two rising numbers, such as 0,1.5; got {given!r}")


def _metadata(form: str, provenance: Provenance) -> dict[str, Any]:
    """Give the arguments with which `savefig` records how a picture was made."""
    text = as_text(provenance)
    options: dict[str, dict[str, Any]] = {
        "png": {"metadata": provenance},
        "pdf": {"metadata": {"Subject": text}},
        "svg": {"metadata": {"Description": text}},
        "jpg": {"pil_kwargs": {"comment": text}},
    }
    return options[form]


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
    analysis, given = find(QUERIES[kind]), dict(parameters)
    if kind == "map" and (analysis.request(given).resolution or 1) < _TRUE_SIZE_BELOW:
        given = {"true_size": True, **given}
    values = analysis.request(given).values
    colours = _colour_limits(limits)
    with (
        open_session(warehouse) as session,
        warnings.catch_warnings(),
    ):
        rings = outlines(session.warehouse, outline) if outline else ()
        look = maps.Look(projection, colours, rings, with_days)
        warnings.filterwarnings("ignore", NOTHING_TO_MATCH)  # the error below says so
        if kind == "scan" and values["moment"] is None:
            given |= session.run(lambda: scans.fullest_scan(session.connection, values))
        result = answer(session, analysis.name, given, f"plot {kind}")
        rows, [request], cut = result.df(), result.origin.requests, session.only_some_places()
        provenance = session.run(lambda: provenance_of(session, result.origin)) if output else {}
    values = request.values
    if rows.empty:
        needed = _NEEDS.get(kind, "pixels with an AOD")
        raise QueryError(f"nothing to draw: `aodlake query {analysis.name}` finds no {needed}")

    with matplotlib.rc_context(STYLE):  # type: ignore[arg-type]
        if kind == "map":
            figure = maps.period_map(rows, values, look)
        elif kind == "scan":
            figure = scans.scan_map(rows, values, look)
        else:
            figure = (series if kind == "series" else getattr(charts, kind))(rows, values)
        notes = [f"aodlake query {analysis.name}", *as_recorded(request)]
        notes[:0] = [f"{table} holds ONLY SOME PLACES" for table in cut]
        if session.warehouse.marker().get("synthetic"):
            notes.insert(0, "SYNTHETIC DATA")
        if kind in _MAPS and rows["product"].nunique() > 1:
            notes.append("other products by -p product=NAME")
        if kind == "scan" and rows["satellite_lon"].nunique() > 1:
            notes.append("the other satellite by -p platform=NAME")
        footnote(figure, textwrap.fill(" · ".join(notes), 130))
        if output:
            with fs.replacing(local_path(output)) as path:
                figure.savefig(
                    path, format=form, dpi=200, bbox_inches="tight", **_metadata(form, provenance)
                )
    return figure
