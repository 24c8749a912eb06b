"""One scan or one hour of GOES, with each pixel in its true outline."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from duckdb import DuckDBPyConnection
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from pandas import DataFrame

from ..ask.writers.lattice import lattice_of
from ..errors import UsageError
from ..products import PIXEL_LABELS, PRODUCTS
from ..products.goes.fixed_grid import Projection
from ..products.goes.names import parse_goes_name
from . import maps, style

_DOTS = 1600  # along each side of the image


def fullest_scan(connection: DuckDBPyConnection, values: Mapping[str, Any]) -> dict[str, object]:
    """Give the parameter `moment` for the selected scan that has most pixels, if there is one."""
    found = connection.execute(
        "select granule_id from granules where list_contains($labels, product)"
        " and coalesce(platform = $platform, true) and between_dates(date, $start_date, $end_date)"
        " order by rows desc, granule_id limit 1",
        {name: values[name] for name in ("platform", "start_date", "end_date")}
        | {"labels": [values["product"]] if values["product"] else list(PRODUCTS["goes"].labels)},
    ).fetchall()
    name = parse_goes_name(found[0][0]) if found else None
    if name is None:
        return {}
    return {"moment": (name.start + (name.end - name.start) / 2).replace(microsecond=0)}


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


def scan_map(rows: DataFrame, parameters: Mapping[str, Any], look: maps.Look) -> Figure:
    """Draw the product and the viewpoint with the most pixels. They are never mixed."""
    if look.projection not in ("auto", "flat"):
        raise UsageError("a scan is drawn flat, since GOES does not see the poles")
    product, seen_from, when = rows.groupby(["product", "satellite_lon", "period"]).size().idxmax()
    rows = rows[
        (rows["product"] == product)
        & (rows["satellite_lon"] == seen_from)
        & (rows["period"] == when)
    ]
    title = f"{'Scan' if parameters['period'] == 'overpass' else 'Hour from'} {when} UTC"
    panel = maps.Panel(f"{title}, {style.count(len(rows))} pixels", rows.assign(resolution=0.03))
    figure = maps.draw_panels([panel], parameters, replace(look, projection="flat"), _draw_pixels)
    figure.suptitle(
        f"{PIXEL_LABELS[product]}, seen from {-seen_from:g}°W: {parameters['quality']} quality\n"
        "(the imager's own pixels; white: no data)"
    )
    return figure
