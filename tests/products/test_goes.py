"""GOES scans: synthetic ones for each trap, and the real ones against others' answers."""

from datetime import datetime, timedelta

import duckdb
import numpy as np
import pandas as pd
import pyproj
import pytest
from pytest import approx

import aodlake
from aodlake.products.goes.fixed_grid import Grid, Projection, positions
from aodlake.products.solar import solar_zenith
from support.builders import KANSAS, SCAN_START, scan, scan_centre
from support.helpers import one, records

STEP = 7.706e-05  # of the stored AOD


@pytest.mark.parametrize(("lon", "sweep"), [(-75.0, "x"), (-137.0, "x"), (140.7, "y")])
def test_positions_are_pyprojs_over_the_whole_disk(lon, sweep):
    angles = np.linspace(-0.16, 0.16, 200)
    found = positions(Grid(Projection(lon, sweep=sweep), tuple(angles), tuple(-angles)))
    seen = pyproj.Proj(proj="geos", lon_0=lon, h=35786023, sweep=sweep, ellps="GRS80")
    x, y = np.meshgrid(angles * 35786023, -angles * 35786023)
    wanted = np.array(seen(x.ravel(), y.ravel(), inverse=True))[::-1]
    np.testing.assert_allclose(found, np.where(np.isinf(wanted), np.nan, wanted), 0, 2**-16)


def test_every_expected_figure(scans, scans_warehouse):
    connection, expected = aodlake.connect(scans_warehouse), pd.read_csv(scans / "expected.csv")
    totals = connection.sql("""
        select granule_id || '.nc' as file, dqf_code, count(aod_550) as n, count(*) - n as beyond,
            avg(aod_550) as mean, max(observed_at) as time
        from goes group by all""").df()
    assert len(expected) == 17
    for _, row in expected.iterrows():
        own = totals[totals.file == row.file].set_index("dqf_code")
        assert [own.n.get(code, 0) for code in range(3)] == [row[f"n_dqf{n}"] for n in range(3)]
        assert own.beyond.sum() == row.out_of_range_dqf2
        start, end = (pd.Timestamp(text).tz_localize(None) for text in (row.start, row.end))
        for code, found in own.iterrows():
            assert found["mean"] == approx(row[f"mean_dqf{code}"], abs=2e-7)
            assert abs(found.time - (start + (end - start) / 2)) < timedelta(seconds=1)
    names = {"row": "row_index", "col": "col_index", "lat": "lat", "lon": "lon"}
    names |= {"aod": "aod_550", "dqf": "dqf_code"}
    points = pd.concat(
        expected.rename(columns={f"p{n}_{k}": v for k, v in names.items()})[
            ["file", *names.values()]
        ]
        for n in (1, 2, 3)
    ).dropna()
    connection.register("points", points)
    worst = connection.sql("""
        select count(*), max(abs(g.lat - p.lat)), max(abs(g.lon - p.lon)),
            max(abs(g.aod_550 - p.aod_550)), max(abs(g.dqf_code - p.dqf_code))
        from goes g join points p using (row_index, col_index) where file = granule_id || '.nc'
    """).fetchall()[0]
    assert worst[:3] == approx((48, 0, 0), abs=1e-4) and worst[3:] == approx((0, 0), abs=1e-6)


def test_values_over_32767_are_high_and_those_beyond_the_range_are_no_aod(lake):
    granule = scan([[-0.05, 3.5, 4.999, 0, np.nan]], [[2, 0, 1, 2, 0]])
    granule["AOD"][0, 3] = -4  # 65532
    lake.load(granule)
    query = "select aod_550, dqf, is_best, is_recommended from goes order by col_index"
    assert lake.rows(query) == [
        (approx(-0.05), "low", False, False),
        (approx(3.5, abs=STEP), "high", True, True),
        (approx(4.999, abs=STEP), "medium", False, True),
        (None, "low", False, False),
    ]
    assert lake.rows("select count(*) from aod") == [(3,)]
    assert lake.rows("select n_pixels from daily(quality := 'all')") == [(3,)]


def test_packing_and_codes_are_the_files_own(lake):
    later, early = scan([[0, 0]]), scan([[0.1, 0.1]], [[0, 1]], minutes=5)
    later.arrays["AOD"].values = np.array([[40000, 65000]], np.uint16)
    later.arrays["AOD"].attributes = {
        **{"_FillValue": np.uint16(65535), "valid_range": np.array([0, 60000], np.uint16)},
        **{"scale_factor": np.float32(1e-4), "add_offset": np.float32(-0.1)},
    }
    early.arrays["DQF"].attributes |= {
        "flag_values": np.array([0, 1], np.int8),
        "flag_meanings": "good_retrieval_qf bad_retrieval_qf",
    }
    lake.load(later, early)
    assert lake.rows("select round(aod_550, 3), dqf from goes order by observed_at, col_index") == [
        *((3.9, "high"), (None, "high"), (0.1, "high"), (0.1, "low"))
    ]


def test_positions_across_the_dateline_and_past_the_limb(lake):
    west = scan(np.full((1, 1200), 0.2), first=(1500, 0), platform="goes17")
    found = lake.filled(west).sql("select col_index, lat, lon from goes order by 1").df()
    lat, lon = scan_centre(np.full(1200, 1500), np.arange(1200), -137)
    assert found.col_index.tolist() == np.flatnonzero(np.isfinite(lat)).tolist()
    assert found.lon.max() > 179 and found.lon.min() < -179 and len(found) < 1000
    np.testing.assert_allclose(
        found[["lat", "lon"]][9:].T, [lat[-len(found) + 9 :], lon[-len(found) + 9 :]], atol=1e-4
    )


def test_another_projection_is_taken_from_the_file(lake):
    report = lake.load(scan([[0.2]], projection=Projection(-105)))
    assert "its grid is not a usual one" in str(report.warnings)
    assert lake.rows("select lat, lon from goes") == [approx(scan_centre(*KANSAS, -105), abs=1e-4)]


def test_time_and_angles(lake):
    [row] = records(lake.filled(scan([[0.2]])), "from goes")
    assert row["observed_at"] == SCAN_START + timedelta(seconds=78.5)
    sun = solar_zenith(np.datetime64(row["observed_at"]), row["lat"], row["lon"])
    assert row["solar_zenith"] == approx(sun, abs=0.02)
    to_space = pyproj.Transformer.from_crs(4979, 4978).transform
    here, above = (np.array(to_space(row["lat"], row["lon"], height)) for height in (0, 1))
    sight = np.array(to_space(0, -75, 35786023)) - here
    zenith = np.degrees(np.arccos(sight @ (above - here) / np.linalg.norm(sight)))
    assert row["view_zenith"] == approx(zenith, abs=0.1)


def test_a_time_in_the_year_2000_gives_way_to_the_scans_own(lake):
    granule = scan([[0.2]])
    granule["t"][...] = 0
    assert "its time t is not within its scan" in str(lake.load(granule).warnings)
    assert lake.rows("select observed_at from goes") == [(SCAN_START + timedelta(seconds=78.5),)]


def test_a_night_file_is_held_and_has_no_rows(lake):
    night = scan([[np.nan]], start=datetime(2020, 1, 15, 6))
    night["DQF"][:] = -1
    assert (lake.load(night).loaded, lake.load().loaded) == (1, 0)
    assert lake.rows("select (select count(*) from granules), count(*) from goes") == [(1, 0)]


def test_observed_pixels_include_the_cloudy_ones(lake):
    granule = scan([[0.2, np.nan, np.nan]])
    granule["DQF"][0, 2] = -1
    lake.load(granule, pixels="observed")
    assert lake.rows("select dqf from goes order by col_index") == [("high",), ("no_retrieval",)]


def test_the_sectors_are_two_products(lake):
    lake.load(scan([[0.2]]), scan([[0.4]], short_name="ABI-L2-AODF"))
    assert lake.rows("select product, n_pixels, round(aod_mean, 3) from daily()") == [
        *(("goes_conus", 1, 0.2), ("goes_full_disk", 1, 0.4))
    ]


def test_a_scan_counts_once_however_named_and_the_later_processing_wins(lake):
    first, again = scan([[0.2]]), scan([[0.4]])
    again.name = again.attributes["dataset_name"] = again.name.replace("_c2000", "_c2021")
    first.write(lake.inbox, "renamed")
    del first.attributes["dataset_name"]
    first.write(lake.inbox, "stripped.nc")
    assert one(lake.filled(), "select count(*) from goes") == 1
    assert lake.load(again).replaced == 1
    assert lake.rows("select round(aod_550, 3) from goes") == [(0.4,)]


def test_crops_of_one_scan_are_joined(lake):
    for name, columns in (("left.nc", slice(0, 6)), ("right.nc", slice(4, 10))):
        crop = scan([np.arange(10) / 10])
        for array in ("AOD", "DQF", "x"):
            crop.arrays[array].values = crop[array][..., columns]
        crop.write(lake.inbox, name)
    assert lake.filled().sql("select count(*), sum(aod_550) from goes").fetchall()[0] == approx(
        (10, 4.5), abs=1e-3
    )


def test_a_crop_without_its_stated_edges_is_still_a_crop(lake):
    def crop(columns, aod, **identity):
        granule = scan([[aod] * 10], **identity)
        for array in ("AOD", "DQF", "x"):
            granule.arrays[array].values = granule[array][..., columns]
        del granule.arrays["x_image_bounds"], granule.arrays["y_image_bounds"]
        return granule

    counts = "select round(aod_550, 2), count(*) from goes group by all order by all"
    crop(slice(0, 6), 0.2).write(lake.inbox, "left.nc")
    later = crop(slice(4, 8), 0.4)
    later.attributes["dataset_name"] = later.name = later.name[:-17] + "20210010000000.nc"
    assert lake.load(later).loaded == 2 and lake.rows(counts) == [(0.2, 4), (0.4, 4)]
    assert lake.load(scan([[0.6] * 10])).replaced == 1 and lake.rows(counts) == [(0.6, 10)]


def test_a_box_keeps_only_its_pixels(lake):
    lat, lon = scan_centre(KANSAS[0] + 1, KANSAS[1] + 1)
    lake.load(scan(), bbox=(lon - 0.005, lat - 0.005, lon + 0.005, lat + 0.005))
    assert lake.rows("select row_index, col_index from goes") == [(1, 1)]


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda s: s.arrays["AOD"].attributes.pop("scale_factor"), "lost its scale_factor"),
        (lambda s: s.arrays["DQF"].attributes.update(flag_meanings="a b c d"), "the meaning 'a'"),
        (lambda s: s.arrays.pop("DQF"), "array DQF is missing"),
        (lambda s: s.arrays["x"].attributes.update(scale_factor=2004.0), "not scan angles"),
        (lambda s: s.arrays["goes_imager_projection"].attributes.clear(), "projection is damaged"),
        (lambda s: s.arrays.pop("AOD"), "another GOES product"),
        (lambda s: s.attributes.update(scene_id="Mesoscale"), "a mesoscale sector"),
    ],
)
def test_what_cannot_be_trusted_is_refused(lake, spoil, said):
    granule = scan()
    spoil(granule)
    [failure] = aodlake.load(lake.add(granule), lake.root).failures
    assert said in failure.reason


def test_a_map_of_one_scan_one_hour_or_longer(lake):
    lake.add(
        scan([[0.1, 0.2]]), scan([[0.3, np.nan]], minutes=5), scan([[0.5, 0.6]], 2, minutes=10)
    )
    lake.load(scan([[0.7, 0.8]], minutes=60), scan([[0.9, 1.0]], minutes=1440))

    def cells(arguments):
        return lake.rows(
            f"select period, col_index, n_pixels, n_days, round(aod_mean, 3) from goes_map({arguments})"
        )

    assert cells("'overpass', '2020-01-15 18:06'") == [("2020-01-15 18:07:18", 0, 1, 1, 0.3)]
    # The scan before has pixels, and does not stand in.
    assert cells("'overpass', '2020-01-15 18:12'") == []
    hour = "2020-01-15 18:00"
    assert cells("moment := '2020-01-15 18:59'") == [(hour, 0, 2, 1, 0.2), (hour, 1, 1, 1, 0.2)]
    assert cells("'month'") == [("2020-01", 0, 4, 2, 0.5), ("2020-01", 1, 3, 2, 0.667)]
    assert len(cells("'overpass'")) == 7
    for wrong, said in {
        "'day', '2020-01-15'": "start_date",
        "'hour', '2020-01-15 10:00-08'": "in UTC",
    }.items():
        with pytest.raises(duckdb.Error, match=said):
            cells(wrong)
