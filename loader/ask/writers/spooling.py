"""A query's rows as a stack. They wait in scratch files, since its extent is known only after the last."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...catalog.quoting import quoted_name
from .. import macros
from ..request import Request
from ..session import Session
from ..steps import Steps
from . import arrays
from .lattice import POSITIONS, layer_columns, refuse_repeats, value_columns, with_times_of_day
from .stacks import Layer, Stack

if TYPE_CHECKING:
    from duckdb import DuckDBPyRelation

    from .files import Answer

_ROWS_AT_ONCE = 2_000_000
_MOST_PERIODS_AT_ONCE = 128
_MIB_PER_THREAD = 256


def _periods(session: Session, request: Request) -> list[pd.Series]:
    """Give the days of each period in which the request may find pixels."""
    days = Steps(session, request, {}).frame(
        "with _own as (from _looks(start_date := $start_date, end_date := $end_date))"
        " from _days_with_looks('_own', null, $start_date, $end_date, true)"
    )["day"]
    return [own for _, own in days.groupby(days.dt.to_period(str(request.period)[0].upper()))]


def spool(result: "Answer", folder: Path) -> "DuckDBPyRelation":
    """Run the query into files. A map that is taken whole is asked for a few periods at a time."""
    session, request = result.runner, result.origin.defining
    periods = []
    if isinstance(session, Session) and request and result.origin.is_whole:
        is_map = request.name == "grid" or request.name.endswith("_map")
        if is_map and request.period in ("day", "month") and not request.source:
            periods = _periods(session, request)
            session.spill_early(_MIB_PER_THREAD)
    if not periods or not request:
        result.relation.to_parquet(str(folder / "0.parquet"))
        return session.connection.read_parquet(str(folder / "0.parquet"))
    columns, at_once = ", ".join(map(quoted_name, result.relation.columns)), 1
    while some := periods[:at_once]:
        dates = {"start_date": some[0].iloc[0].date(), "end_date": some[-1].iloc[-1].date()}
        [(n_rows,)] = session.connection.execute(
            f"copy (select {columns} {macros.call_of(request.name)}) to $file (compression zstd)",
            request.values | dates | {"file": str(folder / f"{len(periods)}.parquet")},
        ).fetchall()
        periods = periods[at_once:]
        fitting = at_once * _ROWS_AT_ONCE // n_rows if n_rows else at_once
        at_once = max(min(fitting, 2 * at_once, _MOST_PERIODS_AT_ONCE), 1)
    return session.connection.read_parquet(str(folder / "*.parquet"))


def _distinct(rows: "DuckDBPyRelation", names: tuple[str, ...]) -> pd.DataFrame:
    return rows.select(*(name for name in names if name in rows.columns)).distinct().df()


def stack_of(rows: "DuckDBPyRelation", result: "Answer") -> Stack | None:
    """Give the stack, if these are rows of a grid by time."""
    if not {"date", "lat", "lon"} <= set(rows.columns) or {"name", "granule_id"} & set(
        rows.columns
    ):
        return None
    labels = _distinct(rows, ("product", "period", "date"))
    timed = with_times_of_day(labels)
    if labels.empty or "date" not in (layer_names := layer_columns(timed)):
        return None
    key = "date" if timed is labels else "period"
    keys = dict(zip(pd.DatetimeIndex(timed["date"]), labels[key], strict=True))
    names = value_columns(rows.limit(0).df())
    dataset, lattice = arrays.blank_grid(
        _distinct(rows, POSITIONS), timed, names, result.origin.defining, result.regions()
    )
    wanted = [*(each for each in layer_names if each != "date"), "lat", "lon", *names]
    shape = dataset[names[0]].isel(time=0).shape
    arrays.check_size(int(np.prod(shape)))

    def layers() -> Iterator[Layer]:
        for time in dataset.indexes["time"]:
            own = rows.filter(f"{key} = '{keys[time]}'" if time in keys else "false")
            frame = own.select(*map(quoted_name, wanted)).df()
            at = lattice.locate(frame["lat"].to_numpy(float), frame["lon"].to_numpy(float))
            if "product" in frame:
                at = (dataset.indexes["product"].get_indexer(frame["product"]), *at)
            refuse_repeats(pd.Series(np.ravel_multi_index(at, shape)), [*layer_names, "lat", "lon"])
            yield {name: arrays.scattered(frame[name], at, shape) for name in names}

    return Stack(dataset, layers)
