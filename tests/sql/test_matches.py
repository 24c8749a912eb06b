"""Matching against the ground and the lidar, compared with brute force."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from pytest import approx

import aodlake
from aodlake.synthetic.aeronet import Observation, aeronet_text
from aodlake.synthetic.caliop import CLOUD, caliop_granule
from aodlake.synthetic.modis import COMBINED
from support.builders import NOON, swath, tile
from support.helpers import cli, haversine_km, one

PLACES = [(10.0, 179.95), (-33.0, -179.99), (89.9, 40.0), (-90.0, 0.0), (71.0, 0.0), (0.0, 0.0)]
MIDNIGHT = datetime(2020, 1, 1)


def scatter(random, each, spread_km):
    """Points around every place, in any direction, by turning a unit vector."""
    lat, lon = np.radians(np.repeat(PLACES, each, axis=0)).T
    vectors = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    x, y, z = vectors + random.normal(0, spread_km / 6371, vectors.shape)
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def overpasses(random, radius):
    """Two granules that meet at midnight on 31 December, and one an orbit later, for each satellite."""
    for minutes in (-5, 0, 100):
        for short_name in ("MOD04_L2", "MYD04_L2"):
            lat, lon = scatter(random, 12, radius)
            values = {
                "aod": random.uniform(-0.05, 1, len(lat)),
                "qac": random.integers(1, 4, len(lat)),
            }
            yield swath(
                MIDNIGHT + timedelta(minutes=minutes),
                lat=lat,
                lon=lon,
                short_name=short_name,
                **values,
            )


def write_sites(lake, observations, name="sites.lev20", **options):
    (lake.inbox / name).write_text(aeronet_text(observations, **options))


@pytest.mark.slow_after(1)
@pytest.mark.parametrize(
    ("seed", "radius", "window"), [(0, 25, 30), (1, 7.5, 10), (2, 120, 55), (3, 0.5, 3)]
)
def test_aeronet_matches_equal_brute_force(lake, seed, radius, window):
    random = np.random.default_rng(seed)
    write_sites(
        lake,
        [
            Observation(
                f"Site_{n}",
                *place,
                MIDNIGHT + timedelta(seconds=int(second)),
                random.uniform(0.1, 1),
            )
            for n, place in enumerate(PLACES)
            for second in random.choice(np.arange(-4000, 10000), 1000 // window // 2, replace=False)
        ],
    )
    connection = lake.filled(*overpasses(random, radius))
    pixels, ground = (
        connection.sql("from aod where is_best").df(),
        connection.sql("from aeronet").df(),
    )
    wanted = []
    for (site, lat, lon), own in ground.groupby(["site", "lat", "lon"]):
        near = pixels[haversine_km(pixels.lat, pixels.lon, lat, lon) <= radius]
        for (platform, _), seen in near.groupby(
            ["platform", near.observed_at > MIDNIGHT + timedelta(hours=1)]
        ):
            close = own[
                (own.observed_at - seen.observed_at.mean()).abs() <= timedelta(minutes=window)
            ]
            if len(seen) >= 2 and len(close) >= 2:
                means = approx(seen.aod_550.mean()), approx(close.aod_550.mean())
                wanted.append((site, platform, len(seen), len(close), *means))
    got = connection.sql(f"""
        select site, platform, n_pixels, n_observations, satellite_aod, aeronet_aod
        from aeronet_matches(radius_km := {radius}, window_minutes := {window}, quality := 'best', min_pixels := 2)
        order by site, platform, observed_at""")
    assert len(wanted) > 5 and got.fetchall() == wanted
    losses = connection.sql(f"from aeronet_losses({radius}, {window}, 'best', 2)").df()
    assert losses.n_overpasses.iloc[-1] == len(wanted)
    assert (losses.n_sites.sum(), losses.n_observations.sum()) == (len(PLACES), len(ground))


@pytest.mark.slow_after(1)
@pytest.mark.parametrize(("seed", "radius", "window"), [(0, 10, 30), (1, 3, 4), (2, 150, 120)])
def test_caliop_matches_equal_brute_force(lake, seed, radius, window):
    random = np.random.default_rng(seed)
    lat, lon = scatter(random, 30, 1.5 * radius)
    seconds = np.sort(
        random.choice(np.arange(-120 * window, 120 * window), len(lat), replace=False)
    )
    times = np.datetime64(MIDNIGHT, "us") + seconds * np.timedelta64(1, "s")
    lidar = caliop_granule(times[0].item(), times, lat, lon, random.uniform(0.01, 0.5, len(lat)))
    connection = lake.filled(lidar, *overpasses(random, radius))
    pixels, wanted = connection.sql("from aod").df(), []
    for column in connection.sql("from caliop order by row_index").df().itertuples():
        timely = pixels[
            (pixels.observed_at - column.observed_at).abs() <= timedelta(minutes=window)
        ]
        distances = haversine_km(timely.lat, timely.lon, column.lat, column.lon)
        if len(timely) and distances.min() <= radius:
            aod = timely.aod_550.iloc[distances.argmin()]
            mean = (aod + column.aod_532) / 2
            relative = approx((aod - column.aod_532) / mean) if mean > 0 else None
            wanted.append((column.row_index, aod, approx(distances.min(), abs=1e-6), relative))
    got = connection.sql(f"""
        select row_index, satellite_aod, distance_km, relative_difference
        from caliop_matches(radius_km := {radius}, window_minutes := {window}) order by row_index""")
    assert 10 < len(wanted) < len(lat) and got.fetchall() == wanted


def test_a_planted_bias_is_recovered(lake):
    zenith = np.tile(np.linspace(10, 80, 100), 3)
    qac, water = np.repeat([1, 3, 3], 100), np.repeat([True, True, False], 100)
    relative = np.where(qac == 1, 0.6 - 1.32 * zenith / 90, np.where(water, 0, zenith / 900))
    lat = np.arange(300) / 5
    granule = swath(lat=lat, aod=0.8 * (2 + relative) / (2 - relative), qac=qac, water=water)
    granule.put("Solar_Zenith", zenith[:, None])
    times = np.datetime64(NOON, "us") + np.arange(300) * np.timedelta64(1, "s")
    lidar = caliop_granule(NOON, times, lat, lat * 0 + 20, np.full(300, 0.8))
    lidar["Atmospheric_Volume_Description"][0, 300] = CLOUD
    lidar["CAD_Score"][1, 370] = -5
    connection = lake.filled(granule, lidar)
    bins = aodlake.query("caliop_bias", lake.root, bin_degrees=10, algorithm="dark_target").df()
    changes = bins.groupby(["surface", "qac"]).change_0_to_90_percent.first().to_dict()
    planted = {
        ("all", 1): -132,
        ("all", 3): 5,
        ("land", 3): 10,
        ("ocean", 1): -132,
        ("ocean", 3): 0,
    }
    assert changes == approx(planted, abs=0.1)
    row = bins.query("surface == 'ocean' and qac == 1 and solar_zenith_from == 40").iloc[0]
    inside = (qac == 1) & (zenith >= 40) & (zenith < 50)
    assert (row.n_matches, row.difference_percent) == (
        inside.sum(),
        approx(100 * relative[inside].mean(), abs=0.05),
    )
    counts = [
        one(connection, f"select count(*) from caliop_matches({a})")
        for a in ("", "cloud_free := false", "screened := false")
    ]
    assert counts == [298, 299, 299]
    [month] = aodlake.query("caliop_by_month", lake.root, algorithm="combined").df().itertuples()
    satellite = (0.8 * (2 + relative) / (2 - relative))[2:].mean()
    assert (month.month, month.caliop_aod, month.satellite_aod) == approx(
        (1, 0.8, satellite), abs=1e-4
    )


@pytest.mark.slow
def test_envelopes_statistics_and_what_never_matches(lake):
    satellite = np.array([0.28, 0.281, 0.16, 0.159, 0.29, 0.5])
    ground = np.array([0.2, 0.2, 0.2, 0.2, 0.2, 0.45])
    granule = swath(
        lat=np.repeat(range(6), 3),
        aod=np.repeat(satellite, 3),
        water=np.repeat([0, 0, 1, 1, 0, 0], 3),
    )
    granule[f"{COMBINED}_Algorithm_Flag"][12:15] = 1
    times = [NOON + timedelta(minutes=minutes) for minutes in (-10, 10)]
    write_sites(
        lake, [Observation(f"S{n}", n, 20, t, ground[n], 0) for n in range(6) for t in times]
    )
    write_sites(
        lake, [Observation("Daily", 0, 20, t, 0.2) for t in times], "daily.lev20", daily=True
    )
    write_sites(lake, [Observation("Raw", 0, 20, t, 0.2) for t in times], "raw.lev10", level="1.0")
    write_sites(lake, [Observation("S0", 0.001, 20, NOON + timedelta(days=9), 0.2)], "moved.lev20")
    connection = lake.filled(granule)
    land, ocean = "dark_target_land_10km", "dark_target_ocean"
    assert connection.sql(
        "select envelope, is_within_envelope from aeronet_matches()"
    ).fetchall() == [
        *(
            (land, True),
            (land, False),
            (ocean, True),
            (ocean, False),
            ("deep_blue", True),
            (land, True),
        ),
    ]
    assert (
        one(
            connection,
            "select count(*) from aeronet_matches(min_level := 1, min_observations := 1)",
        )
        == 7
    )
    [stats] = aodlake.query("aeronet_validation", lake.root).df().itertuples()
    error = satellite - ground
    assert (stats.n, stats.bias, stats.rmse, stats.share_within_envelope) == approx(
        (6, error.mean(), np.sqrt((error**2).mean()), 4 / 6)
    )
    assert (stats.r, stats.slope, stats.intercept) == approx(
        (np.corrcoef(ground, satellite)[0, 1], *np.polyfit(ground, satellite, 1))
    )
    by_site = aodlake.query("aeronet_validation", lake.root, by="site").df()
    assert by_site.bias.tolist() == approx(error) and by_site.r.isna().all()
    pairs = aodlake.query("aeronet_pairs", lake.root).df()
    assert pairs.satellite_aod.tolist() == approx(satellite) and pairs.rmse.tolist() == approx(
        [stats.rmse] * 6
    )


@pytest.mark.slow
def test_each_condition_says_what_it_removed(lake):
    def site(name, lat, minutes=(-10, 10), **options):
        times = [NOON + timedelta(minutes=each) for each in minutes]
        write_sites(lake, [Observation(name, lat, 20, t, 0.2) for t in times], name, **options)

    site("daily", 0, [0], daily=True)
    site("raw", 1, level="1.0")
    site("far", 50)
    site("poor", 2)
    site("timeless", 3)
    site("thin", 4)
    site("late", 5, [40, 50, 60])
    site("once", 6, [0, 100])
    site("good", 7, [-10, 0, 10, 200])
    lat = np.repeat(range(8), [3, 3, 3, 3, 2, 3, 3, 3])
    granule = swath(lat=lat, qac=np.where(lat == 2, 1, 3))
    granule["Scan_Start_Time"][lat == 3] = -999
    losses = lake.filled(granule).sql(
        "select * exclude (outcome) from aeronet_losses(quality := 'best')"
    )
    assert losses.fetchall() == [
        *((1, 1, 1, 1), (2, 1, 1, 2), (3, 0, 0, 0), (4, 1, 0, 2), (5, 1, 1, 2)),
        *((6, 1, 1, 2), (7, 1, 1, 2), (8, 1, 1, 5), (9, 1, 1, 1), (10, 1, 1, 3)),
    ]
    said = cli("query", "aeronet_validation", "-p", "quality=best", "-w", lake.root).stderr
    assert said.splitlines()[:2] == [
        "warning: matched 1 site, 1 overpass and 3 observations, and left out:",
        "  daily means, which have no time to match: 1 site, 1 overpass and 1 observation",
    ]
    hints = [
        cli("sql", f"from aeronet_matches(min_pixels := {n})", "-w", lake.root) for n in (3, 9)
    ]
    assert ["aeronet_losses" in hint.stderr for hint in hints] == [False, True]


def test_a_pixel_under_many_lidar_columns_counts_once(lake):
    times = np.datetime64(NOON, "us") + np.arange(5) * np.timedelta64(1, "s")
    lat = np.array([0, 0.01, 0.02, 1, 9])
    lidar = caliop_granule(NOON, times, lat, lat * 0 + 20, np.full(5, 0.2))
    granule = swath(lat=(0, 1), aod=(0.2, 0.6), qac=0)
    granule[COMBINED][:] = -9999
    lake.load(granule, lidar)
    with pytest.warns(aodlake.AnalysisWarning, match="10 km and 30 minutes: 1 lidar column"):
        row = aodlake.query("caliop_bias", lake.root).df().iloc[0]
    assert (row.algorithm, row.qac, row.n_matches, row.n_pixels) == ("dark_target", 0, 4, 2)
    assert (row.difference_percent, row.standard_error) == approx((50, 50), abs=0.01)


def test_the_real_rio_branco_file_matches_nothing(real):
    assert (
        one(real, "select count(*) from aeronet where site = 'Rio_Branco' and date = '2010-01-31'")
        == 1
    )
    generous = "radius_km := 300, window_minutes := 600, quality := 'all', min_pixels := 1, min_observations := 1"
    assert (
        real.sql("from aeronet_matches()").fetchall()
        == real.sql(f"from aeronet_matches({generous})").fetchall()
        == []
    )


def test_a_site_is_matched_with_a_box_of_native_pixels(lake):
    granule, numbers = tile(size=1200), np.arange(1, 26).reshape(5, 5) ** 2
    granule["Optical_Depth_055"][:] = -28672
    granule["Optical_Depth_055"][0, 598:603, 8:13] = numbers
    lat = 50 - 600.5 / 120
    lon = 10.5 / 120 / np.cos(np.radians(lat))
    times = [datetime(2020, 1, 15, 4, minute) for minute in (1, 9)]
    write_sites(
        lake, [Observation(s, lat, x, t, 0.2) for s, x in (("A", lon), ("B", 1)) for t in times]
    )
    connection = lake.filled(granule, swath(times[0], lat=[lat] * 3, lon=lon))
    query = "select site, product, n_pixels, satellite_aod from aeronet_matches(box_pixels := 3)"
    assert connection.sql(query).fetchall() == [
        ("A", "maiac", 9, approx(numbers[1:4, 1:4].mean() / 1000))
    ]
    with pytest.warns(aodlake.AnalysisWarning, match="no selected pixel in the box: 1 site"):
        [row] = (
            aodlake.query("aeronet_validation", lake.root, box_pixels=1, min_pixels=1)
            .df()
            .itertuples()
        )
    assert (row.n, row.bias) == (1, approx(0.169 - 0.2, abs=1e-3))
