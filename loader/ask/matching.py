"""Every row of a file of measurements, with the AOD of its place and time: `aodlake match`."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ..catalog.quoting import without_wildcards
from ..errors import UsageError, count_of, in_words
from ..places import parquet
from ..places.model import Hints, TimeHints, some_of
from ..places.read import row_places
from ..places.read.files import LOG, naming_the_source, warn
from ..places.read.measurements import Measurements, read_measurements
from ..places.read.times import Times, read_times
from ..products import columns
from .sampling import holdings, own_columns
from .sampling.parameters import DEFAULT_WINDOW_MINUTES, checked
from .sampling.sampler import Sampled, Sampler, places_file
from .session import Session
from .warnings.places import question_of, warn_of_empty_places, warn_of_what_was_found

# How many days from a row's own its pixels may be dated.
_REACH = {"day": 0, "month": 31, "season": 92, "year": 366}


@contextmanager
def match(
    session: Session,
    source: Any,
    hints: Hints,
    time_hints: TimeHints,
    given: Mapping[str, Any],
    *,
    as_text: bool = False,
) -> Iterator[Sampled]:
    """Give the rows with their AOD. They are read from a temporary file, which lasts as the block does.

    A file's columns of numbers become numbers, unless the result is to be written `as_text`.
    """
    given = dict(given)
    places, period = given.pop("places", None), given.get("period")
    if given.get("window_minutes") is not None:
        if period not in (None, "overpass"):
            raise UsageError(f"--window-minutes does not go with --period {period}")
        period = period or "window"
    checked("match", given | {"period": given.get("period") or "all", "every_day": None})
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        with naming_the_source(source) as label:
            rows = read_measurements(
                source, hints, time_hints.headings, places is None, folder / "rows.parquet"
            )
            if places is None:
                places, placed = row_places.by_position(rows, hints)
                file = stack.enter_context(places_file(session, places, Hints()))
            else:
                file = stack.enter_context(places_file(session, places, Hints()))
                placed = row_places.by_id(rows, parquet.read(file, "name"), hints)
            lons = np.array(parquet.read(file, "lon"))[placed.of_row]
            times = read_times(rows, time_hints, period, lons)
        LOG.info("%s: took %s", label, in_words([*placed.taken, times.taken], "and"))
        is_usable = (placed.of_row != row_places.NOWHERE) & ~np.isnat(times.moments)
        for text in rows.warnings + _warnings_of_unusable(rows, placed, times):
            warn(f"{label}: {text}")
        if not is_usable.any():
            raise UsageError(f"{label}: no row has both a place and a time")
        sampler = Sampler(session, _values(given, times, is_usable), file)
        _define_keys(sampler, placed, times, is_usable, folder / "keys.parquet")
        _match_keys(sampler, times)
        yield Sampled(own_columns.beside(sampler, rows, "_matched", as_text), question_of(sampler))


def _warnings_of_unusable(
    rows: Measurements, placed: row_places.RowPlaces, times: Times
) -> list[str]:
    lacks = {"place": placed.of_row == row_places.NOWHERE, "time": np.isnat(times.moments)}
    return [
        f"there is no {what}, and so no AOD, for {count_of(len(lines), 'row')}: line {some_of(lines)}"
        for what, is_lacking in lacks.items()
        if len(lines := rows.lines[is_lacking].tolist())
    ]


def _values(given: Mapping[str, Any], times: Times, is_usable: Any) -> dict[str, Any]:
    """Give the parameters that find the rows' AOD, reading no days but theirs."""
    if given.get("every_day") and times.are_timed:
        raise UsageError("--every-day is for rows with dates; add --period day")
    period = "hour" if times.period == "window" else times.period
    values = checked("match", {**given, "period": period})
    values["local_day"] = not times.are_timed and (
        given.get("local_day") is None or values["local_day"]
    )
    minutes = values["window_minutes"]
    values["window_minutes"] = minutes = DEFAULT_WINDOW_MINUTES if minutes is None else minutes
    # An hour is the window that reaches half an hour either side of its middle.
    values["minutes_later"] = 30 if times.period == "hour" else 0
    values["reach_days"] = 2 + int(minutes // 1440) if times.are_timed else _REACH.get(period)
    if values["reach_days"] is not None:
        days = times.moments[is_usable].astype("M8[D]")
        first = (days.min() - values["reach_days"]).item()
        last = (days.max() + values["reach_days"]).item()
        values["start_date"] = max(first, values["start_date"] or first)
        values["end_date"] = min(last, values["end_date"] or last)
        if values["start_date"] > values["end_date"]:
            raise UsageError("no row lies between --start and --end")
    return values


def _define_keys(
    sampler: Sampler, placed: row_places.RowPlaces, times: Times, is_usable: Any, file: Path
) -> None:
    keys = {
        "place": columns.column(placed.of_row.astype(np.int64), pa.int64(), is_usable),
        "moment": columns.column(times.moments.view(np.int64), pa.timestamp("us"), is_usable),
    }
    with pa.OSFile(str(file), "wb") as sink:
        pq.write_table(pa.table(keys), sink)
    sampler.make(
        "_keys",
        "select file_row_number as _row, place, moment from read_parquet($keys, file_row_number := true)",
        keys=without_wildcards(file.as_posix()),
    )


def _match_keys(sampler: Sampler, times: Times) -> None:
    """Make `_matched`, which has our columns for each row, in the rows' order."""
    values = sampler.values
    sampler.resolve_places(among="select place from _keys")
    in_window = "_by_window('_totals', '_keys', $window_minutes, $minutes_later)"
    wanted = None
    if times.are_timed or times.period == "day":
        sampler.make("_wanted", "from _wanted_days('_keys', $reach_days)")
        [(n_wanted, n_possible)] = sampler.rows(
            "select count(*), count(distinct place) * (max(date) - min(date) + 1) from _wanted"
        )
        wanted = "_wanted" if n_wanted < n_possible / 2 else None  # or it would spare too little
    sampler.find(in_window if times.period in ("window", "hour") else None, wanted)
    sampler.make("_labels", "from _labels_of_moments('_keys', $period, $months)")
    pairing = "_pairs_by_period('_keys', '_labels', '_found')"
    if times.are_timed:
        pairing = "_pairs_by_time('_keys', '_found', case when $period = 'overpass' then $window_minutes else 0 end)"
    sampler.make("_pairs", f"from {pairing}")
    counts = dict(sampler.rows("select product, count(*) from _pairs group by all order by all"))
    if len(counts) > 1:
        each = in_words([f"{name} for {count_of(n, 'row')}" for name, n in counts.items()], "and")
        raise UsageError(f"a row takes one product, and there is {each}; choose with --product")
    warn_of_what_was_found(sampler, question_of(sampler))
    warn_of_empty_places(sampler)
    if values["every_day"]:
        sampler.find_looks()
        products = list(counts) or holdings.products_held(sampler.session, values)
        sampler.make(
            "_loaded",
            "select distinct _place, day from _loaded_days('_places', '_tiles', '_looks', '_unkept', $local_day)"
            " where list_contains($products::varchar[], product)",
            products=products or [None],
        )
        sampler.make("_keys", "from _with_status('_keys', '_pairs', '_loaded')")
    unwanted = {"overpass": "", "window": "platform, ", "hour": "platform, "}
    sampler.make(
        "_matched",
        f"select * exclude ({unwanted.get(times.period, 'platform, observed_at, ')}_row)"
        " from _matched_rows('_keys', '_labels', '_pairs') order by _row",
    )
    total = count_of(len(times.moments), "row")
    LOG.info("found an AOD for %s of %s", f"{sum(counts.values()):,}", total)
