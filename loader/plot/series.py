"""AOD over time, with its trend."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.ticker import MaxNLocator
from pandas import DataFrame, Timedelta

from ..errors import UsageError
from ..products import PIXEL_LABELS
from . import style

_MOST_PLACES = 8
_LONGEST_STEP = {"day": 1, "month": 31, "season": 92, "year": 366}  # days
_MEANS = {
    "aod_daily_mean": "Mean of the daily means",
    "aod_area_mean": "Area-weighted mean",
    "aod_mean": "Mean of the pixels",
}
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#555555")


def _trend_in_words(row: Any, min_years: int) -> str:
    if np.isnan(row["slope_per_decade"]):
        return f"too short for a trend, which needs {min_years} years"
    ends = row["slope_low"], row["slope_high"]
    interval = "" if np.isnan(ends).any() else "95%: {:+.3f} to {:+.3f}, ".format(*ends)
    chance = "p < 0.001" if row["p_value"] < 0.001 else f"p = {row['p_value']:.3f}"
    return f"{row['slope_per_decade']:+.3f} per decade ({interval}{chance})"


def _draw_product(axes: Axes, own: DataFrame, index: int, parameters: Mapping[str, Any]) -> None:
    first, colour = own.iloc[0], _COLOURS[index % len(_COLOURS)]
    product = PIXEL_LABELS.get(first["product"], first["product"])
    days, means = own["date"].to_numpy(), own["aod"].to_numpy()
    # The line breaks wherever a period has no data.
    gaps = np.flatnonzero(own["date"].diff().dt.days > _LONGEST_STEP[parameters["period"]])
    axes.plot(
        np.insert(days, gaps, days[gaps]),
        np.insert(means, gaps, np.nan),
        color=colour,
        marker=style.MARKERS[-1 - index % len(style.MARKERS)],
        markersize=3.5 if len(own) < 300 else 1.5,
        linewidth=0.8,
        label=f"{product}: {_trend_in_words(first, parameters['min_years'])}",
    )
    if not np.isnan(slope := first["slope_per_decade"]):
        rise = slope * (days - days[0]) / np.timedelta64(1, "D") / 3652.5
        line = np.median(means - rise) + rise
        axes.plot(days[[0, -1]], line[[0, -1]], "--", color=colour, linewidth=1.4)


def _draw_counts(axes: Axes, own: DataFrame, products: list[str], period: str) -> None:
    """Draw a strip below a series, of the days behind each point, or for a day of its pixels."""
    strip, column = (
        axes.inset_axes((0, -0.3, 1, 0.24), sharex=axes),
        "n_pixels" if period == "day" else "n_days",
    )
    width = 0.8 * _LONGEST_STEP[period] / len(products)
    for product, means in own.groupby("product"):
        index = products.index(product)
        middles = date2num(means["date"]) + (index - (len(products) - 1) / 2) * width
        colour = _COLOURS[index % len(_COLOURS)]
        strip.bar(middles, means[column], width, color=colour, edgecolor=colour, linewidth=0.2)
    strip.set_ylabel(column.removeprefix("n_").title())
    strip.yaxis.set_major_locator(MaxNLocator(2, integer=True))
    axes.tick_params(labelbottom=False)


def _where(row: Any, parameters: Mapping[str, Any]) -> str:
    if parameters["places"]:
        return str(row["name"])
    if parameters["lat"] is not None:
        near = f"Within {km:g} km of" if (km := parameters["radius_km"]) else "At"
        return f"{near} {row['lat']:g}, {row['lon']:g}"
    edges = [edge for edge in ("west", "south", "east", "north") if parameters[edge] is not None]
    return ", ".join(f"{edge} {parameters[edge]:g}°" for edge in edges) or "Everything loaded"


def series(rows: DataFrame, parameters: Mapping[str, Any]) -> style.Picture:
    places = list(rows.groupby(["name", "lat", "lon"], dropna=False))
    if len(places) > _MOST_PLACES:
        raise UsageError(
            f"{len(places):,} places are too many for one picture; "
            f"choose one, such as -p name={rows['name'].iloc[0]}"
        )
    figure, panels = style.panels(len(places), (8, 3.6), columns=1, sharex=True)
    products = sorted(set(rows["product"]))
    for index, (axes, (_, own)) in enumerate(zip(panels, places, strict=True)):
        for product, means in own.groupby("product"):
            _draw_product(axes, means, products.index(product), parameters)
        _draw_counts(axes, own, products, parameters["period"])
        style.title(axes, index, _where(own.iloc[0], parameters))
        top = max(own["aod"].max(), 0.01) * (1.08 + 0.12 * own["product"].nunique())
        axes.set_ylim(min(0, 1.1 * own["aod"].min()), top)
        axes.set_ylabel(style.aod_label(parameters["variable"]))
        axes.grid(axis="y", color="0.9")
        axes.legend(loc="upper left", fontsize=8)
    first, last = rows["date"].min(), rows["date"].max()
    margin = max((last - first) / 40, Timedelta(days=3 * _LONGEST_STEP[parameters["period"]]))
    panels[-1].set_xlim(first - margin, last + margin)
    panels[-1].xaxis.set_major_locator(locator := AutoDateLocator())
    panels[-1].xaxis.set_major_formatter(ConciseDateFormatter(locator))
    statistic, period, quality = (parameters[name] for name in ("statistic", "period", "quality"))
    dashes = "\n(dashed: the trend of each month against the same month in other years)"
    figure.suptitle(
        f"{_MEANS[statistic]} ({statistic}) by {period}, {quality} quality"
        + dashes * bool(rows["slope_per_decade"].notna().any())
    )
    return figure
