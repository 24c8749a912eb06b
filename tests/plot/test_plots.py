"""Each picture shows its query's numbers."""

import shutil
from datetime import datetime, timedelta

import numpy as np
import pytest
from matplotlib import colormaps
from PIL import Image, ImageSequence
from pytest import approx

import aodlake
from aodlake.synthetic.aeronet import Observation, aeronet_text
from support.builders import KANSAS, scan, scan_centre, swath
from support.helpers import cli


@pytest.mark.slow_after(1)
@pytest.mark.parametrize(
    ("kind", "ending", "magic"),
    [
        ("map", "png", b"\x89PNG"),
        ("series", "png", b"\x89PNG"),
        ("seasons", "pdf", b"%PDF"),
        ("quality", "svg", b"<?xm"),
        ("validation", "png", b"\x89PNG"),
        ("bias", "png", b"\x89PNG"),
        ("scan", "png", b"\x89PNG"),
        ("cycle", "png", b"\x89PNG"),
        ("map", "gif", b"GIF8"),
    ],
)
def test_each_kind_is_drawn(sample_warehouse, tmp_path, kind, ending, magic):
    path = tmp_path / f"{kind}.{ending}"
    result = cli("plot", kind, "-w", sample_warehouse, "-o", path)
    assert (result.returncode, path.read_bytes()[:4]) == (0, magic), result.stderr
    assert result.stderr.splitlines()[-1].startswith("wrote ")


def test_lines_bars_and_cells_hold_the_numbers(lake):
    lake.load(swath(lat=(10.5, 10.6, 12.5, 12.6), aod=(0.1, 0.3, 0.6, 0.6), qac=(3, 3, 1, 3)))
    lines = {
        line.get_label(): line.get_ydata()[0]
        for line in aodlake.draw("seasons", None, lake.root).axes[1].lines
    }
    assert lines == approx({"all": 0.4, "recommended": 1 / 3, "best": 1 / 3})
    assert [
        bar.get_height() for bar in aodlake.draw("quality", None, lake.root).axes[0].patches
    ] == [75, 25]
    cells = aodlake.draw("map", None, lake.root).axes[0].collections[0]
    assert cells.get_array().tolist() == [0.2, 0.6]
    assert cells.get_paths()[1].get_extents().bounds == (20, 12, 1, 1)


def test_lines_join_only_months_of_the_same_years(lake):
    lake.load(*(swath(datetime(*month, 1)) for month in ((2010, 1), (2010, 2), (2019, 3))))
    combined = aodlake.draw("seasons", None, lake.root).axes[0]
    assert [line.get_label() for line in combined.lines] == ["recommended", "best"]
    np.testing.assert_equal(combined.lines[0].get_xdata(), [1, 2, np.nan, 3, np.nan])


def test_maps_at_the_dateline_and_the_pole(lake):
    lake.load(swath(lat=(0, 0, 75), lon=(175, -175, 90)))
    west, east = aodlake.draw("map", None, lake.root, parameters={"north": 10}).axes[0].get_xlim()
    assert 170 < west < 175 and 185 < east < 190
    polar = aodlake.draw("map", None, lake.root, parameters={"south": 60}).axes[0]
    centre = polar.collections[0].get_paths()[0].vertices[:4].mean(axis=0)
    assert centre == approx([np.tan(np.radians(14.5 / 2)), 0], abs=0.002)


@pytest.mark.slow_after(1)
@pytest.mark.parametrize(
    ("edges", "limits"),
    [
        ((17, 9, 23, 13), (17, 23, 9, 13)),
        ((20.7, 0, -170, 30), (20.7, 190, 0, 30)),  # the cell's centre is west of the edge
        ((0, 55, 30, 70), (0, 30, 55, 70)),
    ],
)
def test_a_map_covers_the_region_asked_for(lake, edges, limits):
    lake.load(swath(lat=(10.5, 60.5), lon=(20.8, 20.8), aod=(0.1, 0.3)))
    region = dict(zip(("west", "south", "east", "north"), edges, strict=True))
    axes = aodlake.draw("map", None, lake.root, parameters=region).axes[0]
    assert (*axes.get_xlim(), *axes.get_ylim()) == limits
    assert axes.collections[0].get_paths()[0].get_extents().x0 == 20


def test_a_map_shows_the_days_behind_each_cell(lake):
    days = [swath(datetime(2020, 1, day), lat=(10.5, 10.6), aod=(0.1, 0.3)) for day in (1, 2, 3)]
    lake.load(*days, swath(datetime(2020, 1, 9), lat=(12.5, 12.6), aod=(0.6, 0.6)))
    means, counts, *_ = aodlake.draw("map", None, lake.root, with_days=True).axes
    assert means.get_title("left").endswith("1 to 3 days a cell")
    assert means.collections[0].get_array().tolist() == [0.2, 0.6]
    assert counts.collections[0].get_array().tolist() == [3, 1]
    figure = aodlake.draw("map", None, lake.root, parameters={"min_days": 2})
    assert figure.axes[0].collections[0].get_array().tolist() == [0.2]
    assert "white: under 2 days" in figure.get_suptitle()


def test_synthetic_data_is_marked_and_statistics_are_shown(sample_warehouse, tmp_path):
    sample_warehouse = shutil.copytree(sample_warehouse, tmp_path / "copy")
    (sample_warehouse / "aodlake.json").write_text('{"format_version": 2, "synthetic": "only"}')
    figure = aodlake.draw(
        "validation", None, sample_warehouse, parameters={"product": "mod04_10km"}
    )
    [stats] = (
        aodlake.query("aeronet_validation", sample_warehouse, product="mod04_10km")
        .df()
        .itertuples()
    )
    assert sum(len(points.get_offsets()) for points in figure.axes[0].collections) == stats.n
    assert f"RMSE = {stats.rmse:.3f}" in figure.axes[0].texts[0].get_text()
    assert any("SYNTHETIC" in text.get_text() for text in figure.texts)


def test_a_map_of_any_period_names_its_dates_and_keeps_to_its_limits(lake):
    lake.load(*(swath(datetime(2020, month, day)) for month, day in ((1, 5), (1, 9), (2, 1))))
    figure = aodlake.draw("map", None, lake.root, parameters={"period": "month"}, limits=(0.1, 2))
    assert [axes.get_title("left") for axes in figure.axes[:2]] == [
        "(a) 2020-01, 6 pixels\n2020-01-05 to 2020-01-09\n2 days a cell",
        "(b) 2020-02, 3 pixels\n2020-02-01",
    ]
    assert figure.axes[0].collections[0].get_clim() == (0.1, 2)


def test_a_pixel_at_the_swaths_edge_is_drawn_48_by_20_km(lake):
    granule = swath(lat=0.003, lon=20.003)
    granule.put("Sensor_Zenith", 65.4)
    granule.put("Sensor_Azimuth", 90)
    lake.load(granule)
    figure = aodlake.draw("map", None, lake.root, parameters={"resolution": 0.01})
    corners = np.vstack([path.vertices for path in figure.axes[0].collections[0].get_paths()])
    assert np.ptp(corners, axis=0) * 111.2 == approx([48, 20], rel=0.12)


@pytest.mark.slow
def test_a_series_breaks_at_gaps_and_shows_its_trend(lake):
    days = [datetime(year, month, 1) for year in range(2010, 2015) for month in (6, 7)]
    lake.load(*(swath(day, 0.1 + (day.year - 2010) / 50) for day in days))
    for where in ({}, {"lat": 11, "lon": 20, "period": "day"}):
        axes = aodlake.draw("series", None, lake.root, parameters=where).axes[0]
        means, trend = axes.lines
        assert np.isnan(means.get_ydata()).sum() == (9 if where else 4)
        assert "+0.200 per decade" in means.get_label()
        assert trend.get_ydata() == approx([0.1, 0.18], abs=0.002)


def test_a_series_follows_the_mean_of_trends_and_shows_its_days(lake):
    days = {1: 0.1, 2: 0.7}
    lake.load(*(swath(datetime(2020, 6, 1, 9, 5 * n), 0.1) for n in (1, 2)))
    lake.load(*(swath(datetime(2020, 6, day), aod) for day, aod in days.items()))
    figure = aodlake.draw("series", None, lake.root)
    [strip] = figure.axes[0].child_axes
    assert figure.axes[0].lines[0].get_ydata() == approx([0.4])
    assert "(aod_daily_mean)" in figure.get_suptitle()
    assert (strip.get_ylabel(), [bar.get_height() for bar in strip.patches]) == ("Days", [2])
    figure = aodlake.draw("series", None, lake.root, parameters={"statistic": "aod_mean"})
    assert figure.axes[0].lines[0].get_ydata() == approx([0.25])


def test_a_scan_shows_each_pixel_where_it_is(lake):
    aod = np.arange(12).reshape(3, 4) / 10
    lake.load(scan(aod), scan([[3.0]], minutes=5))
    axes = aodlake.draw("scan", None, lake.root).axes[0]
    [image] = axes.images
    west, east, south, north = image.get_extent()
    lat, lon = scan_centre(*(np.indices((3, 4)) + np.reshape(KANSAS, (2, 1, 1))))
    dots = image.get_array()
    up, across = (lat - south) / (north - south), (lon - west) / (east - west)
    found = dots[(up * len(dots)).astype(int), (across * len(dots)).astype(int)]
    assert found.filled(-1) == approx(aod, abs=1e-4) and dots.mask[0, 0]
    assert "2020-01-15 18:02:18 UTC" in axes.get_title("left")


def test_the_daily_cycle_is_not_the_sampling(lake):
    # The AOD rises by 0.1 an hour everywhere, but the hazy place clears only at the second hour.
    hazy = (KANSAS[0] + 50, KANSAS[1] + 20)
    lake.add(*(scan([[0.1 + n / 10]], minutes=60 * n) for n in range(3)))
    lake.load(*(scan([[1.1 + n / 10]], minutes=60 * n + 5, first=hazy) for n in (1, 2)))
    sampled, paired = aodlake.draw("cycle", None, lake.root).axes[0].lines
    assert sampled.get_xdata().tolist() == [11.5, 12.5, 13.5]  # 18:02 UTC at 97 W is 11:34
    assert sampled.get_ydata() == approx([0.1, 0.7, 0.8], abs=1e-4)
    assert paired.get_ydata()[1:] == approx([0.5, 0.6, 0.7], abs=1e-4)
    lat, lon = scan_centre(*KANSAS)
    at_one = aodlake.query("daily_cycle", lake.root, lat=lat, lon=lon).df()
    assert at_one.aod_paired.tolist() == approx([0.1, 0.2, 0.3], abs=1e-4)
    finest = aodlake.query("daily_cycle", lake.root, resolution=1e-12).df()
    assert finest.aod_paired.tolist() == approx([0.5, 0.6, 0.7], abs=1e-4)


@pytest.mark.filterwarnings("ignore::aodlake.AnalysisWarning")
def test_validation_invents_no_envelope(lake):
    times = (datetime(2020, 1, 15, 18) + timedelta(minutes=n) for n in (0, 5))
    site = (Observation("A", *scan_centre(*KANSAS), time, 0.25) for time in times)
    (lake.inbox / "a.lev20").write_text(aeronet_text(site))
    lake.load(scan())
    [text] = aodlake.draw("validation", None, lake.root).axes[0].texts
    assert "bias = -0.050" in text.get_text() and "no expected error" in text.get_text()


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("kind", ["scan", "map"])
def test_an_animation_has_a_frame_for_each_time_on_one_scale(lake, tmp_path, kind):
    values = (0.2, 0.8, 0.5)
    lake.load(*(scan(np.full((9, 9), aod), minutes=60 * n) for n, aod in enumerate(values)))
    given = {"period": "hour"} | ({"resolution": 0.05} if kind == "map" else {})
    figure = aodlake.draw(kind, tmp_path / "a.gif", lake.root, parameters=given, limits=(0, 1))
    assert "2020-01-15 20:00 UTC" in figure.axes[0].get_title("left")
    with Image.open(tmp_path / "a.gif") as film:
        assert b"aodlake" in film.info["comment"]
        frames = [np.array(each.convert("RGB"), int) for each in ImageSequence.Iterator(film)]
    for frame, aod in zip(frames, values, strict=True):
        dots = frame.reshape(-1, 3)
        commonest = np.median(dots[np.ptp(dots, axis=1) > 40], axis=0)
        assert commonest == approx(colormaps["viridis"](aod, bytes=True)[:3], abs=8)
    with pytest.raises(aodlake.UsageError, match="animation"):
        aodlake.draw("series", tmp_path / "b.gif", lake.root)


def test_only_a_season_is_called_one(lake):
    lake.load(swath())
    for period, name in (("hour", "period"), ("month", "period"), ("season", "season")):
        columns = aodlake.query("seasonal_map", lake.root, period=period).columns
        assert {"period", "season"} & set(columns) == {name}


def test_viewing_angles_are_shares_of_each_month(lake):
    granule = swath(lat=(70, 71, 72, 73))
    granule.put("Sensor_Zenith", np.array([[5], [8], [9], [44]]))
    lake.load(granule)
    axes = aodlake.draw("angles", None, lake.root).axes[0]
    assert [(bar.get_center()[0], bar.get_height()) for bar in axes.patches] == [(1, 75), (1, 25)]


def test_an_evening_scan_is_drawn_for_its_local_day(lake):
    lake.load(scan(minutes=6 * 60))  # a minute past midnight UTC
    figure = aodlake.draw("scan", None, lake.root, start="2020-01-15", end="2020-01-15")
    assert "2020-01-16 00:0" in figure.axes[0].get_title("left")
