"""Which periods a result spans, and which times each covers. Its rows show neither."""

import re
from datetime import date

import pandas as pd

from ..request import Request

_LENGTHS = {
    "day": pd.DateOffset(days=1),
    "month": pd.DateOffset(months=1),
    "season": pd.DateOffset(months=3),
    "year": pd.DateOffset(years=1),
}


_LABELS = {
    "hour": r"\d{4}-\d\d-\d\d \d\d:00",
    "day": r"\d{4}-\d\d-\d\d",
    "month": r"\d{4}-\d\d",
    "season": r"\d{4}-[A-Z]{3}",
    "year": r"\d{4}",
}
_RECORDS = date(1900, 1, 1), date(2200, 1, 1)  # a date beyond these is written for "no limit"


def every_period(frame: pd.DataFrame, request: Request | None) -> pd.DatetimeIndex:
    """Give the start of every period that was asked for, with data or not. An open end follows the data."""
    seen = pd.DatetimeIndex(frame["date"].unique()).sort_values()
    period = request.period if request and request.period else _period_of(frame, seen)
    request = request or Request(name="", taken=(), given={})
    ends = [
        day
        for day in (request.start_date, request.end_date)
        if day and _RECORDS[0] < day < _RECORDS[1]
    ]
    if period == "hour" and len(seen):
        # Which UTC hours a local day has depends on the place.
        days = [] if request.local_day else ends
        edges = [
            *seen,
            *(pd.Timestamp(day) + pd.Timedelta(hours=h) for day in days for h in (0, 23)),
        ]
        return seen.union(pd.date_range(min(edges), max(edges), freq="h"))
    if period not in _LENGTHS or not (edges := [*seen, *map(pd.Timestamp, ends)]):
        return seen
    days = pd.date_range(min(edges), max(edges))
    selected = days[[_is_selected(request, day) for day in days.date]]
    if period != "day":
        # Seasons begin in December. A year begins where those in the rows do.
        first_month = (
            seen[0].month if period == "year" and len(seen) else 1 if period == "year" else 12
        )
        length = {"month": 1, "season": 3, "year": 12}[period]
        months = selected.to_numpy("M8[M]") - ((selected.month - first_month) % length).to_numpy(
            "m8[M]"
        )
        selected = pd.DatetimeIndex(months.astype("M8[ns]")).unique()
    return seen.union(selected)


def _period_of(frame: pd.DataFrame, seen: pd.DatetimeIndex) -> str | None:
    """Tell the period of rows that come without a request, by their labels or else by their dates."""
    if "period" in frame and len(frame):
        label = str(frame["period"].iloc[0])
        return next((name for name, form in _LABELS.items() if re.fullmatch(form, label)), None)
    if not (seen == seen.normalize()).all():
        return None
    if "season" in frame and "month" not in frame and seen.is_month_start.all():
        return "season"
    return "year" if seen.is_year_start.all() else "month" if seen.is_month_start.all() else "day"


def period_end(request: Request, first_day: pd.Timestamp) -> pd.Timestamp | None:
    """Give the time that ends the selected days of the period that starts then.

    It is None unless those days run unbroken from the period's first.
    """
    if request.period == "hour":
        return first_day + pd.Timedelta(hours=1)
    if request.period not in _LENGTHS:
        return None
    days = pd.date_range(first_day, first_day + _LENGTHS[request.period], inclusive="left")
    selected = [day for day in days if _is_selected(request, day.date())]
    if not selected or selected != list(days[: len(selected)]):
        return None
    return selected[-1] + pd.Timedelta(days=1)


def _is_selected(request: Request, day: date) -> bool:
    is_within_dates = (request.start_date or day) <= day <= (request.end_date or day)
    return is_within_dates and (request.months is None or day.month in request.months)
