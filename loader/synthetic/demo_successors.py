"""The demo's VIIRS swaths and GOES scans. Neither flew in the demo's year; they are there to be compared."""

from datetime import date, datetime, time
from pathlib import Path

import numpy as np

from ..products.goes.fixed_grid import SIDE, STEP, Grid, positions
from ..products.solar import solar_zenith
from . import world
from .goes import goes_scan, usual_projection
from .viirs import floats, viirs_granule

_WINDOW = (1120, 4800), (160, 180)  # the first row and column, and the size: the sea off Morocco


def write_viirs(folder: Path, day: date) -> None:
    start, random = datetime.combine(day, time(13, 36)), np.random.default_rng(day.toordinal())
    along, across = np.linspace(-1, 1, 200)[:, None], np.linspace(-1, 1, 150)
    lat = 35 + 5.4 * along + 0.6 * across
    lon = -9.5 + (4 * across - 0.8 * along) / np.cos(np.radians(lat))
    cloud, is_land = world.cloudiness(day, lat, lon), world.degrees_inland(lat, lon) >= 0
    aod = world.true_aod(day, lat, lon) * np.where(is_land, 0.9, 1.1)
    aod = np.where(cloud < 0, np.maximum(aod + random.normal(0, 0.02, lat.shape), 0), np.nan)
    score = np.select([cloud > -0.3, is_land & (cloud > -0.5)], [1, 2], 3)
    land, ocean = ((np.where(where, aod, np.nan), score) for where in (is_land, ~is_land))
    granule = viirs_granule(start, lat, lon, is_land, land, ocean)
    sun = solar_zenith(np.array(start, "datetime64[us]"), lat, lon)
    for name, angle in (("Solar", sun), ("Viewing", 0 * lat + np.abs(across) * 30)):
        granule.arrays[f"{name}_Zenith_Angle"] = floats(angle, 0, 90, "degrees")
    granule.write(folder)


def write_goes(folder: Path, day: date) -> None:
    """Write a day's hourly scans, in which the AOD peaks at noon."""
    first, shape = _WINDOW
    y, x = (
        (np.arange(n, n + size) - (SIDE - 1) / 2) * STEP
        for n, size in zip(first, shape, strict=True)
    )
    grid = Grid(usual_projection("goes16"), tuple(x), tuple(-y))
    lat, lon = (each.reshape(shape) for each in positions(grid))
    is_on_earth = np.isfinite(lat)
    lat, lon = np.where(is_on_earth, lat, 0), np.where(is_on_earth, lon, 0)
    cloud, random = world.cloudiness(day, lat, lon), np.random.default_rng(day.toordinal())
    for hour in range(10, 17):
        aod = world.true_aod(day, lat, lon) + 0.04 * np.cos((hour - 13) * np.pi / 6)
        aod = np.where(is_on_earth & (cloud < 0), aod + random.normal(0, 0.03, shape), np.nan)
        start, dqf = datetime.combine(day, time(hour, 30)), np.digitize(cloud, [-0.3, -0.1])
        goes_scan(start, aod, dqf, first, short_name="ABI-L2-AODF").write(folder)
