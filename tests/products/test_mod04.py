"""MOD04 cases that the real granules do not cover, and the reasons behind scores."""

from datetime import date, datetime

import numpy as np
import pytest

from aodlake.synthetic.modis import COMBINED, DARK_TARGET, DEEP_BLUE
from support.builders import swath
from support.helpers import records
from support.pyhdf_witness import assert_columns_equal_pyhdfs


def test_a_granule_that_crosses_midnight_on_31_december(lake):
    granule = swath(datetime(2019, 12, 31, 23, 55), lat=(1, 2))
    # 9,861 days from 1993 to 2020, and 10 leap seconds.
    granule["Scan_Start_Time"][:, 0] = 9861 * 86400 + 10 + np.array([-1.0, 0.5])
    got = lake.filled(granule).sql(
        "select observed_at, date, year, month, season, season_year from mod04 order by lat"
    )
    filed = (date(2019, 12, 31), 2019, 12, "DJF", 2020)
    assert got.fetchall() == [
        (datetime(2019, 12, 31, 23, 59, 59), *filed),
        (datetime(2020, 1, 1, 0, 0, 0, 500_000), *filed),
    ]


def test_offset_broken_times_and_missing_positions(lake):
    granule = swath(lat=(1, 2, 3, 4, -999), aod=(0.3, 0.05, 0.3, 0.3, 0.3))
    granule.arrays[COMBINED].attributes["add_offset"] = np.float64(100)
    granule["Scan_Start_Time"][1:4, 0] = 0, -9999, 5
    report = lake.load(granule)
    got = lake.rows("select aod_550, observed_at is null from mod04 order by lat")
    assert got == [(0.2, False), (-0.05, True), (0.2, True), (0.2, True)]
    assert report.warnings[0].reason == "1 cells with an AOD have no position and were left out"


def test_quality_rules_without_a_combined_field(lake):
    granule = swath(lat=range(12), qac=[0, 1, 2, 3] * 3, short_name="MYD04_3K")
    granule["Land_sea_Flag"][:, 0] = np.repeat([0, 1, 2], 4)
    got = records(lake.filled(granule), "from aod order by lat")
    assert {(row["product"], row["platform"]) for row in got} == {("mod04_3km", "aqua")}
    assert [row["surface"] for row in got[::4]] == ["water", "land", "coast"]
    assert [row["is_best"] for row in got] == [False, False, False, True] * 3
    assert [int(row["is_recommended"]) for row in got] == [0, 1, 1, 1, 0, 0, 0, 1, 0, 0, 0, 1]


def test_a_subset_without_flags_is_never_best(lake):
    granule = swath()
    granule.arrays = {name: granule.arrays[name] for name in ("Latitude", "Longitude", DARK_TARGET)}
    got = lake.filled(granule).sql(
        "select distinct aod_550, qac, qac_reason, surface, is_best, is_recommended from mod04"
    )
    assert got.fetchall() == [(0.2, None, None, None, False, False)]


def test_a_granule_without_retrievals_is_a_success(lake):
    report = lake.load(swath(aod=-9.999))
    assert (report.loaded, report.rows, report.failed) == (1, 0, 0)
    assert lake.rows('select "rows" from granules') == [(0,)]
    assert lake.load().skipped == 1


# Score, land-sea flag, condition code, pixel count, fit error, and the reason at 10 km and 3 km.
DARK_TARGET_CASES = [
    (3, 1, 10, 80, 0.3, "normal", "normal"),
    (2, 1, 10, 40, 0.0, "pixels_31_to_50", "unexplained"),
    (2, 1, 10, 90, 0.0, "unexplained", "unexplained"),
    (1, 1, 10, 21, 0.0, "pixels_21_to_30", "unexplained"),
    (0, 1, 10, 15, 0.0, "pixels_12_to_20", "unexplained"),
    (0, 1, 10, 20, 0.0, "pixels_12_to_20", "unexplained"),
    (0, 1, 10, 21, 0.0, "unexplained", "unexplained"),
    (1, 1, 10, 30, 0.0, "pixels_21_to_30", "unexplained"),
    (2, 1, 10, 31, 0.0, "pixels_31_to_50", "unexplained"),
    (2, 1, 10, 50, 0.0, "pixels_31_to_50", "unexplained"),
    (0, 1, 10, -9999, 0.0, "bright_surface", "bright_surface"),
    (0, 2, 10, 60, 0.0, "coastal", "coastal"),
    (0, 1, 10, 60, 0.3, "unexplained", "high_fit_error"),
    (0, 1, 3, 60, 0.0, "thin_cirrus", "thin_cirrus"),
    (0, 1, 8, 40, 0.0, "unexplained", "unexplained"),  # 31-50 pixels would have given 2
    (1, 0, 8, 60, 0.0, "high_fit_error", "high_fit_error"),
    (2, 0, 14, 60, 0.0, "thick_dust", "thick_dust"),
    (0, 0, 9, 60, 0.0, "negative_aod", "negative_aod"),
    (1, 0, 0, 60, 0.0, "unexplained", "unexplained"),
]


@pytest.mark.parametrize("short_name", ["MOD04_L2", "MOD04_3K"])
def test_dark_target_reasons(lake, short_name):
    qac, flag, condition, pixels, fit, *reasons = map(
        np.array, zip(*DARK_TARGET_CASES, strict=True)
    )
    granule = swath(lat=range(len(qac)), qac=qac, short_name=short_name)
    granule["Land_sea_Flag"][:, 0], granule["Number_Pixels_Used_Land"][0, :, 0] = flag, pixels
    granule.put("Fitting_Error_Land", fit[:, None])
    granule["Quality_Assurance_Land"][:, 0, 1] = np.where(flag, condition, 0)
    granule["Quality_Assurance_Ocean"][:, 0, 1] = np.where(flag, 0xF7, condition * 16)
    got = lake.filled(granule).sql("select qac_reason from mod04 order by lat").fetchall()
    assert [reason for (reason,) in got] == list(reasons[short_name == "MOD04_3K"])


def test_a_missing_count_array_is_not_taken_for_bright_ground(lake):
    granule = swath(qac=0)
    granule["Quality_Assurance_Land"][..., 1] = 10
    del granule.arrays["Number_Pixels_Used_Land"]
    assert lake.filled(granule).sql("select distinct qac_reason from mod04").fetchall() == [
        ("unexplained",)
    ]


def test_a_deep_blue_value_is_explained_by_deep_blue(lake):
    granule = swath(lat=range(6), qac=0)
    granule["Quality_Assurance_Land"][..., 1] = 3  # Dark Target's cirrus, which must not show
    granule.put(DEEP_BLUE, 0.3)
    granule[f"{DEEP_BLUE}_QA_Flag"][:, 0] = granule[f"{COMBINED}_QA_Flag"][:, 0] = 3, 2, 2, 2, 1, 1
    granule["Deep_Blue_Number_Pixels_Used_550_Land"][:, 0] = 31, 59, 60, 60, 39, 80
    granule[f"{DEEP_BLUE}_STD"][:, 0] = 0, 0, 150, 149, 0, 180
    granule[f"{COMBINED}_Algorithm_Flag"][:] = 1
    got = lake.filled(granule).sql(
        "select qac_reason, qac_algorithm, dt_qac_reason from mod04 order by lat"
    )
    reasons = (
        "normal",
        "pixels_under_60",
        "high_spread",
        "unexplained",
        "pixels_under_40",
        "high_spread",
    )
    assert got.fetchall() == [(reason, "deep_blue", "thin_cirrus") for reason in reasons]


@pytest.mark.parametrize(
    ("arguments", "names"),
    [
        ("75", ["no_retrieval", "too_few_dark_pixels"]),
        ("-14, qa_array := 'ocean'", ["cloudy", "no_retrieval"]),
        ("242, qa_array := 'ocean'", ["cloudy", "no_retrieval"]),
        ("-128, qa_array := 'ocean'", ["none", "high_fit_error"]),
        ("119, byte := 0", ["useful", "very_good"]),
        ("2, byte := 4", ["not_useful", "marginal"]),
        ("5, byte := 5", ["useful", "good"]),
        ("13", ["unknown_13", "none"]),
    ],
)
def test_explaining_a_byte(empty, arguments, names):
    assert [
        name for (name,) in empty.sql(f"select name from explain_mod04_qa({arguments})").fetchall()
    ] == names


def test_every_reason_is_in_the_lookup(varied):
    given = "select qac_reason from mod04 union select dt_qac_reason from mod04 union select db_qac_reason from mod04"
    assert set(varied.sql(f"({given}) except select reason from qac_criteria").fetchall()) == {
        ("unexplained",)
    }


def test_each_column_comes_from_its_own_array_and_plane(lake):
    granule, random = swath(lat=np.arange(200) / 10), np.random.default_rng(0)
    for name in granule.arrays.keys() - {"Latitude", "Longitude", "Scan_Start_Time"}:
        granule[name][:] = random.integers(-20, 420, granule[name].shape)
    granule["Land_sea_Flag"][:] %= 3
    [path] = lake.add(granule)
    assert_columns_equal_pyhdfs(lake.filled(), path)


def byte(*fields):
    """From its fields as text, the highest bits first."""
    return np.uint8(int("".join(fields), 2)).view(np.int8)


def test_scores_and_surface_from_the_qa_bytes_alone(lake):
    """As in collection 5.1. Every other field of each byte holds another score."""
    granule = swath(lat=range(8), collection="051")
    for name in [n for n in granule.arrays if n.endswith("Flag") or n.startswith(COMBINED)]:
        del granule.arrays[name]
    granule.put(DEEP_BLUE, 0.3)
    land, ocean = granule["Quality_Assurance_Land"], granule["Quality_Assurance_Ocean"]
    for score in range(4):
        other = f"{3 - score:03b}"
        ocean[score, 0, 0] = byte(f"{score:03b}", "1", other, "1")  # average, then best solution
        land[4 + score, 0, 0] = byte(other, "1", f"{score:03b}", "1")  # 660 nm, then 470 nm
        land[4 + score, 0, 4] = byte("11111", f"{(score + 1) % 4:02b}", "1")
    rows = records(lake.filled(granule), "from mod04 order by lat")
    assert [(row["surface"], row["qac"]) for row in rows] == [
        (surface, score) for surface in ("water", "land") for score in range(4)
    ]
    assert [row["db_qac"] for row in rows[4:]] == [1, 2, 3, 0]


def test_the_combined_score_from_its_byte(lake):
    granule = swath(lat=range(4))
    del granule.arrays[f"{COMBINED}_QA_Flag"]
    granule["Quality_Assurance_Land"][:, 0, 5] = [byte("11111", f"{n:02b}", "1") for n in range(4)]
    got = lake.filled(granule).sql("select qac, is_best, is_recommended from mod04 order by lat")
    assert got.fetchall() == [(0, False, True), (1, False, True), (2, False, True), (3, True, True)]


def test_why_there_is_no_retrieval(lake):
    granule = swath(lat=(1, 2), water=(True, False))
    granule["Quality_Assurance_Ocean"][..., 1] = byte("1111", "0010")
    granule["Quality_Assurance_Land"][..., 1] = byte("0100", "1011")
    got = lake.filled(granule).sql(
        "select ocean_no_retrieval_code, land_no_retrieval_code from mod04 order by lat"
    )
    assert got.fetchall() == [(2, None), (None, 4)]
