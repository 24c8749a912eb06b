"""Every row of a file of measurements, with the AOD of its place and time: `aodlake match`."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ..errors import UsageError, argument, count_of, in_words, noting_warnings
from ..formats.arrays import Array
from ..places import parquet, store
from ..places.model import Hints, TimeHints, some_of
from ..places.read import row_places
from ..places.read.civil_days import Positions
from ..places.read.files import LOG, naming_the_source, warn
from ..places.read.measurements import Measurements, read_measurements
from ..places.read.times import Times, read_times
from . import own_columns
from .combinations import Lag, lags_of, selections_of
from .matched import REACH, make_matched
from .provenance import Origin
from .request import Request
from .result import Result
from .sampler import request_of
from .session import Session

_LAST_DAY = "2200-01-01"  # an interval that is still open often ends in 9999
_WINDOW_MINUTES = 30
_KEEP_KEYS = "create temp table _keys as from _new_keys; drop view _new_keys"


def match(
    session: Session,
    source: Any,
    places: Any,
    hints: Hints,
    time_hints: TimeHints,
    given: Mapping[str, Any],
) -> Result:
    given = {**given, "source": session.named(given.get("source"))}
    lags = lags_of(given.pop("lag", None))
    selections, period = selections_of(given, len(lags)), given.get("period")
    # Before a long read.
    asked, *_ = [
        request_of("match", each.given | {"period": period or "all"}) for each in selections
    ]
    time_hints = _with_any_window(time_hints, period, asked)
    if lags and (period not in (None, "day") or asked.window_minutes is not None):
        raise UsageError(
            f"{argument('lag')} counts days, so it takes no other {argument('period')} and no window"
        )
    period = "day" if lags else period
    with noting_warnings() as said:
        rows, file, kind, includes_end, span = _read(
            session, source, places, hints, time_hints, period, lags, asked
        )
        pa.default_memory_pool().release_unused()
        requests = {
            each.ending: _within_the_rows_days(_request_for(kind, each.given), kind, *span)
            for each in selections
        }
        endings = [f"_{lag.name}" for lag in lags] if lags[1:] else [""]
        request, parts = make_matched(session, requests, endings, file, kind, includes_end)
        relation, as_typed, make_frame = own_columns.beside(session, rows, "_matched")
    # A row's period is its own, so the arguments do not define the result.
    origin = replace(Origin.of_command(_as_recorded(lags), request, parts), defining=None)
    if len(requests) > 1:
        origin = replace(
            origin, requests=[replace(each, places=request.places) for each in requests.values()]
        )
    return Result(session, relation, origin, said, as_typed, make_frame)


class _Read(NamedTuple):
    rows: Measurements
    file: Path  # of their places
    kind: str  # as in sql/places/matching.sql
    includes_end: bool
    span: tuple[np.datetime64, np.datetime64]


def _read(
    session: Session,
    source: Any,
    places: Any,
    hints: Hints,
    time_hints: TimeHints,
    period: str | None,
    lags: list[Lag],
    asked: Request,
) -> _Read:
    """Read the rows, and make `_keys`: each one's place and interval, for each lag in turn."""
    with naming_the_source(source) as label:
        rows = read_measurements(
            source, hints, time_hints.headings, places is None, session.scratch / "rows.parquet"
        )
        file, placed = _place(session, rows, places, hints)
        lats, lons = (
            np.append(parquet.read(file, axis), np.nan)[placed.of_row] for axis in ("lat", "lon")
        )
        positions = Positions(lats, lons, rows.lines)
        times = read_times(rows, time_hints, period, placed.of_row, positions, asked.local_day)
        row_places.check_one_table(rows, placed, times.moments)
    LOG.info("%s: took %s", label, in_words([*placed.taken, times.taken], "and"))
    is_usable = (placed.of_row != row_places.NOWHERE) & ~np.isnat(times.moments)
    for text in rows.warnings + _warnings_of_unusable(rows, placed, times):
        warn(f"{label}: {text}")
    if not is_usable.any():
        raise UsageError(f"{label}: no row has both a place and a time")
    kind, keys = _keys(times, period, asked.window_minutes, lags)
    is_usable = np.tile(is_usable, n_lags := len(lags) or 1)
    span = keys["starts_at"][is_usable].min(), keys["ends_at"][is_usable].max()
    keys |= {
        "place": np.tile(placed.of_row.astype(np.int64), n_lags),
        "line": np.tile(rows.lines, n_lags),
    }
    columns = {name: pa.array(values, mask=~is_usable) for name, values in keys.items()}
    session.connection.register(
        "_new_keys", pa.table({"_row": np.arange(len(is_usable)), **columns})
    )
    session.run(lambda: session.connection.execute(_KEEP_KEYS))
    return _Read(rows, file, kind, times.kind == "instant", span)


def _as_recorded(lags: list[Lag]) -> str:
    return " ".join(["match FILE", *(f"--lag {lag.first}-{lag.last}" for lag in lags)])


def _with_any_window(hints: TimeHints, period: str | None, request: Request) -> TimeHints:
    """Refuse what contradicts itself. A window makes each row's time an instant."""
    has_window = request.window_minutes is not None
    if period not in (None, "overpass") and (has_window or (hints.end_time and period != "day")):
        name = "window_minutes" if has_window else "end_time"
        raise UsageError(f"{argument(name)} does not go with {argument('period', period)}")
    if has_window and (hints.end_time or hints.stamp not in (None, "instant")):
        raise UsageError(
            f"{argument('window_minutes')} is around an instant, so it takes no {argument('end_time')} "
            f"and no other {argument('stamp')}"
        )
    if hints.end_time and hints.stamp not in (None, "start"):
        raise UsageError(f"with {argument('end_time')}, a row's time is its start")
    return replace(hints, stamp="instant") if has_window else hints


def _place(
    session: Session, rows: Measurements, places: Any, hints: Hints
) -> tuple[Path, row_places.RowPlaces]:
    """Give the file of the places, and each row's own."""
    if places is None:
        places, placed = row_places.by_position(rows, hints)
        return store.file_of(session.warehouse, places, Hints(), session.scratch), placed
    file = store.file_of(session.warehouse, places, Hints(), session.scratch)
    return file, row_places.by_id(rows, list(map(str, parquet.read(file, "name"))), hints)


def _request_for(kind: str, given: Mapping[str, Any]) -> Request:
    """Add the period, which the rows decide."""
    period = {"interval": "hour", "days": "all"}.get(kind, kind)
    request = request_of("match", {**given, "period": period})
    typed = {
        name: value for name, value in request.given.items() if name != "period" or given.get(name)
    }
    return replace(
        request, given=typed, local_day=period in ("hour", "overpass") or request.local_day
    )


def _warnings_of_unusable(
    rows: Measurements, placed: row_places.RowPlaces, times: Times
) -> list[str]:
    lacks = {"place": placed.of_row == row_places.NOWHERE, "time": np.isnat(times.moments)}
    return [
        f"there is no {what}, and so no AOD, for {count_of(len(lines), 'row')}: line {some_of(lines)}"
        for what, is_lacking in lacks.items()
        if len(lines := rows.lines[is_lacking].tolist())
    ]


def _keys(
    times: Times, period: str | None, window_minutes: float | None, lags: list[Lag]
) -> tuple[str, dict[str, Array]]:
    """Give how the rows are matched, and the columns that _asked_rows of sql/places/matching.sql takes."""
    kind, moments, starts, ends = times.kind, times.moments, times.starts, times.ends
    if kind == "instant":
        minutes = _WINDOW_MINUTES if window_minutes is None else window_minutes
        half = np.timedelta64(round(minutes * 60e6), "us")
        kind, starts, ends = "interval", moments - half, moments + half
    if lags:
        day = np.timedelta64(1, "D")
        ends = np.maximum(ends, starts + day)
        starts = np.concatenate([starts - lag.last * day for lag in lags])
        kind, moments, ends = (
            "days",
            starts,
            np.concatenate([ends - lag.first * day for lag in lags]),
        )
    if period == "overpass":
        kind, moments = "overpass", starts + (ends - starts) // 2
    return kind, {"moment": moments, "starts_at": starts, "ends_at": ends}


def _within_the_rows_days(
    request: Request, kind: str, start: np.datetime64, end: np.datetime64
) -> Request:
    if kind not in REACH:
        return request
    first = (start.astype("M8[D]") - REACH[kind]).item()
    last: Any = min(end.astype("M8[D]") + REACH[kind], np.datetime64(_LAST_DAY)).item()
    first, last = max(first, request.start_date or first), min(last, request.end_date or last)
    if first > last:
        raise UsageError(f"no row lies between {argument('start')} and {argument('end')}")
    return replace(request, start_date=first, end_date=last)
