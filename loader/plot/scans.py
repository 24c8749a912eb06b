"""One scan or one hour of GOES, with each pixel in its true outline."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from functools import partial
from typing import Any

import numpy as np
from duckdb import DuckDBPyConnection
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from pandas import DataFrame

from ..ask.writers.lattice import lattice_of
from ..errors import UsageError
from ..products import PIXEL_LABELS, PRODUCTS
from ..products.goes.fixed_grid import Projection
from ..products.goes.names import parse_goes_name
from . import animation, maps, style

_DOTS = 1600  # along each side of the image
_SAMPLE = 20_000  # pixels of each frame, which set the view and the colours


def _middle_of(granule_id: str) -> datetime:
    name = parse_goes_name(granule_id)
    assert name
    return (name.start + (name.end - name.start) / 2).replace(microsecond=0)


def _day_of(moment: datetime, platform: str, is_local: bool) -> date:
    """Give a scan's day. The local one is that below the satellite, whose midnight is dark everywhere in sight."""
    below = [lon for lon, own in PRODUCTS["goes"].viewpoints.items() if platform in own]
    return (moment + timedelta(hours=below[0] / 15 if is_local and below else 0)).date()


def selected_scans(
    connection: DuckDBPyConnection, values: Mapping[str, Any], wants_all: bool
) -> list[dict[str, object]]:
    """Give the parameters for the scan that has most pixels, or for each scan or hour of its kind in turn."""
    found = connection.execute(
        "select granule_id, product, platform from granules where list_contains($labels, product)"
        " and coalesce(platform = $platform, true) order by rows desc, granule_id",
        {
            "platform": values["platform"],
            "labels": [values["product"]] if values["product"] else list(PRODUCTS["goes"].labels),
        },
    ).fetchall()
    first, last = values["start_date"] or date.min, values["end_date"] or date.max
    found = [
        (moment, *kind)
        for name, *kind in found
        if first <= _day_of(moment := _middle_of(name), kind[1], values["local_day"]) <= last
    ]
    moments: list[datetime] = [moment for moment, *kind in found if tuple(kind) == found[0][1:]]
    if not wants_all:
        return [{"moment": moment} for moment in moments[:1]]
    if values["period"] == "hour":
        moments = list({moment.replace(minute=0, second=0) for moment in moments})
    animation.check_length(len(moments))
    return [
        {"moment": moment, "product": found[0][1], "platform": found[0][2]}
        for moment in sorted(moments)
    ]


def _draw_pixels(axes: Axes, panel: maps.Panel, view: maps.View, colours: ScalarMappable) -> None:
    """Colour each dot of the map by the pixel in which the satellite sees it."""
    rows = panel.rows
    lattice, middles = lattice_of(rows), (np.arange(_DOTS) + 0.5) / _DOTS
    # A spare row and column stand for all that is outside.
    pixels = np.full((lattice.y.size + 1, lattice.x.size + 1), np.nan, np.float32)
    pixels[lattice.y.indexes, lattice.x.indexes] = rows[panel.column]
    lon, lat = np.meshgrid(
        view.west + middles * (view.east - view.west),
        view.south + middles * (view.north - view.south),
    )
    x, y = Projection(rows["satellite_lon"].iloc[0]).transform((lon + 180) % 360 - 180, lat)
    up, across = (
        np.rint((metres - axis.first) / axis.step).clip(-1, axis.size).astype(int)
        for metres, axis in ((y, lattice.y), (x, lattice.x))
    )
    look: dict[str, Any] = {"cmap": colours.cmap, "norm": colours.norm}
    edges = (view.west, view.east, view.south, view.north)
    axes.imshow(pixels[up, across], origin="lower", extent=edges, interpolation="nearest", **look)


def _fullest(rows: DataFrame) -> DataFrame:
    """Keep the product, the viewpoint and the time with the most pixels. They are never mixed."""
    groups = rows.groupby(["product", "satellite_lon", "period"])
    return groups.get_group(groups.size().idxmax()).assign(resolution=0.03)


def _title(rows: DataFrame, period: str) -> str:
    when = f"{'Scan' if period == 'overpass' else 'Hour from'} {rows['period'].iloc[0]} UTC"
    return f"{when}, {style.count(len(rows))} pixels"


def frames(queries: Sequence[Callable[[], DataFrame]], period: str) -> list[maps.Panel]:
    """Give a panel for each query that has rows. It holds only a sample, since a day's scans would fill the memory."""
    panels = []
    for query in queries:
        if len(rows := query()):
            rows = _fullest(rows)
            ends = [*rows[["lat", "lon"]].idxmin(), *rows[["lat", "lon"]].idxmax()]
            sample = rows.loc[[*rows.index[:: 1 + len(rows) // _SAMPLE], *ends]]
            again = partial(lambda own: _fullest(own()), query)
            panels.append(maps.Panel(_title(rows, period), sample, all_rows=again))
    return panels


def still(rows: DataFrame, period: str) -> list[maps.Panel]:
    return [maps.Panel(_title(own := _fullest(rows), period), own)]


def scan_map(
    panels: Sequence[maps.Panel], parameters: Mapping[str, Any], look: maps.Look
) -> style.Picture:
    if look.projection not in ("auto", "flat"):
        raise UsageError("a scan is drawn flat, since GOES does not see the poles")
    product, seen_from = panels[0].rows[["product", "satellite_lon"]].iloc[0]
    figure = maps.draw_panels(panels, parameters, replace(look, projection="flat"), _draw_pixels)
    figure.suptitle(
        f"{PIXEL_LABELS[product]}, seen from {-seen_from:g}°W: {parameters['quality']} quality\n"
        "(the imager's own pixels; white: no data)"
    )
    return figure
