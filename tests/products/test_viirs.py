"""VIIRS Deep Blue, on synthetic files: its values, its checks of itself, and its versions."""

from contextlib import closing
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import aodlake
from aodlake.options import LoadOptions
from aodlake.products.source import Source
from aodlake.products.viirs import reader
from aodlake.synthetic.aeronet import Observation, aeronet_text
from aodlake.synthetic.netcdf_writer import Stored
from aodlake.synthetic.viirs import codes, floats
from support.builders import VIIRS_START, viirs
from support.earthdata import SEARCH, Archive

AOT = "Aerosol_Optical_Thickness"
BEST = f"{AOT}_550_Land_Ocean_Best_Estimate"
NONE = np.nan


@pytest.mark.parametrize("version", ["001", "011", "002", "021"])
def test_each_cell_has_the_merged_aod_with_the_score_of_its_own_surface(lake, version):
    # Land at three scores; ocean at two; three coastal cells; and cloud.
    land = np.array([[0.1, 0.2, 0.3, NONE, NONE, 0.6, 0.7, 0.8, NONE]]), [1, 2, 3, 0, 0, 3, 3, 3, 0]
    ocean = (
        np.array([[NONE, NONE, NONE, 0.4, 0.5, 1.6, 1.7, NONE, NONE]]),
        [0, 0, 0, 1, 3, 1, 1, 0, 0],
    )
    is_land = np.array([[1, 1, 1, 0, 0, 1, 0, 0, 1]], bool)
    lake.load(viirs(land[0], is_land=is_land, land=land, ocean=ocean, version=version))
    query = "select round(aod_550, 5), surface, qac, land_qa, ocean_qa, is_recommended, is_best from viirs"
    assert lake.rows(f"{query} order by col_index") == [
        (0.1, "land", 1, "poor", "no_retrieval", False, False),
        (0.2, "land", 2, "moderate", "no_retrieval", True, False),
        (0.3, "land", 3, "good", "no_retrieval", True, True),
        (0.4, "water", 1, "no_retrieval", "poor", False, False),
        (0.5, "water", 3, "no_retrieval", "good", True, True),
        (0.6, "land", 3, "good", "poor", True, True),
        (1.7, "water", 1, "good", "poor", False, False),
        (None, None, None, "good", "no_retrieval", False, False),
    ]
    assert lake.rows("select n_pixels, aod_mean from daily()") == [(4, approx(0.4))]
    by_land = "select n_pixels, aod_mean from daily(variable := 'aod_550_db')"
    assert lake.rows(by_land) == [(5, approx(0.52))]
    uncertain = lake.rows(
        "select distinct collection, count(aod_uncertainty) from viirs group by 1"
    )
    assert uncertain == [(version, 8 if version in ("002", "021") else 0)]


def test_time_is_tai93_with_its_leap_seconds(lake):
    granule = viirs([[0.2]], start=datetime(2020, 9, 8, 20, 24), satellite="SNPP")
    # 10,112 days from 1993-01-01, and ten leap seconds.
    granule["Scan_Start_Time"][:] = 10_112 * 86400 + 20 * 3600 + 24 * 60 + 10 + 5
    lake.load(granule)
    assert lake.rows("select platform, observed_at from viirs") == [
        ("snpp", datetime(2020, 9, 8, 20, 24, 5))
    ]


def test_the_flags_of_land_and_ocean_have_their_own_names(lake):
    granule = viirs([[0.2, 0.2]], is_land=np.array([[True, False]]))
    types = {"Land": [1, -999], "Ocean": [-999, 1], "Land_Ocean": [1, 0]}
    granule.arrays |= {f"Aerosol_Type_{name}": codes(np.array([v])) for name, v in types.items()}
    lake.load(granule)
    columns = "aerosol_type, land_aerosol_type, ocean_aerosol_type, land_algorithm, ocean_algorithm"
    assert lake.rows(f"select {columns} from viirs order by col_index") == [
        ("smoke", "smoke", None, "vegetated", None),
        ("dust", None, "dust", None, "full"),
    ]


def test_values_out_of_range_and_undeclared_fills_are_no_values(lake):
    granule = viirs([[0.2, 5.5, 0.3, NONE]], version="001")
    granule["Latitude"][0, 2] = -999
    granule.arrays["Solar_Zenith_Angle"] = floats(np.full((1, 4), NONE), 0, 90, "degrees")
    for name in ("Latitude", "Solar_Zenith_Angle"):
        granule.arrays[name].attributes.clear()
    report = lake.load(granule)
    assert [note.reason for note in report.warnings] == [
        "1 cells with an AOD have no position and were left out"
    ]
    assert lake.rows("select aod_550, solar_zenith, is_best from viirs order by col_index") == [
        (approx(0.2), None, True),
        (None, None, False),
    ]


@settings(max_examples=15)
@given(st.integers(0, 2**32 - 1))
def test_axes_are_found_by_name_in_any_order(tmp_path_factory, seed):
    random = np.random.default_rng(seed)
    # As many rows and columns as there are bands, so that no shape gives an axis away.
    aod, is_land = random.uniform(0, 2, (3, 3)), random.random((3, 3)) < 0.5
    score = np.where(is_land, random.integers(1, 4, (3, 3)), random.choice([1, 3], (3, 3)))
    granule = viirs(aod, score, is_land)
    for array in granule.arrays.values():
        order = random.permutation(len(array.axes))
        array.axes, array.values = (
            tuple(array.axes[n] for n in order),
            array.values.transpose(order),
        )
    with Source(granule.write(tmp_path_factory.mktemp("axes")), LoadOptions()) as source:
        [rows] = reader.flatten(source, reader.identify(source))
    found = {
        name: rows[name].to_numpy().reshape(3, 3)
        for name in ("aod_550", "aod_412", "aod_670", "lat")
    }
    assert found["aod_550"] == approx(aod, abs=1e-6)
    assert found["aod_670"] == approx(aod * (550 / 670) ** 1.2, abs=1e-6)
    assert (np.isnan(found["aod_412"]) == ~is_land).all()
    assert found["lat"][:, 0] == approx([45.5, 45.55, 45.6])


def change(name, cell, value):
    return lambda granule: granule[name].__setitem__(cell, value)


def shift_times(granule):
    granule["Scan_Start_Time"][:] += 3600


def rename_axes(granule):
    granule.arrays[BEST] = Stored(("y", "x"), granule[BEST])


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (change(BEST, (1, 2), 0.25), "first at row 1, column 2: it has 0.2500, expected 0.2000"),
        (change(BEST, (0, 1), -999), "it has no value, expected 0.2000"),
        (change(f"{AOT}_QA_Flag_Land", (0, 0), 1), "it has 0.2000, expected no value"),
        (change(f"{AOT}_QA_Flag_Land", (0, 0), 7), "expected 0 to 3"),
        (
            change(f"{AOT}_550_Land", (0, 0), 0.9),
            "expected the value over land or the one over ocean",
        ),
        (shift_times, "expected 2020-01-15 12:00:00 to 12:06:00 from its name"),
        (
            lambda g: g.attributes.update(time_coverage_end="2020-01-15T12:02:00.000Z"),
            "to 12:02:00 from its time_coverage",
        ),
        (lambda g: g.attributes.update(platform="NOAA-21"), "expected noaa20 from its name"),
        (lambda g: g.attributes.update(platform="Aqua"), "Deep Blue from Aqua"),
        (lambda g: g.arrays.pop(BEST), "Best_Estimate is missing"),
        (rename_axes, "expected (Idx_Atrack, Idx_Xtrack)"),
    ],
)
def test_a_file_that_disagrees_with_itself_is_refused(lake, spoil, said):
    spoil(granule := viirs())
    lake.add(granule)
    [failure] = aodlake.load(lake.inbox, lake.root).failures
    assert said in failure.reason and failure.path.endswith(granule.name)
    assert lake.rows("select count(*) from viirs") == [(0,)]


def test_glint_is_named_and_a_best_estimate_without_it_is_warned_of(lake):
    granule = viirs([[0.2, 0.3]], 2, False, made="nrt")
    granule[BEST][0, 1] = -999
    [note] = lake.load(granule).warnings
    assert "leaves out 1 cells in sun glint" in note.reason
    assert lake.rows("select distinct ocean_qa, is_best from viirs") == [("sun_glint", False)]


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("step", [1, -1])
def test_one_overpass_counts_once_in_its_newest_version(lake, step):
    versions = [
        ("001", "2025001000000"),
        ("011", "2024001000000"),
        ("002", "nrt"),
        ("002", "2023001000000"),
    ]
    versions += [("021", "nrt"), ("021", "2022001000000")]
    granules = [viirs([[n / 10]], version=v, made=made) for n, (v, made) in enumerate(versions)]
    for n, granule in list(enumerate(granules))[::step]:
        lake.load(granule)
        assert lake.rows("select aod_550 from viirs") == [(approx(n / 10 if step == 1 else 0.5),)]
    lake.load(viirs([[0.9]], satellite="NOAA21"))
    assert lake.rows("select platform from viirs order by 1") == [("noaa20",), ("noaa21",)]


def test_renamed_cropped_and_empty_granules_load(lake):
    bare = viirs(start=VIIRS_START + timedelta(minutes=6))
    del bare.attributes["product_name"]
    cropped = viirs([[0.7]])
    cropped.attributes["geospatial_lat_max"] = 65.0
    bare.write(lake.inbox, "données 1.NC")
    with Source(cropped.write(lake.inbox, "cropped"), LoadOptions()) as source:
        assert reader.identify(source).is_subset
    lake.load(viirs([[NONE]], start=VIIRS_START + timedelta(minutes=12)))
    held = "select collection, rows from granules order by granule_id"
    assert lake.rows(held) == [("002", 1), (None, 6), ("002", 0)]
    lake.load(viirs())
    assert lake.rows(held)[0] == ("002", 6)


def test_it_is_validated_within_its_own_envelope(lake):
    times = [VIIRS_START + timedelta(minutes=n) for n in (0, 10)]
    lake.add(viirs([[0.64] * 3]))
    (lake.inbox / "a.lev20").write_text(
        aeronet_text(Observation("A", 45.5, 5.5, t, 0.5) for t in times)
    )
    lake.load()
    query = "select product, satellite_aod, is_within_envelope from aeronet_matches()"
    assert lake.rows(query) == [("viirs_deep_blue", approx(0.64), True)]


def test_fetch_asks_cmr_for_every_version_and_takes_the_newest(lake):
    with closing(Archive()) as archive:
        for version in ("011", "021", "002"):
            path = viirs(version=version).write(lake.root.parent / "nasa")
            archive.offer(path.name, path.read_bytes())
        options = {
            "start": "2020-01-15",
            "end": "2020-01-15",
            "cmr_url": archive.url,
            "warehouse": lake.root,
        }
        [path] = aodlake.fetch_granules("aerdb_l2_viirs_noaa20", lake.inbox, **options).downloaded
        aodlake.fetch_granules("AERDB_L2_VIIRS_SNPP_NRT", lake.inbox, collection="002", **options)
    asked = [
        (q["short_name"], q.get("version")) for path, q, _ in archive.requests if path == SEARCH
    ]
    assert asked == [(["AERDB_L2_VIIRS_NOAA20"], None), (["AERDB_L2_VIIRS_SNPP_NRT"], ["2"])]
    assert ".021." in path.name and lake.load().loaded == 1


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")  # satpy's own
@pytest.mark.parametrize(("satellite", "made"), [("SNPP", "2020016000000"), ("NOAA21", "nrt")])
def test_satpy_reads_the_same_from_the_synthetic_files(lake, satellite, made):
    satpy, random = pytest.importorskip("satpy"), np.random.default_rng(0)
    aod, score = random.uniform(0, 3, (12, 9)), random.choice([1, 3], (12, 9))
    granule = viirs(aod, score, random.random((12, 9)) < 0.5, satellite=satellite, made=made)
    lake.load(granule)
    scene = satpy.Scene([str(lake.inbox / granule.name)], reader="viirs_l2")
    scene.load([BEST])
    theirs = scene[BEST]
    lon, lat = (np.asarray(each) for each in theirs.attrs["area"].get_lonlats())
    is_valid = np.isfinite(theirs.values)
    ours = lake.rows(
        "select lat, lon, aod_550 from viirs where is_recommended order by row_index, col_index"
    )
    assert len(ours) == (score == 3).sum()
    assert np.array(ours) == approx(np.stack([lat, lon, theirs.values], -1)[is_valid])
    assert (scene.start_time, theirs.attrs["sensor"]) == (VIIRS_START, "viirs")


@pytest.mark.parametrize("is_land", [True, False])
@pytest.mark.parametrize("scores", [(3, 1), (1, 3)])
def test_a_coastal_cell_whose_land_and_ocean_tie(lake, is_land, scores):
    land, ocean = ((np.array([[0.2]]), score) for score in scores)
    assert lake.load(viirs([[0.2]], is_land=is_land, land=land, ocean=ocean)).failures == []
    wanted = ("land", scores[0] == 3) if is_land else ("water", scores[1] == 3)
    assert lake.rows("select surface, is_recommended from viirs") == [wanted]
