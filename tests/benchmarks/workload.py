"""Synthetic granules that cost about what real ones do: their size, their noise and their sun.

    workload.py maiac|mod04 FOLDER COUNT

A few are computed in full. The rest are copies, each given its own name, times and solar zenith.
"""

import shutil
import sys
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from pyhdf.SD import SD, SDC

from aodlake.products.maiac.sinusoidal import Grid
from aodlake.products.solar import solar_zenith
from aodlake.synthetic.demo_swaths import swath_granule
from aodlake.synthetic.hdf_writer import modis_sds
from aodlake.synthetic.modis import DARK_TARGET, DEEP_BLUE, maiac_granule, mod04_granule, scan_times

FIRST_DAY = datetime(2020, 1, 1)
TILE = "h29v07"  # the Philippines
ORIGINALS = 4
DEFLATE_LEVEL = 4  # as the producers use
MORE_CLOUD = 1.1  # leaves about 10,000 retrievals in a swath, as the larger real samples have
# UTC, satellite, and the grid columns that the swath covers.
PASSES = [("02:05", "T", 300, 1200), ("03:45", "T", 0, 500), ("05:20", "A", 0, 1200)]


def field(random, shape, cells):
    """Noise of unit spread that is smooth over about so many cells."""
    frequency = np.hypot(np.fft.fftfreq(shape[-2])[:, None], np.fft.rfftfreq(shape[-1]))
    spectrum = np.fft.rfft2(random.normal(size=shape)) / (1 + (cells * frequency) ** 2)
    noise = np.fft.irfft2(spectrum, shape[-2:])
    return noise / noise.std()


def copy_with(original, path, granule, arrays):
    """`granule` gives the copy its metadata and these arrays."""
    shutil.copyfile(original, path)
    file = SD(str(path), SDC.WRITE)
    for name in granule.attributes.keys() & {"CoreMetadata.0", "Orbit_time_stamp"}:
        file.attr(name).set(SDC.CHAR8, granule.attributes[name])
    for name in arrays:
        file.select(name)[:] = granule[name]
    file.end()


def sunlit_tile(day):
    """A tile with nothing in it but its stamps and the sun that goes with them."""
    stamps = [(datetime.fromisoformat(f"{day:%F} {time}"), name) for time, name, *_ in PASSES]
    granule = maiac_granule(day.date(), TILE, stamps)
    lat, lon = Grid.of_tile(TILE).centres(0, 1200)
    for layer, (stamp, _) in enumerate(stamps):
        zenith = solar_zenith(np.datetime64(stamp, "us"), lat[2::5, None], lon[2::5, 2::5])
        seen = slice(PASSES[layer][2] // 5, PASSES[layer][3] // 5)
        granule["cosSZA"][layer, :, seen] = np.rint(1e4 * np.cos(np.radians(zenith[:, seen])))
    return granule


def dense_tile(random):
    granule = sunlit_tile(FIRST_DAY)
    shape, is_seen = granule["AOD_QA"].shape, granule["cosSZA"] > 0
    view = np.broadcast_to(
        np.linspace(-55, 60, 240) + np.linspace(0, 9, 240)[:, None], is_seen.shape
    )
    granule.put("cosVZA", np.cos(np.radians(view)), is_seen)
    for name, angle in (("RelAZ", 70), ("Scattering_Angle", 130), ("Glint_Angle", 60)):
        granule.put(name, angle + 0.6 * view + random.normal(0, 0.03, view.shape), is_seen)

    is_seen = is_seen.repeat(5, axis=1).repeat(5, axis=2)
    is_water = np.broadcast_to(field(random, shape[1:], 300) > 0.3, shape)
    # From clear, through one, two and many cloudy neighbours and possibly cloudy, to cloud.
    cloud = np.digitize(
        field(random, shape, 60) + random.normal(0, 0.1, shape), [0, 0.1, 0.25, 0.35, 0.5]
    )
    words = np.choose(cloud, [1, 865, 1057, 1089, 2818, 1283])
    aod = 0.3 * np.exp(0.5 * field(random, shape, 200)) + random.normal(0, 0.008, shape)
    granule.put("AOD_QA", words | is_water << 3 | (aod > 0.7) << 13, is_seen)
    has_aod = is_seen & (cloud < 5)
    granule.put("Optical_Depth_055", aod, has_aod)
    granule.put("Optical_Depth_047", aod * np.where(is_water, 1.1, 1.35), has_aod)
    uncertainty = 0.02 * np.exp(0.4 * field(random, shape, 20))
    granule.put("AOD_Uncertainty", uncertainty, has_aod & ~is_water)
    granule.put("Column_WV", 3.5 + 0.5 * field(random, shape, 100), is_seen & ~is_water)
    exponent = 0.9 + 0.3 * field(random, shape, 30)
    granule.put("AngstromExp_470-780", exponent, has_aod & is_water)
    granule.put("FineModeFraction", np.where(is_water, exponent / 2, 1), has_aod)
    granule.put("Injection_Height", 2000 * aod, has_aod & ~is_water & (aod > 1.2))
    return granule


def write_tiles(folder, count):
    """One a day, each with about 2.2 million retrievals."""
    originals = [
        dense_tile(np.random.default_rng(n)).write(folder, f".{n}", DEFLATE_LEVEL)
        for n in range(min(count, ORIGINALS))
    ]
    for n in range(count):
        granule = sunlit_tile(FIRST_DAY + timedelta(days=n))
        copy_with(originals[n % ORIGINALS], folder / granule.name, granule, ["cosSZA"])
    for original in originals:
        original.unlink()


def full_swath(random, lat):
    """With every array that a load keeps, and others that it passes over."""
    start = FIRST_DAY + timedelta(hours=11)
    granule = swath_granule(start, (lat, -10), "MOD04_L2", random, MORE_CLOUD)
    shape = granule["Latitude"].shape
    for name in ("Solar_Azimuth", "Sensor_Azimuth"):
        granule.put(name, 100 + 20 * field(random, shape, 400))
    is_water = (granule[DARK_TARGET] > -9999) & (granule["Land_sea_Flag"] == 0)
    is_blue = granule[DEEP_BLUE] > -9999
    for name, low, high, where in (
        ("Angstrom_Exponent_1_Ocean", 0, 1.8, is_water),
        ("Angstrom_Exponent_2_Ocean", 0, 1.2, is_water),
        ("Least_Squares_Error_Ocean", 0, 0.08, is_water),
        ("Fitting_Error_Land", 0, 0.03, (granule[DARK_TARGET] > -9999) & ~is_water),
        ("Deep_Blue_Angstrom_Exponent_Land", 0.2, 1.8, is_blue),
        ("Average_Cloud_Pixel_Distance_Land_Ocean", 0, 30, is_water | is_blue),
    ):
        granule.put(name, random.uniform(low, high, shape), where)
    for n in range(16):
        values = np.where(is_water | is_blue, random.integers(0, 999, (4, *shape)), -9999)
        granule.arrays[f"Unused_{n}"] = modis_sds(values.astype("i2"), 0.001, -9999, (0, 999))
    for array in granule.arrays.values():
        array.attributes |= dict.fromkeys(("long_name", "Parameter_Type", "Note"), "text")
        array.attributes["units"] = "None"
    return granule


def write_swaths(folder, count, per_day=100):
    """Each is moved east or west to where it is mid-morning at its time."""
    swaths = [full_swath(np.random.default_rng(n), 12 + 8 * n) for n in range(ORIGINALS)]
    originals = [swath.write(folder, f".{n}", DEFLATE_LEVEL) for n, swath in enumerate(swaths)]
    for n in range(count):
        minutes = 5 * (288 // per_day) * (n % per_day)
        start, swath = FIRST_DAY + timedelta(n // per_day, minutes=minutes), swaths[n % ORIGINALS]
        lat, lon = swath["Latitude"], (swath["Longitude"] + (660 - minutes) / 4 + 180) % 360 - 180
        granule = mod04_granule(start, lat, lon)
        granule.put("Solar_Zenith", solar_zenith(scan_times(start, len(lat))[:, None], lat, lon))
        moved = ["Longitude", "Scan_Start_Time", "Solar_Zenith"]
        copy_with(originals[n % ORIGINALS], folder / granule.name, granule, moved)
    for original in originals:
        original.unlink()


WRITERS = {"maiac": write_tiles, "mod04": write_swaths}

if __name__ == "__main__":
    WRITERS[sys.argv[1]](Path(sys.argv[2]), *map(int, sys.argv[3:]))
