"""The real files, against answers that other people or plain pyhdf computed."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from pyhdf.SD import SD
from pytest import approx

from aodlake.formats.hdf4.file import HdfFile
from support.helpers import one, records
from support.pyhdf_witness import assert_columns_equal_pyhdfs


@pytest.mark.slow
def test_every_expected_figure(real, granules):
    expected = pd.read_csv(granules / "expected.csv")
    assert len(expected) == 17
    for row in expected.itertuples():
        name = row.file.removesuffix(".hdf")
        [manifest] = records(real, f"from granules where granule_id = '{name}'")
        assert (manifest["product"], str(manifest["date"])) == (row.product, row.date)
        [got] = real.sql(f"""
            select count(*), count_if(is_recommended), count_if(is_best), sum(aod_550), avg(lat),
                avg(lon), avg(solar_zenith), min(observed_at), list(distinct (product, date::text))
            from aod where granule_id = '{name}'""").fetchall()
        assert got[0] == row.n_pixels
        if row.n_pixels:
            assert got[1:3] == (row.n_recommended, row.n_best)
            figures = (row.sum_aod_550, row.mean_lat, row.mean_lon, row.mean_solar_zenith)
            assert got[3:7] == approx(figures, abs=6e-6)
            gap = got[7] - datetime.fromisoformat(row.first_observed_at)
            assert abs(gap.total_seconds()) < 0.001
            assert got[8] == [(row.product, row.date)]


@pytest.mark.parametrize("day", ["A2017210", "A2017217"])
def test_third_party_dump_cell_by_cell(lake, granules, day):
    [source], [dumped] = (granules.glob(f"{folder}/*{day}*") for folder in ("mod04", "mod04-dumps"))
    (lake.inbox / "renamed.hdf").symlink_to(source)
    ours = lake.filled(pixels="observed").sql("from mod04 order by row_index, col_index").df()
    dump = pd.read_csv(dumped).replace(-9999, np.nan)
    assert (ours.row_index * 135 + ours.col_index).tolist() == list(range(27_405))
    for mine, theirs in (("lat", "Latitude"), ("lon", "Longitude")):
        np.testing.assert_allclose(ours[mine], dump[theirs], rtol=0, atol=1e-12)
    np.testing.assert_allclose(ours.aod_550_db, dump.iloc[:, 8], rtol=0, atol=3e-7)
    np.testing.assert_allclose(ours.aod_550, dump.iloc[:, 9], rtol=0, atol=3e-7)
    assert ours.qac.fillna(0).tolist() == dump.iloc[:, 10].tolist()


@pytest.mark.slow
def test_our_reading_equals_pyhdfs(granules):
    for path in sorted(granules.glob("*/*.hdf")):
        theirs = SD(str(path))
        with HdfFile(path) as ours:
            assert ours.names == list(theirs.datasets())
            for name in ours.names:
                sds = theirs.select(name)
                for key, value in sds.attributes().items():
                    mine = ours.attribute(name, key)
                    same = (
                        value.replace("\0", "")
                        if isinstance(value, str)
                        else tuple(np.ravel(value))
                    )
                    assert mine == same, (path.name, name, key)
                if ours.required(name).shape[-1] != 2708:  # the 500 m arrays are slow, and unused
                    inflated = ours.required(name).read_inflated()
                    if inflated is None:  # not compressed, or in collection 5.1 never written
                        assert path.parent.name == "caliop" or ".051." in path.name
                    else:
                        assert inflated.dtype == sds.get().dtype.newbyteorder(">")
                        np.testing.assert_array_equal(inflated, sds.get())
                sds.endaccess()
            assert "library" not in vars(ours)  # none of this needed the fallback
        theirs.end()


def test_maiac_reference_pixel(real):
    where = "tile = 'h29v07' and layer_index = 2 and row_index = 317 and col_index = 707"
    [pixel] = records(real, f"from maiac where {where}")
    assert (pixel["lat"], pixel["lon"]) == approx((17.354167, 121.423106), abs=1e-6)
    names = ("aod_470", "aod_550", "aod_uncertainty", "water_vapour_cm", "relative_azimuth")
    assert [pixel[name] for name in names] == [0.722, 0.528, 0.0108, 2.591, 3.66]
    cosines = np.cos(np.radians([pixel["solar_zenith"], pixel["view_zenith"]]))
    assert cosines == approx([0.7497, 0.7106], abs=1e-6)
    assert (pixel["qa_word"], pixel["aerosol_model"], pixel["platform"]) == (8193, "smoke", "aqua")
    assert pixel["layer_stamp"] == datetime(2026, 3, 30, 8, 10)


def test_maiac_layers_and_bands(real):
    assert real.sql(
        "select tile, layer_index, count(aod_550) from maiac group by all order by all"
    ).fetchall() == [
        *(("h28v08", 0, 19742), ("h28v08", 1, 3353), ("h28v08", 3, 4220)),
        *(("h29v07", 0, 36021), ("h29v07", 1, 8170), ("h29v07", 2, 65374), ("h29v07", 3, 23644)),
    ]
    assert one(real, "select sum(aod_470) from maiac") == approx((7390459 + 64296134) / 1000)


def test_pixels_of_a_second_pass_are_flagged(real):
    assert real.sql(
        "select tile, layer_index, count(*) from maiac where is_time_suspect and aod_550 is not null"
        " group by all order by all"
    ).fetchall() == [("h28v08", 3, 3133), ("h29v07", 2, 54378)]


def test_mod04_columns_against_pyhdf(real, granules):
    assert_columns_equal_pyhdfs(real, *granules.glob("mod04/MYD04_L2.A2019001.0420*"))


def test_an_aod_with_a_broken_time_is_kept(real):
    broken = "from mod04 where granule_id like '%A2015001.0400%' and observed_at is null"
    assert real.sql(f"select distinct row_index, aod_550 is not null {broken}").fetchall() == [
        (679, True)
    ]


def test_no_real_code_is_unknown(real):
    for view in ("maiac", "mod04", "caliop"):
        texts = real.sql(f"from {view}").select_types(["varchar"]).df().drop_duplicates()
        assert not texts.map(lambda text: str(text).startswith("unknown_")).any(axis=None)


def test_reasons_see_through_code_10(real):
    cells = real.sql("from mod04 where product = 'mod04_10km' and land_condition_code = 10").df()
    poor, count = cells.dt_qac == 0, cells.land_pixel_count.to_numpy(float, na_value=np.nan)
    wanted = np.select(
        [
            cells.dt_qac == 3,
            cells.dt_qac == 2,
            cells.dt_qac == 1,
            np.isnan(count),
            count <= 20,
            cells.surface == "coast",
        ],
        [
            "normal",
            "pixels_31_to_50",
            "pixels_21_to_30",
            "bright_surface",
            "pixels_12_to_20",
            "coastal",
        ],
        "unexplained",
    )
    assert cells.dt_qac_reason.tolist() == wanted.tolist()
    assert set(wanted[poor]) == {"bright_surface", "pixels_12_to_20", "coastal", "unexplained"}
    assert (
        cells.qac_reason[poor & cells.aod_550.isna()] == wanted[poor & cells.aod_550.isna()]
    ).all()


def test_the_lookups_verdicts_hold(real):
    criteria = real.sql("select shown_by, verdict from qac_criteria where shown_by is not null")
    for condition, verdict in criteria.fetchall():
        cells = one(real, f"select count(*) from mod04 where {condition}")
        if verdict == "not_seen":
            assert cells == 0, condition
        elif verdict == "agrees" and "= 14" not in condition:  # thick dust is not in this sample
            assert cells > 0, condition
    low_ocean = "from mod04 where surface = 'water' and qac = 1 and collection = '061'"
    assert real.sql(f"select distinct qac_reason {low_ocean}").fetchall() == [("high_fit_error",)]
