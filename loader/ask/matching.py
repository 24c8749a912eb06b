"""Every row of a file of measurements, with the AOD of its place and time: `aodlake match`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from ..errors import UsageError, argument, count_of, in_words, noting_warnings
from ..formats.arrays import Array
from ..places import parquet, store
from ..places.model import Hints, TimeHints, some_of
from ..places.read import row_places
from ..places.read.files import LOG, naming_the_source, warn
from ..places.read.measurements import Measurements, read_measurements
from ..places.read.times import Times, read_times
from . import own_columns
from .provenance import Origin
from .request import Request
from .result import Result
from .sampler import Sampler, request_of
from .session import Session
from .warnings.places import warn_of_what_was_found

# How many days from a row's interval its pixels may be dated. Pooled periods have no limit.
_REACH = {"day": 0, "month": 31, "season": 92, "year": 366, "interval": 1, "overpass": 1}
_WINDOW_MINUTES = 30


def match(
    session: Session,
    source: Any,
    places: Any,
    hints: Hints,
    time_hints: TimeHints,
    given: Mapping[str, Any],
) -> Result:
    given = {**given, "source": session.named(given.get("source"))}
    period = given.get("period")
    if given.get("window_minutes") is not None:
        if period not in (None, "overpass"):
            raise UsageError(
                f"{argument('window_minutes')} does not go with {argument('period', period)}"
            )
        period = period or "window"
    request_of("match", given | {"period": given.get("period") or "all"})  # before a long read
    with noting_warnings() as said:
        with naming_the_source(source) as label:
            rows = read_measurements(
                source, hints, time_hints.headings, places is None, session.scratch / "rows.parquet"
            )
            if places is None:
                places, placed = row_places.by_position(rows, hints)
                file = store.file_of(session.warehouse, places, Hints(), session.scratch)
            else:
                file = store.file_of(session.warehouse, places, Hints(), session.scratch)
                placed = row_places.by_id(rows, list(map(str, parquet.read(file, "name"))), hints)
            times = read_times(
                rows, time_hints, period, np.array(parquet.read(file, "lon"))[placed.of_row]
            )
        LOG.info("%s: took %s", label, in_words([*placed.taken, times.taken], "and"))
        is_usable = (placed.of_row != row_places.NOWHERE) & ~np.isnat(times.moments)
        for text in rows.warnings + _warnings_of_unusable(rows, placed, times):
            warn(f"{label}: {text}")
        if not is_usable.any():
            raise UsageError(f"{label}: no row has both a place and a time")
        request = _request_for(times, given)
        kind, starts, ends = _intervals(request, times)
        request = _within_the_rows_days(request, kind, starts[is_usable], ends[is_usable])
        keys = {
            "place": placed.of_row.astype(np.int64),
            "moment": times.moments,
            "starts_at": starts,
            "ends_at": ends,
        }
        columns = {name: pa.array(values, mask=~is_usable) for name, values in keys.items()}
        session.connection.register("_keys", pa.table({"_row": np.arange(len(starts)), **columns}))
        sampler = Sampler(session, request, file, among="select place from _keys")
        _match_keys(sampler, kind, includes_end=times.period == "window")
        relation, as_typed, make_frame = own_columns.beside(session, rows, "_matched")
    # A row's period is its own, so the arguments do not define the result.
    origin = replace(Origin.of_command("match FILE", sampler.request), defining=None)
    return Result(session, relation, origin, said, as_typed, make_frame)


def _request_for(times: Times, given: Mapping[str, Any]) -> Request:
    """Add what the rows decide: the period, and that a date is a local one."""
    period = "hour" if times.period == "window" else times.period
    request = request_of("match", {**given, "period": period})
    typed = {
        name: value for name, value in request.given.items() if name != "period" or given.get(name)
    }
    local_day = times.are_timed or given.get("local_day") is None or request.local_day
    return replace(request, given=typed, local_day=local_day)


def _warnings_of_unusable(
    rows: Measurements, placed: row_places.RowPlaces, times: Times
) -> list[str]:
    lacks = {"place": placed.of_row == row_places.NOWHERE, "time": np.isnat(times.moments)}
    return [
        f"there is no {what}, and so no AOD, for {count_of(len(lines), 'row')}: line {some_of(lines)}"
        for what, is_lacking in lacks.items()
        if len(lines := rows.lines[is_lacking].tolist())
    ]


def _intervals(request: Request, times: Times) -> tuple[str, Array, Array]:
    """Give how the rows are matched, and each one's start and end."""
    minutes = _WINDOW_MINUTES if request.window_minutes is None else request.window_minutes
    half = np.timedelta64(round(minutes * 60e6), "us")
    if times.period == "hour":
        return "interval", times.moments, times.moments + np.timedelta64(1, "h")
    if times.are_timed:
        return (
            "overpass" if times.period == "overpass" else "interval",
            times.moments - half,
            times.moments + half,
        )
    return times.period, times.moments, times.moments


def _within_the_rows_days(request: Request, kind: str, starts: Array, ends: Array) -> Request:
    if kind not in _REACH:
        return request
    first = (starts.min().astype("M8[D]") - _REACH[kind]).item()
    last = (ends.max().astype("M8[D]") + _REACH[kind]).item()
    first, last = max(first, request.start_date or first), min(last, request.end_date or last)
    if first > last:
        raise UsageError(f"no row lies between {argument('start')} and {argument('end')}")
    return replace(request, start_date=first, end_date=last)


def _match_keys(sampler: Sampler, kind: str, includes_end: bool) -> None:
    """Make `_matched`, which has our columns for each row, in the rows' order."""
    is_timed = kind in ("interval", "overpass")
    sampler.make(
        "_asked",
        "from _asked_rows('_keys', '_places', $kind, $months, $local_day, $includes_end)",
        kind=kind,
        includes_end=includes_end,
    )
    wanted = ""
    if kind in _REACH:
        wanted = "_wanted"
        sampler.make(
            wanted,
            "select place, min(first_day) as first_day, max(last_day) as last_day from _asked group by place",
        )
    sampler.find(
        is_timed, "_in_intervals('_totals', '_asked')" if kind == "interval" else "", wanted
    )
    product = _the_product(sampler)
    warn_of_what_was_found(sampler)
    sampler.make(
        "_matched",
        "select * exclude (_row) from _matched_rows('_asked', '_found', '_places', '_tiles', '_looks', '_unkept',"
        " $kind, $products::varchar[], $local_day) order by _row",
        kind=kind,
        products=[product] if product else sampler.products_held(),
    )
    for column in {"overpass": (), "interval": ("platform",)}.get(
        kind, ("platform", "observed_at")
    ):
        sampler.rows(f"alter table _matched drop column {column}")
    [(n_found, n_rows)] = sampler.rows("select count(product), count(*) from _matched")
    LOG.info("found an AOD for %s of %s", f"{n_found:,}", count_of(n_rows, "row"))


def _the_product(sampler: Sampler) -> str | None:
    """Keep the one product that has pixels for the rows."""
    sampler.make("_found", "from _paired('_asked', '_found', $period = 'overpass')")
    counts = sampler.rows(
        "select product, count_if(has_value)::bigint as n from _found group by all order by n = 0, product"
    )
    if len(several := [f"{name} for {count_of(n, 'row')}" for name, n in counts if n]) > 1:
        raise UsageError(
            f"a row takes one product, and there is {in_words(several, 'and')}; choose with {argument('product')}"
        )
    if counts:
        sampler.rows("delete from _found where product != $own", own=counts[0][0])
    return counts[0][0] if several else None
