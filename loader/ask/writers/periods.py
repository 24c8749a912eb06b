"""Which times each period of a result covers, which its rows do not show."""

from datetime import date

import pandas as pd

from ..request import Request

_LENGTHS = {
    "day": pd.DateOffset(days=1),
    "month": pd.DateOffset(months=1),
    "season": pd.DateOffset(months=3),
    "year": pd.DateOffset(years=1),
}


def period_end(request: Request, first_day: pd.Timestamp) -> pd.Timestamp | None:
    """Give the time that ends the selected days of the period that starts then.

    It is None unless those days run unbroken from the period's first.
    """
    if request.period == "hour":
        return first_day + pd.Timedelta(hours=1)
    if request.local_day or request.period not in _LENGTHS:
        return None
    days = pd.date_range(first_day, first_day + _LENGTHS[request.period], inclusive="left")
    selected = [day for day in days if _is_selected(request, day.date())]
    if not selected or selected != list(days[: len(selected)]):
        return None
    return selected[-1] + pd.Timedelta(days=1)


def _is_selected(request: Request, day: date) -> bool:
    is_within_dates = (request.start_date or day) <= day <= (request.end_date or day)
    return is_within_dates and (request.months is None or day.month in request.months)
