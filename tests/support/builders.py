"""Small synthetic granules and downloads."""

from datetime import date, datetime, time, timedelta

import numpy as np
import pyproj

from aodlake.synthetic.aeronet import Observation, aeronet_text
from aodlake.synthetic.caliop import caliop_granule
from aodlake.synthetic.goes import goes_scan
from aodlake.synthetic.modis import COMBINED, DARK_TARGET, maiac_granule, mod04_granule
from aodlake.synthetic.synaer import aerocloud
from aodlake.synthetic.viirs import viirs_granule

DAY = date(2020, 1, 15)


NOON = datetime(2020, 1, 15, 12)


def swath(start=NOON, aod=0.2, lat=(10, 11, 12), lon=20, qac=3, water=False, **identity):
    """A MOD04 granule with a row of one cell for each position."""
    lat, lon = (axis[:, None] for axis in np.broadcast_arrays(np.atleast_1d(lat), lon))
    granule = mod04_granule(start, lat.astype(float), lon.astype(float), **identity)

    def put(name, values):
        granule.put(name, np.reshape(values, (-1, 1)))

    put(DARK_TARGET, aod)
    put("Land_Ocean_Quality_Flag", qac)
    put("Land_sea_Flag", np.logical_not(water))
    put("Solar_Zenith", 30)
    put("Sensor_Zenith", 10)
    if COMBINED in granule.arrays:
        put(COMBINED, aod)
        put(f"{COMBINED}_QA_Flag", qac)
        put(f"{COMBINED}_Algorithm_Flag", 0)
    return granule


def tile(day=DAY, name="h18v04", aod=0.2, layers=1, size=10, **identity):
    """A MAIAC granule whose every pixel is a best-quality retrieval."""
    stamps = [(datetime.combine(day, time(n + 4)), "TA"[n % 2]) for n in range(layers)]
    granule = maiac_granule(day, name, stamps, size=size, **identity)
    granule.put("Optical_Depth_055", aod)
    granule["AOD_QA"][:] = 1
    return granule


def track(columns, aod=0.12, subset=False, lat=0, lon=0.0, start=NOON, **options):
    steps = np.array(columns)
    times = np.datetime64(start, "us") + steps * np.timedelta64(744, "ms")
    granule = caliop_granule(
        start, times, lat + steps / 50, lon + steps * 0.0, np.full(len(steps), aod), **options
    )
    if subset:
        granule.attributes["Subsetter_source"] = f"{granule.name} "
        granule.name = f"order_{steps[0]}.hdf"
    return granule


def orbit(start=datetime(2007, 7, 15, 9, 30), pixels=5, lon=11.0, **options):
    times = np.datetime64(start) + np.arange(pixels) * np.timedelta64(20, "s")
    return aerocloud(times, 48 - np.arange(pixels) / 4, np.full(pixels, lon), **options)


def download(days, aod=0.1, level="2.0", site="A", lat=1):
    """AERONET text with an observation on each of these days after NOON."""
    times = (NOON + timedelta(days=day) for day in days)
    return aeronet_text([Observation(site, lat, 1, moment, aod) for moment in times], level)


def minutes(count, **options):
    """A swath so many minutes after NOON."""
    return swath(NOON + timedelta(minutes=count), **options)


def patch(aod, row=600, column=0, day=DAY, name="h18v04", **identity):
    """A full-size MAIAC tile with AOD, by layer, row and column, only from this row and column on."""
    aod = np.asarray(aod, float)
    granule = tile(day, name, layers=len(aod), size=1200, **identity)
    granule["Optical_Depth_055"][:] = -28672
    stored = np.where(np.isnan(aod), -28672, np.rint(1000 * aod))
    granule["Optical_Depth_055"][:, row : row + aod.shape[1], column : column + aod.shape[2]] = (
        stored
    )
    return granule


def centre(row, column, name="h18v04"):
    """The latitude and longitude of a MAIAC pixel's centre. Tiles are 10 degrees of arc."""
    lat = 90 - 10 * int(name[4:]) - (row + 0.5) / 120
    return lat, (10 * int(name[1:3]) - 180 + (column + 0.5) / 120) / np.cos(np.radians(lat))


SCAN_START = datetime(2020, 1, 15, 18, 1)
KANSAS = (900, 1800)  # a row and a column of GOES-East's full disk


def scan(aod=((0.2,) * 3,) * 3, dqf=0, minutes=0, first=KANSAS, start=SCAN_START, **identity):
    """A GOES scan with this AOD by row and column, so many minutes after `start`."""
    start += timedelta(minutes=minutes)
    return goes_scan(start, np.array(aod, float), np.array(dqf), first, **identity)


def scan_centre(row, column, satellite_lon=-75):
    """The latitude and longitude of a pixel of GOES's full disk."""
    height = 35786023
    seen = pyproj.Proj(proj="geos", lon_0=satellite_lon, h=height, sweep="x", ellps="GRS80")
    x, y = (column - 2711.5) * 56e-6 * height, (2711.5 - row) * 56e-6 * height
    return seen(x, y, inverse=True)[::-1]


VIIRS_START = datetime(2020, 1, 15, 12)


def viirs(aod=((0.2,) * 3,) * 2, qa=3, is_land=True, start=VIIRS_START, at=(45.5, 5.5), **options):
    """A VIIRS granule with this AOD by row and column, 0.05 degree apart. `land` or `ocean` may differ."""
    aod = np.array(aod, float)
    rows, columns = np.indices(aod.shape)
    options.setdefault("land", (np.where(is_land, aod, np.nan), qa))
    options.setdefault("ocean", (np.where(is_land, np.nan, aod), qa))
    return viirs_granule(start, at[0] + rows / 20, at[1] + columns / 20, is_land, **options)


def epa_daily(rows):
    """EPA's daily download, from rows of day, site, instrument, PM2.5, latitude and longitude."""
    header = "Date,Source,Site ID,POC,Daily Mean PM2.5 Concentration,Site Latitude,Site Longitude\n"
    return header + "".join(
        f"{day:%m/%d/%Y},AQS,{','.join(map(str, rest))}\n" for day, *rest in rows
    )
