"""The demo's MOD04 swaths, and the lidar track that follows Aqua."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from ..formats.arrays import Array
from ..products.solar import solar_zenith
from . import world
from .caliop import CLOUD, NO_SIGNAL, aerosol_word, caliop_granule
from .modis import COMBINED, DARK_TARGET, DEEP_BLUE, Granule, mod04_granule, scan_times


def _swath(centre: tuple[float, float], shape: tuple[int, ...]) -> tuple[Array, Array, Array]:
    """Give the latitude, longitude and viewing zenith of a swath 2,030 km long."""
    along, across = np.linspace(-1, 1, shape[0])[:, None], np.linspace(-1, 1, shape[1])
    lat = centre[0] + 9.1 * along + 1.2 * across
    lon = centre[1] + (7.5 * across - 1.2 * along) / np.cos(np.radians(lat))
    return lat, lon, np.broadcast_to(np.abs(across) * 64, shape)


def write_swath(
    folder: Path, start: datetime, centre: tuple[float, float], short_name: str
) -> None:
    random = np.random.default_rng([int(f"{start:%Y%j%H%M}"), len(short_name)])
    granule = swath_granule(start, centre, short_name, random)
    granule.write(folder)
    if short_name == "MYD04_L2":
        lat, lon, _ = _swath(centre, granule["Latitude"].shape)
        _write_lidar(folder, start, lat[:, 60], lon[:, 60], random)


def swath_granule(
    start: datetime,
    centre: tuple[float, float],
    short_name: str,
    random: np.random.Generator,
    more_cloud: float = 0,
) -> Granule:
    is_3km = short_name.endswith("3K")
    lat, lon, view = _swath(centre, (676, 451) if is_3km else (203, 135))
    granule = mod04_granule(start, lat, lon, short_name)
    sun = solar_zenith(scan_times(start, len(lat))[:, None], lat, lon)
    inland, aod = world.degrees_inland(lat, lon), world.true_aod(start.date(), lat, lon)
    cloud = world.cloudiness(start.date(), lat, lon) + more_cloud
    granule.put("Solar_Zenith", sun)
    granule.put("Sensor_Zenith", view)
    granule.put("Scattering_Angle", 180 - np.abs(sun - view / 2))
    granule.put("Glint_Angle", 40 + view)
    granule.put("Land_sea_Flag", np.select([inland < 0, inland < 0.15], [0, 2], 1))
    is_clear = cloud < (-0.5 if is_3km else 0)
    for surface, where in (("Land", inland >= 0), ("Ocean", inland < 0)):
        granule.put(
            f"Aerosol_Cloud_Fraction_{surface}", np.exp(np.minimum(cloud, 0)), where & is_clear
        )
    granule["Quality_Assurance_Land"][inland >= 0, 1] = 11 | 4 << 4
    granule["Quality_Assurance_Ocean"][..., 1] = np.where(inland < 0, 2 | 15 << 4, 7 | 15 << 4)
    _retrieve_ocean(granule, random, aod, sun, is_clear & (inland < 0) & (sun < 80))
    _retrieve_land(granule, random, aod, cloud, is_clear & (inland >= 0) & (sun < 72))
    return granule


def _retrieve_ocean(
    granule: Granule, random: np.random.Generator, aod: Array, sun: Array, where: Array
) -> None:
    # As Smith et al. 2025 found: low scores grow common as the sun sinks, and then read low.
    luck = random.random(aod.shape)
    qac = np.select([luck < 0.03, luck < np.clip(sun / 85 - 0.15, 0.1, 0.9)], [0, 1], 3)
    value = aod * np.where(qac == 3, 1.03, 1.55 - 0.012 * sun) + random.normal(0, 0.015, aod.shape)
    value = np.maximum(value, 0)
    granule.put(DARK_TARGET, value, where)
    granule.put("Land_Ocean_Quality_Flag", qac, where)
    granule.put("Least_Squares_Error_Ocean", np.where(qac == 1, 0.06, 0.015), where)
    granule.put("Number_Pixels_Used_Ocean", 20 + 150 * luck, where)
    granule["Quality_Assurance_Ocean"][where, 0] = (17 * (1 | qac << 1))[where]
    granule["Quality_Assurance_Ocean"][where, 1] = np.choose(qac, [13, 8, 0, 0])[where] << 4
    if COMBINED in granule.arrays:
        _combine(granule, value, qac, 0, where & (qac > 0))


def _retrieve_land(
    granule: Granule, random: np.random.Generator, aod: Array, cloud: Array, where: Array
) -> None:
    is_10km, is_coast = COMBINED in granule.arrays, granule["Land_sea_Flag"] == 2
    pixels = np.clip(20 - 70 * cloud + random.normal(0, 12, aod.shape), 12, 120).astype(int)
    qac = np.where(is_coast, 0, np.digitize(pixels, [21, 31, 51]))
    value = np.maximum(1.06 * aod + random.normal(0, 0.02 + 0.02 * (3 - qac)), -0.05).round(3)
    condition = np.select([value < 0.2, is_coast], [10, 12], np.choose(qac, [6, 7, 8, 0]))
    is_desert = granule["Latitude"] < 32
    dark = where & ~is_desert
    granule.put(DARK_TARGET, value, dark)
    granule.put("Land_Ocean_Quality_Flag", qac, dark)
    granule.put("Number_Pixels_Used_Land", pixels if is_10km else pixels // 10, dark)
    granule.put("Fitting_Error_Land", 0.005, dark)
    granule["Quality_Assurance_Land"][dark, 0] = (17 * (1 | qac << 1))[dark]
    granule["Quality_Assurance_Land"][dark, 1] = condition[dark]
    if is_10km:
        blue = np.maximum(0.95 * aod + random.normal(0, 0.035, aod.shape), 0)
        count = np.minimum(pixels, 100)
        blue_qac = np.digitize(count, [40, 60]) + 1
        granule.put(DEEP_BLUE, blue, where)
        granule.put(f"{DEEP_BLUE}_QA_Flag", blue_qac, where)
        granule.put(f"{DEEP_BLUE}_STD", 0.2 * blue, where)
        granule.put("Deep_Blue_Number_Pixels_Used_550_Land", count, where)
        granule.put("Deep_Blue_Algorithm_Flag_Land", ~is_desert, where)
        _combine(granule, value, qac, 0, dark & (qac == 3))
        _combine(granule, blue, blue_qac, 1, where & is_desert & (blue_qac > 1))


def _combine(granule: Granule, aod: Array, qac: Array, algorithm: int, where: Array) -> None:
    granule.put(COMBINED, aod, where)
    granule.put(f"{COMBINED}_QA_Flag", qac, where)
    granule.put(f"{COMBINED}_Algorithm_Flag", algorithm, where)


def _write_lidar(
    folder: Path, start: datetime, swath_lat: Array, swath_lon: Array, random: np.random.Generator
) -> None:
    steps = np.arange(400)
    lat, lon = (np.interp(steps / 2, np.arange(203), axis) for axis in (swath_lat, swath_lon))
    first = np.datetime64(start + timedelta(seconds=90), "us")
    aod = world.true_aod(start.date(), lat, lon) * random.lognormal(0, 0.15, len(lat))
    granule = caliop_granule(start, first + steps * np.timedelta64(744, "ms"), lat, lon, aod)
    words, cloud = (
        granule["Atmospheric_Volume_Description"],
        world.cloudiness(start.date(), lat, lon),
    )
    words[(words == aerosol_word(1)) & (lat < 38)[:, None, None]] = aerosol_word(2)
    words[cloud > 0, 330:334] = CLOUD
    words[cloud > 0.5, 334:] = NO_SIGNAL
    granule["Extinction_Coefficient_532"][cloud > 0.5] = -9999
    granule["IGBP_Surface_Type"][world.degrees_inland(lat, lon) >= 0] = 10
    granule.write(folder)
