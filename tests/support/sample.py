"""Seeded inputs with the variety of the real granules, so that value checks run in any clone."""

from datetime import date, datetime, timedelta

import numpy as np

from aodlake.synthetic.aeronet import Observation, aeronet_text
from aodlake.synthetic.modis import COMBINED, DARK_TARGET, DEEP_BLUE
from aodlake.synthetic.synaer import write_synaer
from support.builders import orbit, scan, swath, tile, track, viirs

CELLS = 300
ARCTIC_CELLS = 40  # of the swath at 60 N
SITE = (45.5, 5.5)
VISIT = datetime(2020, 1, 15, 13)  # when a swath, the lidar and the site all see the same air


def random_swath(random, start, centre, short_name="MOD04_L2", spread=1.5):
    """Both algorithms at every score, and a combined field that keeps only some of them."""
    lat = centre[0] + random.uniform(-spread, spread, CELLS)
    if centre[0] == 60:
        lat = 60 + np.where(np.arange(CELLS) < ARCTIC_CELLS, 1, -1) * random.uniform(0.1, 2, CELLS)
    lon = (centre[1] + random.uniform(-spread, spread, CELLS) + 180) % 360 - 180
    aod, qac = random.uniform(-0.05, 1.2, CELLS), random.integers(0, 4, CELLS)
    granule = swath(start, aod, lat, lon, qac, short_name=short_name)

    def each(low, high):
        return random.integers(low, high, (CELLS, 1))

    granule["Land_sea_Flag"][:] = each(0, 3)
    granule.put("Solar_Zenith", each(100, 800) / 10)
    granule.put("Sensor_Zenith", each(0, 650) / 10)
    granule["Number_Pixels_Used_Land"][0] = each(12, 80)
    granule["Quality_Assurance_Land"][..., 1] = each(0, 13)
    granule["Quality_Assurance_Ocean"][..., 1] = each(0, 15) * 16
    if COMBINED in granule.arrays:
        is_blue = (granule["Land_sea_Flag"] > 0) & (each(0, 4) > 0)
        granule.put(DEEP_BLUE, granule[DARK_TARGET].clip(0) / 900 + each(0, 90) / 1000, is_blue)
        granule.put(f"{DEEP_BLUE}_QA_Flag", each(1, 4), is_blue)
        granule.put("Deep_Blue_Number_Pixels_Used_550_Land", each(10, 100), is_blue)
        granule[COMBINED][(qac == 0)[:, None] & (lat < 60)[:, None]] = -9999
    return granule


def random_tile(random, day, name):
    granule = tile(day, name, layers=2, size=40)
    shape = granule["AOD_QA"].shape
    granule.put("Optical_Depth_055", random.uniform(0, 2, shape))
    granule["Optical_Depth_055"][random.random(shape) < 0.2] = -28672
    words = random.choice([1, 1, 1, 865, 1057, 1089, 2818, 1793], shape)
    granule["AOD_QA"][:] = (
        words | random.integers(0, 2, shape) << 3 | random.integers(0, 3, shape) << 13
    )
    granule.put("Injection_Height", random.integers(200, 3000, shape), random.random(shape) < 0.05)
    return granule


def write_sample(folder):
    random = np.random.default_rng(0)
    granules = [
        random_swath(random, datetime(2001, 1, 1, 2), (10, 122)),
        random_swath(random, datetime(2001, 1, 2, 2), (11, 122)),
        random_swath(random, datetime(2001, 1, 2, 5), (11, 123), "MYD04_L2"),
        random_swath(random, datetime(2010, 5, 31, 14), (-10, -68), "MOD04_3K"),
        random_swath(random, datetime(2010, 9, 1, 14), (-10, -68), "MYD04_3K"),
        random_swath(random, datetime(2016, 12, 31, 0), (40, 180)),
        random_swath(random, datetime(2017, 7, 29, 19), (60, -120)),
        random_swath(random, datetime(2017, 8, 5, 19), (50, -120), "MYD04_L2"),
        random_swath(random, VISIT, SITE, spread=0.4),
        random_tile(random, date(2026, 3, 29), "h28v08"),
        random_tile(random, date(2026, 3, 30), "h29v07"),
        track(range(60), start=VISIT, lat=SITE[0] - 0.6, lon=SITE[1]),
    ]
    for minutes, short_name in ((0, "ABI-L2-AODC"), (5, "ABI-L2-AODC"), (0, "ABI-L2-AODF")):
        aod, dqf = np.random.default_rng(minutes).uniform(-0.05, 3, (2, 12, 15))
        granules.append(
            scan(np.where(aod < 2, aod, np.nan), dqf.astype(int), minutes, short_name=short_name)
        )
    aod, score, surface = np.random.default_rng(1).uniform(0, 1, (3, 15, 12))
    is_land = surface < 0.6
    score = np.where(is_land, 1 + 3 * score, np.where(score < 0.4, 1, 3)).astype(int)
    granules.append(viirs(aod, score, is_land, VISIT + timedelta(minutes=12), (45.15, 5.2)))
    for granule in granules:
        granule.write(folder)
    values = {"category": np.arange(42) % 7, "pixel_type": random.integers(0, 3, 42)}
    write_synaer(
        folder, 28089, orbit(pixels=42, values=values | {"pm10": random.uniform(20, 90, 42)})
    )
    times = [VISIT + timedelta(days=day, minutes=m) for day in (0, 31) for m in (-5, 5, 15)]
    (folder / "site.lev20").write_text(aeronet_text(Observation("A", *SITE, t, 0.4) for t in times))
