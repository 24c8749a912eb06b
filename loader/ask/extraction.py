"""AOD at points or in polygons, in one step: `aodlake extract`."""

import os
from collections.abc import Mapping
from functools import partial
from typing import Any

from duckdb import DuckDBPyRelation

from ..errors import UsageError, argument, noting_warnings
from ..places import store
from ..places.model import Hints
from ..places.read.files import is_pandas
from .provenance import Origin
from .result import Result
from .sampler import Sampler, request_of
from .session import Session
from .warnings.places import warn_of_what_was_found

_RASTERS = (".tif", ".tiff")


def extract(session: Session, places: Any, hints: Hints, given: Mapping[str, Any]) -> Result:
    request = request_of("extract", {**given, "source": session.named(given.get("source"))})
    if request.every_day and request.period != "day":
        raise UsageError(
            f"{argument('every_day', True)} gives a row for each day, so it takes no other {argument('period')}"
        )
    if isinstance(places, str | os.PathLike) and os.fspath(places).lower().endswith(_RASTERS):
        from .cube import extract_cube  # noqa: PLC0415  (the geo extra)

        return extract_cube(session, os.fspath(places), request)
    with noting_warnings() as said:
        types: dict[str, Any] = {}
        file = store.file_of(session.warehouse, places, hints, session.scratch, types)
        sampler = Sampler(session, request, file)
        sampler.find(is_timed=request.period in ("hour", "overpass"))
        parts = warn_of_what_was_found(sampler)
    sampler.make(
        "_rejected",
        "select place, sum(n_rejected)::bigint as n_rejected from _found group by place",
    )
    if request.every_day:
        _add_the_other_days(sampler)
    else:
        sampler.make(
            "_found",
            "select *, _status(has_value, is_partly_loaded, true) as status from _found"
            " where has_value or ($min_pixels = 0 and n_rejected > 0)",
        )
    if request.period != "overpass":
        sampler.make("_found", "select * exclude (platform, observed_at) from _found")
    sampler.make("_given", "select *, row_number() over () - 1 as _place from _place_rows($places)")
    _keep_names_apart(sampler)
    sampler.make(
        "_extract",
        "from _extracted('_given', '_found', '_rejected', $period, $start_date, $end_date, $months)",
    )
    rows, origin = (
        session.connection.table("_extract"),
        Origin.of_command("extract FILE", sampler.request, parts),
    )
    make_frame = partial(_typed_frame, rows, types) if is_pandas(places) else None
    return Result(session, rows, origin, said, make_frame=make_frame)


def _typed_frame(rows: DuckDBPyRelation, types: Mapping[str, Any]) -> Any:
    """Give a DataFrame's own columns the types that they came with, which SQL may lack."""
    frame = rows.df()
    named = {f"place_{n}" if f"place_{n}" in frame else n: kind for n, kind in types.items()}
    return frame.astype({name: kind for name, kind in named.items() if name in frame})


def _add_the_other_days(sampler: Sampler) -> None:
    sampler.make(
        "_found",
        "from _every_day('_places', '_found', '_tiles', '_looks', '_unkept', $products::varchar[],"
        " $polygons, $radius_km, $box_pixels, $start_date, $end_date, $months, $local_day)",
        products=sampler.products_held() or [None],
    )
    if not sampler.rows("from _found limit 1"):
        raise UsageError(
            f"{argument('every_day', True)} found no day to list; give {argument('start')} and {argument('end')}"
        )


def _keep_names_apart(sampler: Sampler) -> None:
    """Rename each of the user's columns that has the name of one of ours."""
    connection = sampler.session.connection
    theirs = {name.lower(): name for name in connection.table("_given").columns}
    ours = {name.lower() for name in connection.table("_found").columns}
    for name in sorted(
        (ours - {"place", "moment", "until", "has_value", "is_partly_loaded"}) & theirs.keys()
    ):
        new = f"place_{theirs[name]}"
        while new.lower() in theirs:
            new = f"place_{new}"
        sampler.rename("_given", name, new)
