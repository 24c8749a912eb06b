"""A year of synthetic granules from every instrument, December 2009 to November 2010."""

import tempfile
from collections.abc import Callable, Iterator
from datetime import date, datetime, time, timedelta
from functools import partial
from pathlib import Path

import numpy as np

from ..errors import UsageError, WarehouseError
from ..formats.arrays import Array
from ..ingest.load import run_load
from ..ingest.settings import Settings
from ..ingest.workers.executors import local_executor
from ..options import DEFAULT_TIMEOUT, DEFAULT_WAIT, LoadOptions, PathLike, local_path
from ..products import TABLES
from ..products.maiac.sinusoidal import Grid
from ..products.solar import solar_zenith
from ..products.synaer.times import orbit_time
from ..progress import Observer
from ..report import LoadReport
from ..warehouse import fs, tree
from ..warehouse.layout import Warehouse
from . import world
from .aeronet import Observation, aeronet_text
from .demo_successors import write_goes, write_viirs
from .demo_swaths import write_swath
from .modis import maiac_granule
from .synaer import aerocloud, write_synaer

MONTHS = [(2009, 12), *((2010, month) for month in range(1, 12))]
DAYS = [date(*month, day) for month in MONTHS for day in (6, 16, 26)]
TILE = "h17v05"  # Morocco and southern Iberia
SITES = {
    "Synthetic_Desert": (31.0, -6.5),
    "Synthetic_Plain": (38.5, -6.0),
    "Synthetic_Island": (33.0, -13.0),
    "Synthetic_Arctic": (68.0, 5.0),
}


def _write_tile(folder: Path, day: date) -> None:
    stamps = [(datetime.combine(day, time(11, 5)), "T"), (datetime.combine(day, time(13, 40)), "A")]
    granule, random = maiac_granule(day, TILE, stamps), np.random.default_rng(day.toordinal())
    lat, lon = Grid.of_tile(TILE).centres(0, 1200)
    lat, lon = np.broadcast_to(lat[2::5, None], (240, 240)), lon[2::5, 2::5]

    def fine(coarse: Array) -> Array:
        return coarse.repeat(5, axis=-2).repeat(5, axis=-1)

    times = np.array([stamp for stamp, _ in stamps], "datetime64[us]")[:, None, None]
    granule.put(
        "cosSZA", np.cos(np.radians(solar_zenith(times + np.timedelta64(2, "m"), lat, lon)))
    )
    granule.put("cosVZA", np.cos(np.radians(4 * np.abs(lon + 6))))
    for name, angle in (("RelAZ", 60), ("Scattering_Angle", 140), ("Glint_Angle", 55)):
        granule.put(name, angle + lon)

    cloud = world.cloudiness(day, lat, lon) + 1.1 + random.normal(0, 0.1, (2, 240, 240))
    is_water = world.degrees_inland(lat, lon) < 0
    plume = np.exp(-np.square(lat - 38.8) / 0.1 - np.square(lon + 7) / 0.8) * (
        day.month in (7, 8, 9)
    )
    nearness = np.digitize(cloud, [-0.4, -0.25, -0.1, 0])  # 0 is far from cloud, and 4 is cloud
    words = np.choose(
        nearness, [1, 1 | 3 << 5 | 3 << 8, 1 | 1 << 5 | 4 << 8, 1 | 2 << 5 | 4 << 8, 3 | 5 << 8]
    )
    granule["AOD_QA"][:] = fine(words | is_water << 3 | (plume > 0.2) << 13)
    is_clear = fine(nearness < 4)
    aod = fine((world.true_aod(day, lat, lon) + plume) * (1 + 0.07 * nearness))
    aod[is_clear] += random.normal(0, 0.01, is_clear.sum())
    granule.put("Optical_Depth_055", aod, is_clear)
    granule.put("Optical_Depth_047", 1.17 * aod, is_clear)
    granule.put("AOD_Uncertainty", 0.03, is_clear & fine(~is_water))
    granule.put("Column_WV", fine(4 - lat / 16), fine(~is_water))
    granule.put("AngstromExp_470-780", 0.9, is_clear & fine(is_water))
    granule.put("Injection_Height", fine(600 + 1800 * plume), is_clear & fine(plume > 0.2))
    granule.write(folder)


def _write_orbit(folder: Path, day: date) -> None:
    morning, random = datetime.combine(day, time(10, 15)), np.random.default_rng(day.toordinal())
    orbit = min(range(40_000, 46_000), key=lambda number: abs(orbit_time(number) - morning))
    lat = np.repeat(np.linspace(62, 28, 126), 8)
    lon = (
        (lat - 45) * 0.3
        + day.day / 4
        - 4
        + np.tile(np.arange(8) - 3.5, 126) * 0.54 / np.cos(np.radians(lat))
    )
    times = np.datetime64(orbit_time(orbit), "ms") + np.arange(len(lat)) * np.timedelta64(560, "ms")
    is_seen = (world.cloudiness(day, lat, lon) < 0) & (solar_zenith(times, lat, lon) < 80)
    times, lat, lon = times[is_seen], lat[is_seen], lon[is_seen]
    aod = np.abs(world.true_aod(day, lat, lon) + random.normal(0.02, 0.05, len(lat)))
    pixel_type = np.where(lat > 36, 1, 2) * (day.day != 6)
    pm10 = aod * np.where(pixel_type == 1, 160, 120)
    values = {
        **{"aod_550": aod, "pixel_type": pixel_type, "solar_zenith": solar_zenith(times, lat, lon)},
        **{"pm10": pm10, "pm2_5": 0.6 * pm10, "pm0_5": 0.25 * pm10},
        "category": random.choice(7, len(lat), p=[0.3, 0.15, 0.15, 0.1, 0.1, 0.1, 0.1]),
        "aerosol_type": random.integers(1, 41, len(lat)),
        "surface_type": np.where(world.degrees_inland(lat, lon) < 0, 12, 11),
    }
    write_synaer(folder, orbit, aerocloud(times, lat, lon, values))


def _write_site(folder: Path, site: str) -> None:
    lat, lon = (np.array([value]) for value in SITES[site])
    random, observations = np.random.default_rng(list(site.encode())), []
    for day in DAYS:
        for step in range(40):
            moment = datetime.combine(day, time(8)) + step * timedelta(minutes=12)
            if solar_zenith(np.array(moment, "datetime64[us]"), lat, lon)[0] < 82:
                aod = float(world.true_aod(day, lat, lon)[0]) + random.normal(0, 0.006)
                observations.append(Observation(site, *SITES[site], moment, aod))
    (folder / f"20091201_20101130_{site}.lev20").write_text(aeronet_text(observations))


def _writers(folder: Path) -> Iterator[Callable[[], None]]:
    def swath(day: date, clock: time, lat: float, lon: float, name: str) -> Callable[[], None]:
        return partial(write_swath, folder, datetime.combine(day, clock), (lat, lon), name)

    for day in DAYS:
        drift = day.day / 4 - 4  # the ground track moves from day to day
        yield swath(day, time(11, 5), 35, -9 + drift, "MOD04_L2")
        yield swath(day, time(13, 40), 35, -10 - drift, "MYD04_L2")
        yield swath(day, time(12, 5), 51.5, -4 + drift, "MYD04_L2")
        yield swath(day, time(12, 10), 68, 4 + drift, "MYD04_L2")
        yield partial(_write_orbit, folder, day)
        if day.day == 16:
            yield swath(day, time(11, 5), 35, -9, "MOD04_3K")
            yield from (
                partial(write, folder, day) for write in (_write_tile, write_viirs, write_goes)
            )
    for site in SITES:
        yield partial(_write_site, folder, site)


def write_year(folder: Path, observer: Observer) -> None:
    with fs.writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        writers = list(_writers(folder))
        for done, write in enumerate(writers, start=1):
            write()
            observer.progress("writing", done, len(writers))


def load_demo(target: Warehouse, keep: PathLike | None, observer: Observer) -> LoadReport:
    has_data = any(tree.data_files(target, TABLES))
    if has_data and target.marker().get("synthetic") != "only":
        raise WarehouseError(f"{target.root} holds your data; give the demo its own with -w DIR")
    with tempfile.TemporaryDirectory(prefix="aodlake-demo-") as scratch:
        folder = local_path(keep or scratch)
        if folder.is_dir() and any(folder.iterdir()):
            raise UsageError(f"{folder} is not empty; keep synthetic files apart from real ones")
        write_year(folder, observer)
        settings = Settings(target, LoadOptions(), False, DEFAULT_TIMEOUT, is_demo=True)
        return run_load([folder], settings, local_executor(None), observer, DEFAULT_WAIT)
